package engine

import (
	"github.com/incranalyze/incranalyze/framework/internal/heap"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// A tree holds the distances between one root and every vertex. It may be a
// row or a column of a table. An algorithm leaves nil what it does not need.
type tree[W graph.Weight] struct {
	root   int32
	stride int // vertex v is at index v*stride; only a column's is not 1
	dist   []W

	hops    []int32 // the fewest arcs on a shortest path; 0 if there is none
	support []int32 // how many arcs give the vertex its distance (and hops)
	parent  []int32 // the vertex before it on one shortest path
	deepest W       // no finite distance is greater; kept only by landslide
}

func (t *tree[W]) index(v int32) int { return int(v) * t.stride }

func (t *tree[W]) at(v int32) W { return t.dist[t.index(v)] }

// A searcher has what every algorithm needs for a search in Dijkstra's order.
type searcher[W graph.Weight] struct {
	g     *graph.Graph[W]
	queue heap.Heap[int32, W]
}

// solve fills t, which is no column, from nothing. This is Dijkstra's
// algorithm. It leaves out the vertices that lie farther than depth.
func (s *searcher[W]) solve(side graph.Side[W], t *tree[W], depth W) {
	for v := range t.dist {
		t.dist[v] = s.g.Inf
	}
	clear(t.hops)
	clear(t.support)
	t.dist[t.root], t.deepest = 0, 0
	s.queue.Grow(len(t.dist))
	s.queue.Set(t.root, 0)
	s.spread(side, t, depth)
}

// spread empties the queue, whose vertices have just had their distances
// lowered, and passes each fall on to the successors.
func (s *searcher[W]) spread(side graph.Side[W], t *tree[W], depth W) {
	dist := t.dist
	for s.queue.Len() > 0 {
		u, _ := s.queue.Pop()
		base, hops := dist[u], int32(0)
		if t.hops != nil {
			hops = t.hops[u] + 1
		}
		if base > t.deepest {
			t.deepest = base
		}
		s.g.Work += len(side.Next[u])
		for _, a := range side.Next[u] {
			v, d := a.End, base+a.Weight
			if d > dist[v] || d > depth {
				continue
			}
			if d == dist[v] && (t.hops == nil || hops >= t.hops[v]) {
				if t.support != nil && (t.hops == nil || hops == t.hops[v]) {
					t.support[v]++
				}
				continue
			}
			dist[v] = d
			if t.hops != nil {
				t.hops[v] = hops
			}
			if t.support != nil {
				t.support[v] = 1
			}
			if t.parent != nil {
				t.parent[v] = u
			}
			s.queue.SetPair(v, side.Key(v, d), uint32(hops))
		}
	}
}

// nearest returns the least distance that an arc offers to v, and the number of
// arcs that offer it. It ignores predecessors in skip, which may be nil.
func (s *searcher[W]) nearest(side *graph.Side[W], t *tree[W], v int32, skip *graph.Marks) (best W, count int32) {
	best = s.g.Inf
	s.g.Work += len(side.Prev[v])
	for _, a := range side.Prev[v] {
		d := t.at(a.End)
		if d == s.g.Inf || d+a.Weight > best || skip != nil && skip.Has(a.End) {
			continue
		}
		if d += a.Weight; d < best {
			best, count = d, 0
		}
		count++
	}
	return best, count
}

// sum adds two values of which either may be inf.
func sum[W graph.Weight](a, b, inf W) W {
	if a == inf || b == inf {
		return inf
	}
	return a + b
}
