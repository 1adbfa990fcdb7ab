package load

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
	"github.com/incranalyze/incranalyze/analyses/internal/store"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// Load returns the graph for r. The cache may be nil.
//
// The go command's answer depends on its settings, on the module files, and on
// the names, build constraints and imports of the Go files. Those of the module
// around r.Dir are the entry's key. The entry lists what else its graph rests
// on, with a digest that must still match.
func Load(ctx context.Context, r Request, files *source.FS, cache *store.Store) (*Graph, error) {
	mod := findUpward(r.Dir, "go.mod", files)
	if cache == nil {
		return ask(ctx, r, files)
	}
	s := survey{ctx: ctx, files: files, overlay: files.Overlay(), tests: r.Tests, home: r.Dir}
	work := findUpward(r.Dir, "go.work", files)
	if mod != "" {
		s.home = filepath.Dir(mod)
	}
	inputs := slices.Concat([]string{r.Dir, mod, work, fmt.Sprint(r.Tests, r.Patterns, r.Tags)}, r.settings())
	var home uint64
	if mod != "" {
		home = s.tree(s.home)
	} else {
		s.home = ""
	}
	key := store.NewKey("graph", func(c *wire.Codec) {
		wire.Slice(c, &inputs, (*wire.Codec).String)
		c.Hash(&home)
	})
	var (
		g    = new(Graph)
		rest uint64
	)
	code := func(c *wire.Codec) {
		g.Code(c)
		c.Hash(&rest)
	}
	if cache.Get(key, code) && s.rest(g) == rest {
		return g, ctx.Err()
	}
	g, err := ask(ctx, r, files)
	if err != nil || !cacheable(g) {
		return g, err
	}
	// A file that changed while the go command ran must not be filed under the old key.
	again := survey{ctx: ctx, files: files.Clone(), overlay: s.overlay, tests: r.Tests, home: s.home}
	again.files.ForgetBelow(s.home)
	if rest = s.rest(g); (mod == "" || again.tree(s.home) == home) && ctx.Err() == nil {
		cache.Put(code, key)
	}
	return g, ctx.Err()
}

// cacheable reports whether the survey covers all that g depends on. An error
// may be mended from outside, and cgo reads C headers.
func cacheable(g *Graph) bool {
	return len(g.Errors) == 0 && g.Env.GOMOD != "" && !strings.Contains(g.Env.GOFLAGS, "-overlay") && !strings.Contains(g.Env.GOFLAGS, "-modfile") &&
		!slices.ContainsFunc(g.Packages, func(p Package) bool {
			return slices.ContainsFunc(p.Files, func(f File) bool { return f.Compiled != "" })
		})
}

// settings lists what selects and configures the go command.
func (r Request) settings() []string {
	var list []string
	for _, v := range r.environ() {
		name, value, _ := strings.Cut(v, "=")
		switch {
		case name == "GOENV":
			list = append(list, v, string(source.ReadDisk(value).Data))
		case name == "GOGC" || name == "GOMAXPROCS" || name == "GOMEMLIMIT":
		case strings.HasPrefix(name, "GO") || strings.HasPrefix(name, "CGO_") || name == "CC" || name == "HOME" || name == "PATH":
			list = append(list, v)
		}
	}
	if dir, err := os.UserConfigDir(); err == nil {
		list = append(list, string(source.ReadDisk(filepath.Join(dir, "go", "env")).Data))
	}
	for _, program := range []string{"go", "gcc", "clang"} { // cgo is on if there is a C compiler
		path, _ := exec.LookPath(program)
		if info, err := os.Stat(path); err == nil {
			list = append(list, fmt.Sprint(path, info.Size(), info.ModTime().UnixNano()))
		}
	}
	// A version manager's go is a script that reads files like these.
	for _, name := range []string{".tool-versions", ".go-version", "mise.toml"} {
		list = append(list, string(source.ReadDisk(findUpward(r.Dir, name, source.New())).Data))
	}
	return list
}

// findUpward returns the nearest file of that name in or above dir, or "".
func findUpward(dir, name string, files *source.FS) string {
	for {
		path := filepath.Join(dir, name)
		if files.Read(path).Err == nil {
			return path
		}
		if filepath.Dir(dir) == dir {
			return ""
		}
		dir = filepath.Dir(dir)
	}
}

// A survey digests what the go command reads of the user's files.
type survey struct {
	ctx     context.Context
	files   *source.FS
	overlay map[string]source.File
	tests   bool
	home    string          // the module around the working directory, or empty
	seen    map[string]bool // folders that have been digested
}

