package lsp

import (
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/fswatch"
)

const (
	// maxEager is how many modules are loaded for a folder that is in none
	// itself. If it has more, each waits until one of its files is opened.
	maxEager = 8
	// maxSearch is how many subfolders are searched for those modules, so
	// that opening a home folder costs little.
	maxSearch = 5000
)

// A build is what one workspace analyses: a module, or the modules of a go.work.
type build struct {
	dir      string   // where the go command runs
	workFile string   // the value of GOWORK
	modules  []string // root folders
}

// sameRoot reports whether two builds have the same go.mod or go.work.
func (b build) sameRoot(other build) bool { return b.dir == other.dir && b.workFile == other.workFile }

// patterns returns the patterns for all the packages of b.
func (b build) patterns() []string {
	var patterns []string
	for _, module := range b.modules {
		if rel, err := filepath.Rel(b.dir, module); err == nil {
			module = filepath.ToSlash(rel)
			if rel != "." && filepath.IsLocal(rel) {
				module = "./" + module
			}
		}
		patterns = append(patterns, module+"/...")
	}
	return patterns
}

// findBuilds returns the builds of the client's folders and of the modules
// that it has opened files in, and the folders that have too many to load.
func findBuilds(folders, visited []string) (builds []build, crowded []string) {
	add := func(b build) {
		if !slices.ContainsFunc(builds, b.sameRoot) {
			builds = append(builds, b)
		}
	}
	for _, module := range visited {
		if isFile(filepath.Join(module, "go.mod")) {
			add(buildOf(module))
		}
	}
	for _, folder := range folders {
		work, inWork := workBuild(folder)
		if module := findUp(folder, "go.mod"); module != "" && !(inWork && work.dir == folder) {
			if !isLibrary(module) {
				add(buildOf(module))
			}
		} else if inWork {
			add(work)
		} else if modules := modulesBelow(folder); len(modules) > maxEager {
			crowded = append(crowded, folder)
		} else {
			for _, module := range modules {
				add(buildOf(module))
			}
		}
	}
	return builds, crowded
}

// buildOf returns the build that a module belongs to. A module that the
// go.work above it does not use stands alone.
func buildOf(module string) build {
	if work, ok := workBuild(module); ok && (work.modules == nil || slices.Contains(work.modules, module)) {
		return work
	}
	return build{dir: module, workFile: "off", modules: []string{module}}
}

// workBuild returns the build of the go.work that applies in dir. If that file
// is broken, the build has no modules, and the go command will say why.
func workBuild(dir string) (build, bool) {
	file := os.Getenv("GOWORK")
	if file == "" || file == "auto" {
		file = filepath.Join(findUp(dir, "go.work"), "go.work")
	}
	if !filepath.IsAbs(file) { // none, or "off"
		return build{}, false
	}
	b := build{dir: realPath(filepath.Dir(file))}
	b.workFile = filepath.Join(b.dir, filepath.Base(file))
	data, err := os.ReadFile(file)
	if err != nil {
		return b, true
	}
	work, err := modfile.ParseWork(file, data, nil)
	if err != nil {
		return b, true
	}
	for _, use := range work.Use {
		module := use.Path
		if !filepath.IsAbs(module) {
			module = filepath.Join(b.dir, module)
		}
		b.modules = append(b.modules, realPath(module))
	}
	return b, len(b.modules) > 0
}

// modulesBelow returns the outermost modules below a folder.
func modulesBelow(folder string) []string {
	var modules []string
	searched := 0
	// The only error that the walk could return is one of the function's own.
	_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return nil
		}
		searched++
		switch base := entry.Name(); {
		case searched > maxSearch || len(modules) > maxEager:
			return fs.SkipAll
		case path != folder && (fswatch.Skipped(base) || base == "vendor" || base == "node_modules"):
			return fs.SkipDir
		case isFile(filepath.Join(path, "go.mod")):
			if !isLibrary(path) {
				modules = append(modules, path)
			}
			return fs.SkipDir
		}
		return nil
	})
	return modules
}

// isLibrary reports whether a module is in the module cache or the Go
// installation. People go there to read a definition, not to mend findings.
func isLibrary(module string) bool {
	if inModuleCache(module) {
		return true
	}
	data, _ := os.ReadFile(filepath.Join(module, "go.mod")) // an unreadable one is reported on loading
	path := modfile.ModulePath(data)
	return path == "std" || path == "cmd"
}

// inModuleCache recognises the cache by its layout: a folder NAME@VERSION,
// somewhere below the one that holds the downloads.
func inModuleCache(path string) bool {
	if !strings.Contains(path, "@v") {
		return false
	}
	for dir := range ancestors(path) {
		if _, err := os.Stat(filepath.Join(dir, "cache", "download")); err == nil {
			return true
		}
	}
	return false
}

// findUp returns the nearest folder at or above dir that has the file, or "".
func findUp(dir, file string) string {
	for dir := range ancestors(dir) {
		if isFile(filepath.Join(dir, file)) {
			return dir
		}
	}
	return ""
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// ancestors yields a clean path, then each folder above it.
func ancestors(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for yield(path) && filepath.Dir(path) != path {
			path = filepath.Dir(path)
		}
	}
}

// within reports whether path is one of the folders, or lies below one.
func within(path string, folders ...string) bool {
	for dir := range ancestors(path) {
		if slices.Contains(folders, dir) {
			return true
		}
	}
	return false
}
