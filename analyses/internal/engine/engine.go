// Package engine joins the summaries of declarations into one grammar, keeps
// it solved, and reads findings off it.
//
// Invariant: the findings depend only on the current summaries.
//
// The solver gets only the productions that some report can depend on, and only
// those make a dependency's function be read. That demand may outlive its
// cause, which is harmless: it only adds productions that nothing reads.
package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/grammar"
)

// Dependencies gives an engine the summaries that it reads on demand.
type Dependencies interface {
	// Has reports whether decl may be a declaration of a dependency.
	Has(decl uint64) bool
	// Fetch returns a summary for each declaration, or nil where there is none.
	Fetch(ctx context.Context, decls []uint64) ([]*summary.Summary, error)
}

// An Engine holds the solved grammar of a program.
type Engine struct {
	checks []*check.Check
	deps   Dependencies

	summaries map[uint64]*summary.Summary // by declaration; not those of dependencies
	wantWeak  bool
	stats     Stats

	// The rest is derived, and Reset makes it again.
	grammar *grammar.Grammar[uint64, owner]
	cost    grammar.Func
	demand
	reports
	solvers   solvers
	witnesses witnesses

	productions []grammar.Production[uint64] // scratch
	bodies      []uint64                     // scratch
}

// An owner is a declaration, or one production that crosses a dynamic call.
type owner struct {
	decl uint64 // or the ID of that production's head
	via  uint64 // the ID of its body, or zero for a declaration
}

// Stats give the size of the grammar and of the last batch.
type Stats = grammar.Stats

// New returns an engine without declarations.
func New(checks []*check.Check, deps Dependencies) *Engine {
	e := &Engine{checks: checks, deps: deps, summaries: map[uint64]*summary.Summary{}}
	e.Reset()
	return e
}

// Reset forgets all that was read of the dependencies. Call it when they change.
func (e *Engine) Reset() {
	summaries := e.summaries
	*e = Engine{
		checks: e.checks, deps: e.deps, wantWeak: e.wantWeak,
		summaries: make(map[uint64]*summary.Summary, len(summaries)),
		grammar:   grammar.New[uint64, owner](),
		demand:    newDemand(len(summaries)),
		reports:   newReports(),
		witnesses: newWitnesses(),
		solvers:   newSolvers(e.checks),
	}
	e.cost = e.grammar.Define(cost)
	for decl, s := range summaries {
		e.Replace(decl, s)
	}
}

// WantWeak makes the next Solve, and all later ones, cover weak reports too.
// It reports whether that is a change.
func (e *Engine) WantWeak() bool {
	if e.wantWeak {
		return false
	}
	e.wantWeak = true
	e.Reset()
	return true
}

// A cost has the number of steps in its high half. The low half counts the
// productions since the last step, which keeps those without one strict.
const (
	stepShift = 32
	maxSteps  = 1 << 30
)

// cost is the one cost function. The weight holds the production's own steps
// in its high half, and in its low half how many of the arguments are shown;
// the others are side conditions. The sum stops growing at maxSteps, so that a
// witness of exponential length cannot overflow. As the maximum of monotone
// functions, one of which exceeds each argument, it is strictly superior.
func cost(weight grammar.Cost, args []grammar.Cost) grammar.Cost {
	steps := weight >> stepShift
	for _, arg := range args[:uint32(weight)] {
		steps += arg >> stepShift
	}
	c := max(min(steps, maxSteps)<<stepShift, 1)
	for _, arg := range args {
		c = max(c, arg+1)
	}
	return c
}

// Update stages the summaries of several declarations; nil removes one. If
// reset is set, it also does what Reset does.
func (e *Engine) Update(summaries map[uint64]*summary.Summary, reset bool) {
	if !reset && len(e.summaries) > 0 {
		for decl, s := range summaries {
			e.Replace(decl, s)
		}
		return
	}
	maps.Copy(e.summaries, summaries)
	maps.DeleteFunc(e.summaries, func(_ uint64, s *summary.Summary) bool { return s == nil })
	e.Reset()
}

// Replace stages the summary of a declaration; nil removes it.
func (e *Engine) Replace(decl uint64, s *summary.Summary) {
	old := e.summaries[decl]
	if old == s {
		return
	}
	if e.witnesses.through[decl] {
		e.witnesses = newWitnesses()
	}
	if old != nil {
		e.unwatch(decl, old)
		delete(e.summaries, decl)
		for _, note := range old.Notes {
			e.solvers.note(decl, note.Check, nil)
		}
	}
	e.declare(decl, s)
	if s != nil {
		e.summaries[decl] = s
		e.watch(decl, s)
		for _, note := range s.Notes {
			e.solvers.note(decl, note.Check, note.Data)
		}
		for _, link := range s.Links {
			e.addLink(link, true)
		}
	}
	if old != nil { // last, so that a link in both stays in place
		for _, link := range old.Links {
			e.removeLink(link)
		}
	}
}

// removeFrom takes item out of the list under key, and drops a list left empty.
func removeFrom[K, V comparable](lists map[K][]V, key K, item V) {
	list := lists[key]
	if i := slices.Index(list, item); i >= 0 {
		list[i] = list[len(list)-1]
		list = list[:len(list)-1]
	}
	if lists[key] = list; len(list) == 0 {
		delete(lists, key)
	}
}

// Solve reads the dependencies that are needed, and applies all that was
// staged as one batch. After an error it can be called again.
func (e *Engine) Solve(ctx context.Context) error {
	if e.overgrown() {
		e.Reset()
	}
	solvers, done := e.solvers, make(chan error)
	go func() { done <- solvers.solve() }()
	err := e.solveGrammar(ctx)
	return cmp.Or(err, <-done)
}

// solveGrammar takes a second round if the first has opened the gate of a report.
func (e *Engine) solveGrammar(ctx context.Context) error {
	var total Stats
	for first := true; first || len(e.fresh) > 0; first = false {
		if err := e.solveRound(ctx); err != nil {
			return err
		}
		e.stats.ProductionsChanged += total.ProductionsChanged
		e.stats.NonterminalsChanged += total.NonterminalsChanged
		total = e.stats
	}
	if e.settled == 0 {
		e.settled = len(e.wanted) + 1
	}
	return nil
}

func (e *Engine) solveRound(ctx context.Context) error {
	if err := e.satisfy(ctx); err != nil {
		return err
	}
	e.stateAll()
	changed, err := e.grammar.Solve()
	if err != nil {
		e.Reset() // the grammar has dropped the batch
		return err
	}
	if e.stats = e.grammar.Stats(); e.stats.ProductionsChanged > 0 {
		e.witnesses = newWitnesses()
	}
	e.review(changed)
	return nil
}

func (e *Engine) holds(f summary.Fact) bool { return e.grammar.Cost(f.ID()) != grammar.Inf }

// Stats returns the size of the grammar and of the last batch.
func (e *Engine) Stats() Stats { return e.stats }
