package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// A label is a distance paired with a number of arcs, and ordered by both.
//
// The paper needs every cycle to be positive, or else the vertices of a cycle
// that has been cut off go on supporting each other. With labels, a cycle of
// length zero still costs its arcs, and so does one whose weights are lost in
// the rounding of a large floating-point distance.
type label[W graph.Weight] struct {
	dist W
	hops int32
}

func (a label[W]) less(b label[W]) bool {
	return a.dist < b.dist || a.dist == b.dist && a.hops < b.hops
}

// then returns the value of an arc of weight w out of a vertex labelled a.
func (a label[W]) then(w, inf W) label[W] {
	if a.dist == inf || w == inf {
		return label[W]{dist: inf}
	}
	return label[W]{a.dist + w, a.hops + 1}
}

func (t *tree[W]) label(v int32) label[W] { return label[W]{t.dist[t.index(v)], t.hops[t.index(v)]} }

func (t *tree[W]) setLabel(v int32, l label[W]) {
	t.dist[t.index(v)], t.hops[t.index(v)] = l.dist, l.hops
}

// A repairer runs DynamicSSF-G (Ramalingam and Reps, grammar problem, Figure 2)
// on the grammar that has a production for each arc. It takes inconsistent
// vertices in order of key, so a vertex whose label stays is never written, and
// any other at most twice, however the edits of a batch combine or cancel.
//
// The size of SP(X) is the tree's support. As printed, line 31 puts productions
// of infinite value in SP(X); here only finite ones count. The heaps Heap(X)
// are merged into the global one, as offers.
type repairer[W graph.Weight] struct {
	searcher[W]
	queued  []label[W]     // the label at which a vertex in the queue waits
	offers  []offer[W]     // offer i is in the queue as number of vertices + i
	changes []relabeled[W] // what the last run overwrote, in order

	side graph.Side[W]
	t    tree[W]
}

// An offer is an arc that would improve its head, unless its tail changes first.
type offer[W graph.Weight] struct {
	from, to     int32
	basis, value label[W]
}

type relabeled[W graph.Weight] struct {
	vertex int32
	old    label[W]
}

// run updates t. Without support counts it scans the arcs into each vertex that
// loses a tight one.
func (r *repairer[W]) run(side graph.Side[W], t tree[W], edits []graph.Edit[W]) {
	n, inf := int32(r.g.Len()), r.g.Inf
	r.side, r.t = side, t
	r.queued = graph.Extend(r.queued, int(n), label[W]{})
	r.offers, r.changes = r.offers[:0], r.changes[:0]
	r.g.Work += len(edits)
	for _, e := range edits {
		u, v := side.Ends(e)
		tail := t.label(u)
		if value := tail.then(e.New, inf); r.revalue(v, tail.then(e.Old, inf), value) {
			r.offer(u, v, value)
		}
	}
	for r.queue.Len() > 0 {
		v, _ := r.queue.Pop()
		if v >= n {
			o := r.offers[v-n]
			if t.label(o.from) != o.basis || !o.value.less(t.label(o.to)) {
				continue
			}
			v = o.to
			r.queue.Remove(v)
		}
		r.visit(v)
	}
}

// revalue notes that the value of an arc into v has changed, and reports
// whether it now improves on v's label.
func (r *repairer[W]) revalue(v int32, old, value label[W]) bool {
	if v == r.t.root {
		return false
	}
	l := r.t.label(v)
	if was, is := !l.less(old), !l.less(value); was != is && l.dist != r.g.Inf {
		unsupported := was
		if r.t.support != nil {
			if is {
				r.t.support[v]++
			} else {
				r.t.support[v]--
			}
			unsupported = r.t.support[v] == 0
		}
		if unsupported {
			r.schedule(v, l)
		}
	}
	return value.less(l)
}

// schedule has v visited no later than at the label l.
func (r *repairer[W]) schedule(v int32, l label[W]) {
	if !r.queue.Contains(v) || l.less(r.queued[v]) {
		r.queued[v] = l
		r.queue.SetPair(v, r.side.Key(v, l.dist), uint32(l.hops))
	}
}

func (r *repairer[W]) offer(from, to int32, value label[W]) {
	id := int32(r.g.Len() + len(r.offers))
	r.offers = append(r.offers, offer[W]{from, to, r.t.label(from), value})
	r.queue.SetPair(id, r.side.Key(to, value.dist), uint32(value.hops))
}

// visit handles the vertex with the least key. If its arcs offer less than its
// label, that is its final label. If they offer more, its label is withdrawn.
func (r *repairer[W]) visit(v int32) {
	inf := r.g.Inf
	old, best, count := r.t.label(v), label[W]{dist: inf}, int32(0)
	r.g.Work += len(r.side.Prev[v])
	for _, a := range r.side.Prev[v] {
		if value := r.t.label(a.End).then(a.Weight, inf); value.less(best) {
			best, count = value, 1
		} else if value == best {
			count++
		}
	}
	if best == old {
		return
	}
	if old.less(best) {
		if best.dist != inf {
			r.reopen(v, old)
		}
		best, count = label[W]{dist: inf}, 0
	}
	r.changes = append(r.changes, relabeled[W]{v, old})
	r.t.setLabel(v, best)
	if r.t.support != nil {
		r.t.support[v] = count
	}
	r.g.Work += len(r.side.Next[v])
	for _, a := range r.side.Next[v] {
		if value := best.then(a.Weight, inf); r.revalue(a.End, old.then(a.Weight, inf), value) {
			r.schedule(a.End, value)
		}
	}
}

// reopen queues the arcs into v, which is about to lose the label old. Tails
// with a smaller key are final, so the best of their arcs stands for them all.
func (r *repairer[W]) reopen(v int32, old label[W]) {
	inf := r.g.Inf
	now, sure := label[W]{r.side.Key(v, old.dist), old.hops}, label[W]{dist: inf}
	r.g.Work += 2 * len(r.side.Prev[v])
	for _, a := range r.side.Prev[v] {
		tail := r.t.label(a.End)
		if value := tail.then(a.Weight, inf); value.less(sure) && (label[W]{r.side.Key(a.End, tail.dist), tail.hops}).less(now) {
			sure = value
		}
	}
	if sure.dist != inf {
		r.schedule(v, sure)
	}
	for _, a := range r.side.Prev[v] {
		if value := r.t.label(a.End).then(a.Weight, inf); value.less(sure) {
			r.offer(a.End, v, value)
		}
	}
}
