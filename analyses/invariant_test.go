package analyses_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/txtar"

	"github.com/incranalyze/incranalyze/analyses"
)

var seeds = flag.Int("seeds", 4, "how many random edit sequences to try")

// An editor changes a program on disk at random, and tells a workspace.
type editor struct {
	*rand.Rand
	t        *testing.T
	dir      string
	names    []string
	original map[string]string
	current  map[string]string // a file that is removed is not in it
}

func newEditor(t *testing.T, seed int, files []txtar.File) *editor {
	e := &editor{Rand: rand.New(rand.NewPCG(uint64(seed), 7)), t: t, dir: t.TempDir(), original: map[string]string{}, current: map[string]string{}}
	for _, f := range files {
		writeFile(t, filepath.Join(e.dir, f.Name), string(f.Data))
		if strings.HasSuffix(f.Name, ".go") {
			e.names = append(e.names, f.Name)
			e.original[f.Name], e.current[f.Name] = string(f.Data), string(f.Data)
		}
	}
	return e
}

// edit changes one file. Most changes swap a line for one of the alternatives
// that follow it after "//|"; the others damage, remove or restore text.
func (e *editor) edit() analyses.Edit {
	name := e.names[e.IntN(len(e.names))]
	text, present := e.current[name]
	lines := strings.Split(text, "\n")
	i := e.IntN(len(lines))
	var choices []int
	for j, line := range lines {
		if strings.Contains(line, " //| ") {
			choices = append(choices, j)
		}
	}
	switch n := e.IntN(20); {
	case !present || n < 4:
		lines = []string{e.original[name]}
	case n == 4:
		delete(e.current, name)
		if err := os.Remove(filepath.Join(e.dir, name)); err != nil {
			e.t.Fatal(err)
		}
		return analyses.Edit{Path: name, Op: analyses.Reread}
	case n == 5:
		lines[i] = lines[i][:e.IntN(len(lines[i])+1)]
	case n == 6:
		lines = slices.Insert(lines, i, "// a comment", "")
	case n == 7:
		lines = slices.Insert(lines, i, lines[e.IntN(len(lines))])
	case n == 8 || len(choices) == 0:
		lines = slices.Delete(lines, i, i+1)
	default:
		i = choices[e.IntN(len(choices))]
		parts := strings.Split(lines[i], " //| ")
		e.Shuffle(len(parts), func(a, b int) { parts[a], parts[b] = parts[b], parts[a] })
		lines[i] = strings.Join(parts, " //| ")
	}
	e.current[name] = strings.Join(lines, "\n")
	writeFile(e.t, filepath.Join(e.dir, name), e.current[name])
	return analyses.Edit{Path: name, Op: analyses.Reread}
}

// run makes random batches of edits. After each, one long-lived workspace and
// one opened from the disk cache must both report what a fresh one does.
func (e *editor) run(steps int, options analyses.Options) (distinct int) {
	options.Dir, options.Checks, options.Strict = e.dir, analyses.Builtin(), true
	cached := options
	cached.CacheDir = e.t.TempDir()
	w := open(e.t, options)
	seen := map[string]bool{}
	for step := range steps {
		var edits []analyses.Edit
		for range 1 + e.IntN(2) {
			edits = append(edits, e.edit())
		}
		apply(e.t, w, edits...)
		fresh := open(e.t, options)
		if diff := cmp.Diff(fresh.Summaries(), w.Summaries()); diff != "" {
			e.t.Fatalf("step %d: the summaries differ (-fresh +edited):\n%s\nfiles: %q", step, diff, e.current)
		}
		want := report(fresh, e.dir)
		restored := open(e.t, cached)
		for kind, got := range map[string]*analyses.Workspace{"edited": w, "cached": restored} {
			if diff := cmp.Diff(want, report(got, e.dir)); diff != "" {
				e.t.Fatalf("step %d: the %s workspace differs from a fresh one (-fresh +%[2]s):\n%s\nfiles: %q", step, kind, diff, e.current)
			}
		}
		if err := restored.Close(); err != nil {
			e.t.Fatal(err)
		}
		seen[places(w.Findings())] = true
	}
	return len(seen)
}

func TestRandomEditsEqualAFreshRun(t *testing.T) {
	archive, err := txtar.ParseFile("../testdata/edits.txtar")
	if err != nil {
		t.Fatal(err)
	}
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			const steps = 15
			if n := newEditor(t, seed, archive.Files).run(steps, analyses.Options{Tests: seed%4 == 3}); n < 2 {
				t.Errorf("the edits gave only %d different sets of findings", n)
			}
		})
	}
}

func TestRandomDamageToCasesEqualsAFreshRun(t *testing.T) {
	paths, _ := filepath.Glob("../testdata/cases/*-bug-*.txtar")
	if len(paths) == 0 {
		t.Fatal("no cases")
	}
	for seed := range 2 * *seeds {
		path := paths[seed*37%len(paths)]
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(path)
			if err != nil {
				t.Fatal(err)
			}
			newEditor(t, seed, archive.Files).run(4, analyses.Options{})
		})
	}
}

func TestFileWithoutClauseOrDeclarationsEqualsAFreshRun(t *testing.T) {
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), shop)})
	whole, err := w.Source("store/store.go")
	if err != nil {
		t.Fatal(err)
	}
	headless := strings.TrimPrefix(string(whole), "package store")
	for _, text := range []string{headless, string(whole), "package store\n", "\n\n", "// nothing yet\n", ""} {
		writeFile(t, filepath.Join(w.Roots()[0], "store/store.go"), text)
		apply(t, w, analyses.Edit{Path: "store/store.go", Op: analyses.Reread})
		verify(t, w)
	}
}
