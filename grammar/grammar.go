// Package grammar states grammar problems in the caller's own terms: with named
// nonterminals, and with productions grouped by the owner that gave rise to them.
//
// Invariant: the costs depend only on the productions that each owner has now,
// never on the order in which they came. Names and owners that are no longer
// mentioned take no memory.
//
// Cost: replacing an owner's productions takes time linear in the old and the
// new list. The solver, package [ssfg], sees only their difference.
package grammar

import (
	"iter"
	"slices"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

// A Cost is the price of a derivation.
type Cost = ssfg.Cost

// Inf is the cost of a name that derives nothing.
const Inf = ssfg.Inf

// A Func names a cost function: [Sum], [Max], or a result of [Grammar.Define].
type Func = ssfg.Func

// The built-in cost functions. Both are strict when the weight is positive.
const (
	Sum = ssfg.Sum // the weight plus the sum of the body's costs; the zero Func
	Max = ssfg.Max // the weight plus the greatest of the body's costs
)

// A Production derives Head from Body, at the cost Func(Weight, costs of Body),
// which must exceed each of those costs.
type Production[N comparable] struct {
	Head   N
	Body   []N
	Weight Cost
	Func   Func
}

// Stats describes a grammar as of its last successful [Grammar.Solve].
type Stats struct {
	Productions         int
	Nonterminals        int // names that some production mentions
	ProductionsChanged  int // productions that the batch added, plus those it removed
	NonterminalsChanged int // names whose cost the batch changed
}

// A Grammar holds productions over names of type N, each of which belongs to
// an owner of type O, and the cost of every name. Edits are staged, and take
// effect together in [Grammar.Solve]; until then, reads see the last solution.
//
// Make one with [New]. Reads may run at the same time as each other, but not with an edit or a Solve.
type Grammar[N, O comparable] struct {
	// The state as of the last batch, and the names and owners staged since.
	solver  ssfg.Solver
	names   interner[N]
	owners  interner[O]
	lists   []list   // by owner
	origins []origin // by production
	stats   Stats

	// The staged batch.
	edits   []edit
	orphans []ssfg.Nonterminal // names that may be unmentioned after the batch

	// Scratch space of Replace.
	matcher matcher
	symbols []ssfg.Nonterminal
	hashes  []uint32
}

// A list is the productions of one owner, in the order given.
type list struct {
	ids  []ssfg.ID
	edit uint32 // 1 + its index in edits; 0 if nothing is staged for it
}

// An origin is the place of a production in its owner's list.
type origin struct{ owner, index uint32 }

// New returns an empty grammar.
func New[N, O comparable]() *Grammar[N, O] {
	return &Grammar[N, O]{names: newInterner[N](), owners: newInterner[O]()}
}

// Grow makes room for that many more owners, names, productions and body
// symbols. It is optional, and rough figures make a large first batch faster.
func (g *Grammar[N, O]) Grow(owners, names, productions, symbols int) {
	g.solver.Grow(names, productions, symbols)
	g.names.grow(names)
	g.owners.grow(owners)
	g.lists = slices.Grow(g.lists, owners)
	g.edits = slices.Grow(g.edits, owners)
	g.orphans = slices.Grow(g.orphans, names)
}

// Define registers a cost function. It is called with a production's weight,
// which it may read in any way, and with the costs of the body, all finite. It
// must be pure and monotone, must not keep args, and returns [Inf] to report an
// overflow. A result that does not exceed every argument makes the batch fail.
func (g *Grammar[N, O]) Define(f func(weight Cost, args []Cost) Cost) Func {
	return g.solver.Define(f)
}

// AllowZeroCosts lets a production cost as much as its dearest body symbol.
// See [ssfg.Solver.AllowZeroCosts] for the price.
func (g *Grammar[N, O]) AllowZeroCosts() { g.solver.AllowZeroCosts() }

// Cost returns the cost of the cheapest derivation of n. It is [Inf] if n
// derives nothing or is unknown.
func (g *Grammar[N, O]) Cost(n N) Cost {
	x, ok := g.names.lookup(n)
	if !ok {
		return Inf
	}
	return g.solver.Cost(ssfg.Nonterminal(x))
}

// Cheapest yields every production that attains the cost of n, as its owner
// and its index in the list that [Grammar.Replace] was given. The order depends
// on the history of edits, so break ties on keys of your own.
func (g *Grammar[N, O]) Cheapest(n N) iter.Seq2[O, int] {
	return func(yield func(O, int) bool) {
		x, ok := g.names.lookup(n)
		if !ok {
			return
		}
		for id := range g.solver.Cheapest(ssfg.Nonterminal(x)) {
			if at := g.origins[id]; !yield(g.owners.keys[at.owner], int(at.index)) {
				return
			}
		}
	}
}

// Stats returns the size of the grammar and of its last successful batch.
func (g *Grammar[N, O]) Stats() Stats { return g.stats }
