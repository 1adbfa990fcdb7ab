package text

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

var algorithms = []Algorithm{SSFG, SWSF}

func load(t *testing.T, algorithm Algorithm, lines ...string) *Grammar {
	t.Helper()
	g, err := New(algorithm)
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines {
		if err := g.Add(line); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
	}
	return g
}

func TestCosts(t *testing.T) {
	for lines, want := range map[string]string{
		"":                                  "inf",
		"a = a":                             "inf",
		"a = b; b = a; b = 0":               "0",
		"a = 0.1 + b; b = 0.2":              "0.3",
		"a = 1 + 2 * b * 1.5; b = 2":        "7",
		"a = (1 + 1) * (b + 1); b = 2":      "6",
		"a = 0.5 * 4":                       "2",
		"a = min(b, 4) + max(1, 2)":         "6",
		"a = max(b, 4)":                     "inf",
		"a = min(a, max(a, 1), 3 * 3)":      "9",
		"a = max + größe'; max=1; größe'=2": "3",
		"a = 1 + b; b = 9007199254740992":   "9007199254740993",
		"a = min(b + b, 5); b = 9e18":       "5",
		"a=1# one;  # none;":                "1",
	} {
		for _, algorithm := range algorithms {
			if got, err := load(t, algorithm, strings.Split(lines, ";")...).Cost("a"); got != want || err != nil {
				t.Errorf("%s, with %s: got %s and %v, want %s", lines, algorithm, got, err, want)
			}
		}
	}
}

func TestWideRightSide(t *testing.T) {
	const n = 1000
	var names, lines []string
	for i := range n {
		names, lines = append(names, fmt.Sprint("b", i)), append(lines, fmt.Sprintf("b%d = %[1]d", i))
	}
	lines = append(lines, "a = "+strings.Join(names, "+")+" + max("+strings.Join(names, ",")+")")
	for _, algorithm := range algorithms {
		g := load(t, algorithm, lines...)
		tree, err := g.Derivation("a")
		if err != nil || len(tree) != 1+2*n || tree[0].Cost != fmt.Sprint(n*(n-1)/2+n-1) {
			t.Fatalf("%s: the tree has %d nodes, or a wrong cost (error: %v)", algorithm, len(tree), err)
		}
		if rules := g.inOrder()[n].rules; slices.ContainsFunc(rules, func(r rule) bool { return len(r.body) > maxBody }) {
			t.Error("a rule is too long")
		}
	}
}

func TestOverflow(t *testing.T) {
	for _, algorithm := range algorithms {
		for _, line := range []string{"a = b + b + b", "a = 1.5 * b", "a = 9e18 * b", "a = 9e18 + 9e18"} {
			if _, err := load(t, algorithm, line, "b = 9e18").Cost("a"); !errors.Is(err, ssfg.ErrOverflow) {
				t.Errorf("%s, with %s: error is %v", line, algorithm, err)
			}
		}
	}
}

var faults = []struct {
	step    string
	column  int
	message string
}{
	{"a = 1", 1, "a step starts with"},
	{"?", 2, "expected a name"},
	{"? a b", 5, "one name"},
	{"+ 1 = a", 3, "expected a name"},
	{"+ é 1", 5, `expected "="`},
	{"+ a =", 6, "found the end of the line"},
	{"+ a = -1", 7, "never negative"},
	{"+ a = 1 b", 9, `found "b"`},
	{"+ a = 1,5", 8, "take a point"},
	{"+ a = 2b", 7, "not a number"},
	{"+ a = 0x10", 7, "not a number"},
	{"+ a = 1.2.3", 7, "not a number"},
	{"+ a = 1e19", 7, "too large"},
	{"+ a = 1e-30", 7, "too small"},
	{"+ a = 1e999999999", 7, "too many digits"},
	{"+ a = b * c", 9, "must be a number"},
	{"+ a = b * 0.5", 11, "at least 1"},
	{"+ a = 0 * b", 7, "at least 1"},
	{"+ a = avg(b)", 7, "unknown function"},
	{"+ a = max()", 11, "expected a number"},
	{"+ a = (b # )", 10, "bracket in column 7"},
	{"+ a = \xe9", 7, "not UTF-8"},
	{"+ a = " + strings.Repeat("(", 5000), 1007, "nested"},
	{"- a = b + 1", 3, `there is only "a = 1 + b"`},
	{"- b = 1", 3, `"b" has no production`},
}

