package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// unitAPSP follows Ramalingam and Reps, complexity, section 3.2. The column of
// the edited arc's head names exactly the rows that change.
//
// The paper keeps a second table for the reversed graph. With one table, the
// search of the column must not write: lines 5 and 7 of Figure 8 would both
// update it, and the second would find nothing left to spread.
type unitAPSP[W graph.Weight] struct {
	distances[W]
	deleter[W]
	sources []int32
}

// NewUnitAPSP returns the all-pairs InsertEdge and DeleteEdge of Ramalingam and
// Reps, for positive weights.
func NewUnitAPSP[W graph.Weight](g *graph.Graph[W]) Engine[W] {
	e := &unitAPSP[W]{}
	e.g = g
	e.cover(g)
	for v := range int32(g.Len()) {
		row := e.source(v)
		e.solve(g.Forward(), &row, g.Inf)
	}
	return e
}

func (e *unitAPSP[W]) Update(edits []graph.Edit[W]) {
	e.cover(e.g)
	e.g.Replay(edits, func(edit graph.Edit[W]) {
		if edit.Raises() {
			e.deleteEdge(edit)
		} else {
			e.insertEdge(edit)
		}
	})
}

// deleteEdge is Figure 6.
func (e *unitAPSP[W]) deleteEdge(edit graph.Edit[W]) {
	backward, column := e.g.Backward(), e.sink(edit.To)
	e.sources = append(e.sources[:0], e.identify(&backward, &column, edit)...)
	for _, s := range e.sources {
		row := e.source(s)
		e.raise(&row, edit)
	}
}

// insertEdge is Figure 8.
func (e *unitAPSP[W]) insertEdge(edit graph.Edit[W]) {
	e.sources = append(e.sources[:0], e.improved(e.g.In, e.sink(edit.To), e.sink(edit.From), edit.New)...)
	onward := e.source(edit.To)
	for _, s := range e.sources {
		row := e.source(s)
		base := row.dist[edit.From] + edit.New
		for _, v := range e.improved(e.g.Out, row, onward, base) {
			row.dist[v] = base + onward.dist[v]
		}
	}
}

// improved is the search of InsertUpdate (Figure 7). It lists the vertices that
// t's root reaches sooner by way of guide's root, which lies base away. It
// needs no heap: it follows the guide's shortest paths, which the new arc
// cannot change.
func (e *unitAPSP[W]) improved(next [][]graph.Arc[W], t, guide tree[W], base W) []int32 {
	e.g.Work++
	if base >= t.at(guide.root) {
		return nil
	}
	visited := &e.affected
	visited.Reset(e.g.Len())
	e.list = append(e.list[:0], guide.root)
	for i := 0; i < len(e.list); i++ {
		u := e.list[i]
		from := guide.at(u)
		e.g.Work += len(next[u])
		for _, a := range next[u] {
			if d := from + a.Weight; d == guide.at(a.End) && visited.Add(a.End) && base+d < t.at(a.End) {
				e.list = append(e.list, a.End)
			}
		}
	}
	return e.list
}
