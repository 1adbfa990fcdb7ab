package nilflow

import (
	"go/types"
	"iter"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// This file weighs evidence: which nils are reported by default, and which
// only in strict mode.

// vouches reports whether a nil that the function returns without failing is
// strong evidence for all its callers. A dependency's lone result is not: its
// callers mostly know when it is set, and we cannot see why.
func (f *function) vouches(form form, outcome flow.Truth) bool {
	if form != plain {
		return true
	}
	if f.Standard(f.Package()) && f.Dependency() {
		return false
	}
	return outcome != flow.Unknown || !f.Dependency()
}

// weighResult adjusts the evidence that a call returns nil without failing.
func (f *function) weighResult(o *origin, instr *ssa.Call, call check.Call) {
	switch {
	case f.prepared(instr, call), o.lone && instr.Call.IsInvoke() && len(call.Args) == 0 && manyMethods(call.Receiver.Type()):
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
		o.evidence = [2]check.Fact{weak: o.evidence[strong]}
		return
	}
	if v := flow.Result(instr, last); v != nil && len(*v.Referrers()) > 0 {
		return
	}
	o.claimed = isError
	fixed := func(chosen func(types.Type) bool) bool {
		return !slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return !isLiteral(v) && chosen(v.Type()) })
	}
	if f.prepared(instr, call) || isReflection(call) || listed(parsers, call.Func) && fixed(isString) || listed(sizedConstructors, call.Func) {
		o.evidence = [2]check.Fact{weak: o.evidence[strong]}
	}
	o.private = len(call.Args) > 0 && (fixed(func(t types.Type) bool { return !nilable(t) }) || !f.isOwn(call) && fixed(isString))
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
// case for it, a getter that is a stub, or the getter of an invalid handle.
func (f *function) isPartial(ret *ssa.Return) bool {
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

// comparesFloats reports whether b ends a chain of tests of a float, which
// covers a range that we do not know.
func comparesFloats(b *ssa.BasicBlock) bool {
	cond, _ := flow.Condition(b, b)
	if test, ok := cond.(*ssa.BinOp); ok && b.Comment == "if.else" {
		t, ok := test.X.Type().Underlying().(*types.Basic)
		return ok && t.Info()&types.IsFloat != 0
	}
	return false
}

func isString(t types.Type) bool {
	b, ok := t.Underlying().(*types.Basic)
	return ok && b.Info()&types.IsString != 0
}

// maxLookBack bounds the instructions that are searched before a call.
const maxLookBack = 200

// lookBack yields the instructions on every way to instr, nearest first.
func lookBack(instr ssa.Instruction) iter.Seq[ssa.Instruction] {
	return func(yield func(ssa.Instruction) bool) {
		budget, started := maxLookBack, false
		for b := instr.Block(); b != nil; b = b.Idom() {
			for _, earlier := range slices.Backward(b.Instrs) {
				if budget--; budget < 0 || started && !yield(earlier) {
					return
				}
				started = started || earlier == instr
			}
		}
	}
}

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
	for earlier := range lookBack(instr) {
		switch earlier := earlier.(type) {
		case *ssa.If:
			if v, _ := f.subject(earlier.Cond); isLen(v) && f.index.Under(f.index.Name(v), names[0]) && len(names) == 1 {
				return true
			}
		case *ssa.Call:
			if !hasBody(&earlier.Call) {
				continue
			}
			other := f.index.Call(&earlier.Call)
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
	if m, ok := lookup.X.(*ssa.MakeMap); ok && neverHolds(m, lookup.Index) || f.isInput(lookup.Index, lookup.Parent()) && !f.preparedKey(lookup) {
		return miss
	}
	return check.Fact{}
}

// preparedKey reports whether the key of a look-up has been given to a function
// together with the map or its owner, as in "s.ensure(id); s.items[id]".
func (f *function) preparedKey(lookup *ssa.Lookup) bool {
	m, key := f.index.Name(lookup.X), f.index.Name(lookup.Index)
	for earlier := range lookBack(lookup) {
		instr, ok := earlier.(*ssa.Call)
		if !ok || !hasBody(&instr.Call) {
			continue
		}
		call := f.index.Call(&instr.Call)
		if !f.isOwn(call) || !f.covers(call, []flow.Place{key}) {
			continue
		}
		for _, v := range call.Operands() {
			if name := f.index.Name(v); name != key && f.index.Under(m, name) {
				return true
			}
		}
	}
	return false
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
