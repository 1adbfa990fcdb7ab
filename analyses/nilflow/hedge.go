package nilflow

import (
	"go/token"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A caller that chooses to pass nil often chooses another argument to go with
// it: an operator that needs no type, or the other of two alternatives. If the
// callee looks at that argument before it uses the nil, the finding is weak.

// stateHedges says which other parameters decide whether use, of the parameter
// o, is reached.
func (f *function) stateHedges(o *origin, use ssa.Instruction) {
	if o.form != plain || len(f.Function.Params) < 2 {
		return
	}
	for from, to := range flow.EdgesInto(use.Block()) {
		cond, holds := flow.Condition(from, to)
		test, ok := cond.(*ssa.BinOp)
		if !ok || test.Op != token.EQL && test.Op != token.NEQ {
			continue
		}
		c, constant := test.Y.(*ssa.Const)
		other := f.paramIndex(f.index.Source(test.X))
		if !constant || other < 0 || other == o.index {
			continue
		}
		switch hedge := hedges.Of(f.Self(), o.index, other); {
		case c.Value == nil:
			f.once(hedge)
		case holds == (test.Op == token.EQL):
			f.once(hedge)
			f.once(withConstant(usesFor.Of(f.Self(), o.index, other), c))
		default:
			f.once(withConstant(hedge, c))
		}
	}
}

func withConstant(fact check.Fact, c *ssa.Const) check.Fact {
	return fact.With(check.Key{Part: hashOf(c.Value)})
}

// hedged returns the facts that excuse the nil of o, if at is a call that is
// given it on purpose, and the facts that overrule those.
func (f *function) hedged(o *origin, at ssa.Instruction) (excuses, proofs []check.Fact) {
	instr, ok := at.(ssa.CallInstruction)
	if !ok || !o.written && !o.chosen || o.private || !hasBody(instr.Common()) {
		return nil, nil
	}
	call := f.index.Call(instr.Common())
	for i, v := range call.Operands() {
		if !followed(v.Type()) || o.written && !isNilConst(f.index.Source(v)) {
			continue
		}
		for j, other := range call.Args {
			hedge := hedges.Of(call.Callee, i, j)
			switch c, constant := other.(*ssa.Const); {
			case j == i:
			case !constant && followed(other.Type()):
				excuses = append(excuses, hedge)
			case constant && c.Value != nil && !flow.IsBool(c.Type()):
				excuses = append(excuses, hedge, withConstant(hedge, c))
				proofs = append(proofs, withConstant(usesFor.Of(call.Callee, i, j), c))
			}
		}
	}
	return excuses, proofs
}