// rest digests what g depends on outside the home module's tree.
func (s *survey) rest(g *Graph) uint64 {
	s = &survey{s.ctx, s.files, s.overlay, s.tests, s.home, maps.Clone(s.seen)}
	h := s.contents(filepath.Join(g.Env.GOROOT, "VERSION"), filepath.Join(g.Env.GOROOT, "go.env"))
	if work := g.Env.GOWORK; filepath.IsAbs(work) {
		h = summary.Mix(h, s.contents(work, work+".sum", filepath.Join(filepath.Dir(work), "vendor", "modules.txt")))
	}
	for _, root := range slices.Concat(g.Roots, localModules(g.Env, s.files)) {
		if !s.seen[root] {
			h = summary.Mix(h, s.tree(root))
		}
	}
	var dirs []string
	present := map[string]bool{}
	for _, p := range g.Packages {
		if p.Version == "" && !s.seen[p.Dir] {
			dirs = append(dirs, p.Dir)
		} else if p.Version != "" && !present[p.Version] {
			present[p.Version] = true
			if _, err := os.Stat(p.Dir); err != nil { // the module cache was cleaned
				h++
			}
		}
	}
	return summary.Mix(h, s.folders(dirs, false))
}

// tree digests a module.
func (s *survey) tree(root string) uint64 {
	h := s.contents(filepath.Join(root, "go.mod"), filepath.Join(root, "go.sum"), filepath.Join(root, "vendor", "modules.txt"))
	dirs := []string{root}
	for path := range s.overlay { // a folder may exist only there
		if dir := filepath.Dir(path); source.Within(root, dir) && s.overlay[path].Err == nil && !exists(dir) {
			dirs = append(dirs, dir)
		}
	}
	return summary.Mix(h, s.folders(dirs, true))
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (s *survey) contents(paths ...string) (h uint64) {
	for _, path := range paths {
		if file := s.files.Read(path); file.Err == nil {
			h = summary.Mix(summary.Hash(h, path), source.Sum(file.Data))
		}
	}
	return h
}

// folders digests the outlines of the Go files in dirs, and if deep is set,
// in the folders below them that "./..." matches.
func (s *survey) folders(dirs []string, deep bool) (h uint64) {
	if s.seen == nil {
		s.seen = map[string]bool{}
	}
	type folder struct {
		dir   string
		top   bool
		sum   uint64
		below []string
		own   bool // it is not another module's root
	}
	var level []*folder
	enter := func(dir string, top bool) {
		if !s.seen[dir] {
			s.seen[dir] = true
			level = append(level, &folder{dir: dir, top: top})
		}
	}
	for _, dir := range dirs {
		enter(dir, true)
	}
	for len(level) > 0 {
		done := level
		level = nil
		_ = parallel.Each(s.ctx, done, func(f *folder) { // the caller checks the context
			names := listDir(f.dir, s.overlay)
			if f.own = f.top || !slices.Contains(names, "go.mod"); f.own {
				f.sum, f.below = s.folder(f.dir, names)
			}
		})
		for _, f := range done {
			if h += f.sum; !f.own {
				delete(s.seen, f.dir)
				h += summary.Hash(0, f.dir)
			}
			for _, dir := range f.below {
				if deep {
					enter(dir, false)
				}
			}
		}
	}
	return h
}

func (s *survey) folder(dir string, names []string) (h uint64, below []string) {
	for _, name := range names {
		switch {
		case name[0] == '.' || name[0] == '_' || name == "testdata/" || name == "vendor/":
		case strings.HasSuffix(name, "/"):
			below = append(below, filepath.Join(dir, name))
		case strings.HasSuffix(name, "_test.go") && !s.tests:
			h += summary.Hash(0, filepath.Join(dir, name))
		case strings.HasSuffix(name, ".go"):
			path := filepath.Join(dir, name)
			h += summary.Hash(skim.ReadPreamble(s.files.Read(path).Data).Outline, path)
		}
	}
	return h, below
}

// listDir returns the names in dir, those of folders with a final slash.
func listDir(dir string, overlay map[string]source.File) (names []string) {
	entries, _ := os.ReadDir(dir) // the go command reports what cannot be read
	for _, e := range entries {
		if e.IsDir() {
			names = append(names, e.Name()+"/")
		} else if _, ok := overlay[filepath.Join(dir, e.Name())]; !ok {
			names = append(names, e.Name())
		}
	}
	for path, file := range overlay {
		if len(path) > len(dir) && path[:len(dir)] == dir && filepath.Dir(path) == dir && !errors.Is(file.Err, fs.ErrNotExist) {
			names = append(names, filepath.Base(path))
		}
	}
	return names
}
