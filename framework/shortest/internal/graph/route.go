package graph

import (
	"cmp"
	"slices"
)

// A Router reads shortest paths off distances. The zero value is ready to use.
type Router[W Weight] struct {
	seen  Marks
	stack []branch
}

// A branch is a vertex that may stand depth arcs before the target.
type branch struct{ vertex, depth int32 }

// Route returns a shortest path from source to target, given the distances
// from source, or nil if there is none.
//
// It walks back from the target over arcs that the distances make tight, and
// prefers the predecessor with the least name. So the path depends on the graph
// alone, not on the algorithm or on past edits. Only a cycle of length zero
// can make it backtrack.
func (r *Router[W]) Route(g *Graph[W], dist []W, names []int, source, target int32) []int32 {
	if dist[target] == g.Inf {
		return nil
	}
	r.seen.Reset(g.Len())
	r.stack = append(r.stack[:0], branch{target, 0})
	var path []int32
	for {
		b := r.stack[len(r.stack)-1]
		r.stack = r.stack[:len(r.stack)-1]
		if !r.seen.Add(b.vertex) {
			continue
		}
		path = append(path[:b.depth], b.vertex)
		if b.vertex == source {
			slices.Reverse(path)
			return path
		}
		first := len(r.stack)
		for _, a := range g.In[b.vertex] {
			if d := dist[a.End]; d != g.Inf && d+a.Weight == dist[b.vertex] {
				r.stack = append(r.stack, branch{a.End, b.depth + 1})
			}
		}
		slices.SortFunc(r.stack[first:], func(x, y branch) int {
			return cmp.Compare(names[y.vertex], names[x.vertex])
		})
	}
}
