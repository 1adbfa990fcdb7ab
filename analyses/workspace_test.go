package analyses_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/checktest"
)

func TestAllCasesWithAllDefaultChecks(t *testing.T) {
	checks, err := analyses.Select(analyses.Builtin(), nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	checktest.Run(t, "../testdata/cases/*.txtar", checks...)
}

func TestEditsRedoOnlyWhatCanSeeThem(t *testing.T) {
	for _, tc := range []struct {
		name, file, old, new string
		rechecked            int
		sameProductions      bool
		findings, errors     string
	}{
		{"comment between functions", "api/api.go", "func Total", "// Total adds.\n\nfunc Total", 0, true, "api.go:11 nilflow", ""},
		{"comment in a function", "api/api.go", "\treturn order", "\t// Done.\n\treturn order", 1, true, "api.go:10 nilflow", ""},
		{"comment in a type", "store/store.go", "Total int }", "Total int /* cents */ }", 0, true, shopFinding, ""},
		{"body with the same facts", "store/store.go", `"1"`, `"2"`, 1, true, shopFinding, ""},
		{"body with other facts", "store/store.go", "nil, nil", "&Order{}, nil", 1, false, "", ""},
		{"inside an initializer", "store/store.go", "Total: 5", "Total: 6", 0, true, shopFinding, ""},
		{"new function", "store/store.go", "func Count", "func Two() int { return 2 }\n\nfunc Count", 1, false, shopFinding, ""},
		{"signature that nothing uses", "store/store.go", "Count() int", "Count(_ ...int) int", 1, false, shopFinding, ""},
		{"new field", "store/store.go", "Total int }", "Total, Tax int }", 4, false, shopFinding, ""},
		{"lost field", "store/store.go", "struct{ Total int }", "struct{ Sum int }", 4, false, "", "order.Total undefined"},
		{"shadowed built-in", "store/store.go", "func Count", "func len(any) string { return \"\" }\n\nfunc Count", 3, false, "", "cannot use len(orders)"},
		{"syntax error elsewhere", "api/api.go", `"pong" }`, `"pong"`, 1, false, shopFinding, "syntax error"},
		{"type error elsewhere", "store/store.go", `"1"`, `1`, 1, false, shopFinding, "cannot use 1"},
		{"unused import", "api/api.go", "import ", "import \"errors\"; import ", 0, true, shopFinding, `"errors" imported and not used`},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			dir := unpack(t, t.TempDir(), shop)
			w := open(t, analyses.Options{Dir: dir})
			before := w.Findings()
			delta := apply(t, w, replace(t, w, tc.file, tc.old, tc.new))
			if s := w.Stats(); s.FunctionsRechecked != tc.rechecked || tc.sameProductions && s.ProductionsChanged != 0 {
				t.Errorf("%d functions checked again, want %d; %d productions changed", s.FunctionsRechecked, tc.rechecked, s.ProductionsChanged)
			}
			if got := places(w.Findings()); got != tc.findings {
				t.Errorf("findings = %q, want %q", got, tc.findings)
			}
			if got := fmt.Sprint(w.Errors()); !strings.Contains(got, tc.errors) || (tc.errors == "") != (got == "[]") {
				t.Errorf("errors = %s, want %q", got, tc.errors)
			}
			if len(delta.New) != 0 || len(delta.Fixed) != len(before)-len(w.Findings()) {
				t.Errorf("new: %q, fixed: %q", places(delta.New), places(delta.Fixed))
			}
			verify(t, w)
		})
	}
}

func TestImplementationsComeAndGo(t *testing.T) {
	t.Parallel()
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), `
-- go.mod --
module example.test/app

go 1.24
-- use.go --
package app

type Item struct{ N int }

type Source interface{ Get() (*Item, error) }

func Use(s Source) int {
	item, err := s.Get()
	if err != nil {
		return 0
	}
	return item.N
}
`)})
	empty := analyses.Edit{Path: "empty/empty.go", Content: []byte(`package empty

import "example.test/app"

type none struct{}

func (none) Get() (*app.Item, error) { return nil, nil }

func Run() int { return app.Use(none{}) }
`)}
	if delta := apply(t, w, empty); places(delta.New) != "use.go:12 nilflow" || w.Stats().FunctionsRechecked != 2 {
		t.Errorf("after adding an implementation: new findings %q, stats %+v", places(delta.New), w.Stats())
	}
	verify(t, w)
	if delta := apply(t, w, analyses.Edit{Path: empty.Path, Op: analyses.Remove}); places(delta.Fixed) != "use.go:12 nilflow" {
		t.Errorf("after removing it: fixed findings %q", places(delta.Fixed))
	}
	verify(t, w)
}

