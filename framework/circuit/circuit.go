// Package circuit keeps the values of a changing circuit: an acyclic graph of
// gates, each of which is a function of other gates, like the cells of a
// spreadsheet. Values may be of any type.
//
// A change spreads only while values come out different. There are two ways to
// schedule it: see [Strategy]. Both refuse an edit that would close a cycle.
// For that the circuit keeps a topological order of its gates, which costs
// nothing for a new edge that agrees with the order, and otherwise a search
// that no function of the change bounds.
package circuit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/framework/internal/depgraph"
	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// A Strategy chooses the order in which gates are evaluated after an edit.
type Strategy int

const (
	// Priority follows the topological order. It evaluates just the gates that
	// were redefined or have an input that changed, once each, and their
	// functions see only final values.
	Priority Strategy = iota

	// UpdateCircuit is Ramalingam and Reps's algorithm, which orders only the
	// gates that it has met so far. It may evaluate a gate several times, on
	// values that are not final. Its evaluations are bounded by an exponential
	// function of the number of gates that change and of their edges.
	UpdateCircuit
)

// A Gate is a vertex of one [Circuit]. Gates are small non-negative numbers,
// fit to index a slice.
type Gate int32

// A Definition says that Gate's value is Func applied to the values of Inputs.
type Definition[V any] struct {
	Gate   Gate
	Inputs []Gate // copied by Apply; may repeat a gate

	// Func gets the values of Inputs, in order, and must neither keep nor change
	// the slice. A nil Func stands for the zero value.
	Func func(inputs []V) V
}

// Constant returns the definition of a gate that has no inputs and the given value.
func Constant[V any](g Gate, value V) Definition[V] {
	return Definition[V]{Gate: g, Func: func([]V) V { return value }}
}

// Work counts what one call of [Circuit.Apply] did.
type Work struct {
	Evaluations int // gate functions computed
	Reordered   int // gates visited to look for a cycle and keep the order
}

// A CycleError reports definitions that would make a gate depend on itself.
type CycleError struct {
	Cycle []Gate // each reads the next, and the last reads the first
}

func (e *CycleError) Error() string {
	var names []string
	for i := range len(e.Cycle) + min(len(e.Cycle), 1) {
		names = append(names, "gate "+strconv.Itoa(int(e.Cycle[i%len(e.Cycle)])))
	}
	return "circuit: cycle: " + strings.Join(names, " reads ")
}

// A Circuit is a set of gates with their values. It is not safe for concurrent use.
type Circuit[V any] struct {
	strategy Strategy
	equal    func(a, b V) bool
	graph    depgraph.Ordered[Gate]
	funcs    []func([]V) V
	value    []V
	work     Work

	// Scratch state of Apply.
	queue  heap.Heap[Gate, int64]
	inputs []V
}

// New returns an empty circuit. A change goes no further than a gate whose new
// value is equal to its old one.
func New[V any](strategy Strategy, equal func(a, b V) bool) *Circuit[V] {
	return &Circuit[V]{strategy: strategy, equal: equal}
}

// NewGate returns a gate whose value is the zero value.
func (c *Circuit[V]) NewGate() Gate {
	g := c.graph.Add()
	c.funcs = depgraph.Put(c.funcs, g, nil)
	c.value = depgraph.Put(c.value, g, *new(V))
	return g
}

// Release drops gates, so that NewGate can return them again. It is an error,
// and nothing is dropped, if any other gate reads one of them.
func (c *Circuit[V]) Release(gates ...Gate) error {
	if err := c.graph.Release(gates); err != nil {
		return fmt.Errorf("circuit: %w", err)
	}
	for _, g := range gates {
		c.funcs[g], c.value[g] = nil, *new(V)
	}
	return nil
}

// Len returns the number of gates.
func (c *Circuit[V]) Len() int { return c.graph.Len() }

// Value returns the value of g.
func (c *Circuit[V]) Value(g Gate) V { return c.value[g] }

// Work returns the counts of the latest Apply.
func (c *Circuit[V]) Work() Work { return c.work }

// Apply redefines the batch's gates, all at once, and returns the gates whose
// value changed, in increasing order. Of several definitions of one gate the
// last holds. Edges are added and removed by giving a gate other inputs.
//
// An unknown gate is an error, and so is a cycle ([*CycleError]). An error
// leaves the circuit as it was, and no function has been called.
func (c *Circuit[V]) Apply(batch ...Definition[V]) ([]Gate, error) {
	c.work = Work{}
	for i, d := range batch {
		if err := c.graph.CheckEquation(d.Gate, d.Inputs); err != nil {
			return nil, fmt.Errorf("circuit: definition %d of the batch: %w", i, err)
		}
	}
	for _, d := range batch {
		c.graph.Rewire(d.Gate, d.Inputs)
	}
	c.graph.Plan()
	if cycle := c.graph.PlannedCycle(); cycle != nil {
		c.graph.Rollback()
		return nil, &CycleError{cycle}
	}
	c.work.Reordered = c.graph.Commit()
	for _, d := range batch {
		c.funcs[d.Gate] = d.Func
	}

	var changed []Gate
	if c.strategy == UpdateCircuit {
		changed = c.updateCircuit(batch)
	} else {
		changed = c.propagate(batch)
	}
	slices.Sort(changed)
	return changed, nil
}

// propagate evaluates gates by level, so that all inputs of a gate are final before it.
func (c *Circuit[V]) propagate(batch []Definition[V]) (changed []Gate) {
	for _, d := range batch {
		c.queue.Set(d.Gate, c.graph.Level(d.Gate))
	}
	for c.queue.Len() > 0 {
		g, _ := c.queue.Pop()
		if !c.evaluate(g) {
			continue
		}
		changed = append(changed, g)
		for u := range c.graph.Users(g) {
			c.queue.Set(u, c.graph.Level(u))
		}
	}
	return changed
}

// evaluate computes g from its inputs' present values, and reports whether it changed.
func (c *Circuit[V]) evaluate(g Gate) bool {
	c.work.Evaluations++
	var value V
	if f := c.funcs[g]; f != nil {
		c.inputs = depgraph.Gather(&c.graph.Graph, g, c.value, c.inputs)
		value = f(c.inputs)
	}
	old := c.value[g]
	c.value[g] = value
	return !c.equal(old, value)
}
