package grammar

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

type prod = Production[int]

// A model is the productions of each owner, solved by plain iteration.
type model map[int][]prod

func valueOf(p prod, costs map[int]Cost) (sum Cost, ok bool) {
	for _, n := range p.Body {
		c, ok := costs[n]
		if !ok {
			return 0, false
		}
		sum += c
	}
	return sum + p.Weight, true
}

func (m model) solve() map[int]Cost {
	costs := map[int]Cost{}
	for again := true; again; {
		again = false
		for _, ps := range m {
			for _, p := range ps {
				v, ok := valueOf(p, costs)
				if old, had := costs[p.Head]; ok && (!had || v < old) {
					costs[p.Head], again = v, true
				}
			}
		}
	}
	return costs
}

const testNames = 25

func (m model) check(t *testing.T, g *Grammar[int, int]) {
	t.Helper()
	costs := m.solve()
	names, cheapest, total := map[int]bool{}, map[[3]int]bool{}, 0
	for o, ps := range m {
		total += len(ps)
		for i, p := range ps {
			names[p.Head] = true
			for _, n := range p.Body {
				names[n] = true
			}
			if v, ok := valueOf(p, costs); ok && v == costs[p.Head] {
				cheapest[[3]int{p.Head, o, i}] = true
			}
		}
	}
	got := map[[3]int]bool{}
	for n := range testNames {
		want, ok := costs[n]
		if !ok {
			want = Inf
		}
		if g.Cost(n) != want {
			t.Fatalf("Cost(%d) = %d, want %d", n, g.Cost(n), want)
		}
		for o, i := range g.Cheapest(n) {
			got[[3]int{n, o, i}] = true
		}
	}
	if !maps.Equal(got, cheapest) {
		t.Fatalf("cheapest productions are %v, want %v", got, cheapest)
	}
	if s := g.Stats(); s.Productions != total || s.Nonterminals != len(names) {
		t.Fatalf("stats are %+v, want %d productions and %d names", s, total, len(names))
	}
}

// mutate returns a shuffled list that keeps, drops and repeats some of old, and has some more.
func mutate(r *rand.Rand, old []prod) (ps []prod) {
	if r.IntN(6) == 0 {
		return nil
	}
	for _, p := range old {
		ps = append(ps, slices.Repeat([]prod{p}, (r.IntN(7)+2)/4)...)
	}
	for range r.IntN(4) {
		p := prod{Head: r.IntN(testNames), Weight: 1 + r.Uint64N(3)}
		for range r.IntN(3) {
			p.Body = append(p.Body, r.IntN(testNames))
		}
		ps = append(ps, p)
	}
	r.Shuffle(len(ps), func(i, j int) { ps[i], ps[j] = ps[j], ps[i] })
	return ps
}

func TestRandomEdits(t *testing.T) {
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 0))
		g, m := New[int, int](), model{}
		for range 100 {
			next := maps.Clone(m)
			for range r.IntN(5) {
				o := r.IntN(8)
				next[o] = mutate(r, next[o])
				g.Replace(o, next[o])
			}
			m.check(t, g) // staged edits do not show
			fail := r.IntN(8) == 0
			if fail {
				g.Replace(99, []prod{{Head: -1, Weight: 1}, {Head: 0, Body: []int{-1}}})
			}
			changed, err := g.Solve()
			if fail != errors.Is(err, ssfg.ErrNotStrict) {
				t.Fatalf("seed %d: error is %v; want one: %v", seed, err, fail)
			}
			if fail {
				next = m
			}
			var want []int
			before, after := m.solve(), next.solve()
			for n := range testNames {
				if before[n] != after[n] {
					want = append(want, n)
				}
			}
			if slices.Sort(changed); !slices.Equal(changed, want) {
				t.Fatalf("seed %d: changed %v, want %v", seed, changed, want)
			}
			m = next
			m.check(t, g)
			if g.names.len() != g.Stats().Nonterminals {
				t.Fatalf("seed %d: a failed batch left names behind", seed)
			}
		}
	}
}

func TestSolverGetsOnlyTheDifference(t *testing.T) {
	a, b, c := prod{Head: 1, Weight: 1}, prod{Head: 2, Body: []int{1}, Weight: 1}, prod{Head: 2, Body: []int{1}, Weight: 1, Func: Max}
	g := New[int, string]()
	for _, step := range []struct {
		name  string
		lists [][]prod
		want  int
	}{
		{"first", [][]prod{{a, b}}, 2},
		{"same", [][]prod{{a, b}}, 0},
		{"reordered", [][]prod{{b, a}}, 0},
		{"away and back", [][]prod{{c}, nil, {a, b}}, 0},
		{"duplicate", [][]prod{{a, b, a}}, 1},
		{"other function", [][]prod{{a, c, a}}, 2},
		{"removed", [][]prod{nil}, 3},
	} {
		for _, ps := range step.lists {
			g.Replace("f", ps)
		}
		if _, err := g.Solve(); err != nil || g.Stats().ProductionsChanged != step.want {
			t.Errorf("%s: %d productions changed, want %d (error: %v)", step.name, g.Stats().ProductionsChanged, step.want, err)
		}
	}
}

func TestErrorNamesTheProduction(t *testing.T) {
	g := New[string, string]()
	g.Replace("user", []Production[string]{{Head: "c", Weight: 1}, {Head: "b", Body: []string{"a", "a"}}})
	if _, err := g.Solve(); err != nil {
		t.Fatal(err)
	}
	g.Replace("leaf", []Production[string]{{Head: "a", Weight: 1 << 63}})
	const want = "production 1 of user, for b: cost overflows"
	if _, err := g.Solve(); err == nil || err.Error() != want {
		t.Errorf("error is %v, want %s", err, want)
	}
}

func TestNamesAndOwnersAreReleased(t *testing.T) {
	g := New[int, int]()
	for i := range 20000 {
		g.Replace(i-3, nil)
		g.Replace(i, []prod{{Head: i, Weight: 1}, {Head: -i, Body: []int{i, i - 1}, Weight: 1}})
		if _, err := g.Solve(); err != nil {
			t.Fatal(err)
		}
	}
	if n := max(len(g.names.keys), len(g.owners.keys), len(g.origins)); n > 12 {
		t.Errorf("a table grew to %d entries, for 3 owners with 6 productions", n)
	}
}
