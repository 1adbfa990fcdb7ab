package recursion

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/incranalyze/incranalyze/analyses/check"
)

func numbered(i int) target { return target{key: check.NameKey(fmt.Sprint(i))} }

// define gives function i a body that makes the given calls one after another.
func define(s check.Solver, i int, callees ...int) {
	o := outline{self: numbered(i)}
	for n, callee := range callees {
		o.callees = append(o.callees, numbered(callee))
		o.nodes = append(o.nodes, node{op: opCall, callee: n, step: n, next: n + 1})
	}
	if len(o.nodes) > 0 {
		o.nodes[len(o.nodes)-1].next = end
	}
	s.Replace(o.self.key, o.encode())
}

func mustSolve(t *testing.T, s check.Solver) []check.Result {
	t.Helper()
	results, err := s.Solve()
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestRunTooLongToCountStillEnds(t *testing.T) {
	s := newSolver()
	for i := range 200 {
		define(s, i, i+1, i+1)
	}
	define(s, 200)
	if results := mustSolve(t, s); len(results) != 0 || len(s.(*solver).stuck) != 0 {
		t.Errorf("results = %v", results)
	}
}

func TestLongCycleGetsOneFindingAndLeavesNothingBehind(t *testing.T) {
	const n = 20_000
	s := newSolver().(*solver)
	for i := range n {
		define(s, i, (i+1)%n)
	}
	if results := mustSolve(t, s); len(results) != 1 || len(results[0].Witness) != n {
		t.Fatalf("%d results", len(results))
	}
	define(s, 7)
	if results := mustSolve(t, s); len(results) != 0 {
		t.Fatalf("%d results when the cycle is broken", len(results))
	}
	define(s, 8) // nothing calls it any more
	if mustSolve(t, s); s.system.Work().Assignments != 1 {
		t.Errorf("a local edit took %+v", s.system.Work())
	}
	for i := range n {
		s.Replace(numbered(i).key, nil)
	}
	if mustSolve(t, s); s.system.Len() != 2 || len(s.functions)+len(s.runOf)+len(s.stuck) != 0 {
		t.Errorf("%d variables and %d functions are left", s.system.Len(), len(s.functions))
	}
}

func TestBottomCyclesMatchTheirDefinition(t *testing.T) {
	for seed := range uint64(2000) {
		r := rand.New(rand.NewPCG(seed, 7))
		succs := make([][]int, 1+r.IntN(10))
		for v := range succs {
			for range r.IntN(3) {
				succs[v] = append(succs[v], r.IntN(len(succs)))
			}
		}
		reach := func(v int) []int { return flood(succs, v, make([]bool, len(succs))) }
		var want []int
		for v := range succs {
			leaves := slices.ContainsFunc(reach(v), func(u int) bool { return !slices.Contains(reach(u), v) })
			if len(succs[v]) > 0 && !leaves {
				want = append(want, v)
			}
		}
		got := slices.Concat(bottomCycles(succs)...)
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Fatalf("graph %v: got %v, want %v", succs, got, want)
		}
	}
}
