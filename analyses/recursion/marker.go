package recursion

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A marker is a function that is there for its address, as a label in a
// profile or a stack trace. It calls itself so that it is neither inlined nor
// merged with another. Both signs are needed: its body is that call alone, and
// the program converts it to an empty interface, which is how Go code gets at
// a function's address.
func (f *function) marker() bool { return f.body.bare && f.namings > 0 }

// A probe is a function that is there to be compiled, and so to show that some
// types agree. It is private, nothing names it, and it only passes parts of its
// parameters to itself.
func (f *function) probe() bool { return f.body.relays && f.namings == 0 }

func mayBeProbe(fn *types.Func) bool {
	sig := fn.Signature()
	return !fn.Exported() && sig.Recv() == nil && sig.Params().Len() > 0 && sig.Results().Len() == 0
}

// relays reports whether the function being read has the signature and the body of a probe.
func relays(p *check.Pass) bool {
	fn := p.Function
	if p.Object() == nil || fn.Parent() != nil || p.Exposed() || !mayBeProbe(p.Object()) || len(fn.Blocks) != 1 {
		return false
	}
	return !slices.ContainsFunc(fn.Blocks[0].Instrs, func(instr ssa.Instruction) bool {
		switch instr := instr.(type) {
		case *ssa.Field, *ssa.FieldAddr, *ssa.UnOp, *ssa.Return:
			return false
		case *ssa.Call:
			return p.Call(&instr.Call).Callee != p.Self()
		}
		return true
	})
}

func isNiladic(sig *types.Signature) bool {
	return sig.Recv() == nil && sig.Params().Len() == 0 && sig.Results().Len() == 0
}

// isBare reports whether the function being read takes nothing, and does nothing but call itself.
func isBare(p *check.Pass) bool {
	fn := p.Function
	if !isNiladic(fn.Signature) || len(fn.Blocks) != 1 || len(fn.Blocks[0].Instrs) != 2 {
		return false
	}
	call, ok := fn.Blocks[0].Instrs[0].(*ssa.Call)
	return ok && p.Call(&call.Call).Callee == p.Self()
}

// namedFunctions returns the possible markers that the function being read
// converts to an empty interface, and the possible probes that it uses.
func namedFunctions(p *check.Pass) (named []target) {
	var operands []*ssa.Value
	for _, b := range p.Function.Blocks {
		for _, instr := range b.Instrs {
			_, boxes := instr.(*ssa.MakeInterface)
			operands = instr.Operands(operands[:0])
			for _, operand := range operands {
				fn, ok := (*operand).(*ssa.Function)
				if !ok || fn.Parent() != nil {
					continue
				}
				if obj, ok := fn.Object().(*types.Func); boxes && isNiladic(fn.Signature) || ok && mayBeProbe(obj) && p.Callee(fn) != p.Self() {
					named = append(named, target{p.Callee(fn), withoutResults})
				}
			}
		}
	}
	return named
}
