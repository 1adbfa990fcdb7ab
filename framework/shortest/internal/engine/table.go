package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// A table is a square matrix, stored by rows, that can gain vertices.
type table[T any] struct {
	cells     []T
	n, stride int
}

// TableSide returns the most rows, and columns, that a table for n vertices has.
func TableSide(n int) int { return n + n/8 }

// extend makes the table n by n. New cells hold fill.
func (t *table[T]) extend(n int, fill T) {
	if n > t.stride {
		old := *t
		t.stride = max(n, TableSide(old.stride))
		t.cells = graph.Extend(nil, t.stride*t.stride, fill)
		for i := range int32(old.n) {
			copy(t.row(i), old.row(i))
		}
	}
	t.n = n
}

func (t *table[T]) at(i, j int32) *T { return &t.cells[int(i)*t.stride+int(j)] }

func (t *table[T]) row(i int32) []T { return t.cells[int(i)*t.stride:][:t.n] }

func (t *table[T]) rows() [][]T {
	rows := make([][]T, t.n)
	for i := range rows {
		rows[i] = t.row(int32(i))
	}
	return rows
}

// distances is a table with a row for each source and a column for each sink.
type distances[W graph.Weight] struct{ table[W] }

// cover adds g's new vertices, as isolated ones.
func (d *distances[W]) cover(g *graph.Graph[W]) {
	first := d.n
	d.extend(g.Len(), g.Inf)
	for v := int32(first); int(v) < d.n; v++ {
		*d.at(v, v) = 0
	}
}

func (d *distances[W]) From(source int32) []W { return d.row(source) }

// source returns the tree of distances from v, for the graph's forward side.
func (d *distances[W]) source(v int32) tree[W] {
	return tree[W]{root: v, stride: 1, dist: d.row(v)}
}

// sink returns the tree of distances to v, for the graph's backward side.
func (d *distances[W]) sink(v int32) tree[W] {
	return tree[W]{root: v, stride: d.stride, dist: d.cells[v:]}
}
