package nilflow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// The walker takes the branches of a function to be independent, unless it sees
// how they are tied. Each decision that a path passes makes that less likely to
// be true, so a nil that is reached only after many is weak evidence.
//
// Where the code admits that the value can be missing, by a test, a verdict or
// "return nil, nil", and where a key comes from outside, only the decisions since
// then count. Elsewhere any earlier decision of the function may be the one that
// rules the nil out.

// maxDecisions is the most decisions that may come before a strong use.
const maxDecisions = 4

// A stretch is the code that can run before a block, but not before another.
type stretch struct{ since, until *ssa.BasicBlock }

// isIntricate reports whether too many decisions lie before instr for the nil
// of o to be trusted there. A nil origin stands for a nil written at instr.
func (f *function) isIntricate(o *origin, instr ssa.Instruction) bool {
	s := stretch{until: instr.Block()}
	if o != nil && o.admitted != nil && !o.isIncidental(instr) {
		s.since = o.admitted.Block()
	}
	n, ok := f.decisions[s]
	if !ok {
		n = f.countDecisions(s)
		f.decisions[s] = n
	}
	return n > maxDecisions
}

// countDecisions counts the decisions in s, but stops once they are too many.
// Those before a function literal count for its body.
func (f *function) countDecisions(s stretch) (n int) {
	const maxBlocks = 100
	seen := []*ssa.BasicBlock{s.until}
	for i := 0; i < len(seen) && n <= maxDecisions; i++ {
		if i == maxBlocks {
			return maxDecisions + 1
		}
		b := seen[i]
		if b == s.since {
			continue
		}
		earlier := b.Preds
		if b.Index == 0 && dominator(b) != nil && (s.since == nil || s.since.Parent() != b.Parent()) {
			earlier = []*ssa.BasicBlock{dominator(b)}
		}
		for _, pred := range earlier {
			if !slices.Contains(seen, pred) {
				if seen = append(seen, pred); f.isDecision(pred) {
					n++
				}
			}
		}
	}
	return n
}

// isDecision is isChoice, but counts as one all the cases of a switch, and all
// the parts of a condition.
func (f *function) isDecision(b *ssa.BasicBlock) bool {
	kind, part, _ := strings.Cut(b.Comment, ".")
	return part != "next" && kind != "cond" && kind != "rangefunc" && f.isChoice(b)
}

// isChoice reports whether b ends in a branch that does more than to handle an
// error or refuse an input.
func (f *function) isChoice(b *ssa.BasicBlock) bool {
	cond, _ := flow.Condition(b, nil)
	if cond == nil {
		return false
	}
	v, _ := f.subject(cond)
	return !flow.IsError(v.Type()) && !slices.ContainsFunc(b.Succs, refuses)
}

// refuses reports whether b returns an error.
func refuses(b *ssa.BasicBlock) bool {
	_, returns := b.Instrs[len(b.Instrs)-1].(*ssa.Return)
	return returns && fails(b)
}

// isAlgorithm reports whether the function has so many results, or makes so many
// decisions, that a lone nil is one special case and no plain "not found".
func (f *function) isAlgorithm() bool {
	if f.Function.Signature.Results().Len() > 1 {
		return true
	}
	const limit = 5
	s := stretch{}
	n, ok := f.decisions[s]
	if !ok {
		for _, b := range f.Function.Blocks {
			if f.isDecision(b) {
				n++
			}
		}
		f.decisions[s] = n
	}
	return n > limit
}

// takesKey reports whether the function has a name or a number among its
// parameters, as a look-up has. However it searches, it may find nothing.
func (f *function) takesKey() bool {
	for param := range f.Function.Signature.Params().Variables() {
		if isKey(param.Type()) {
			return true
		}
	}
	return false
}

func isKey(t types.Type) bool {
	basic, ok := types.Unalias(t).(*types.Basic)
	return flow.IsString(t) || ok && basic.Info()&types.IsInteger != 0
}
