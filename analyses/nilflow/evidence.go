package nilflow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// This file weighs evidence: which nils are reported by default, and which
// only in strict mode.

// weaken leaves the origin only weak evidence.
func (o *origin) weaken() { o.evidence = [2]check.Fact{weak: o.evidence[strong]} }

// vouches reports whether a nil that the function returns without failing is
// strong evidence for all its callers. A dependency's lone result is not: its
// callers mostly know when it is set, and we cannot see why. Nor is one of several
// results with no verdict, since the others may tell, unless it is looked up by a key.
func (f *function) vouches(form form, outcome flow.Truth) bool {
	if form != plain {
		return true
	}
	if f.Standard(f.Package()) && f.Dependency() {
		return false
	}
	return outcome != flow.Unknown || !f.Dependency() && (f.Function.Signature.Results().Len() == 1 || f.takesKey())
}

// weighResult adjusts the evidence that a call returns nil without failing.
func (f *function) weighResult(o *origin, instr *ssa.Call, call check.Call) {
	switch {
	case f.prepared(instr, call), o.lone && isStep(instr, call), o.lone && instr.Call.IsInvoke() && len(call.Args) == 0 && manyMethods(call.Receiver.Type()):
		o.evidence[strong] = check.Fact{}
	case listed(documentedNil, call.Func):
		o.evidence[strong] = o.evidence[weak]
	}
}

// weighFailure adjusts the evidence that a call fails, if the caller drops the
// verdict. It may do so because it knows the arguments.
func (f *function) weighFailure(o *origin, instr *ssa.Call, call check.Call, last int) {
	isError := flow.IsError(instr.Call.Signature().Results().At(last).Type())
	if !isError && last > 1 {
		// A bool after several other results need not be a verdict.
		o.weaken()
		return
	}
	if v := flow.Result(instr, last); v != nil && len(*v.Referrers()) > 0 {
		return
	}
	o.claimed = isError
	fixed := func(chosen func(types.Type) bool) bool {
		return !slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return !isLiteral(v) && chosen(v.Type()) })
	}
	if f.prepared(instr, call) || isReflection(call) || listed(parsers, call.Func) && fixed(isString) ||
		listed(sizedConstructors, call.Func) || len(call.Args) > 1 && isWholeArray(call.Args[0]) {
		o.weaken()
	}
	o.private = len(call.Args) > 0 && (fixed(func(t types.Type) bool { return !nilable(t) }) || !f.isOwn(call) && fixed(isString))
}

// isWholeArray reports whether v is a slice of all of an array, whose size is fixed.
func isWholeArray(v ssa.Value) bool {
	slice, ok := v.(*ssa.Slice)
	return ok && slice.Low == nil && slice.High == nil && isPointer(slice.X.Type()) && !isLiteral(v)
}

func isLiteral(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Const:
		return true
	case *ssa.Slice:
		array, ok := v.X.(*ssa.Alloc)
		return ok && array.Comment == "slicelit"
	}
	return false
}

// isPartial reports whether the nil of ret is that of a function that is not
// defined for every value, which its callers tend to know: a type switch with no
// case for it, a getter that is a stub, the getter of an invalid handle, or a
// special case.
func (f *function) isPartial(ret *ssa.Return) bool {
	if f.isSpecialCase(ret.Block()) {
		return true
	}
	if len(f.Function.Blocks) == 1 {
		return f.Function.Signature.Params().Len() == 0 && f.Function.Signature.Recv() != nil && isNilConst(ret.Results[0])
	}
	if recv := f.Function.Signature.Recv(); recv != nil && !isPointer(recv.Type()) && len(f.Function.Params) == 1 && ret.Block().Idom() == f.Function.Blocks[0] {
		// A handle, such as a cursor, that may be invalid.
		if cond, _ := flow.Condition(f.Function.Blocks[0], nil); cond != nil {
			if v, against := f.subject(cond); against != nil && against.Value != nil && !isLen(v) {
				return true
			}
		}
	}
	const maxDepth = 32
	b := ret.Block()
	for i := 0; b != nil && i < maxDepth; i, b = i+1, b.Idom() {
		if strings.HasPrefix(b.Comment, "typeswitch.") {
			return true
		}
		if cond, _ := flow.Condition(b, nil); cond != nil {
			if ok, is := cond.(*ssa.Extract); is && narrows(ok.Tuple) {
				return true
			}
		}
	}
	return false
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
		return named && t.Info()&types.IsInteger != 0 && !f.isGiven(test.X) && !f.isFieldOfArgument(test.X)
	}
	return b.Comment == "typeswitch.next" || ok && b.Comment == "if.else" && t.Info()&types.IsFloat != 0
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