func TestGoModEdits(t *testing.T) {
	t.Parallel()
	const lib = "-- %[1]s/go.mod --\nmodule example.test/lib\n-- %[1]s/lib.go --\npackage lib\nfunc Get() (*int, error) { return %[2]s, nil }\n"
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), fmt.Sprintf(lib, "safe", "new(int)")+fmt.Sprintf(lib, "unsafe", "nil")+`-- go.mod --
module example.test/app

go 1.24

require example.test/lib v0.0.0

replace example.test/lib => ./safe
-- app.go --
package app

import "example.test/lib"

func Use() int {
	p, err := lib.Get()
	if err != nil {
		return 0
	}
	return *p
}

func Spin() {
	for range 3 {
	}
}
`)})
	if delta := apply(t, w, replace(t, w, "go.mod", "./safe", "./unsafe")); places(delta.New) != "app.go:10 nilflow" {
		t.Errorf("new findings = %q", places(delta.New))
	}
	if _, err := w.Apply(t.Context(), replace(t, w, "go.mod", "require", "requir")); err == nil || !strings.Contains(err.Error(), "go.mod") {
		t.Errorf("a broken go.mod gave the error %v", err)
	}
	apply(t, w, replace(t, w, "go.mod", "1.24\n\nrequir", "1.21\n\nrequire"))
	if got := fmt.Sprint(w.Errors()); !strings.Contains(got, "requires go1.22") {
		t.Errorf("with an old go line, errors = %s", got)
	}
	verify(t, w)
}

func TestKeepBroken(t *testing.T) {
	t.Parallel()
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), shop), KeepBroken: true})
	for _, tc := range []struct{ file, old, new, findings string }{
		{"store/store.go", "if id < 0 {", "if id < 0 { store.", shopFinding},
		{"store/store.go", "if id < 0 {", "if id < 0 { `", shopFinding},
		{"store/store.go", "Find(id int)", "Find(id int, ", shopFinding},
		{"store/store.go", "Total int }", "Total int; x ", shopFinding},
		{"api/api.go", "return 0", "return 0 +", ""}, // its own finding is stale
	} {
		original, _ := w.Source(tc.file)
		apply(t, w, replace(t, w, tc.file, tc.old, tc.new))
		if got := places(w.Findings()); got != tc.findings || len(w.Errors()) == 0 {
			t.Errorf("with %q: findings %q, want %q; errors %v", tc.new, got, tc.findings, w.Errors())
		}
		apply(t, w, analyses.Edit{Path: tc.file, Content: original})
		verify(t, w)
	}
}

func TestIgnoreComments(t *testing.T) {
	t.Parallel()
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), shop)})
	const line = "\n\treturn order.Total"
	for _, tc := range []struct{ text, findings string }{
		{line + " //incranalyze:ignore nilflow ids are positive", ""},
		{"\t//incranalyze:ignore leak,nilflow ids are positive" + line, ""},
		{"\t// incranalyze:ignore nilflow\n\t// because" + line, ""},
		{line + " //nolint:errcheck,incranalyze // why", ""},
		{line + " //nolint:errcheck", shopFinding},
		{"\t_ = `//incranalyze:ignore nilflow`" + line, shopFinding},
		{"\t_ = 0 //incranalyze:ignore nilflow" + line, "api.go:8 ignore, " + shopFinding},
		{"\t//incranalyze:ignore leak wrong check" + line, "api.go:8 ignore, " + shopFinding},
		{"\t//incranalyze:ignore nilflw" + line, "api.go:8 ignore, " + shopFinding},
		{"\t//incranalyze:ignore deadcode is off" + line, shopFinding},
	} {
		apply(t, w, replace(t, w, "api/api.go", line, tc.text))
		if got := places(w.Findings()); got != tc.findings {
			t.Errorf("with %q: findings %q, want %q", tc.text, got, tc.findings)
		}
		apply(t, w, analyses.Edit{Path: "api/api.go", Op: analyses.Reread})
	}
}

func TestFingerprintSurvivesMovesAndRenames(t *testing.T) {
	t.Parallel()
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), shop)})
	moved := replace(t, w, "api/api.go", "func Total", "\n\nfunc Total")
	moved.Path = "api/total.go"
	delta := apply(t, w, moved, analyses.Edit{Path: "api/api.go", Op: analyses.Remove})
	if len(delta.New)+len(delta.Fixed) > 0 || places(w.Findings()) != "total.go:11 nilflow" || w.Stats().FunctionsRechecked != 0 {
		t.Errorf("delta %v, findings %q, stats %+v", delta, places(w.Findings()), w.Stats())
	}
	if got := w.Findings()[0].Function; got != "example.test/shop/api.Total" {
		t.Errorf("function = %q", got)
	}
}

