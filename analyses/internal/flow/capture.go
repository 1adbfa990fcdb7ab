package flow

import (
	"iter"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// Sources returns [Index.Source] for a check that may not need a whole index.
func Sources(p *check.Pass) func(ssa.Value) ssa.Value {
	return (&Index{pass: p, fixed: map[*ssa.Alloc]ssa.Value{}}).Source
}

// Family returns fn and the literals in it, at any depth, outermost first.
func Family(fn *ssa.Function) []*ssa.Function {
	family := []*ssa.Function{fn}
	for i := 0; i < len(family); i++ {
		family = append(family, family[i].AnonFuncs...)
	}
	return family
}

// Instructions yields the instructions of fn, in the order of its blocks.
func Instructions(fn *ssa.Function) iter.Seq[ssa.Instruction] {
	return func(yield func(ssa.Instruction) bool) {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if !yield(instr) {
					return
				}
			}
		}
	}
}

// LiteralOf returns the function literal that v is, or nil. v must be its own source.
func LiteralOf(v ssa.Value) *ssa.Function {
	if closure, ok := v.(*ssa.MakeClosure); ok {
		v = closure.Fn
	}
	if fn, ok := v.(*ssa.Function); ok && fn.Parent() != nil {
		return fn
	}
	return nil
}

// IsLoopBody reports whether fn is the body of a range over a function.
func IsLoopBody(fn *ssa.Function) bool { return isLoopBody(fn) }

// Content returns what is known of the variable or field that addr points to.
func (k *Knowledge) Content(addr ssa.Value) Known {
	if only := k.x.onlyValue(k.x.pass.Cell(addr)); only != nil {
		return k.Know(only)
	}
	return k.Get(k.x.At(addr))
}

// Passing reports whether a path can leave what b dominates, as from a branch
// or from one round of a loop. The walker then forgets the variables of b,
// though a deferred literal may have captured them.
func (x *Index) Passing(b *ssa.BasicBlock) bool {
	l := x.layouts[b.Parent()]
	if l.passing == nil {
		l.passing = passing(b.Parent())
	}
	return l.passing[b.Index] || isLoopBody(b.Parent())
}

func passing(fn *ssa.Function) []bool {
	passing := make([]bool, len(fn.Blocks))
	// Dominators first, so that a walk up can stop where a higher one has been.
	for _, join := range fn.DomPreorder() {
		for _, b := range join.Preds {
			for ; b != nil && b != join.Idom() && !passing[b.Index]; b = b.Idom() {
				passing[b.Index] = true
			}
		}
	}
	return passing
}
