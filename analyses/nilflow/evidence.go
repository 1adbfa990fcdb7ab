package nilflow

import (
	"go/types"
	"slices"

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
	case f.prepared(instr, call), listed(optional, call.Func), o.lone && isStep(instr, call),
		o.lone && instr.Call.IsInvoke() && len(call.Args) == 0 && manyMethods(call.Receiver.Type()):
		o.evidence[strong] = check.Fact{}
	case listed(documentedNil, call.Func):
		o.evidence[strong] = o.evidence[weak]
	}
}

// weighFailure adjusts the evidence that a call fails, if the caller drops the
// verdict. It may do so because it knows the arguments.
func (f *function) weighFailure(o *origin, instr *ssa.Call, call check.Call, last int) {
	isError := flow.IsError(instr.Call.Signature().Results().At(last).Type())
	// A bool after several other results need not be a verdict.
	if !isError && last > 1 || listed(usableOnError, call.Func) {
		o.weaken()
		return
	}
	if isUsed(flow.Result(instr, last)) {
		return
	}
	o.claimed = isError
	fixed := func(chosen func(types.Type) bool) bool {
		return !slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return !isLiteral(v) && !f.isWellFormed(v) && chosen(v.Type()) })
	}
	if f.prepared(instr, call) || isReflection(call) || listed(parsers, call.Func) && fixed(flow.IsString) ||
		listed(sizedConstructors, call.Func) || len(call.Args) > 1 && isWholeArray(call.Args[0]) {
		o.weaken()
	}
	o.private = len(call.Args) > 0 && (fixed(func(t types.Type) bool { return !nilable(t) }) || !f.isOwn(call) && fixed(flow.IsString))
}

// isWholeArray reports whether v is a slice of all of an array, whose size is fixed.
func isWholeArray(v ssa.Value) bool {
	slice, ok := v.(*ssa.Slice)
	return ok && slice.Low == nil && slice.High == nil && flow.IsPointer(slice.X.Type()) && !isLiteral(v)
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

// isWellFormed reports whether v is an element of a slice literal, or the text
// of a parsed URL.
func (f *function) isWellFormed(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.UnOp:
		element, ok := v.X.(*ssa.IndexAddr)
		return ok && isLiteral(f.index.Source(element.X))
	case *ssa.Call:
		return hasBody(&v.Call) && listed(printers, f.index.Call(&v.Call).Func)
	}
	return false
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
		return v.Parent() == fn && fn.Parent() == nil && (flow.IsString(v.Type()) || open)
	case *ssa.Call:
		return hasBody(&v.Call) && listed(inputs, f.index.Call(&v.Call).Func)
	case *ssa.UnOp:
		if element, ok := v.X.(*ssa.IndexAddr); ok {
			if args, ok := element.X.(*ssa.UnOp); ok {
				global, ok := args.X.(*ssa.Global)
				return ok && global.Name() == "Args" && global.Object().Pkg().Path() == "os"
			}
		}
		if field, ok := v.X.(*ssa.FieldAddr); ok && flow.IsString(v.Type()) && fn.Parent() == nil {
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