func TestFaults(t *testing.T) {
	g := load(t, SSFG, "a = 1 + b")
	for _, f := range faults {
		_, err := g.Step(f.step)
		if e, ok := errors.AsType[*Error](err); !ok || e.Column != f.column || !strings.Contains(e.Message, f.message) {
			t.Errorf("%.40s: error is %v, want column %d: %s", f.step, err, f.column, f.message)
		}
	}
	if len(g.productions) != 1 {
		t.Error("a faulty step changed the grammar")
	}
}

// An expression is a right side, and its value by plain evaluation.
type expression struct {
	text string
	eval func(costs []float64) float64
}

const testNames = 8

func randomExpression(r *rand.Rand, depth int) expression {
	switch kind := r.IntN(3 + 4*min(depth, 1)); kind {
	case 0:
		c := float64(r.IntN(6)) / 2
		return expression{fmt.Sprint(c), func([]float64) float64 { return c }}
	case 1, 2:
		n := r.IntN(testNames)
		return expression{fmt.Sprint("n", n), func(costs []float64) float64 { return costs[n] }}
	case 3:
		c, x := float64(1+r.IntN(2)), randomExpression(r, depth-1)
		return expression{fmt.Sprintf("%v * %s", c, x.text), func(costs []float64) float64 { return c * x.eval(costs) }}
	default:
		x, y := randomExpression(r, depth-1), randomExpression(r, depth-1)
		format := []string{"(%s + %s)", "max(%s, %s)", "min(%s, %s)"}[kind-4]
		return expression{fmt.Sprintf(format, x.text, y.text), func(costs []float64) float64 {
			a, b := x.eval(costs), y.eval(costs)
			return []float64{a + b, max(a, b), min(a, b)}[kind-4]
		}}
	}
}

func TestRandomScripts(t *testing.T) {
	type line struct {
		head int
		expression
	}
	spell := func(l line) string { return fmt.Sprintf("n%d = %s", l.head, l.text) }
	for seed := range uint64(25) {
		r := rand.New(rand.NewPCG(seed, 3))
		edited := []*Grammar{load(t, SSFG), load(t, SWSF)}
		var lines []line
		for range 60 {
			for range 1 + r.IntN(4) {
				var step string
				if i := r.IntN(25); i < len(lines) {
					step = "-" + strings.ReplaceAll(spell(lines[i]), " ", "")
					lines = slices.Delete(lines, i, i+1)
				} else {
					lines = append(lines, line{r.IntN(testNames), randomExpression(r, r.IntN(4))})
					step = "+ " + spell(lines[len(lines)-1])
				}
				for _, g := range edited {
					if _, err := g.Step(step); err != nil {
						t.Fatalf("%s: %v", step, err)
					}
				}
			}

			costs := slices.Repeat([]float64{math.Inf(1)}, testNames)
			for again := true; again; {
				again = false
				for _, l := range lines {
					if v := l.eval(costs); v < costs[l.head] {
						costs[l.head], again = v, true
					}
				}
			}
			var texts []string
			for _, l := range slices.Backward(lines) {
				texts = append(texts, spell(l))
			}
			fresh := load(t, SSFG, texts...)
			for n, want := range costs {
				name := fmt.Sprint("n", n)
				wantTree, _ := fresh.Derivation(name)
				for i, g := range edited {
					cost, _ := g.Cost(name)
					tree, err := g.Derivation(name)
					if got, _ := strconv.ParseFloat(cost, 64); got != want || err != nil || !slices.Equal(tree, wantTree) {
						t.Fatalf("seed %d, %s: %s is %s by %v (%v), want %v by %v", seed, algorithms[i], name, cost, tree, err, want, wantTree)
					}
				}
			}
		}
	}
}

// FuzzStep checks that a fault has a column in its line, and that the standard
// spelling of a production reads as the same production.
func FuzzStep(f *testing.F) {
	f.Add("+ a = 1.50 + max(b, min(a, 2e1)) * 2 # c")
	for _, fault := range faults {
		f.Add(fault.step)
	}
	f.Fuzz(func(t *testing.T, step string) {
		g := load(t, SSFG, "b = 1")
		if _, err := g.Step(step); err != nil {
			if e, ok := errors.AsType[*Error](err); !ok || e.Column < 1 || e.Column > len(step)+1 {
				t.Fatalf("error is %v", err)
			}
		}
		for _, p := range g.inOrder() {
			if _, err := g.Derivation(p.head); err != nil && !errors.Is(err, ssfg.ErrOverflow) {
				t.Fatal(err)
			}
			if _, err := g.Step("-" + p.text); err != nil {
				t.Fatal(err)
			}
		}
	})
}
