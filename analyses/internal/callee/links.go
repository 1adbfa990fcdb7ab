package callee

import (
	"go/types"
	"iter"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// Params yields the parameters of fn with their indices, the receiver first.
func Params(fn *ssa.Function) iter.Seq2[int, *ssa.Parameter] {
	return func(yield func(int, *ssa.Parameter) bool) {
		first := 0
		if fn.Signature.Recv() != nil {
			first = Receiver
		}
		for i, p := range fn.Params {
			if !yield(first+i, p) {
				return
			}
		}
	}
}

// StateLinks states the links of the declaration. Methods of the types for
// which own reports true can also be reached by asserting an interface value
// to another interface.
func (r *Resolver) StateLinks(own func(*types.Package) bool) {
	for _, fn := range r.Functions {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				r.linksOf(instr, own)
			}
		}
	}
}

func (r *Resolver) linksOf(instr ssa.Instruction, own func(*types.Package) bool) {
	switch instr := instr.(type) {
	case *ssa.MakeInterface:
		r.implement(instr.Type(), instr.X.Type())
		r.box(instr.X, own)
	case *ssa.ChangeInterface:
		r.implement(instr.Type(), instr.X.Type())
	case *ssa.ChangeType:
		if types.IsInterface(instr.Type()) {
			r.implement(instr.Type(), instr.X.Type())
		}
	case *ssa.TypeAssert:
		r.implement(instr.AssertedType, instr.X.Type())
	case *ssa.Store:
		if isFunc(instr.Val) {
			r.put(r.placeAt(instr.Addr), instr.Val)
		}
	case *ssa.MapUpdate:
		r.putInContainer(instr.Value)
	case *ssa.Send:
		r.putInContainer(instr.X)
	case *ssa.Select:
		for _, state := range instr.States {
			if state.Send != nil {
				r.putInContainer(state.Send)
			}
		}
	case *ssa.Phi:
		if isFunc(instr) {
			for _, edge := range instr.Edges {
				r.put(r.localPlace(instr), edge)
			}
		}
	case *ssa.Return:
		for i, v := range instr.Results {
			if isFunc(v) {
				r.put(resultPlace(r.Key(instr.Parent()), i), v)
			}
		}
	case ssa.CallInstruction:
		r.pass(instr.Common())
	}
}

func isFunc(v ssa.Value) bool { return signatureOf(v.Type()) != nil }

// pass states the links of a call's arguments and type arguments.
func (r *Resolver) pass(c *ssa.CallCommon) {
	if fn, ok := c.Value.(*ssa.Function); ok && fn.Origin() != nil {
		r.instantiate(fn.Origin().TypeParams(), fn.TypeArgs())
	}
	var call Call
	for _, arg := range c.Args {
		if isFunc(arg) {
			call = r.Call(c)
			break
		}
	}
	if call.Receiver != nil && isFunc(call.Receiver) {
		r.put(paramPlace(call.Callee, Receiver), call.Receiver)
	}
	for i, arg := range call.Args {
		if !isFunc(arg) || call.Callee == unknown {
			continue
		}
		if call.Func != nil && signatureOf(call.Func.Signature().Params().At(i).Type()) == nil {
			r.putInContainer(arg) // generic code treats it as any other value
		} else {
			r.put(paramPlace(call.Callee, i), arg)
		}
	}
}

// instantiate links the methods of constraints to those of type arguments.
func (r *Resolver) instantiate(params *types.TypeParamList, args []types.Type) {
	for i, arg := range args[:min(len(args), params.Len())] {
		r.implement(params.At(i).Constraint(), arg)
	}
}

// implement links the methods of the interface type to with those of from.
func (r *Resolver) implement(to, from types.Type) {
	iface, ok := to.Underlying().(*types.Interface)
	if !ok {
		return
	}
	for m := range iface.Methods() {
		if target := methodOf(from, m); target != nil {
			r.link(FuncKey(m), FuncKey(target), m.Signature(), 0)
		} else {
			r.link(FuncKey(m), boxedMethod(m), m.Signature(), 0)
		}
	}
}

// box records that v is now inside an interface, from which an assertion can
// take it, or any of its methods, out again.
func (r *Resolver) box(v ssa.Value, own func(*types.Package) bool) {
	r.putInContainer(v)
	named, ok := Pointee(v.Type()).(*types.Named)
	if !ok || !isFunc(v) && !own(named.Obj().Pkg()) {
		return
	}
	for m := range named.Methods() {
		r.link(boxedMethod(m), FuncKey(m), m.Signature(), 0)
		if isFunc(v) {
			r.put(paramPlace(FuncKey(m), Receiver), v)
		}
	}
}

// boxedMethod stands for the methods with m's name and signature of all the
// types that are converted to an interface anywhere.
func boxedMethod(m *types.Func) summary.Key {
	return summary.Named(hashType(summary.Hash(uint64(kindBoxed), m.Id()), m.Signature(), 0)).AsDynamic()
}

func (r *Resolver) putInContainer(v ssa.Value) {
	if isFunc(v) {
		r.put(containerPlace(v.Type()), v)
	}
}

func (r *Resolver) put(place summary.Key, v ssa.Value) {
	r.link(place, r.Value(v), signatureOf(v.Type()), 0)
}

// maxOrder bounds how deeply functions of functions are followed.
const maxOrder = 2

// link states one link, and those of the functions that its two ends take
// and return.
func (r *Resolver) link(dynamic, target summary.Key, sig *types.Signature, order int) {
	if target == unknown || !r.out.Link(summary.Link{Dynamic: dynamic, Target: target}) || order == maxOrder {
		return
	}
	for i := range sig.Params().Len() {
		if inner := signatureOf(sig.Params().At(i).Type()); inner != nil {
			r.link(paramPlace(target, i), paramPlace(dynamic, i), inner, order+1)
		}
	}
	for i := range sig.Results().Len() {
		if inner := signatureOf(sig.Results().At(i).Type()); inner != nil {
			r.link(resultPlace(dynamic, i), resultPlace(target, i), inner, order+1)
		}
	}
}
