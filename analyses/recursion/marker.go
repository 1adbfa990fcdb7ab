package recursion

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A marker is a function that is there for its address, as a label in a
// profile or a stack trace. It calls itself so that it is neither inlined nor
// merged with another. Both signs are needed: its body is that call alone, and
// the program converts it to an empty interface, which is how Go code gets at
// a function's address.
func (f *function) marker() bool { return f.body.bare && f.boxings > 0 }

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

// boxedFunctions returns the possible markers that the function being read converts to an empty interface.
func boxedFunctions(p *check.Pass) (boxed []target) {
	for _, b := range p.Function.Blocks {
		for _, instr := range b.Instrs {
			box, ok := instr.(*ssa.MakeInterface)
			if !ok {
				continue
			}
			if fn, ok := box.X.(*ssa.Function); ok && fn.Parent() == nil && isNiladic(fn.Signature) {
				boxed = append(boxed, target{p.Callee(fn), withoutResults})
			}
		}
	}
	return boxed
}
