// Package graph is the one graph representation under every shortest-path
// algorithm, with the searches that depend on no algorithm in particular.
//
// Invariant: vertices are dense, there are no loops and no parallel arcs, and
// each adjacency list is sorted by its far end.
package graph

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// Weight is the set of types that an arc's length can have.
type Weight interface{ ~int | ~int64 | ~float64 }

// IsFloat reports whether W is a floating-point type.
func IsFloat[W Weight]() bool { return W(1)/2 != 0 }

// Inf returns the value that stands for "no arc" and "no path". For integers
// it is the largest one, so it must never be an operand of a sum.
func Inf[W Weight]() W {
	if IsFloat[W]() {
		return W(math.Inf(1))
	}
	widest, narrow := int64(math.MaxInt64), int64(math.MaxInt32)
	return max(W(widest), W(narrow)) // a 32-bit int truncates widest to -1
}

// An Arc is an entry of an adjacency list.
type Arc[W Weight] struct {
	End    int32 // the head in an Out list, the tail in an In list
	Weight W
}

// An Edit changes the weight of one arc. Old is Inf for an insertion, and New
// is Inf for a deletion. A batch of edits names each arc at most once.
type Edit[W Weight] struct {
	From, To int32
	Old, New W
}

// Raises reports whether e is a deletion or an increase.
func (e Edit[W]) Raises() bool { return e.New > e.Old }

// A Graph is a directed graph that can be read along and against its arcs.
type Graph[W Weight] struct {
	Out, In [][]Arc[W]
	Arcs    int
	Inf     W

	// Potential makes every weight non-negative: p[u] + w - p[v] >= 0 for
	// each arc from u to v. It is nil, for all zeros, until an arc is negative.
	Potential []W

	// Work counts the arcs and table cells that algorithms have examined.
	Work int
}

// Build returns the graph on n vertices with the given insertions, which it
// reads twice. It drops loops, and keeps the lightest of parallel arcs.
func Build[W Weight](n int, arcs iter.Seq[Edit[W]]) *Graph[W] {
	g := &Graph[W]{Inf: Inf[W]()}
	degree := make([]int32, n)
	for e := range arcs {
		degree[e.From]++
	}
	g.Out = emptyLists[W](degree)
	for e := range arcs {
		if e.From != e.To {
			g.Out[e.From] = append(g.Out[e.From], Arc[W]{e.To, e.New})
		}
	}
	clear(degree)
	for u, list := range g.Out {
		g.Out[u] = tidy(list)
		g.Arcs += len(g.Out[u])
		for _, a := range g.Out[u] {
			degree[a.End]++
		}
	}
	g.In = emptyLists[W](degree)
	for u, list := range g.Out {
		for _, a := range list {
			g.In[a.End] = append(g.In[a.End], Arc[W]{int32(u), a.Weight})
		}
	}
	return g
}

// emptyLists carves lists of the given capacities out of one allocation.
func emptyLists[W Weight](capacity []int32) [][]Arc[W] {
	total := 0
	for _, c := range capacity {
		total += int(c)
	}
	store, lists := make([]Arc[W], total), make([][]Arc[W], len(capacity))
	for v, c := range capacity {
		lists[v], store = store[:0:c], store[c:]
	}
	return lists
}

// tidy sorts a list and keeps the lightest arc to each end.
func tidy[W Weight](list []Arc[W]) []Arc[W] {
	ascending := true
	for i := 1; i < len(list) && ascending; i++ {
		ascending = list[i-1].End < list[i].End
	}
	if ascending {
		return list
	}
	slices.SortFunc(list, func(a, b Arc[W]) int {
		if a.End != b.End {
			return int(a.End - b.End)
		}
		return cmp.Compare(a.Weight, b.Weight)
	})
	return slices.CompactFunc(list, func(a, b Arc[W]) bool { return a.End == b.End })
}

// Len returns the number of vertices.
func (g *Graph[W]) Len() int { return len(g.Out) }