func TestRereadOfAFolder(t *testing.T) {
	t.Parallel()
	dir := unpack(t, t.TempDir(), shop)
	w := open(t, analyses.Options{Dir: dir})
	if err := os.Rename(filepath.Join(dir, "api"), filepath.Join(dir, "web")); err != nil {
		t.Fatal(err)
	}
	apply(t, w, analyses.Edit{Path: "api", Op: analyses.Reread}, analyses.Edit{Path: "web", Op: analyses.Reread})
	if got, want := report(w, dir), report(open(t, analyses.Options{Dir: dir}), dir); got != want || !strings.HasPrefix(got, "web") {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestCancelledEditIsNotLost(t *testing.T) {
	t.Parallel()
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), shop)})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := w.Apply(ctx, replace(t, w, "store/store.go", "nil, nil", "&Order{}, nil")); !errors.Is(err, context.Canceled) {
		t.Fatalf("error = %v", err)
	}
	if delta := apply(t, w); places(delta.Fixed) != shopFinding {
		t.Errorf("fixed = %q", places(delta.Fixed))
	}
}

func TestPanicCostsOneFunction(t *testing.T) {
	t.Parallel()
	faulty := &check.Check{Name: "faulty", Emit: func(p *check.Pass) {
		if p.Object() != nil && p.Object().Name() == "Ping" {
			panic("oops")
		}
	}}
	dir := unpack(t, t.TempDir(), shop)
	w := open(t, analyses.Options{Dir: dir, Checks: append(analyses.Builtin()[:1], faulty)})
	const want = "error: api/api.go:12:1: Ping was not analysed: internal error in faulty: oops\n"
	if got := report(w, dir); !strings.HasSuffix(got, want) || len(w.Errors()) != 1 || places(w.Findings()) != shopFinding {
		t.Errorf("got\n%s", got)
	}
}

func TestMemoryStaysFlatOverEdits(t *testing.T) {
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), shop)})
	original, _ := w.Source("store/store.go")
	heapAfter := func(from, to int) int64 {
		for i := from; i < to; i++ {
			text := strings.Replace(string(original), "nil, nil", fmt.Sprintf("func(n%d int) *Order { return nil }(id), nil", i), i%2)
			if i%10 == 0 {
				text += fmt.Sprintf("func New%d(o *Order) int { return o.Total }\n", i)
			}
			apply(t, w, analyses.Edit{Path: "store/store.go", Content: []byte(text)})
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const edits, perEdit = 10000, 50
	before := heapAfter(0, 500)
	if grown := heapAfter(500, 500+edits) - before; grown > edits*perEdit {
		t.Errorf("the heap grew by %d bytes over %d edits", grown, edits)
	}
	verify(t, w)
}

// A vote's count can change while no fact's cost does.
func TestVotesFollowEdits(t *testing.T) {
	const head = "package p\nvar all []*int\nfunc first() *int {\n\tif len(all) == 0 {\n\t\treturn nil\n\t}\n\treturn all[0]\n}\n"
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), "-- go.mod --\nmodule p\n-- p.go --\n"+head)})
	for _, step := range []struct{ callers, findings int }{{1, 1}, {5, 5}, {6, 0}, {7, 0}, {5, 5}} {
		text := head
		for i := range step.callers {
			text += fmt.Sprintf("func use%d() int { return *first() }\n", i)
		}
		apply(t, w, analyses.Edit{Path: "p.go", Content: []byte(text)})
		verify(t, w)
		if got := len(w.Findings()); got != step.findings {
			t.Errorf("%d callers: %d findings, want %d", step.callers, got, step.findings)
		}
	}
}

// The facts that cancel a report are solved for only once an edit elsewhere makes it matter.
func TestVetoesWaitForTheirReport(t *testing.T) {
	const files = "-- go.mod --\nmodule p\n-- use.go --\npackage p\nimport \"errors\"\nvar ErrNew = errors.New(\"new\")\n" +
		"func use(n int) int {\n\tv, err := get(n)\n\tif err != nil && err != ErrNew {\n\t\treturn 0\n\t}\n\treturn *v\n}\n" +
		"-- get.go --\npackage p\nfunc get(n int) (*int, error) { return &n, nil }\n"
	const fails = "\tif n < 0 {\n\t\treturn nil, ErrNew\n\t}\n"
	w := open(t, analyses.Options{Dir: unpack(t, t.TempDir(), files)})
	for _, step := range []struct {
		body     string
		findings int
	}{
		{fails + "\treturn &n, ErrNew\n", 0},
		{fails + "\treturn &n, nil\n", 1},
		{"\treturn &n, nil\n", 0},
		{fails + "\treturn &n, nil\n", 1},
		{fails + "\treturn &n, ErrNew\n", 0},
	} {
		apply(t, w, analyses.Edit{Path: "get.go", Content: []byte("package p\nfunc get(n int) (*int, error) {\n" + step.body + "}\n")})
		verify(t, w)
		if got := len(w.Findings()); got != step.findings {
			t.Errorf("%q: %d findings, want %d", step.body, got, step.findings)
		}
	}
}
