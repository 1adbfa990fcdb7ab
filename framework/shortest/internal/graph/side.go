package graph

// A Side is a graph as read in one direction, so that one routine serves both
// distances from a source and distances to a sink. It is valid until the graph
// gains a vertex or a new potential.
type Side[W Weight] struct {
	Next, Prev [][]Arc[W] // the arcs that lead away from the root, and back
	potential  []W
	backward   bool
}

// Forward returns the side on which distances run from a source.
func (g *Graph[W]) Forward() Side[W] { return Side[W]{g.Out, g.In, g.Potential, false} }

// Backward returns the side on which distances run to a sink.
func (g *Graph[W]) Backward() Side[W] { return Side[W]{g.In, g.Out, g.Potential, true} }

// Ends returns the end of e that is nearer to the root, and the other.
func (s *Side[W]) Ends(e Edit[W]) (near, far int32) {
	if s.backward {
		return e.To, e.From
	}
	return e.From, e.To
}

// Key returns the priority of v at the finite distance d. Keys never fall along
// an arc, even a negative one, which is all that Dijkstra's order needs.
func (s *Side[W]) Key(v int32, d W) W {
	switch {
	case s.potential == nil:
		return d
	case s.backward:
		return d + s.potential[v]
	}
	return d - s.potential[v]
}
