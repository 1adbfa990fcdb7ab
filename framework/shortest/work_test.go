package shortest

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// solved returns a solver that has been asked about vertex 0.
func solved(t testing.TB, arcs []Arc[int], name Algorithm) *Paths[int] {
	t.Helper()
	p, err := New(arcs, Workload{Algorithm: name})
	if err != nil {
		t.Fatal(err)
	}
	p.Distance(0, 1)
	return p
}

// cost returns the work of a batch, and of a query after it.
func cost(t *testing.T, p *Paths[int], batch ...Change[int]) int {
	t.Helper()
	before := p.graph.Work
	if err := p.Apply(batch...); err != nil {
		t.Fatal(err)
	}
	p.Distance(0, 1)
	return p.graph.Work - before
}

func TestUpdatesCostLessThanSolvingAgain(t *testing.T) {
	for _, tr := range catalogue {
		if tr.name == King {
			continue // it stitches all pairs each time; the engine's tests count the rest
		}
		n, factor := 10_000, 50
		if tr.pairBytes > 0 {
			n, factor = 144, 8
		}
		r := rand.New(rand.NewPCG(1, 1))
		arcs := grid(r, n)
		p := solved(t, arcs, tr.name)
		first, total := p.graph.Work, 0
		const updates = 100
		for range updates {
			a := &arcs[r.IntN(len(arcs))]
			c := reweigh(r, tr, *a)
			a.Weight = c.Weight
			total += cost(t, p, c)
		}
		if mean := total / updates; mean == 0 || mean*factor > first {
			t.Errorf("%s: the mean update costs %d, want at most 1/%d of the first solve's %d", tr.name, mean, factor, first)
		}
	}
}

// The bounded algorithms do the same work for a change however much of the
// graph lies beyond its reach.
func TestWorkIsBoundedByTheChange(t *testing.T) {
	for _, tr := range catalogue {
		if tr.name == King || tr.name == Goto {
			continue
		}
		work := func(rest int) (total int) {
			// Vertex 0 leads into a small grid, and along a separate chain.
			r := rand.New(rand.NewPCG(2, 2))
			small := grid(r, 25)
			arcs := slices.Concat(small, chain(100, 100+rest, 3))
			if tr.pairBytes == 0 {
				arcs = append(arcs, Arc[int]{0, 100, 1})
			}
			p := solved(t, arcs, tr.name)
			for _, a := range small {
				total += cost(t, p, reweigh(r, tr, a))
			}
			return total
		}
		if few, many := work(5), work(200); few != many || few == 0 {
			t.Errorf("%s: work is %d beside 5 vertices, but %d beside 200", tr.name, few, many)
		}
	}
}

func TestBatchesCancelAndCombine(t *testing.T) {
	const n = 1000
	arcs := slices.Concat(chain(0, n, 2), []Arc[int]{{0, n + 1, 1}, {n + 1, 2, 9}})
	detour := []Change[int]{{From: 1, To: 2, Remove: true}, {From: n + 1, To: 2, Weight: 3}}
	if batch, unit := cost(t, solved(t, arcs, BatchSSSP), detour...), cost(t, solved(t, arcs, UnitSSSP), detour...); batch > 20 || unit < n {
		t.Errorf("an equally long detour costs %d as a batch and %d arc by arc, want a constant and the whole chain", batch, unit)
	}
	var raises []Change[int]
	for v := 3; v < 103; v++ {
		raises = append(raises, Change[int]{From: v, To: v + 1, Weight: 3})
	}
	if work := cost(t, solved(t, arcs, BatchSSSP), raises...); work > 8*n {
		t.Errorf("100 raises along a chain of %d cost %d, want two visits to a vertex", n, work)
	}
}

// When a chain is cut, a vertex that all of it leads to loses its best arc again
// and again. Scanning its arcs each time would be quadratic.
func TestHubIsNotRescanned(t *testing.T) {
	const n = 2000
	arcs := chain(0, n, 2)
	for v := 1; v <= n; v++ {
		arcs = append(arcs, Arc[int]{v, -1, 1})
	}
	for _, name := range []Algorithm{BatchSSSP, UnitSSSP} {
		if work := cost(t, solved(t, arcs, name), Change[int]{From: 0, To: 1, Remove: true}); work > 20*n {
			t.Errorf("%s: work = %d for %d arcs", name, work, len(arcs))
		}
	}
}

func TestNegativeChainsAreLinear(t *testing.T) {
	const n = 2000
	var downhill, slope []Arc[int]
	for v := range n {
		downhill = append(downhill, Arc[int]{v + 1, v, v%2*3 - 4})
		slope = append(slope, Arc[int]{v + 1, v, -1}, Arc[int]{v, v + 1, 2})
	}
	for _, arcs := range [][]Arc[int]{downhill, slope, chain(0, n, -1)} {
		p := solved(t, arcs, BatchSSSP)
		if p.graph.Work > 20*n {
			t.Errorf("first solve of %v...: work = %d", arcs[:2], p.graph.Work)
		}
		if work := cost(t, p, Change[int]{From: n / 2, To: -1, Weight: -5}); work > 20 {
			t.Errorf("a negative arc to a new vertex of %v...: work = %d", arcs[:2], work)
		}
	}
}

func TestEvenShiloachCostsArcsTimesDepth(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	arcs := grid(r, 400)
	for i := range arcs {
		arcs[i].Weight = 1
	}
	p, total := solved(t, arcs, EvenShiloach), 0
	for _, i := range r.Perm(len(arcs)) {
		total += cost(t, p, Change[int]{From: arcs[i].From, To: arcs[i].To, Remove: true})
	}
	if depth := 2 * 20; total > len(arcs)*depth {
		t.Errorf("deleting all %d arcs costs %d", len(arcs), total)
	}
}

// Lin and Chang's bound for unit weights is n³ log n for all insertions
// together. Trying every pair each time would be n⁴.
func TestLinChangInsertsEveryArcCheaply(t *testing.T) {
	const n = 40
	p, total := solved(t, nil, LinChang), 0
	for _, i := range rand.New(rand.NewPCG(4, 4)).Perm(n * n) {
		total += cost(t, p, Change[int]{From: i / n, To: i % n, Weight: 1})
	}
	if total > 2*n*n*n {
		t.Errorf("inserting every arc among %d vertices costs %d", n, total)
	}
}

func TestGotoCostsTheRankOfTheBatch(t *testing.T) {
	const n = 100
	var cross []Change[int] // rank two: all arcs out of one vertex, and into another
	for v := 2; v < n; v++ {
		cross = append(cross, Change[int]{From: 0, To: v, Weight: 1}, Change[int]{From: v, To: 1, Weight: 1})
	}
	p := solved(t, grid(rand.New(rand.NewPCG(5, 5)), n), Goto)
	if work := cost(t, p, cross...); work > 5*n*n {
		t.Errorf("%d decreases of rank two cost %d, want a few times %d", len(cross), work, n*n)
	}
}

func TestTreesBeyondMemoryAreRebuilt(t *testing.T) {
	const n = 100
	p, err := New(chain(0, n, 1), Workload{Memory: 2 * 17 * n})
	if err != nil {
		t.Fatal(err)
	}
	for _, q := range []struct {
		source int
		kept   bool
	}{{0, false}, {1, false}, {0, true}, {2, false}, {0, true}, {1, false}} {
		before := p.graph.Work
		if d, _ := p.Distance(q.source, n); d != n-q.source || (p.graph.Work == before) != q.kept {
			t.Errorf("from %d: distance %d for work %d, want a kept tree: %t", q.source, d, p.graph.Work-before, q.kept)
		}
	}
}
