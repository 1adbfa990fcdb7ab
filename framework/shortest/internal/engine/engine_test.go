package engine

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

var inf = graph.Inf[int]()

// difference returns the edits that turn one weight matrix into another. A nil
// matrix has no arcs.
func difference(from, to [][]int) (edits []graph.Edit[int]) {
	for i, row := range to {
		for j, w := range row {
			e := graph.Edit[int]{From: int32(i), To: int32(j), Old: inf, New: w}
			if from != nil {
				e.Old = from[i][j]
			}
			if e.Old != e.New {
				edits = append(edits, e)
			}
		}
	}
	return edits
}

func update(g *graph.Graph[int], e Engine[int], edits ...graph.Edit[int]) {
	g.Try(g.Len(), edits, func() bool { return true })
	e.Update(edits)
}

func arc(from, to, w int) graph.Edit[int] {
	return graph.Edit[int]{From: int32(from), To: int32(to), Old: inf, New: w}
}

func TestGotoWorkedExample(t *testing.T) {
	a := [][]int{{inf, 9, 2, 5}, {8, inf, 7, inf}, {8, 6, inf, 12}, {4, inf, inf, inf}}
	b := [][]int{{inf, 3, 2, 5}, {2, inf, 7, inf}, {3, 4, inf, 5}, {1, inf, inf, inf}}
	check := func(what string, got, want [][]int) {
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", what, diff)
		}
	}
	g, decreases := graph.Build(4, slices.Values(difference(nil, a))), difference(a, b)
	e := NewGoto(g).(*gotoAPSP[int])
	check("distances, equation 58", e.rows(), [][]int{{0, 8, 2, 5}, {8, 0, 7, 13}, {8, 6, 0, 12}, {4, 12, 6, 0}})

	e.factor(a)
	for i := range a {
		a[i][i] = 0
	}
	check("L and U, equations 55 and 56", a, [][]int{{0, 9, 2, 5}, {8, 0, 7, 13}, {8, 6, 0, 12}, {4, 13, 6, 0}})

	if rank := len(decompose(4, decreases)); rank != 3 {
		t.Errorf("the decreases have rank %d, want 3", rank)
	}
	update(g, e, decreases...)
	check("new distances, equation 69", e.rows(), [][]int{{0, 3, 2, 5}, {2, 0, 4, 7}, {3, 4, 0, 5}, {1, 4, 3, 0}})
}

func TestKingStitchesLongPathsThroughFewBlockers(t *testing.T) {
	const n = 150
	var ring []graph.Edit[int]
	for v := range n {
		ring = append(ring, arc(v, (v+1)%n, 1+v%2))
	}
	g := graph.Build(n, slices.Values(ring))
	e := NewKing(g).(*king[int])
	if k := len(e.blockers); e.depth > n/2 || k == 0 || k > n/5 {
		t.Fatalf("depth %d and %d blockers, for a ring of %d", e.depth, k, n)
	}
	r := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		u := int32(r.IntN(n))
		v := (u + 1 + r.Int32N(3)) % n
		edit := graph.Edit[int]{From: u, To: v, Old: g.Weight(u, v), New: 1 + r.IntN(4)}
		if edit.Old == edit.New {
			edit.New = inf
		}
		update(g, e, edit)
		want := NewUnitAPSP(g)
		for s := range int32(n) {
			if !slices.Equal(e.From(s), want.From(s)) {
				t.Fatalf("after %v, distances from %d = %v, want %v", edit, s, e.From(s), want.From(s))
			}
		}
	}
}

func TestKingUpdatesItsTreesInPlace(t *testing.T) {
	const n, updates = 200, 40
	r := rand.New(rand.NewPCG(2, 2))
	var arcs []graph.Edit[int]
	for i := range 20 * n {
		arcs = append(arcs, arc(i%n, (i%n+1+i/n*9+r.IntN(9))%n, 2+r.IntN(4)))
	}
	g := graph.Build(n, slices.Values(arcs))
	e := NewKing(g)
	first := g.Work
	for _, i := range r.Perm(len(arcs))[:updates] {
		a := arcs[i]
		a.Old, a.New = a.New, []int{1, inf}[i%2]
		update(g, e, a)
	}
	if mean := (g.Work - first) / updates; mean*10 > first {
		t.Errorf("the mean update costs %d, and the first solve %d", mean, first)
	}
}

// Each update makes another route from 0 to 1 the shortest, and leaves the
// earlier ones untouched. Without smoothing they would all stay historical.
func TestSmoothingKeepsFewHistoricalPaths(t *testing.T) {
	const routes = 100
	var exits []graph.Edit[int]
	for i := range routes {
		exits = append(exits, arc(2+i, 1, 1))
	}
	g := graph.Build(2+routes, slices.Values(exits))
	e := NewDemetrescuItaliano(g, 1<<30).(*historical[int])
	most := 0
	for i := range routes {
		update(g, e, arc(0, 2+i, routes-i))
		count := 0
		for id := e.pairs.at(0, 1).all; id != 0; id = e.get(id).links[samePair].next {
			if e.get(id).historical {
				count++
			}
		}
		most = max(most, count)
	}
	if most > 8 || e.From(0)[1] != 2 {
		t.Errorf("up to %d historical paths for one pair, and distance %d", most, e.From(0)[1])
	}
}

// A path that stops being shortest keeps its extensions for a while, so that
// taking the update back builds nothing.
func TestHistoricalPathsAreReused(t *testing.T) {
	const n = 30
	var line []graph.Edit[int]
	for v := range n - 1 {
		line = append(line, arc(v, v+1, 2))
	}
	g := graph.Build(n, slices.Values(line))
	e := NewDemetrescuItaliano(g, 1<<30).(*historical[int])
	whole := e.pairs.at(0, n-1).best
	for range 4 { // the next dummy update is then the eighth
		update(g, e)
	}
	update(g, e, arc(10, 12, 1))
	if p := e.get(whole); e.pairs.at(0, n-1).best == whole || !p.historical || p.hops != n-1 {
		t.Fatalf("the bypassed path is now %+v", p)
	}
	issued := e.issued
	update(g, e, graph.Edit[int]{From: 10, To: 12, Old: 1, New: inf})
	if e.pairs.at(0, n-1).best != whole || e.issued != issued {
		t.Errorf("removing the bypass did not bring back the old path")
	}
}
