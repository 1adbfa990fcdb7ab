package nilflow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A test for nil mostly shows that the value can be missing. This file knows the
// tests that are only a precaution, and show little.

// isInPassing reports whether the edge, on which a value is nil, leaves one part
// of a longer condition and does not lead straight to code that handles the nil.
func isInPassing(from, to *ssa.BasicBlock) bool {
	isPart := func(b *ssa.BasicBlock) bool { return strings.HasPrefix(b.Comment, "cond.") }
	return to.Comment != "if.then" && (isPart(from) || slices.ContainsFunc(from.Succs, isPart))
}

// isIncidental reports whether the nil was found in passing, by a condition that
// is over before use.
func (o *origin) isIncidental(use ssa.Instruction) bool {
	return o.passing != nil && (len(o.passing.Preds) > 1 || o.passing.Parent() != use.Parent() || !o.passing.Dominates(use.Block()))
}

// Code that compares two arguments tests whether just one is nil. That both are
// is ruled out elsewhere, if it can happen at all.

// lacksTwin reports whether the twin of v is nil on a path that tests v in b.
func (f *function) lacksTwin(p *path, v ssa.Value, b *ssa.BasicBlock) bool {
	return slices.ContainsFunc(f.Function.Params, func(other *ssa.Parameter) bool {
		if !f.areTwins(v, other) {
			return false
		}
		if len(b.Preds) != 1 {
			return p.Know(other).Truth == flow.Zero
		}
		tested, found := nilTest(flow.Condition(b.Preds[0], b)) // the path forgets what is not tested again
		return found && tested == other
	})
}

// findsTwin reports whether cond finds nil the twin of the parameter that an
// earlier test has found nil.
func (f *function) findsTwin(p *path, cond ssa.Value, holds bool) bool {
	first, tested := p.State.origin.admitted.(*ssa.BinOp)
	v, found := nilTest(cond, holds)
	return tested && found && f.areTwins(flow.NilTested(first), v)
}

func (f *function) areTwins(a, b ssa.Value) bool {
	return a != b && f.paramIndex(a) != noParam && f.paramIndex(b) != noParam && types.Identical(a.Type(), b.Type())
}

// assumeFailed adds that the call has failed, if v is a result that has been
// found nil before the call's verdict is known.
func assumeFailed(p *path, v ssa.Value) {
	if call, r := flow.CallOf(v); call != nil {
		if last, failure := verdict(call.Call.Signature()); last > r && flow.Result(call, last) != nil {
			p.Assume(flow.Result(call, last), failure)
		}
	}
}

// hasSucceeded reports whether v is a result of a call whose error has been dealt
// with before b. If the call can give nil all the same, its summary says so.
func (f *function) hasSucceeded(v ssa.Value, b *ssa.BasicBlock) bool {
	call, _ := flow.CallOf(f.index.Source(v))
	if call == nil {
		return false
	}
	last, _ := verdict(call.Call.Signature())
	return last > 0 && call.Block() != b && returnsAtOnce(call, v, last)
}

// passesOn knows b if it is the body of "if err != nil || v == nil", for the
// results of one call. It returns the fact that the call can give such a v.
func (f *function) passesOn(b *ssa.BasicBlock) (check.Fact, bool) {
	if len(b.Preds) != 2 {
		return check.Fact{}, false
	}
	var calls [2]*ssa.Call
	var results [2]int
	for i, pred := range b.Preds {
		cond, _ := flow.Condition(pred, b)
		if test, ok := cond.(*ssa.BinOp); ok && flow.NilTested(test) != nil {
			calls[i], results[i] = flow.CallOf(f.index.Source(flow.NilTested(test)))
		}
	}
	if calls[0] == nil || calls[0] != calls[1] || results[0] == results[1] {
		return check.Fact{}, false
	}
	last, failure := verdict(calls[0].Call.Signature())
	r := min(results[0], results[1])
	return yields.Of(f.index.Call(&calls[0].Call).Callee, r, int(failure.Not()), int(strong)), last == max(results[0], results[1])
}
