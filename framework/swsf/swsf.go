// Package swsf keeps the solution of a changing system of equations
//
//	x = g(y1, ..., yk)
//
// over a totally ordered set of values. It is Ramalingam and Reps's
// DynamicSWSF-FP.
//
// Every g must be a strict weakly superior function: it never falls when an
// argument rises, and an argument that is not below the result has no effect on
// it, so that infinity in its place gives the same result. 1 + min(y1, y2) is
// such a function, and so are a constant, 1 + y1 + y2 and min(7, 2 + max(y1, y2));
// min(y1, y2) is not. Such a system has exactly one solution, cycles or not.
//
// Cost: a variable whose value is already right is never assigned, and any other
// at most twice. Each assignment evaluates the equations that read the
// variable, with a heap operation for each. So the work for a batch depends on
// the variables that change and on their neighbours, not on the system's size.
package swsf

import (
	"fmt"
	"slices"

	"github.com/incranalyze/incranalyze/framework/internal/depgraph"
	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// A Var is a variable of one [System]. Variables are small non-negative
// numbers, fit to index a slice.
type Var int32

// An Equation says that Var equals Func applied to the values of Args.
type Equation[V any] struct {
	Var  Var
	Args []Var // copied by Apply; may repeat a variable, and may include Var

	// Func gets the values of Args, in order, and must neither keep nor change
	// the slice. It sees infinity, and values that are not final. A nil Func
	// stands for infinity.
	Func func(args []V) V
}

// Work counts what one call of [System.Apply] did.
type Work struct {
	Evaluations int // right-hand sides computed, not counting the calls that test strictness
	Assignments int // times that a variable was given a new value
}

// A NotStrictError reports an equation whose function was seen not to be strict
// weakly superior.
type NotStrictError struct {
	Var Var // the equation's left side
}

func (e *NotStrictError) Error() string {
	return fmt.Sprintf("swsf: the function of variable %d is not strict weakly superior: "+
		"it must be monotone, and above every argument that it depends on", e.Var)
}

// A System is a set of equations with its solution. It is not safe for
// concurrent use.
type System[V any] struct {
	inf     V
	compare func(a, b V) int

	graph depgraph.Graph[Var]
	funcs []func([]V) V
	value []V
	work  Work

	// Scratch state of Apply.
	inconsistent heap.Func[Var, V] // keyed by the lesser of value and right-hand side
	visit        []int32           // 1 + a variable's index in visited; 0 if it has none
	visited      []visit[V]
	replaced     []func([]V) V
	args         []V
}

// A visit is what Apply knows of a variable whose equation it has evaluated.
type visit[V any] struct {
	v        Var
	settled  bool // the value has been lowered, and so is final
	old, rhs V
}

// New returns an empty system over the values that compare orders, as
// [cmp.Compare] does. No value may be above inf.
func New[V any](inf V, compare func(a, b V) int) *System[V] {
	return &System[V]{inf: inf, compare: compare, inconsistent: heap.Func[Var, V]{Compare: compare}}
}

// NewVar returns a variable that equals infinity.
func (s *System[V]) NewVar() Var {
	v := s.graph.Add()
	s.funcs = depgraph.Put(s.funcs, v, nil)
	s.value = depgraph.Put(s.value, v, s.inf)
	s.visit = depgraph.Put(s.visit, v, 0)
	return v
}

// Release drops variables and their equations, so that NewVar can return them
// again. It is an error, and nothing is dropped, if the equation of any other
// variable reads one of them.
func (s *System[V]) Release(vars ...Var) error {
	if err := s.graph.Release(vars); err != nil {
		return fmt.Errorf("swsf: %w", err)
	}
	for _, v := range vars {
		s.funcs[v], s.value[v] = nil, s.inf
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
// equations for one variable the last holds.
//
// An unknown variable is an error, and so is a function seen not to be strict
// weakly superior ([*NotStrictError]). An error leaves the system as it was.
func (s *System[V]) Apply(batch ...Equation[V]) ([]Var, error) {
	s.work = Work{}
	for i, e := range batch {
		if err := s.graph.CheckEquation(e.Var, e.Args); err != nil {
			return nil, fmt.Errorf("swsf: equation %d of the batch: %w", i, err)
		}
	}
	defer s.clearScratch()
	for _, e := range batch {
		s.graph.Rewire(e.Var, e.Args)
		s.replaced = append(s.replaced, s.funcs[e.Var])
		s.funcs[e.Var] = e.Func
	}
	if err := s.solve(batch); err != nil {
		s.graph.Rollback()
		for i, e := range slices.Backward(batch) {
			s.funcs[e.Var] = s.replaced[i]
		}
		for _, at := range s.visited {
			s.value[at.v] = at.old
		}
		return nil, err
	}
	s.graph.Commit()
	var changed []Var
	for _, at := range s.visited {
		if s.compare(at.old, s.value[at.v]) != 0 {
			changed = append(changed, at.v)
		}
	}
	slices.Sort(changed)
	return changed, nil
}

func (s *System[V]) clearScratch() {
	for _, at := range s.visited {
		s.visit[at.v] = 0
	}
	clear(s.visited)
	clear(s.replaced)
	s.visited, s.replaced = s.visited[:0], s.replaced[:0]
	s.inconsistent.Reset()
}

// solve mends inconsistent variables in the order of their keys. One that is
// above its right-hand side drops to it, for good. One that is below goes to
// infinity, since what supported it may be a cycle through itself.
func (s *System[V]) solve(batch []Equation[V]) error {
	for _, e := range batch {
		if err := s.review(e.Var); err != nil {
			return err
		}
	}
	for s.inconsistent.Len() > 0 {
		u, _ := s.inconsistent.Pop()
		s.work.Assignments++
		if at := &s.visited[s.visit[u]-1]; s.compare(at.rhs, s.value[u]) < 0 {
			s.value[u], at.settled = at.rhs, true
		} else {
			s.value[u] = s.inf
			// The right-hand side is still right unless u reads itself, and then
			// the loop below computes it again.
			s.enqueue(u, at.rhs)
		}
		for v := range s.graph.Users(u) {
			if err := s.review(v); err != nil {
				return err
			}
		}
	}
	return nil
}

// review evaluates the equation of v, and queues v if it does not hold.
func (s *System[V]) review(v Var) error {
	if s.visit[v] == 0 {
		s.visited = append(s.visited, visit[V]{v: v, old: s.value[v]})
		s.visit[v] = int32(len(s.visited))
	}
	at := &s.visited[s.visit[v]-1]
	rhs, strict := s.evaluate(v)
	// Refusing to unsettle a variable also bounds the loop, whatever the functions do.
	if !strict || at.settled && s.compare(rhs, s.value[v]) != 0 {
		return &NotStrictError{v}
	}
	at.rhs = rhs
	s.enqueue(v, rhs)
	return nil
}

func (s *System[V]) enqueue(v Var, rhs V) {
	switch order := s.compare(rhs, s.value[v]); {
	case order < 0:
		s.inconsistent.Set(v, rhs)
	case order > 0:
		s.inconsistent.Set(v, s.value[v])
	default:
		s.inconsistent.Remove(v)
	}
}

// evaluate returns the right-hand side of v, and whether it rests on smaller
// values alone. Without that test, a cycle such as x = y, y = x would keep a
// value that it was once given from outside.
func (s *System[V]) evaluate(v Var) (rhs V, strict bool) {
	s.work.Evaluations++
	g := s.funcs[v]
	if g == nil {
		return s.inf, true
	}
	s.args = depgraph.Gather(&s.graph, v, s.value, s.args)
	rhs = g(s.args)
	if order := s.compare(rhs, s.inf); order >= 0 {
		return rhs, order == 0
	}
	masked := false
	for i, a := range s.args {
		if s.compare(a, rhs) >= 0 && s.compare(a, s.inf) != 0 {
			s.args[i], masked = s.inf, true
		}
	}
	return rhs, !masked || s.compare(g(s.args), rhs) == 0
}
