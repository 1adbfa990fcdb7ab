package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// A landslide maintains the levels of an Even-Shiloach tree (the survey by
// Demetrescu and Italiano, section 2.3) in a directed graph with small positive
// integer weights. A vertex with no arc from the levels above is demoted, which
// may leave others without one. The size of UP(v) is the tree's support.
//
// Levels only grow, and a vertex's arcs are scanned once for each level that it
// stops at, so all deletions together cost arcs × depth. A demotion skips the
// levels at which no arc could hold the vertex.
//
// The survey assumes that the graph stays connected; vertices that are cut off
// would push each other down for ever. Here they are dropped once they are more
// than an arc's length below every vertex at rest.
type landslide[W graph.Weight] struct {
	searcher[W]
	heaviest W // no arc has been heavier
}

// weigh takes note of the weight that e gives its arc.
func (l *landslide[W]) weigh(e graph.Edit[W]) {
	if e.New != l.g.Inf {
		l.heaviest = max(l.heaviest, e.New)
	}
}

// run applies the raises among edits to t, a tree of the given depth, and
// reports whether a level changed.
//
// A tree without support counts may have missed insertions. Its levels then
// stay between the true distances and those without the insertions.
func (l *landslide[W]) run(side graph.Side[W], t *tree[W], depth W, edits []graph.Edit[W]) (changed bool) {
	inf := l.g.Inf
	l.g.Work += len(edits)
	for _, e := range edits {
		if u, v := side.Ends(e); e.Raises() && t.dist[u] != inf {
			l.weaken(t, v, t.dist[u]+e.Old, sum(t.dist[u], e.New, inf))
		}
	}
	// The bound on all deletions together lets a single one cost far more than
	// a fresh search, so give up on one that has cost several.
	budget := l.g.Work + 8*(l.g.Len()+l.g.Arcs)
	for l.queue.Len() > 0 {
		if l.g.Work > budget {
			l.queue.Reset()
			l.solve(side, t, depth)
			return true
		}
		v, level := l.queue.Pop()
		next, count := level, int32(0)
		if t.support == nil || t.support[v] == 0 {
			next, count = l.nearest(&side, t, v, nil)
		}
		if next <= level { // held by a vertex above, and those are all at rest
			t.deepest = max(t.deepest, level)
			continue
		}
		if next > depth || level > t.deepest+l.heaviest {
			next = inf
		}
		t.dist[v], changed = next, true
		if t.support != nil {
			t.support[v] = count
		}
		if next != inf {
			l.queue.Set(v, next)
		}
		l.g.Work += len(side.Next[v])
		for _, a := range side.Next[v] {
			l.weaken(t, a.End, level+a.Weight, sum(next, a.Weight, inf))
		}
	}
	return changed
}

// weaken notes that an arc which led to v at the level old now does so at next.
func (l *landslide[W]) weaken(t *tree[W], v int32, old, next W) {
	level := t.dist[v]
	if old > level || next <= level {
		return
	}
	if t.support != nil {
		if t.support[v]--; t.support[v] > 0 {
			return
		}
	}
	l.queue.Set(v, level)
}

type evenShiloach[W graph.Weight] struct {
	forest[W]
	landslide[W]
}

// NewEvenShiloach returns the single-source algorithm of Even and Shiloach, for
// deletions and increases. Its trees take at most about memory bytes.
func NewEvenShiloach[W graph.Weight](g *graph.Graph[W], memory int64) Engine[W] {
	e := &evenShiloach[W]{}
	e.g = g
	e.forest = newForest(&e.searcher, memory)
	for arc := range g.All() {
		e.weigh(arc)
	}
	return e
}

func (e *evenShiloach[W]) Update(edits []graph.Edit[W]) {
	for _, edit := range edits {
		e.weigh(edit)
	}
	e.each(func(t *tree[W]) { e.run(e.g.Forward(), t, e.g.Inf, edits) })
}