// assertionOf returns the type assertion whose flag cond is, or nil.
func assertionOf(cond ssa.Value) *ssa.TypeAssert {
	flag, ok := cond.(*ssa.Extract)
	if !ok {
		return nil
	}
	assert, _ := flag.Tuple.(*ssa.TypeAssert)
	return assert
}

func isString(t types.Type) bool {
	b, ok := t.Underlying().(*types.Basic)
	return ok && b.Info()&types.IsString != 0
}

// missEvidence returns the strong evidence that a plain look-up can miss, or
// the zero Fact. Code mostly looks up keys that it knows to be there.
func (f *function) missEvidence(lookup *ssa.Lookup, miss check.Fact) check.Fact {
	if f.Dependency() {
		return check.Fact{}
	}
	if m, ok := lookup.X.(*ssa.MakeMap); ok && neverHolds(m, lookup.Index) || f.isInput(lookup.Index, lookup.Parent()) && !f.preparedKey(lookup) {
		return miss
	}
	return check.Fact{}
}

// neverHolds reports whether all the keys that are ever put in m are constants
// other than key.
func neverHolds(m *ssa.MakeMap, key ssa.Value) bool {
	wanted, _ := key.(*ssa.Const)
	return !slices.ContainsFunc(*m.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.Lookup, *ssa.Range, *ssa.Return:
			return false
		case *ssa.MapUpdate:
			put, _ := use.Key.(*ssa.Const)
			return put == nil || wanted == nil || put.String() == wanted.String()
		case *ssa.Call:
			return hasBody(&use.Call)
		}
		return true
	})
}

// isInput reports whether key is a name or a number that comes from outside fn:
// from its caller, the command line, the environment or a request.
func (f *function) isInput(key ssa.Value, fn *ssa.Function) bool {
	if _, basic := key.Type().Underlying().(*types.Basic); !basic {
		return false
	}
	// The workings of a package mostly pass around keys that it made itself.
	open := f.Object() != nil && f.Object().Exported() || len(fn.Blocks) == 1
	switch v := f.index.Source(key).(type) {
	case *ssa.Parameter:
		return v.Parent() == fn && fn.Parent() == nil && (isString(v.Type()) || open)
	case *ssa.Call:
		return hasBody(&v.Call) && listed(inputs, f.index.Call(&v.Call).Func)
	case *ssa.UnOp:
		if element, ok := v.X.(*ssa.IndexAddr); ok {
			if args, ok := element.X.(*ssa.UnOp); ok {
				global, ok := args.X.(*ssa.Global)
				return ok && global.Name() == "Args" && global.Object().Pkg().Path() == "os"
			}
		}
		if field, ok := v.X.(*ssa.FieldAddr); ok && isString(v.Type()) && fn.Parent() == nil {
			owner := field.X
			if stores, _ := f.Stores(f.Cell(owner)); len(stores) == 1 {
				owner = stores[0].Val
			}
			return f.paramIndex(owner) >= 0 && open
		}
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

// manyMethods reports whether the interface t is so wide that its
// implementations are unlikely to support all of its getters.
func manyMethods(t types.Type) bool {
	const wide = 5
	i, ok := t.Underlying().(*types.Interface)
	return ok && i.NumMethods() >= wide
}

// narrows reports whether v asks which of an interface's own types a value has.
// Unlike with any or error, callers tend to know.
func narrows(v ssa.Value) bool {
	assert, ok := v.(*ssa.TypeAssert)
	return ok && hasMethods(assert.X.Type()) && !flow.IsError(assert.X.Type())
}

// isStep reports whether a loop calls a getter on its own last result, as in
// "e = e.Next()". If it does not stop at nil, it has another way to know the end.
func isStep(instr *ssa.Call, call check.Call) bool {
	phi, ok := call.Receiver.(*ssa.Phi)
	return ok && len(call.Args) == 0 && slices.Contains(phi.Edges, ssa.Value(instr)) && !isNilTested(phi)
}
