package analyses_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// cachedRun opens and closes a workspace, and checks its findings and its work.
func cachedRun(t *testing.T, options analyses.Options, findings string, rechecked int) {
	t.Helper()
	w := open(t, options)
	if got, n := places(w.Findings()), w.Stats().FunctionsRechecked; got != findings || n != rechecked {
		t.Errorf("findings %q from %d functions, want %q from %d", got, n, findings, rechecked)
	}
	if err := w.Close(); err != nil {
		t.Error(err)
	}
}

const shopFunctions = 6

func TestCacheIsKeyedByContent(t *testing.T) {
	t.Parallel()
	options := analyses.Options{Dir: unpack(t, t.TempDir(), shop), CacheDir: t.TempDir()}
	cachedRun(t, options, shopFinding, shopFunctions)
	cachedRun(t, options, shopFinding, 0)

	options.Dir = unpack(t, t.TempDir(), shop) // as when CI restores it elsewhere
	cachedRun(t, options, shopFinding, 0)

	path := filepath.Join(options.Dir, "store/store.go")
	src, _ := os.ReadFile(path)
	info, _ := os.Stat(path)
	writeFile(t, path, strings.Replace(string(src), "return nil, nil", `panic("no ids")`, 1))
	if err := os.Chtimes(path, info.ModTime(), info.ModTime()); err != nil {
		t.Fatal(err)
	}
	if after, _ := os.Stat(path); after.Size() != info.Size() {
		t.Fatal("the edit changed the size")
	}
	cachedRun(t, options, "", 1)
	writeFile(t, path, string(src))
	cachedRun(t, options, shopFinding, 0)

	options.Config = &config.Config{Generated: true}
	cachedRun(t, options, shopFinding, shopFunctions)
}

func TestCacheSparesTheGoCommand(t *testing.T) {
	dir := unpack(t, t.TempDir(), shop)
	bin, log := t.TempDir(), filepath.Join(t.TempDir(), "log")
	writeFile(t, filepath.Join(bin, "go"), "#!/bin/sh\necho >> '"+log+"'\nPATH='"+os.Getenv("PATH")+"' exec go \"$@\"\n")
	if err := os.Chmod(filepath.Join(bin, "go"), 0o777); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
	options := analyses.Options{Dir: dir, CacheDir: t.TempDir()}
	for _, step := range []struct {
		file, text string
		runsGo     bool
	}{
		{"api/more.go", "package api\nfunc A() {}", true},
		{"api/more.go", "package api\nfunc B() {}", false},
		{"README", "text", false},
		{"api/more.go", "package api\nimport _ \"errors\"\nfunc B() {}", true},
		{"api/more.go", "//go:build other\n\npackage api\nimport _ \"errors\"\nfunc B() {}", true},
		{"new/new.go", "package new", true},
		{"new/go.mod", "module other", true},
		{"go.work", "go 1.24\nuse .", true},
	} {
		writeFile(t, filepath.Join(dir, step.file), step.text)
		writeFile(t, log, "")
		w := open(t, options)
		if calls, _ := os.ReadFile(log); (len(calls) > 0) != step.runsGo || places(w.Findings()) != shopFinding {
			t.Errorf("after writing %s: %d runs of the go command, findings %q", step.file, len(calls), places(w.Findings()))
		}
	}
}

func TestDamagedCacheIsAMiss(t *testing.T) {
	t.Parallel()
	options := analyses.Options{Dir: unpack(t, t.TempDir(), shop), CacheDir: t.TempDir()}
	cachedRun(t, options, shopFinding, shopFunctions)
	for _, damage := range []func(string) string{
		func(s string) string { return s[:len(s)/2] },
		func(s string) string { return strings.ReplaceAll(s, "e", "f") },
	} {
		err := filepath.WalkDir(options.CacheDir, func(path string, entry fs.DirEntry, err error) error {
			if data, err := os.ReadFile(path); err == nil {
				writeFile(t, path, damage(string(data)))
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		cachedRun(t, options, shopFinding, shopFunctions)
		cachedRun(t, options, shopFinding, 0)
	}
}

func TestCacheThatCannotBeWritten(t *testing.T) {
	t.Parallel()
	dir := unpack(t, t.TempDir(), shop)
	cachedRun(t, analyses.Options{Dir: dir, CacheDir: filepath.Join(dir, "go.mod", "cache")}, shopFinding, shopFunctions)
}

func TestCacheSharedByConcurrentRuns(t *testing.T) {
	t.Parallel()
	cache := t.TempDir()
	var group sync.WaitGroup
	for i := range 4 {
		text, want := shop, shopFinding
		if i%2 == 1 {
			text, want = strings.Replace(shop, "nil, nil", "&Order{}, nil", 1), ""
		}
		dir := unpack(t, t.TempDir(), text)
		group.Go(func() {
			for range 3 {
				w, err := analyses.Open(t.Context(), analyses.Options{Dir: dir, CacheDir: cache})
				if err != nil || places(w.Findings()) != want || w.Close() != nil {
					t.Errorf("run %d: error %v, or findings other than %q", i, err, want)
				}
			}
		})
	}
	group.Wait()
}

func TestCleanCacheLeavesOtherFiles(t *testing.T) {
	t.Parallel()
	options := analyses.Options{Dir: unpack(t, t.TempDir(), shop)}
	options.CacheDir = options.Dir
	cachedRun(t, options, shopFinding, shopFunctions)
	if err := analyses.CleanCache(options.CacheDir); err != nil {
		t.Fatal(err)
	}
	cachedRun(t, options, shopFinding, shopFunctions)
}
