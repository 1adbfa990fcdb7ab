// Package ssfg solves Knuth's grammar problem and keeps the solution up to
// date, with the algorithm DynamicSSF-G of Ramalingam and Reps.
//
// A production derives its head from the nonterminals of its body, at a cost
// that is a function of theirs. The cost of a nonterminal is the least cost of
// its productions, or [Inf] if it derives nothing.
//
// Invariant: a production costs more than anything in its body. The equations
// then have exactly one solution, so it cannot depend on the order of edits,
// and a cycle cannot keep itself alive.
//
// Cost: a batch takes O(δ log δ) steps and O(δ) calls of cost functions, where
// δ counts the productions that were edited or that mention a nonterminal whose
// cost changes. When that comes near the cost of starting again, the solver
// starts again, with Knuth's algorithm.
package ssfg

import (
	"iter"
	"slices"

	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// A Nonterminal is an index that the caller chooses. Keep them dense: the
// solver's tables are as long as the largest one is great.
type Nonterminal uint32

// A Production derives Head from Body, at the cost Func(Weight, costs of Body).
type Production struct {
	Head   Nonterminal
	Body   []Nonterminal // may be empty, and may repeat a nonterminal
	Weight Cost
	Func   Func
}

// An ID names a production of one [Solver]. It is small and never zero, and
// is used again after the batch that removes its production.
type ID uint32

// Work counts what one batch took.
type Work struct {
	Raised      int  // times that a nonterminal's cost was withdrawn
	Lowered     int  // times that a nonterminal was given its final cost
	Visits      int  // productions and body symbols looked at
	FromScratch bool // whether Knuth's algorithm finished the batch
}

// A Solver holds a grammar and its solution. Edits are staged, and take effect
// together in [Solver.Solve]; until then, all reads see the last solution.
//
// The zero value is an empty grammar. Reads may run at the same time as each
// other, but not at the same time as an edit or a Solve.
type Solver struct {
	// The grammar and its solution.
	store
	funcs     []func(Cost, []Cost) Cost
	allowZero bool
	finite    int // nonterminals with a finite cost

	// The staged batch.
	added, removed []ID

	// Scratch space, empty between batches.
	offers  heap.Heap[ID, Cost]          // productions cheaper than their head
	stale   heap.Heap[Nonterminal, Cost] // nonterminals whose cost no production attains or beats
	log     []logEntry                   // nonterminals assigned in this batch
	suspect []ID                         // productions whose evaluation failed at some point
	args    []Cost

	// The outcome of the last batch.
	changed []Nonterminal
	work    Work
}

// AllowZeroCosts lets a production cost as much as its dearest body symbol,
// on cycles too. The solver keeps such productions strict by ordering equal
// costs by the number of free steps that lead to them. A change in that number
// takes work although no cost changes, so updates are no longer bounded by the
// change in costs alone.
func (s *Solver) AllowZeroCosts() { s.allowZero = true }

// Grow makes room for that many more nonterminals, productions and body
// symbols. It is optional, and spares a large first batch from copying.
func (s *Solver) Grow(nonterminals, productions, symbols int) {
	s.nodes = slices.Grow(s.nodes, nonterminals)
	s.assigned = slices.Grow(s.assigned, nonterminals)
	s.rules = slices.Grow(s.rules, productions+1)
	s.flags = slices.Grow(s.flags, productions+1)
	s.uses = slices.Grow(s.uses, symbols+1)
	s.added = slices.Grow(s.added, productions)
}

// Add stages the addition of p, of which it keeps a copy.
func (s *Solver) Add(p Production) ID {
	id := s.alloc(p)
	s.added = append(s.added, id)
	return id
}

// Remove stages the removal of a production, which may itself be only staged.
// It panics if there is no such production.
func (s *Solver) Remove(id ID) {
	if !s.exists(id) || s.flags[id]&doomed != 0 {
		panic("ssfg: Remove of a production that is not in the grammar")
	}
	s.flags[id] |= doomed
	s.removed = append(s.removed, id)
}

// Change stages the replacement of a production by p, and returns the id of p.
func (s *Solver) Change(id ID, p Production) ID {
	s.Remove(id)
	return s.Add(p)
}

// Read sets *p to a production, staged or not, and reuses the memory of p.Body.
// It panics if there is no such production.
func (s *Solver) Read(id ID, p *Production) {
	if !s.exists(id) {
		panic("ssfg: Read of a production that is not in the grammar")
	}
	r := &s.rules[id]
	p.Head, p.Weight, p.Func, p.Body = r.head, r.weight, r.fn, p.Body[:0]
	for _, u := range s.body(r) {
		p.Body = append(p.Body, u.symbol)
	}
}

// Cost returns the cost of the cheapest derivation of x, or [Inf].
func (s *Solver) Cost(x Nonterminal) Cost {
	if int(x) >= len(s.nodes) {
		return Inf
	}
	return s.nodes[x].cost
}

// Cheapest yields, in no fixed order, the productions with which a cheapest
// derivation of x can start. Following any choice of them through their bodies
// always ends, also under [Solver.AllowZeroCosts], where those that take more
// free steps than needed are left out.
func (s *Solver) Cheapest(x Nonterminal) iter.Seq[ID] {
	return func(yield func(ID) bool) {
		if s.Cost(x) == Inf {
			return
		}
		for id, left := s.nodes[x].firstRule, s.nodes[x].support; left > 0; id = s.rules[id].next {
			if s.flags[id]&supports != 0 {
				if !yield(id) {
					return
				}
				left--
			}
		}
	}
}

// Mentioned reports whether x is the head, or in the body, of some production.
// If it is not, the caller is free to give x another meaning.
func (s *Solver) Mentioned(x Nonterminal) bool {
	return int(x) < len(s.nodes) && (s.nodes[x].firstRule != 0 || s.nodes[x].firstUse != 0)
}

// Len returns the number of productions.
func (s *Solver) Len() int { return s.linkedRules }

// Work returns the counters of the last batch.
func (s *Solver) Work() Work { return s.work }
