package nilflow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// The walker has one place for a variable, though each round of a loop makes its
// own. A literal that an earlier round has deferred must not see this round's nil.

// noteRound keeps state.renewed up to date.
func (f *function) noteRound(p *path, instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Alloc:
		if instr.Heap && len(instr.Parent().AnonFuncs) > 0 && f.index.InLoop(instr.Block()) {
			p.State.renewed = p.State.renewed || slices.ContainsFunc(*instr.Referrers(), func(use ssa.Instruction) bool {
				closure, ok := use.(*ssa.MakeClosure)
				return ok && f.isDeferredInLoop(closure.Fn.(*ssa.Function))
			})
		}
	case *ssa.Defer:
		if _, literal := instr.Call.Value.(*ssa.MakeClosure); literal {
			p.State.renewed = false
		}
	}
}

// isDeferredInLoop reports whether fn is a literal that a loop defers.
func (f *function) isDeferredInLoop(fn *ssa.Function) bool {
	uses := fn.Referrers()
	if uses == nil || len(*uses) != 1 || fn == f.Function {
		return false
	}
	closure, ok := (*uses)[0].(*ssa.MakeClosure)
	return ok && f.index.InLoop(closure.Block()) && slices.ContainsFunc(*closure.Referrers(), func(use ssa.Instruction) bool {
		_, deferred := use.(*ssa.Defer)
		return deferred
	})
}