// All yields every arc as an insertion.
func (g *Graph[W]) All() iter.Seq[Edit[W]] {
	return func(yield func(Edit[W]) bool) {
		for u, list := range g.Out {
			for _, a := range list {
				if !yield(Edit[W]{int32(u), a.End, g.Inf, a.Weight}) {
					return
				}
			}
		}
	}
}

// Weight returns the weight of the arc from u to v, or Inf. Either vertex may
// lie beyond the graph.
func (g *Graph[W]) Weight(u, v int32) W {
	if int(u) < g.Len() {
		if i, ok := find(g.Out[u], v); ok {
			return g.Out[u][i].Weight
		}
	}
	return g.Inf
}

func find[W Weight](list []Arc[W], end int32) (int, bool) {
	return slices.BinarySearchFunc(list, end, func(a Arc[W], end int32) int { return int(a.End - end) })
}

// Try extends the graph to n vertices, makes the edits and calls accept. If
// that reports false, it puts the graph back as it was.
func (g *Graph[W]) Try(n int, edits []Edit[W], accept func() bool) {
	before := g.Len()
	g.Out, g.In = Extend(g.Out, n, nil), Extend(g.In, n, nil)
	g.setAll(edits, func(e Edit[W]) W { return e.New })
	if !accept() {
		g.revert(edits)
		g.Out, g.In = g.Out[:before], g.In[:before]
	}
}

// Replay takes back edits that the graph shows and makes them again one by
// one, calling step after each. Raises come first, so that no graph on the way
// has a cycle shorter than those at both ends.
func (g *Graph[W]) Replay(edits []Edit[W], step func(Edit[W])) {
	if len(edits) == 1 {
		step(edits[0])
		return
	}
	g.revert(edits)
	for _, raises := range []bool{true, false} {
		for _, e := range edits {
			if e.Raises() == raises {
				g.set(e.From, e.To, e.New)
				step(e)
			}
		}
	}
}

func (g *Graph[W]) revert(edits []Edit[W]) { g.setAll(edits, func(e Edit[W]) W { return e.Old }) }

// setAll deletes backwards and inserts forwards: with sorted edits, emptying
// or filling a long list then shifts nothing.
func (g *Graph[W]) setAll(edits []Edit[W], weight func(Edit[W]) W) {
	for _, e := range slices.Backward(edits) {
		if weight(e) == g.Inf {
			g.set(e.From, e.To, g.Inf)
		}
	}
	for _, e := range edits {
		if w := weight(e); w != g.Inf {
			g.set(e.From, e.To, w)
		}
	}
}

func (g *Graph[W]) set(u, v int32, w W) {
	g.Arcs -= len(g.Out[u])
	g.Out[u] = g.with(g.Out[u], Arc[W]{v, w})
	g.In[v] = g.with(g.In[v], Arc[W]{u, w})
	g.Arcs += len(g.Out[u])
}

func (g *Graph[W]) with(list []Arc[W], a Arc[W]) []Arc[W] {
	i, found := find(list, a.End)
	switch {
	case found && a.Weight == g.Inf:
		return slices.Delete(list, i, i+1)
	case found:
		list[i] = a
	case a.Weight != g.Inf:
		return slices.Insert(list, i, a)
	}
	return list
}

// Span returns a bound on the magnitude of any path's length: the sum of the
// largest magnitude among the arcs that leave each vertex.
func (g *Graph[W]) Span() float64 {
	span := 0.0
	for _, list := range g.Out {
		heaviest := 0.0
		for _, a := range list {
			if w := math.Abs(float64(a.Weight)); w > heaviest {
				heaviest = w
			}
		}
		span += heaviest
	}
	return span
}

// MaxSpan returns the largest Span that the algorithms can take. They add a
// few distances and potentials at a time, and test no sum for overflow.
func MaxSpan[W Weight]() float64 {
	return min(float64(Inf[W]()), math.MaxFloat64) / 8
}

// Extend appends fill to s until it has at least n elements.
func Extend[T any](s []T, n int, fill T) []T {
	s = slices.Grow(s, max(0, n-len(s)))
	for len(s) < n {
		s = append(s, fill)
	}
	return s
}
