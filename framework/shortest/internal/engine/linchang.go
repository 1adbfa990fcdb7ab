package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// none stands for a missing vertex.
const none = -1

// A knot is a vertex's place in an explicit tree.
type knot struct{ parent, child, prev, next int32 }

// knots is an explicit tree, indexed by vertex.
type knots []knot

// adopt moves v, with its descendants, under parent.
func (t knots) adopt(parent, v int32) {
	k := &t[v]
	if k.prev != none {
		t[k.prev].next = k.next
	} else if k.parent != none {
		t[k.parent].child = k.next
	}
	if k.next != none {
		t[k.next].prev = k.prev
	}
	k.parent, k.prev, k.next = parent, none, t[parent].child
	if k.next != none {
		t[k.next].prev = v
	}
	t[parent].child = v
}

// linChang keeps a tree of shortest paths out of, and into, every vertex. A new
// arc from u to v is handled by walking the sink tree of u. Each source met
// tries only the targets that its parent in that tree has just improved.
//
// The paper needs two corrections. DFT_Sink tests whether a source has improved
// after Update has already lowered that distance, so it never descends; here
// the test comes first. And Update adds the new arc's length at every level of
// the source tree, which is right only while all arcs are equally long.
type linChang[W graph.Weight] struct {
	distances[W]
	g              *graph.Graph[W]
	sources, sinks table[knot] // row v is T_Source(v), or T_Sink(v)
	outer, inner   []step
}

// A step is a vertex that a walk has yet to visit, and where it came from.
type step struct{ vertex, from int32 }

// NewLinChang returns the all-pairs algorithm of Lin and Chang, for insertions
// and decreases.
func NewLinChang[W graph.Weight](g *graph.Graph[W]) Engine[W] {
	e := &linChang[W]{g: g}
	e.Update(nil)
	search := searcher[W]{g: g}
	parent, scratch := make([]int32, g.Len()), make([]W, g.Len())
	plant := func(side graph.Side[W], root int32, dist []W, into knots) {
		search.solve(side, &tree[W]{root: root, stride: 1, dist: dist, parent: parent}, g.Inf)
		for v := range int32(g.Len()) {
			if v != root && dist[v] != g.Inf {
				into.adopt(parent[v], v)
			}
		}
	}
	for v := range int32(g.Len()) {
		plant(g.Forward(), v, e.row(v), e.sources.row(v))
		plant(g.Backward(), v, scratch, e.sinks.row(v))
	}
	return e
}

func (e *linChang[W]) Update(edits []graph.Edit[W]) {
	e.cover(e.g)
	loose := knot{none, none, none, none}
	e.sources.extend(e.n, loose)
	e.sinks.extend(e.n, loose)
	for _, edit := range edits {
		e.insert(edit)
	}
}

// insert is DFT_Sink.
func (e *linChang[W]) insert(edit graph.Edit[W]) {
	into := e.sinks.row(edit.From)
	e.outer = append(e.outer[:0], step{edit.From, edit.To})
	for i := 0; i < len(e.outer); i++ {
		x, w := e.outer[i].vertex, e.outer[i].from
		e.g.Work++
		if *e.at(x, edit.From)+edit.New >= *e.at(x, edit.To) {
			continue
		}
		e.improve(x, w, edit)
		for y := into[x].child; y != none; y = into[y].next {
			e.outer = append(e.outer, step{y, x})
		}
	}
}

// improve is Update. It lowers the distances from x, whose path to the new arc
// starts with w, by walking what hangs below that arc in w's source tree.
func (e *linChang[W]) improve(x, w int32, edit graph.Edit[W]) {
	dist, onward := e.row(x), e.row(edit.To)
	own, guide := knots(e.sources.row(x)), e.sources.row(w)
	base := dist[edit.From] + edit.New
	e.inner = append(e.inner[:0], step{edit.To, edit.From})
	for i := 0; i < len(e.inner); i++ {
		t := e.inner[i].vertex
		if base+onward[t] >= dist[t] {
			continue
		}
		dist[t] = base + onward[t]
		own.adopt(e.inner[i].from, t)
		knots(e.sinks.row(t)).adopt(w, x)
		for c := guide[t].child; c != none; c = guide[c].next {
			e.inner = append(e.inner, step{c, t})
		}
	}
	e.g.Work += len(e.inner)
}
