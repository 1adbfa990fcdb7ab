package graph

// depthFirst is the reusable state of a search that does not recurse.
type depthFirst[W Weight] struct {
	seen, open Marks
	stack      []frame
}

type frame struct{ vertex, nextArc int32 }

// run searches from each root in turn over the arcs that follow allows. It
// returns the vertices in the order finished, and the first cycle met, if any.
func (s *depthFirst[W]) run(g *Graph[W], roots []int32, follow func(from int32, a Arc[W]) bool) (finished, cycle []int32) {
	s.seen.Reset(g.Len())
	s.open.Reset(g.Len())
	for _, root := range roots {
		s.enter(root)
		for len(s.stack) > 0 {
			top := &s.stack[len(s.stack)-1]
			if int(top.nextArc) == len(g.Out[top.vertex]) {
				finished = append(finished, top.vertex)
				s.open.Remove(top.vertex)
				s.stack = s.stack[:len(s.stack)-1]
				continue
			}
			a := g.Out[top.vertex][top.nextArc]
			top.nextArc++
			g.Work++
			if !follow(top.vertex, a) {
				continue
			}
			if cycle == nil && s.open.Has(a.End) {
				cycle = s.openFrom(a.End)
			}
			s.enter(a.End)
		}
	}
	return finished, cycle
}

func (s *depthFirst[W]) enter(v int32) {
	if s.seen.Add(v) {
		s.open.Add(v)
		s.stack = append(s.stack, frame{vertex: v})
	}
}

// openFrom returns the vertices on the stack from v upward.
func (s *depthFirst[W]) openFrom(v int32) (path []int32) {
	for _, f := range s.stack {
		if f.vertex == v || path != nil {
			path = append(path, f.vertex)
		}
	}
	return path
}
