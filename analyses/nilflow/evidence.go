package nilflow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// This file weighs evidence: which nils are reported by default, and which
// only in strict mode.

// vouches reports whether a nil that the function returns without failing is
// strong evidence for all its callers. A dependency's lone result is not: its
// callers mostly know when it is set, and we cannot see why.
func (f *function) vouches(r int, form form, outcome flow.Truth) bool {
	if form != plain {
		return true
	}
	if f.Standard(f.Package()) && f.Dependency() {
		return false
	}
	return outcome != flow.Unknown || !f.Dependency()
}

// weighResult adjusts the evidence that a call returns nil without failing.
func (f *function) weighResult(o *origin, instr *ssa.Call, call check.Call, r int, some check.Fact, step check.Step) {
	switch {
	case f.prepared(instr, call):
		o.evidence[strong] = check.Fact{}
	case listed(documentedNil, call.Func):
		o.evidence[strong] = o.evidence[weak]
	case f.isOwn(call) && !f.Dependency():
		f.Derive(o.evidence[strong], some, tested.Of(call.Callee, r), step)
	}
}

// cannotFail reports whether the caller drops an error because it knows its
// arguments: they are all constants.
func (f *function) cannotFail(instr *ssa.Call, call check.Call, last int) bool {
	if v := flow.Result(instr, last); v != nil && len(*v.Referrers()) > 0 {
		return false
	}
	if f.prepared(instr, call) {
		return true
	}
	return listed(parsers, call.Func) && !slices.ContainsFunc(call.Args, func(v ssa.Value) bool {
		_, constant := v.(*ssa.Const)
		return !constant && isString(v.Type())
	})
}

func isString(t types.Type) bool {
	b, ok := t.Underlying().(*types.Basic)
	return ok && b.Info()&types.IsString != 0
}

// maxLookBack bounds the instructions that are searched before a call.
const maxLookBack = 200

// prepared reports whether the caller has made sure of a result beforehand:
// it has asked the same object a question, as in "for q.Len() > 0 { q.Pop() }",
// or has just given it the same key.
func (f *function) prepared(instr *ssa.Call, call check.Call) bool {
	var names []flow.Place
	for _, v := range call.Operands() {
		names = append(names, f.index.Name(v))
	}
	if len(names) == 0 {
		return false
	}
	budget, started := maxLookBack, false
	for b := instr.Block(); b != nil; b = b.Idom() {
		for _, earlier := range slices.Backward(b.Instrs) {
			if budget--; budget < 0 {
				return false
			}
			if !started {
				started = earlier == instr
				continue
			}
			switch earlier := earlier.(type) {
			case *ssa.If:
				if v, _ := f.subject(earlier.Cond); isLen(v) && f.index.Under(f.index.Name(v), names[0]) && len(names) == 1 {
					return true
				}
			case *ssa.Call:
				if !hasBody(&earlier.Call) {
					continue
				}
				other := f.Call(&earlier.Call)
				if !f.covers(other, names) || other.Func == nil || call.Func == nil || other.Func.Pkg() != call.Func.Pkg() {
					continue
				}
				if other.Callee == call.Callee {
					return false
				}
				if len(names) > 1 || len(other.Args) > 0 && other.Receiver != nil && len(*earlier.Referrers()) == 0 || decides(earlier) {
					return true
				}
			}
		}
	}
	return false
}

// covers reports whether call has all the named operands.
func (f *function) covers(call check.Call, names []flow.Place) bool {
	return !slices.ContainsFunc(names, func(name flow.Place) bool {
		for _, v := range call.Operands() {
			if f.index.Name(v) == name {
				return false
			}
		}
		return true
	})
}

// decides reports whether a branch tests the result of call.
func decides(call *ssa.Call) bool {
	return !nilable(call.Type()) && slices.ContainsFunc(*call.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.If:
			return true
		case *ssa.BinOp:
			return flow.IsBool(use.Type())
		}
		return false
	})
}

// missEvidence returns the strong evidence that a plain look-up can miss, or
// the zero Fact. Code mostly looks up keys that it knows to be there.
func (f *function) missEvidence(lookup *ssa.Lookup, miss check.Fact) check.Fact {
	if f.Dependency() {
		return check.Fact{}
	}
	if _, ok := f.index.Source(lookup.Index).(*ssa.Parameter); ok && isString(lookup.Index.Type()) {
		return miss
	}
	return check.Fact{}
}

// noteDoubt casts doubt on a path that tests a flag next to the field being
// followed: such a flag commonly says whether the field is set.
func (f *function) noteDoubt(p *path, cond ssa.Value, from, to *ssa.BasicBlock) {
	if p.State.doubt || len(to.Preds) > 1 && to.Comment != "if.then" && to.Comment != "switch.body" {
		return
	}
	v, _ := f.subject(cond)
	if isLen(v) || isNil(p.Know(v)) {
		return
	}
	if test, ok := cond.(*ssa.BinOp); ok && test.Op != token.EQL && test.Op != token.NEQ {
		return
	}
	if _, basic := types.Unalias(v.Type()).(*types.Basic); basic && !flow.IsBool(v.Type()) && slices.ContainsFunc(from.Succs, fails) {
		return // it only validates a number or a string
	}
	owner, _ := f.index.FieldOf(f.index.Origin(v))
	if owner == 0 {
		return
	}
	for place, n := range p.Marks() {
		if base, _ := f.index.FieldOf(place); base == owner && isNil(n) {
			p.State.doubt, p.State.guard = true, to
		}
	}
}

// fails reports whether b panics or returns an error.
func fails(b *ssa.BasicBlock) bool {
	switch last := b.Instrs[len(b.Instrs)-1].(type) {
	case *ssa.Panic:
		return true
	case *ssa.Return:
		return slices.ContainsFunc(last.Results, func(v ssa.Value) bool { return flow.IsError(v.Type()) && !isNilConst(v) })
	}
	return false
}

// retried reports whether a loop assigns phi together with an error, as a
// retry loop does. Both are nil on the edge only if it makes no attempt.
func (f *function) retried(phi *ssa.Phi, edge int) bool {
	return slices.ContainsFunc(phi.Block().Preds, f.index.InLoop) && slices.ContainsFunc(phi.Block().Instrs, func(instr ssa.Instruction) bool {
		err, ok := instr.(*ssa.Phi)
		return ok && err != phi && flow.IsError(err.Type()) && isNilConst(err.Edges[edge])
	})
}
