package nilflow

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// Most false alarms pass a test that rules the nil out for a reason that the
// walker cannot see. So a use is only weak evidence while it lies under a test
// that was free to go the other way, and is of a kind that is often tied to
// the nil. Once the branches have joined, the doubt is gone.

// noteDoubt casts doubt on a path that takes the edge, if cond calls for it.
func (f *function) noteDoubt(p *path, cond ssa.Value, from, to *ssa.BasicBlock) {
	if p.State.doubt || p.State.origin.truth != flow.Unknown {
		return
	}
	v, _ := f.subject(cond)
	if isNil(p.Know(v)) {
		return
	}
	if f.comparesIdentity(p, v) || isFallBack(p.State.origin, cond, to == from.Succs[0], to) ||
		f.skipsResults(p, cond, from, to) || f.asksOperand(p.State.origin, v, from, to) || f.findsTwin(p, cond, to == from.Succs[0]) ||
		f.testsAlternative(p.State.origin, v, from) {
		p.State.doubt = true // even after the branches have joined
		return
	}
	if len(to.Preds) > 1 && !isArm(to) {
		return
	}
	if f.testsSibling(p, cond, v, from) || !p.Forced() && !flow.IsError(v.Type()) && (f.testsOtherResult(p, v, to) || f.isOpaque(p, cond, v, from, to)) {
		p.State.doubt, p.State.guard = true, to
	}
}

// comparesIdentity reports whether v compares the nil, or the struct that holds
// it, with another pointer.
func (f *function) comparesIdentity(p *path, v ssa.Value) bool {
	test, ok := v.(*ssa.BinOp)
	return ok && flow.IsPointer(test.X.Type()) && slices.ContainsFunc([]ssa.Value{test.X, test.Y}, func(v ssa.Value) bool {
		return isNil(p.Know(v)) || len(f.nilFields(p, v)) > 0
	})
}

// isFallBack reports whether the edge is the rare way through a fall-back: the
// mend for a value that was found nil does not apply, or a parameter stands in
// for a result that was found nil.
func isFallBack(o *origin, cond ssa.Value, holds bool, to *ssa.BasicBlock) bool {
	if assert := assertionOf(cond); assert != nil {
		return narrows(assert) && !holds && o.chosen && o.private
	}
	v, found := nilTest(cond, holds)
	_, result := v.(*ssa.Call)
	return found && result && followed(v.Type()) && o.param != nil && to.Comment == "if.then" && len(to.Instrs) == 1 && len(to.Succs) == 1
}

// skipsResults reports whether a variable stays nil because a loop over what a
// call has returned makes no round at all. Callers tend to know better.
func (f *function) skipsResults(p *path, cond ssa.Value, from, to *ssa.BasicBlock) bool {
	test, ok := cond.(*ssa.BinOp)
	if !ok || !p.State.origin.chosen || from.Comment != "rangeindex.loop" || to != from.Succs[1] || !isLen(test.Y) {
		return false
	}
	list, ok := f.index.Source(test.Y.(*ssa.Call).Call.Args[0]).(*ssa.Extract)
	if !ok || p.Know(test.X).Truth != flow.Zero {
		return false
	}
	call, ok := list.Tuple.(*ssa.Call)
	return ok && !slices.ContainsFunc(call.Call.Args, func(v ssa.Value) bool { return isKey(v.Type()) })
}

// asksOperand reports whether v, right after the call that gave a lone nil, asks
// one of that call's operands whether to return. The callee may have left word
// there, as a helper does that answers a request with an error.
func (f *function) asksOperand(o *origin, v ssa.Value, from, to *ssa.BasicBlock) bool {
	if o.call == nil || hasVerdict(o.call.Call.Signature()) || o.call.Block() != from || !flow.IsBool(v.Type()) && !flow.IsError(v.Type()) ||
		!slices.ContainsFunc(from.Succs, func(other *ssa.BasicBlock) bool { return other != to && len(other.Succs) == 0 }) {
		return false
	}
	if question, ok := v.(*ssa.Call); ok && hasBody(&question.Call) {
		call := f.index.Call(&question.Call)
		if call.Receiver == nil || len(call.Args) > 0 {
			return false
		}
		v = call.Receiver
	}
	for _, operand := range f.index.Call(&o.call.Call).Operands() {
		if nilable(operand.Type()) && !isRequest(operand.Type()) && f.index.Under(f.index.Name(v), f.index.Name(operand)) {
			return true
		}
	}
	return false
}

// isShelved reports whether a literal is only put in a field or a map, as the
// action of a menu is. Whoever takes it out decides whether it may run.
func isShelved(literal ssa.Value) bool {
	return !slices.ContainsFunc(*literal.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.MakeInterface, *ssa.ChangeType:
			return !isShelved(use.(ssa.Value))
		case *ssa.Store:
			_, field := use.Addr.(*ssa.FieldAddr)
			return !field
		case *ssa.MapUpdate:
			return false
		}
		return true
	})
}

