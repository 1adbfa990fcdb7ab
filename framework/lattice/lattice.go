// Package lattice keeps the least solution of a changing system of monotone
// equations over any lattice. It is the solver for problems whose values are
// only partly ordered, or in which a cycle can feed itself.
//
// An edit solves again, from bottom, each strongly connected component that
// holds a changed equation or reads a changed value. Components are taken in
// topological order, so each is solved at most once, and the change stops
// where values come out the same. The cost is that of the components solved,
// however few of their values change: no better bound holds for all lattices.
//
// Invariant: the solution depends only on the present equations, not on the
// edits that led to them or on the numbering of the variables. With widening,
// the order of evaluation would show in the result, so a component is solved in
// rounds, in each of which every equation sees the values of the round before.
package lattice

import (
	"fmt"
	"slices"

	"github.com/incranalyze/incranalyze/framework/internal/depgraph"
	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// A Lattice describes the values. Equal and Join are required. None of the
// functions may change its arguments.
type Lattice[V any] struct {
	Bottom V
	Equal  func(a, b V) bool
	Join   func(a, b V) V // the least upper bound

	// Widen, if set, returns a value at or above next, which is above prev, such
	// that any chain of its results comes to an end. A lattice with infinite
	// rising chains needs it, or Apply may not return. The solution is then safe,
	// but may lie above the least one. Only variables on cycles are widened.
	Widen func(prev, next V) V

	// WidenAfter is how often a variable may rise from a value other than
	// Bottom before its further rises are widened.
	WidenAfter int

	// Narrow, if set, wins back precision after widening. It returns a value
	// between next and prev, which is above next, such that any chain of its
	// results comes to an end.
	Narrow func(prev, next V) V
}

// A Var is a variable of one [System]. Variables are small non-negative
// numbers, fit to index a slice.
type Var int32

// An Equation says that Var equals Func applied to the values of Args.
type Equation[V any] struct {
	Var  Var
	Args []Var // copied by Apply; may repeat a variable, and may include Var

	// Func gets the values of Args, in order, and must neither keep nor change
	// the slice. It must be monotone. A nil Func stands for Bottom.
	Func func(args []V) V
}

// Work counts what one call of [System.Apply] did.
type Work struct {
	Components  int // strongly connected components solved
	Evaluations int // right-hand sides computed
	Reordered   int // variables visited to keep the components and their order
}

// A System is a set of equations with its solution. It is not safe for
// concurrent use.
type System[V any] struct {
	lattice Lattice[V]
	graph   depgraph.Ordered[Var]
	funcs   []func([]V) V
	value   []V
	work    Work

	// Scratch state of Apply.
	dirty   heap.Heap[Var, int64] // the heads of components, by level
	rises   []int32               // of a variable, while its component is solved
	queued  []bool                // in the next round
	members []Var
	round   []Var
	old     []V
	updates []update[V]
	args    []V
}

type update[V any] struct {
	v     Var
	value V
}

// New returns an empty system over l. It panics if l lacks Equal or Join.
func New[V any](l Lattice[V]) *System[V] {
	if l.Equal == nil || l.Join == nil {
		panic("lattice: a Lattice needs both Equal and Join")
	}
	return &System[V]{lattice: l}
}

// NewVar returns a variable that equals Bottom.
func (s *System[V]) NewVar() Var {
	v := s.graph.Add()
	s.funcs = depgraph.Put(s.funcs, v, nil)
	s.value = depgraph.Put(s.value, v, s.lattice.Bottom)
	s.rises = depgraph.Put(s.rises, v, 0)
	s.queued = depgraph.Put(s.queued, v, false)
	return v
}

// Release drops variables and their equations, so that NewVar can return them
// again. It is an error, and nothing is dropped, if the equation of any other
// variable reads one of them.
func (s *System[V]) Release(vars ...Var) error {
	if err := s.graph.Release(vars); err != nil {
		return fmt.Errorf("lattice: %w", err)
	}
	for _, v := range vars {
		s.funcs[v], s.value[v] = nil, s.lattice.Bottom
	}
	return nil
}

// Len returns the number of variables.
func (s *System[V]) Len() int { return s.graph.Len() }

// Value returns the value of v in the solution.
func (s *System[V]) Value(v Var) V { return s.value[v] }

// Work returns the counts of the latest Apply.
func (s *System[V]) Work() Work { return s.work }

// Apply replaces the equations of the batch's variables, all at once, and
// returns the variables whose value changed, in increasing order. Of several
// equations for one variable the last holds. An unknown variable is an error
// that leaves the system as it was.
func (s *System[V]) Apply(batch ...Equation[V]) ([]Var, error) {
	s.work = Work{}
	for i, e := range batch {
		if err := s.graph.CheckEquation(e.Var, e.Args); err != nil {
			return nil, fmt.Errorf("lattice: equation %d of the batch: %w", i, err)
		}
	}
	// When a component falls apart, every part is solved again: a part without a
	// changed equation may still hold a value that was widened with the whole.
	var stale []Var
	for _, e := range batch {
		if !s.queued[e.Var] {
			for m := range s.graph.Component(e.Var) {
				s.queued[m] = true
				stale = append(stale, m)
			}
		}
		s.graph.Rewire(e.Var, e.Args)
		s.funcs[e.Var] = e.Func
	}
	s.graph.Plan()
	s.work.Reordered = s.graph.Commit()
	for _, v := range stale {
		s.queued[v] = false
		s.markDirty(v)
	}

	var changed []Var
	for s.dirty.Len() > 0 {
		head, _ := s.dirty.Pop()
		changed = s.solve(head, changed)
	}
	slices.Sort(changed)
	return changed, nil
}

func (s *System[V]) markDirty(v Var) { s.dirty.Set(s.graph.Head(v), s.graph.Level(v)) }

// solve solves one component, appends the members that changed, and marks what reads them.
func (s *System[V]) solve(head Var, changed []Var) []Var {
	s.work.Components++
	s.members = slices.AppendSeq(s.members[:0], s.graph.Component(head))
	s.old = s.old[:0]
	for _, v := range s.members {
		s.old = append(s.old, s.value[v])
		s.value[v], s.rises[v] = s.lattice.Bottom, 0
	}
	if !s.graph.Cyclic(head) {
		s.value[head] = s.evaluate(head)
	} else {
		s.iterate(head, s.rise)
		if s.lattice.Narrow != nil {
			s.iterate(head, s.fall)
		}
	}
	for i, v := range s.members {
		if s.lattice.Equal(s.old[i], s.value[v]) {
			continue
		}
		changed = append(changed, v)
		for u := range s.graph.Users(v) {
			if s.graph.Head(u) != head {
				s.markDirty(u)
			}
		}
	}
	clear(s.old)
	return changed
}

// iterate moves the members of a cyclic component, round by round, until none
// moves. After the first round it visits only those that read a value that moved.
func (s *System[V]) iterate(head Var, move func(v Var, prev, rhs V) V) {
	for s.round = append(s.round[:0], s.members...); len(s.round) > 0; {
		for _, v := range s.round {
			s.queued[v] = false
			if next := move(v, s.value[v], s.evaluate(v)); !s.lattice.Equal(next, s.value[v]) {
				s.updates = append(s.updates, update[V]{v, next})
			}
		}
		s.round = s.round[:0]
		for _, up := range s.updates {
			s.value[up.v] = up.value
			for u := range s.graph.Users(up.v) {
				if !s.queued[u] && s.graph.Head(u) == head {
					s.queued[u] = true
					s.round = append(s.round, u)
				}
			}
		}
		clear(s.updates)
		s.updates = s.updates[:0]
	}
}

func (s *System[V]) rise(v Var, prev, rhs V) V {
	l := &s.lattice
	next := l.Join(prev, rhs)
	if l.Widen == nil || l.Equal(prev, l.Bottom) || l.Equal(prev, next) {
		return next
	}
	if int(s.rises[v]) < l.WidenAfter {
		s.rises[v]++
		return next
	}
	return l.Widen(prev, next)
}

func (s *System[V]) fall(_ Var, prev, rhs V) V {
	if s.lattice.Equal(prev, rhs) {
		return prev
	}
	return s.lattice.Narrow(prev, rhs)
}

func (s *System[V]) evaluate(v Var) V {
	s.work.Evaluations++
	if s.funcs[v] == nil {
		return s.lattice.Bottom
	}
	s.args = depgraph.Gather(&s.graph.Graph, v, s.value, s.args)
	return s.funcs[v](s.args)
}
