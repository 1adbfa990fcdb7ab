package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// A deleter runs the two phases of DeleteEdge and DeleteUpdate (Ramalingam and
// Reps, complexity, Figures 1 and 5). Every cycle must be positive.
type deleter[W graph.Weight] struct {
	searcher[W]
	affected graph.Marks
	list     []int32 // the members of affected
	old      []W     // an affected vertex's distance before the edit

	// For trees without support counts, those made during one run.
	counted graph.Marks
	counts  []int32
}

// identify is phase 1. It lists the vertices whose every shortest path used the
// arc that e has raised, and changes no distance.
func (d *deleter[W]) identify(side *graph.Side[W], t *tree[W], e graph.Edit[W]) []int32 {
	d.list = d.list[:0]
	d.g.Work++
	near, far := side.Ends(e)
	if t.at(near) == d.g.Inf || t.at(near)+e.Old != t.at(far) {
		return nil
	}
	d.affected.Reset(d.g.Len())
	if t.support == nil {
		d.counted.Reset(d.g.Len())
		d.counts = graph.Extend(d.counts, d.g.Len(), 0)
	}
	d.dropArc(side, t, far)
	for i := 0; i < len(d.list); i++ {
		u := d.list[i]
		d.affected.Add(u)
		base := t.at(u)
		d.g.Work += len(side.Next[u])
		for _, a := range side.Next[u] {
			if base+a.Weight == t.at(a.End) {
				d.dropArc(side, t, a.End)
			}
		}
	}
	return d.list
}

// dropArc notes that a tight arc into v is lost, and lists v if it was the last.
func (d *deleter[W]) dropArc(side *graph.Side[W], t *tree[W], v int32) {
	counts := t.support
	if counts == nil {
		counts = d.counts
	}
	if t.support != nil || !d.counted.Add(v) {
		counts[v]--
	} else if best, n := d.nearest(side, t, v, &d.affected); best == t.at(v) {
		counts[v] = n
	} else {
		counts[v] = 0
	}
	if counts[v] == 0 {
		d.list = append(d.list, v)
	}
}

// raise updates t, a forward tree, after a deletion or an increase.
//
// Phase 2 is Dijkstra's algorithm on the affected vertices. Its keys are the
// growth of each distance, which is the transformation of Edmonds and Karp that
// section 3.1.3 calls for, so negative arcs need nothing more.
func (d *deleter[W]) raise(t *tree[W], e graph.Edit[W]) {
	side := d.g.Forward()
	if len(d.identify(&side, t, e)) == 0 {
		return
	}
	d.old = graph.Extend(d.old, d.g.Len(), 0)
	place := func(v int32, dist W, support int32) {
		t.dist[v] = dist
		if t.support != nil {
			t.support[v] = support
		}
		if dist != d.g.Inf {
			d.queue.Set(v, dist-d.old[v])
		}
	}
	for _, v := range d.list {
		d.old[v] = t.dist[v]
		best, count := d.nearest(&side, t, v, &d.affected)
		place(v, best, count)
	}
	for d.queue.Len() > 0 {
		u, _ := d.queue.Pop()
		d.g.Work += len(side.Next[u])
		for _, a := range side.Next[u] {
			if dist := t.dist[u] + a.Weight; dist < t.dist[a.End] {
				place(a.End, dist, 1)
			} else if dist == t.dist[a.End] && t.support != nil {
				t.support[a.End]++
			}
		}
	}
}

type unitSSSP[W graph.Weight] struct {
	forest[W]
	deleter[W]
}

// NewUnitSSSP returns InsertEdge and DeleteEdge of Ramalingam and Reps, for
// graphs whose cycles are positive. Its trees take at most about memory bytes.
func NewUnitSSSP[W graph.Weight](g *graph.Graph[W], memory int64) Engine[W] {
	e := &unitSSSP[W]{}
	e.g = g
	e.forest = newForest(&e.searcher, memory)
	return e
}

func (e *unitSSSP[W]) Update(edits []graph.Edit[W]) {
	if len(edits) == 0 {
		e.each(func(*tree[W]) {})
	}
	e.g.Replay(edits, func(edit graph.Edit[W]) {
		e.each(func(t *tree[W]) {
			if edit.Raises() {
				e.raise(t, edit)
			} else {
				e.lower(t, edit)
			}
		})
	})
}

// lower is InsertEdge (Figure 4), with two changes.
//
// Lines 14 and 21 count an arc twice when its ends have equal keys, as they can
// once weights need not be positive. Here an arc is counted only when its tail
// leaves the queue.
//
// With negative arcs the paper has no potential for vertices that were out of
// reach, and falls back on Bellman and Ford. The graph's own potential covers
// them, so Dijkstra's order always serves.
func (e *unitSSSP[W]) lower(t *tree[W], edit graph.Edit[W]) {
	e.g.Work++
	switch d := sum(t.dist[edit.From], edit.New, e.g.Inf); {
	case d < t.dist[edit.To]:
		t.dist[edit.To], t.support[edit.To] = d, 1
		e.queue.Set(edit.To, 0)
		e.spread(e.g.Forward(), t, e.g.Inf)
	case d == t.dist[edit.To] && d != e.g.Inf:
		t.support[edit.To]++
	}
}