// testsAlternative reports whether v is a result that may stand in for the nil
// that came with it, or a flag that may excuse the error.
func (f *function) testsAlternative(o *origin, v ssa.Value, from *ssa.BasicBlock) bool {
	if o.call == nil || !isResultOf(v, o.call) || o.call.Call.Signature().Results().Len() < 3 {
		return false
	}
	return o.failed && flow.IsBool(v.Type()) || !o.failed && followed(v.Type()) && !slices.ContainsFunc(from.Succs, fails)
}

// isDeferredAside reports whether use is in a literal that was made in a branch
// before the test that found the nil. That branch commonly sets the variable.
func isDeferredAside(o *origin, use ssa.Instruction) bool {
	test, tested := o.admitted.(*ssa.BinOp)
	if !tested || use.Parent().Parent() != test.Parent() {
		return false
	}
	made := dominator(use.Parent().Blocks[0])
	return made != nil && made.Parent() == test.Parent() && !made.Dominates(test.Block()) && !test.Block().Dominates(made)
}

// isArm reports whether b is inside an if, a switch or a select.
func isArm(b *ssa.BasicBlock) bool {
	return !strings.HasSuffix(b.Comment, ".done") && !strings.HasPrefix(b.Comment, "for.") && !strings.HasPrefix(b.Comment, "range")
}

func isOrdering(cond ssa.Value) bool {
	test, ok := cond.(*ssa.BinOp)
	return ok && test.Op != token.EQL && test.Op != token.NEQ
}

// testsSibling reports whether v is a flag, a kind or a pointer next to the
// field being followed. Such a field commonly says whether the other is set.
func (f *function) testsSibling(p *path, cond, v ssa.Value, from *ssa.BasicBlock) bool {
	if test, ok := cond.(*ssa.BinOp); ok && isOrdering(cond) {
		// A count matters if it bounds a loop or is asked to be positive.
		if limit, ok := test.Y.(*ssa.Const); !ok && f.index.InLoop(from) && !isArm(from) {
			v = test.Y
		} else if !ok || limit.Value == nil || limit.Value.Kind() != constant.Int || constant.Sign(limit.Value) != 0 || test.Op == token.LSS || test.Op == token.GEQ {
			return false
		}
	}
	if isLen(v) && p.State.origin.private {
		v = v.(*ssa.Call).Call.Args[0]
	}
	if call, ok := v.(*ssa.Call); ok && !call.Call.IsInvoke() && flow.IsBool(v.Type()) && f.index.Origin(call.Call.Value) != 0 {
		v = call.Call.Value // one callback of a set says whether another is wanted
	}
	if _, basic := types.Unalias(v.Type()).(*types.Basic); basic && !flow.IsBool(v.Type()) && slices.ContainsFunc(from.Succs, fails) {
		return false // it only validates a number or a string
	}
	owner, _ := f.index.FieldOf(f.index.Origin(v))
	for place, n := range p.Marks() {
		if base, _ := f.index.FieldOf(place); base != 0 && base == owner && isNil(n) {
			return true
		}
	}
	return false
}

// testsOtherResult reports whether v was returned along with the nil. A call
// that returns many things at once may have told of it in any way.
func (f *function) testsOtherResult(p *path, v ssa.Value, to *ssa.BasicBlock) bool {
	const many = 4
	if call := p.State.origin.call; call != nil && call.Call.Signature().Results().Len() >= many && isArm(to) {
		return true
	}
	if isLen(v) {
		v = v.(*ssa.Call).Call.Args[0]
	}
	result, ok := f.index.Source(v).(*ssa.Extract)
	return ok && p.State.origin.call != nil && result.Tuple == p.State.origin.call
}

// isOpaque reports whether the edge leads under a test that may go with the
// choice of nil: the function's own choice, or its caller's.
func (f *function) isOpaque(p *path, cond, v ssa.Value, from, to *ssa.BasicBlock) bool {
	o := p.State.origin
	fromCaller := o.param != nil && o.form == plain
	if call, ok := v.(*ssa.Call); ok && fromCaller && !isLen(v) && !isArm(to) && !slices.ContainsFunc(from.Succs, fails) {
		// An early return on some property of another argument.
		return slices.ContainsFunc(call.Call.Args, func(arg ssa.Value) bool { return f.paramIndex(arg) >= 0 })
	}
	if !o.chosen && !fromCaller || !isArm(to) || fromCaller && (isLen(v) || isOrdering(cond)) {
		return false
	}
	if isLen(v) {
		v = f.index.Source(v.(*ssa.Call).Call.Args[0])
	}
	if f.paramIndex(v) != noParam && !(fromCaller && followed(v.Type())) {
		return false // callers know, or the two choices are plainly separate
	}
	return !slices.ContainsFunc(from.Succs, func(other *ssa.BasicBlock) bool { return other != to && fails(other) })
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
