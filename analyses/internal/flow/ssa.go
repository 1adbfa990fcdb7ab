package flow

import (
	"go/token"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// CallOf is the inverse of [Result]. It returns the call of which v is a result,
// and the index of v. It returns nil for other values, and for those of built-in functions.
func CallOf(v ssa.Value) (call *ssa.Call, index int) {
	if result, ok := v.(*ssa.Extract); ok {
		v, index = result.Tuple, result.Index
	}
	call, ok := v.(*ssa.Call)
	if !ok {
		return nil, 0
	}
	if _, builtin := call.Call.Value.(*ssa.Builtin); builtin {
		return nil, 0
	}
	return call, index
}

// Returned returns what the statement ret has for its i-th result. With a defer
// statement in the function, go/ssa passes it through a variable.
func Returned(ret *ssa.Return, i int) ssa.Value {
	if load, ok := ret.Results[i].(*ssa.UnOp); ok && load.Op == token.MUL {
		for _, instr := range slices.Backward(ret.Block().Instrs) {
			if store, ok := instr.(*ssa.Store); ok && store.Addr == load.X {
				return store.Val
			}
		}
	}
	return ret.Results[i]
}

// EdgesInto yields edges that every way to b takes, the nearest first.
func EdgesInto(b *ssa.BasicBlock) iter.Seq2[*ssa.BasicBlock, *ssa.BasicBlock] {
	const maxDominators = 32
	return func(yield func(from, to *ssa.BasicBlock) bool) {
		for i, to := 0, b; to != nil && i < maxDominators; i, to = i+1, to.Idom() {
			if len(to.Preds) == 1 && !yield(to.Preds[0], to) {
				return
			}
		}
	}
}
