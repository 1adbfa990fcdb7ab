package engine

import (
	"math"
	"math/rand/v2"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// king follows section 3.1 of the survey by Demetrescu and Italiano. Each vertex
// is the centre of two Even-Shiloach trees of bounded depth, which give the
// short distances; longer ones are stitched from those through blockers.
//
// A decrease rebuilds only the trees of the arc's tail. The survey does not say
// that the others then go stale, so that a short distance cannot be read from
// its source's tree. It is the least In(x) + Out(y) over all centres: of the
// vertices on a shortest path, the last to be rebuilt has seen all of its arcs.
type king[W graph.Weight] struct {
	distances[W]
	landslide[W]
	depth   W
	in, out centred[W]
	short   distances[W] // the distances up to depth
	via     table[int32] // a centre that gives each finite short distance

	rank     []uint32 // the random order in which vertices are drafted as blockers
	lots     *rand.Rand
	blockers []int32
	rebuilt  graph.Marks
}

// centred holds a tree for each centre, as the rows of a table.
type centred[W graph.Weight] struct {
	distances[W]
	deepest []W
}

// edit calls f on the tree of v.
func (c *centred[W]) edit(v int32, f func(*tree[W])) {
	t := c.source(v)
	t.deepest = c.deepest[v]
	f(&t)
	c.deepest[v] = t.deepest
}

// NewKing returns King's all-pairs algorithm, for small positive integer weights.
func NewKing[W graph.Weight](g *graph.Graph[W]) Engine[W] {
	e := &king[W]{lots: rand.New(rand.NewPCG(1, 2))}
	e.g, e.heaviest = g, 1
	for arc := range g.All() {
		e.weigh(arc)
	}
	e.Update(nil)
	return e
}

func (e *king[W]) Update(edits []graph.Edit[W]) {
	e.addVertices()
	for _, edit := range edits {
		e.weigh(edit)
	}
	// The depth that balances the trees against the stitching, √(nC log n).
	// It must span an arc, which the survey takes for granted.
	n := float64(e.g.Len() + 1)
	ideal := max(e.heaviest, W(math.Ceil(math.Sqrt(n*float64(e.heaviest)*math.Log2(n)))))
	if e.depth < e.heaviest || 2*e.depth < ideal {
		e.restart(ideal)
		e.stitch()
		return
	}
	raised := e.increase(edits)
	if lowered := e.decrease(edits); raised || lowered {
		e.stitch()
	}
}

func (e *king[W]) addVertices() {
	e.cover(e.g)
	e.short.cover(e.g)
	e.via.extend(e.g.Len(), none)
	for _, c := range []*centred[W]{&e.in, &e.out} {
		c.cover(e.g)
		c.deepest = graph.Extend(c.deepest, e.g.Len(), 0)
	}
	for len(e.rank) < e.g.Len() {
		e.rank = append(e.rank, e.lots.Uint32())
	}
}

func (e *king[W]) restart(depth W) {
	e.depth = depth
	for v := range int32(e.g.Len()) {
		e.rebuild(v)
		copy(e.short.row(v), e.out.row(v))
		for y := range e.via.row(v) {
			e.via.row(v)[y] = v
		}
	}
}

func (e *king[W]) rebuild(v int32) {
	e.in.edit(v, func(t *tree[W]) { e.solve(e.g.Backward(), t, e.depth) })
	e.out.edit(v, func(t *tree[W]) { e.solve(e.g.Forward(), t, e.depth) })
}

// increase passes raises to every tree, and reports whether a short distance changed.
func (e *king[W]) increase(edits []graph.Edit[W]) (changed bool) {
	n, slid := int32(e.g.Len()), false
	for v := range n {
		e.in.edit(v, func(t *tree[W]) { slid = e.run(e.g.Backward(), t, e.depth, edits) || slid })
		e.out.edit(v, func(t *tree[W]) { slid = e.run(e.g.Forward(), t, e.depth, edits) || slid })
	}
	if !slid {
		return false
	}
	toCentre := make([]W, n)
	for x := range n {
		for v := range n {
			toCentre[v] = *e.in.at(v, x)
		}
		changed = e.revise(x, toCentre) || changed
	}
	return changed
}

// revise finds another centre for each short distance from x that its own no
// longer gives, and reports whether a distance changed.
func (e *king[W]) revise(x int32, toCentre []W) (changed bool) {
	short, via, inf := e.short.row(x), e.via.row(x), e.g.Inf
	e.g.Work += len(short)
	for y := range int32(len(short)) {
		old := short[y]
		if x == y || old == inf || sum(toCentre[via[y]], *e.out.at(via[y], y), inf) == old {
			continue
		}
		best := e.depth + 1
		e.g.Work += len(toCentre)
		for v, before := range toCentre {
			if best == old { // levels have only grown, so nothing can beat it
				break
			}
			if before >= best {
				continue
			}
			if after := *e.out.at(int32(v), y); after < best-before {
				best, via[y] = before+after, int32(v)
			}
		}
		if short[y] = best; best > e.depth {
			short[y] = inf
		}
		changed = changed || short[y] != old
	}
	return changed
}

// decrease rebuilds the trees at the tail of each lowered arc, and reports
// whether a short distance changed.
func (e *king[W]) decrease(edits []graph.Edit[W]) (changed bool) {
	e.rebuilt.Reset(e.g.Len())
	for _, edit := range edits {
		v := edit.From
		if edit.Raises() || !e.rebuilt.Add(v) {
			continue
		}
		e.rebuild(v)
		onward := e.out.row(v)
		for x, before := range e.in.row(v) {
			if before == e.g.Inf {
				continue
			}
			short, via := e.short.row(int32(x)), e.via.row(int32(x))
			e.g.Work += len(onward)
			for y, after := range onward {
				if after <= e.depth-before && before+after < short[y] {
					short[y], via[y], changed = before+after, v, true
				}
			}
		}
	}
	return changed
}
