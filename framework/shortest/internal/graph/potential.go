package graph

import (
	"slices"

	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// A Balancer keeps a graph's Potential valid, and so finds the cycles that
// leave distances undefined. It needs exact sums.
//
// This is the transformation of Edmonds and Karp as Ramalingam and Reps use it
// (grammar problem, sections 6.3 and 6.4): negative arcs are admitted one head
// at a time, each by a search like Dijkstra's. The paper takes the old
// distances from the source as the potential, which fails for a vertex that the
// source did not reach, and for a batch that lowers arcs into several vertices.
// A potential of its own for the whole graph has neither gap, and serves every
// source at once.
type Balancer[W Weight] struct {
	PositiveCycles bool // refuse a cycle of length zero too

	queue   heap.Heap[int32, W]
	pending Marks // heads whose arcs are not admitted yet
	logged  Marks // the vertices in undo
	parent  []int32
	undo    []Arc[W] // vertices with their earlier potentials
	search  depthFirst[W]
}

// Solve computes g's potential from nothing. If a cycle forbids that, it
// returns the cycle's vertices in order and leaves the potential alone.
func (b *Balancer[W]) Solve(g *Graph[W]) (cycle []int32) {
	var negative, zero bool
	for e := range g.All() {
		negative, zero = negative || e.New < 0, zero || e.New == 0
	}
	old := g.Potential
	g.Potential = nil
	if !negative && !(zero && b.PositiveCycles) {
		return nil
	}
	order := make([]int32, g.Len())
	for v := range order {
		order[v] = int32(v)
	}
	if negative {
		g.Potential = make([]W, g.Len())
		// Any order is right. A topological one, of the whole graph if it has
		// one and else of its negative arcs, lowers few vertices twice.
		order, _ = b.search.run(g, order, func(int32, Arc[W]) bool { return true })
		order, _ = b.search.run(g, order, func(_ int32, a Arc[W]) bool { return a.Weight <= 0 })
		cycle = b.admit(g, order)
	}
	if cycle == nil {
		cycle = b.zeroCycle(g, order)
	}
	if cycle != nil {
		g.Potential = old
	}
	b.undo = nil
	return cycle
}

// Update is Solve after edits, which g already shows.
func (b *Balancer[W]) Update(g *Graph[W], edits []Edit[W]) (cycle []int32) {
	if g.Potential != nil {
		g.Potential = Extend(g.Potential, g.Len(), 0)
	}
	var violated, tight []int32
	for _, e := range edits {
		if e.Raises() {
			continue
		}
		slack := g.slack(e.From, Arc[W]{e.To, e.New})
		if slack < 0 {
			violated = append(violated, e.To)
		}
		if slack <= 0 {
			tight = append(tight, e.To)
		}
	}
	if len(violated) > 0 && g.Potential == nil || len(violated) > 32+g.Len()/8 {
		return b.Solve(g)
	}
	b.undo = b.undo[:0]
	if len(violated) > 0 {
		order, _ := b.search.run(g, violated, func(u int32, a Arc[W]) bool { return g.slack(u, a) < 0 })
		cycle = b.admit(g, order)
	}
	// A lowered arc that closes a cycle of length zero may have had slack
	// before, but then another arc of that cycle was violated.
	if cycle == nil {
		cycle = b.zeroCycle(g, tight)
	}
	if cycle != nil {
		for _, u := range slices.Backward(b.undo) {
			g.Potential[u.End] = u.Weight
		}
		return cycle
	}
	// Potentials only fall, so a long history could sink them without bound.
	floor := -W(MaxSpan[W]())
	if slices.ContainsFunc(b.undo, func(u Arc[W]) bool { return g.Potential[u.End] < floor }) {
		return b.Solve(g)
	}
	return nil
}

// slack returns the transformed weight of the arc a out of u.
func (g *Graph[W]) slack(u int32, a Arc[W]) W {
	if g.Potential == nil {
		return a.Weight
	}
	return g.Potential[u] + a.Weight - g.Potential[a.End]
}

// admit restores the potential, which must hold for every arc but those into
// heads. It takes the heads from last to first.
func (b *Balancer[W]) admit(g *Graph[W], heads []int32) (cycle []int32) {
	b.parent = Extend(b.parent, g.Len(), 0)
	b.pending.Reset(g.Len())
	b.logged.Reset(g.Len())
	for _, v := range heads {
		b.pending.Add(v)
	}
	for _, head := range slices.Backward(heads) {
		b.pending.Remove(head)
		g.Work += len(g.In[head])
		for _, a := range g.In[head] {
			b.lower(g, head, g.Potential[a.End]+a.Weight)
		}
		for b.queue.Len() > 0 {
			u, _ := b.queue.Pop()
			g.Work += len(g.Out[u])
			for _, a := range g.Out[u] {
				if g.slack(u, a) >= 0 || b.pending.Has(a.End) {
					continue
				}
				if a.End == head { // the head's fall has come back to it
					b.queue.Reset()
					return b.trace(head, u)
				}
				b.parent[a.End] = u
				b.lower(g, a.End, g.Potential[u]+a.Weight)
			}
		}
	}
	return nil
}

// lower caps the potential of v at p, and queues v by how far it has fallen.
func (b *Balancer[W]) lower(g *Graph[W], v int32, p W) {
	fall := p - g.Potential[v]
	if fall >= 0 {
		return
	}
	if b.queue.Contains(v) {
		fall += b.queue.Key(v)
	} else if b.logged.Add(v) {
		b.undo = append(b.undo, Arc[W]{v, g.Potential[v]})
	}
	g.Potential[v] = p
	b.queue.Set(v, fall)
}

// trace returns the path that the last search took from head to tail.
func (b *Balancer[W]) trace(head, tail int32) []int32 {
	path := []int32{tail}
	for v := tail; v != head; v = b.parent[v] {
		path = append(path, b.parent[v])
	}
	slices.Reverse(path)
	return path
}

// zeroCycle returns a forbidden cycle of length zero that passes a root. Under
// a valid potential those are the cycles whose arcs all have no slack.
func (b *Balancer[W]) zeroCycle(g *Graph[W], roots []int32) (cycle []int32) {
	if b.PositiveCycles && len(roots) > 0 {
		_, cycle = b.search.run(g, roots, func(u int32, a Arc[W]) bool { return g.slack(u, a) == 0 })
	}
	return cycle
}
