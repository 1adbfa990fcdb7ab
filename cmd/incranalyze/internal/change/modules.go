package change

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/fswatch"
)

// A Unit is what one workspace checks: a module, or the modules of a go.work.
type Unit struct {
	Dir      string
	Patterns []string
	Env      []string
}

// Units returns what to check when the user, in dir, names no packages. A
// change can break any caller, so that is all of the module or go.work around
// dir, and each module below dir that the change reaches.
func (c *Change) Units(dir string) ([]Unit, error) {
	var units []Unit
	workDir, used := c.goWork(dir)
	module := c.above(dir, "go.mod")
	add := func(module string) {
		unit := Unit{Dir: module, Patterns: []string{"./..."}}
		if workDir, used := c.goWork(module); workDir != "" && !slices.Contains(used, module) {
			unit.Env = []string{"GOWORK=off"}
		} else if workDir != "" && within(c.root, workDir) {
			unit = Unit{Dir: workDir, Patterns: []string{"work"}}
		}
		if !slices.ContainsFunc(units, func(u Unit) bool { return u.Dir == unit.Dir && slices.Equal(u.Patterns, unit.Patterns) }) {
			units = append(units, unit)
		}
	}
	if module != "" {
		add(module)
	} else if len(used) > 0 && within(c.root, workDir) {
		add(used[0])
	}

	changed := map[string]bool{} // the folders of the modules with changed files
	for path, f := range c.files {
		if f.changed() {
			changed[c.above(filepath.Dir(path), "go.mod")] = true
		}
	}
	found := len(units) > 0
	for _, goMod := range slices.Compact(slices.Sorted(slices.Values(c.goMods))) {
		module, text := filepath.Dir(goMod), c.inHead(goMod)
		if text == nil || !within(dir, module) || hidden(dir, module) {
			continue
		}
		found = true
		if changed[module] || slices.ContainsFunc(replacements(goMod, text), func(dir string) bool { return changed[dir] }) {
			add(module)
		}
	}
	if !found {
		return nil, errors.New("found no go.mod in, above or below " + dir + "; run diff in a Go module")
	}
	return units, nil
}

// above returns the nearest folder from dir upward that holds name in the head, or "".
func (c *Change) above(dir, name string) string {
	for c.inHead(filepath.Join(dir, name)) == nil {
		if dir == filepath.Dir(dir) {
			return ""
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// goWork returns the folder of the go.work that applies in dir, and those of
// its modules. One that cannot be parsed is left to the go command to explain.
func (c *Change) goWork(dir string) (workDir string, used []string) {
	path := os.Getenv("GOWORK")
	if path == "" || path == "auto" {
		path = filepath.Join(c.above(dir, "go.work"), "go.work")
	}
	if !filepath.IsAbs(path) {
		return "", nil
	}
	work, err := modfile.ParseWork(path, c.inHead(path), nil)
	if err != nil {
		return "", nil
	}
	for _, use := range work.Use {
		used = append(used, beside(path, use.Path))
	}
	return filepath.Dir(path), used
}

// replacements returns the folders with which a go.mod replaces modules.
func replacements(path string, text []byte) (dirs []string) {
	if mod, err := modfile.Parse(path, text, nil); err == nil {
		for _, r := range mod.Replace {
			if r.New.Version == "" {
				dirs = append(dirs, beside(path, r.New.Path))
			}
		}
	}
	return dirs
}

// beside returns the folder that a go.mod or go.work file means by dir.
func beside(file, dir string) string {
	if !filepath.IsAbs(dir) {
		return filepath.Join(filepath.Dir(file), dir)
	}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		return resolved
	}
	return filepath.Clean(dir)
}

func within(dir, path string) bool {
	rel, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(rel)
}

// hidden reports whether the way down from dir to sub leads through a folder
// whose code is not the project's own.
func hidden(dir, sub string) bool {
	names := strings.Split(strings.TrimPrefix(sub, dir), string(filepath.Separator))
	return slices.ContainsFunc(names, func(name string) bool { return fswatch.Skipped(name) || name == "vendor" })
}
