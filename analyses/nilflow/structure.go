package nilflow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// Code that takes apart a structure which the program has built knows what the
// structure holds. This file tells the nils that stand for a shape that does not
// occur from those that stand for something missing.

// isPartial reports whether the nil of ret is that of a function that is not
// defined for every value, which its callers tend to know: a type switch with no
// case for it, a getter that is a stub, the getter of an invalid handle or of
// another variant, one that has tried many places, or a special case.
func (f *function) isPartial(ret *ssa.Return) bool {
	if f.isSpecialCase(ret.Block()) {
		return true
	}
	if len(f.Function.Blocks) == 1 {
		return f.isStub()
	}
	if recv := f.Function.Signature.Recv(); recv != nil && !flow.IsPointer(recv.Type()) && len(f.Function.Params) == 1 && ret.Block().Idom() == f.Function.Blocks[0] {
		// A handle, such as a cursor, that may be invalid.
		if cond, _ := flow.Condition(f.Function.Blocks[0], nil); cond != nil {
			if v, against := f.subject(cond); against != nil && against.Value != nil && !isLen(v) {
				return true
			}
		}
	}
	getter := f.Function.Signature.Params().Len() == 0
	if getter && slices.ContainsFunc(ret.Block().Preds, testsVariant) {
		return true
	}
	const maxDepth, manyPlaces = 32, 3
	b, places := ret.Block(), 0
	for i := 0; b != nil && i < maxDepth; i, b = i+1, b.Idom() {
		if strings.HasPrefix(b.Comment, "typeswitch.") {
			return true
		}
		if testsVariant(b) || f.testsOwnObject(b) {
			return true
		}
		if getter && f.triesField(b, ret.Block()) {
			places++
		}
	}
	return places >= manyPlaces
}

// testsVariant reports whether b branches on which of an interface's own types a value has.
func testsVariant(b *ssa.BasicBlock) bool {
	cond, _ := flow.Condition(b, nil)
	assert := assertionOf(cond)
	return assert != nil && narrows(assert)
}

// testsOwnObject reports whether b branches on whether a table of the receiver
// has an entry for a pointer. The program has made both.
func (f *function) testsOwnObject(b *ssa.BasicBlock) bool {
	cond, _ := flow.Condition(b, nil)
	flag, ok := cond.(*ssa.Extract)
	if !ok {
		return false
	}
	lookup, ok := flag.Tuple.(*ssa.Lookup)
	return ok && flow.IsPointer(lookup.Index.Type()) && f.isOfReceiver(lookup.X)
}

// triesField reports whether b leads on to last only if a field of the receiver is nil.
func (f *function) triesField(b, last *ssa.BasicBlock) bool {
	return slices.ContainsFunc(b.Succs, func(next *ssa.BasicBlock) bool {
		v, isNil := nilTest(flow.Condition(b, next))
		return isNil && next.Dominates(last) && f.isOfReceiver(v)
	})
}

// isOfReceiver reports whether v is read from the function's receiver.
func (f *function) isOfReceiver(v ssa.Value) bool {
	return f.Function.Signature.Recv() != nil && f.index.Under(f.index.Name(v), f.index.Name(f.Function.Params[0]))
}

// isSpecialCase reports whether b handles something other than a missing thing:
// one value of a tag, a getter's object of the wrong shape, or a cycle, which
// shows in a set that the caller passes along.
func (f *function) isSpecialCase(b *ssa.BasicBlock) bool {
	if len(b.Preds) != 1 {
		return false
	}
	cond, holds := flow.Condition(b.Preds[0], b)
	if cond == nil {
		return false
	}
	v, against := f.subject(cond)
	if seen, ok := v.(*ssa.Lookup); ok && against == nil {
		return holds && v == cond && f.paramIndex(seen.X) >= 0
	}
	if against == nil || against.Value == nil {
		return false
	}
	if isLen(v) {
		return !isOrdering(cond) && against.Int64() > 0 && f.Function.Signature.Params().Len() == 0
	}
	return b.Comment == "switch.body" && !f.isGiven(v) && !f.isFieldOfArgument(v)
}

// isExhaustive reports whether b ends a chain of tests that is likely to cover
// all that can occur: of a type, of the kind or state of an object, or of a
// float, whose range we do not know.
func (f *function) isExhaustive(b *ssa.BasicBlock) bool {
	cond, _ := flow.Condition(b, b)
	test, ok := cond.(*ssa.BinOp)
	if !ok {
		return b.Comment == "typeswitch.next"
	}
	t, ok := test.X.Type().Underlying().(*types.Basic)
	if ok && b.Comment == "switch.next" {
		_, named := types.Unalias(test.X.Type()).(*types.Named)
		return (named || f.isOfReceiver(test.X)) && t.Info()&types.IsInteger != 0 && !f.isGiven(test.X) && !f.isFieldOfArgument(test.X)
	}
	return b.Comment == "typeswitch.next" || ok && b.Comment == "if.else" && t.Info()&types.IsFloat != 0
}

// searchesByType reports whether a loop assigns phi when it meets a value of
// some type. Code that takes apart a structure mostly knows what it holds.
func (f *function) searchesByType(phi *ssa.Phi) bool {
	for i, pred := range phi.Block().Preds {
		if len(pred.Preds) != 1 || isNilConst(phi.Edges[i]) || !f.index.InLoop(pred.Preds[0]) {
			continue
		}
		if cond, holds := flow.Condition(pred.Preds[0], pred); holds && assertionOf(cond) != nil {
			return true
		}
	}
	return false
}

// isStep reports whether a loop calls a getter on its own last result, as in
// "e = e.Next()". If it does not stop at nil, it has another way to know the end.
func isStep(instr *ssa.Call, call check.Call) bool {
	phi, ok := call.Receiver.(*ssa.Phi)
	return ok && len(call.Args) == 0 && slices.Contains(phi.Edges, ssa.Value(instr)) && !isNilTested(phi)
}

// isGiven reports whether v is a parameter or an element of a slice, as opposed
// to a part of an object whose make-up the code may know.
func (f *function) isGiven(v ssa.Value) bool {
	switch v := f.index.Source(v).(type) {
	case *ssa.Parameter:
		return true
	case *ssa.UnOp:
		_, element := v.X.(*ssa.IndexAddr)
		return element
	}
	return false
}

// isFieldOfArgument reports whether v is a field of a parameter other than the receiver.
func (f *function) isFieldOfArgument(v ssa.Value) bool {
	var owner ssa.Value
	switch v := f.index.Source(v).(type) {
	case *ssa.Field:
		owner = v.X
	case *ssa.UnOp:
		field, ok := v.X.(*ssa.FieldAddr)
		if !ok {
			return false
		}
		owner = field.X
		if stores, _ := f.Stores(f.Cell(owner)); len(stores) == 1 {
			owner = stores[0].Val
		}
	}
	return f.paramIndex(owner) >= 0
}

// assertionOf returns the type assertion whose flag cond is, or nil.
func assertionOf(cond ssa.Value) *ssa.TypeAssert {
	flag, ok := cond.(*ssa.Extract)
	if !ok {
		return nil
	}
	assert, _ := flag.Tuple.(*ssa.TypeAssert)
	return assert
}

// narrows reports whether v asks which of an interface's own types a value has.
// Unlike with any or error, callers tend to know.
func narrows(v ssa.Value) bool {
	assert, ok := v.(*ssa.TypeAssert)
	return ok && hasMethods(assert.X.Type()) && !flow.IsError(assert.X.Type())
}
