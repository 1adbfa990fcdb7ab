package analyses_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/constparam"
	"github.com/incranalyze/incranalyze/analyses/deadcode"
	"github.com/incranalyze/incranalyze/analyses/forbid"
	"github.com/incranalyze/incranalyze/analyses/recursion"
)

// rewiredBodies are function bodies in which @ stands for any function of the program.
var rewiredBodies = []string{
	"return 1", "return n", "return @(n)", "return @(n) + @(1)", "return @(2) * @(2)", "return @(1+1)",
	"if n == 0 { return 2 }; return @(n)",
	"if n == 0 { panic(n) }; return @(2)",
	"defer @(2); return @(n)",
	"for { @(2) }",
	"return func() int { return @(n) }()",
	"hook = @; return hook(n)",
	"var s stepper = walker{}; return s.step(2)",
	"return walker{}.step(2)",
	"return exit(2)",
}

// The checks on the call graph keep state of their own, or depend on negation,
// so their program is one whose calls are rewired at random.
func TestCallGraphChecksFollowRandomEdits(t *testing.T) {
	const functions = 7
	r := rand.New(rand.NewPCG(1, 6))
	body := func() string {
		text := rewiredBodies[r.IntN(len(rewiredBodies))]
		for strings.Contains(text, "@") {
			text = strings.Replace(text, "@", fmt.Sprint("f", r.IntN(functions)), 1)
		}
		return text
	}
	heads := []string{"func (walker) step(n int) int", "func start(n int) int"}
	for i := range functions {
		heads = append(heads, fmt.Sprintf("func f%d(n int) int", i))
	}
	decls := make([]string, len(heads))
	for i, head := range heads {
		decls[i] = head + " { " + body() + " }"
	}
	source := func() []byte {
		return []byte(`package main
type stepper interface{ step(int) int }
type walker struct{}
var hook func(int) int
func exit(n int) int { return n }
func main() { start(2) }
` + strings.Join(decls, "\n") + "\n")
	}

	dir := t.TempDir()
	for name, data := range map[string][]byte{"go.mod": []byte("module m\n\ngo 1.24\n"), "main.go": source()} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	cfg := &config.Config{}
	cfg.Forbid = []config.ForbidRule{{From: []string{"m.start", "m.f0"}, To: []string{"m.exit"}}}
	checks := []*check.Check{recursion.Check, constparam.Check, deadcode.Check, forbid.Check}
	w, err := analyses.Open(t.Context(), analyses.Options{Dir: dir, Checks: checks, Config: cfg})
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()

	came, went := map[string]int{}, map[string]int{}
	for round := range 300 {
		i := r.IntN(len(heads))
		decls[i] = heads[i] + " { " + body() + " }"
		delta, err := w.Apply(t.Context(), analyses.Edit{Path: "main.go", Content: source()})
		if err == nil && round%6 == 5 {
			err = w.Verify(t.Context())
		}
		if err != nil || len(w.Errors()) > 0 {
			t.Fatalf("round %d: %v %v\n%s", round, err, w.Errors(), source())
		}
		for _, f := range delta.New {
			came[f.Check]++
		}
		for _, f := range delta.Fixed {
			went[f.Check]++
		}
	}
	for _, c := range checks {
		if came[c.Name] == 0 || went[c.Name] == 0 {
			t.Errorf("the edits brought in %d findings of %s and fixed %d", came[c.Name], c.Name, went[c.Name])
		}
	}
}
