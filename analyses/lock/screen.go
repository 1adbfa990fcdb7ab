package lock

import (
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// maxGlance bounds the instructions that are looked at after one Lock.
const maxGlance = 100

// screen returns the mutexes to leave out of a function that locks more than
// can be walked: those of which a glance after each Lock shows nothing amiss.
func (e *emitter) screen() (harmless map[ref]bool) {
	if len(e.calls) <= maxMutexes {
		return nil
	}
	harmless = map[ref]bool{}
	for _, c := range e.calls {
		if c.action == locking && len(c.operands) > 0 {
			harmless[c.operands[0].ref] = true
		}
	}
	if len(e.mutexes)+len(harmless) <= min(maxMutexes, max(minWalks, maxWalked/len(e.calls))) {
		return nil
	}
	byInstr := make(map[ssa.Instruction]*call, len(e.calls))
	for _, c := range e.calls {
		byInstr[c.instr] = c
	}
	for _, m := range e.mutexes { // callers need their summaries
		delete(harmless, m.ref)
	}
	for instr, rest := range successions(e.pass.Function) {
		if c := byInstr[instr]; c != nil && c.action == locking && len(c.operands) > 0 {
			g := glance{mutex: c.operands[0].ref, calls: byInstr, left: maxGlance}
			if harmless[g.mutex] && g.amiss(instr.Block(), rest, false) {
				delete(harmless, g.mutex)
			}
		}
	}
	return harmless
}

// successions yields the instructions of fn and its literals, each with the rest of its block.
func successions(fn *ssa.Function) iter.Seq2[ssa.Instruction, []ssa.Instruction] {
	return func(yield func(ssa.Instruction, []ssa.Instruction) bool) {
		for _, member := range flow.Family(fn) {
			for _, b := range member.Blocks {
				for i, instr := range b.Instrs {
					if !yield(instr, b.Instrs[i+1:]) {
						return
					}
				}
			}
		}
	}
}

// A glance looks at the code that follows one Lock, whatever its conditions.
type glance struct {
	mutex ref
	calls map[ssa.Instruction]*call
	seen  []*ssa.BasicBlock
	left  int
}

// amiss reports whether rest, the end of b, leads to a return with the lock
// held, or to a call that could take it. deferred says that an Unlock is.
func (g *glance) amiss(b *ssa.BasicBlock, rest []ssa.Instruction, deferred bool) bool {
	for _, instr := range rest {
		if g.left--; g.left < 0 {
			return false
		}
		if _, ok := instr.(*ssa.Return); ok {
			return !deferred
		}
		c := g.calls[instr]
		if c == nil || !slices.ContainsFunc(c.operands, g.reaches) {
			continue
		}
		if _, later := instr.(*ssa.Defer); !later || c.action != unlocking {
			return c.action != unlocking
		}
		deferred = true
	}
	return slices.ContainsFunc(b.Succs, func(next *ssa.BasicBlock) bool {
		if slices.Contains(g.seen, next) {
			return false
		}
		g.seen = append(g.seen, next)
		return g.amiss(next, next.Instrs, deferred)
	})
}

func (g *glance) reaches(o operand) bool {
	_, ok := g.mutex.within(o.ref)
	return ok
}
