package engine

import (
	"slices"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

type batchSSSP[W graph.Weight] struct {
	forest[W]
	repair repairer[W]
}

// NewBatchSSSP returns the single-source algorithm of Ramalingam and Reps for
// mixed batches. Its trees take at most about memory bytes.
func NewBatchSSSP[W graph.Weight](g *graph.Graph[W], memory int64) Engine[W] {
	e := &batchSSSP[W]{}
	e.repair.g = g
	e.forest = newForest(&e.repair.searcher, memory)
	e.withHops = true
	return e
}

func (e *batchSSSP[W]) Update(edits []graph.Edit[W]) {
	e.each(func(t *tree[W]) { e.repair.run(e.repair.g.Forward(), *t, edits) })
}

// batchAPSP follows section 6.2 of the same paper. A source's distances change
// only if its distance to the head of some edited arc does, so updating the
// heads' columns names the rows to update. The paper holds each distance twice,
// by source and by sink; one table read both ways halves the work.
type batchAPSP[W graph.Weight] struct {
	distances[W]
	hops           table[int32]
	repair         repairer[W]
	heads, sources graph.Marks
}

// NewBatchAPSP returns the all-pairs algorithm of Ramalingam and Reps for mixed batches.
func NewBatchAPSP[W graph.Weight](g *graph.Graph[W]) Engine[W] {
	e := &batchAPSP[W]{}
	e.repair.g = g
	e.Update(nil)
	for v := range int32(g.Len()) {
		row := e.labelsFrom(v)
		e.repair.solve(g.Forward(), &row, g.Inf)
	}
	return e
}

func (e *batchAPSP[W]) labelsFrom(v int32) tree[W] {
	row := e.source(v)
	row.hops = e.hops.row(v)
	return row
}

func (e *batchAPSP[W]) Update(edits []graph.Edit[W]) {
	g := e.repair.g
	e.cover(g)
	e.hops.extend(g.Len(), 0)
	for _, v := range e.affectedSources(edits) {
		e.repair.run(g.Forward(), e.labelsFrom(v), edits)
	}
}

// affectedSources leaves the table as it was, since a row's update must start
// from the old labels.
func (e *batchAPSP[W]) affectedSources(edits []graph.Edit[W]) (sources []int32) {
	g := e.repair.g
	e.heads.Reset(g.Len())
	e.sources.Reset(g.Len())
	for _, edit := range edits {
		if len(sources) == g.Len() || !e.heads.Add(edit.To) {
			continue
		}
		column := e.sink(edit.To)
		column.hops = e.hops.cells[edit.To:]
		e.repair.run(g.Backward(), column, edits)
		for _, c := range slices.Backward(e.repair.changes) {
			column.setLabel(c.vertex, c.old)
			if e.sources.Add(c.vertex) {
				sources = append(sources, c.vertex)
			}
		}
	}
	return sources
}
