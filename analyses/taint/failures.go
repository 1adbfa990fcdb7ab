package taint

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A function that rejects its input often returns it all the same, beside the
// error. That is an output of its own, which only reaches the callers that go
// on regardless.

// failureSlot numbers the i-th result of the returns that fail, apart from all other outputs.
func failureSlot(i int) int { return 1<<15 | i }

// mayFail reports whether the last of several results is an error or a boolean.
func mayFail(signature *types.Signature) bool {
	results := signature.Results()
	return results.Len() > 1 && (flow.IsError(lastType(results)) || isBool(lastType(results)))
}

func lastType(results *types.Tuple) types.Type { return results.At(results.Len() - 1).Type() }

// isFailure reports whether the last result at ret is evidently an error that
// is not nil, or is false after other results.
func (r *reader) isFailure(ret *ssa.Return) bool {
	v := flow.Returned(ret, len(ret.Results)-1)
	if c, ok := v.(*ssa.Const); ok && c.Value != nil && c.Value.Kind() == constant.Bool {
		return len(ret.Results) > 1 && !constant.BoolVal(c.Value)
	}
	if _, boxed := v.(*ssa.MakeInterface); boxed || !flow.IsError(v.Type()) || globalOf(v) != nil {
		return flow.IsError(v.Type())
	}
	if c := r.producer(v); c != nil && c.Func != nil {
		// Constructors of errors say so: errors.New, fmt.Errorf, errInvalid.
		if name := strings.ToLower(c.name()); strings.Contains(name, "error") || strings.Contains(name, ".err") {
			return true
		}
	}
	return slices.ContainsFunc(branchesOn(v), func(b branch) bool { // if err != nil { return err }
		return len(b.failed.Preds) == 1 && b.failed.Dominates(ret.Block())
	})
}

// failureBehind returns the node of the i-th result at ret, if ret hands on the
// failure of a call.
func (r *reader) failureBehind(ret *ssa.Return, i int) *node {
	result, isResult := ret.Results[i].(*ssa.Extract)
	verdict, isVerdict := ret.Results[len(ret.Results)-1].(*ssa.Extract)
	if !isResult || !isVerdict || result.Tuple != verdict.Tuple {
		return nil
	}
	instr, ok := result.Tuple.(*ssa.Call)
	if !ok || !r.call(instr).summarised || r.call(instr).model != nil {
		return nil
	}
	return lazyText(func(n *node) { r.summary(n, r.call(instr), failureSlot(result.Index), ret) })
}

// A branch has the blocks that follow a test of an error or a boolean.
type branch struct{ succeeded, failed *ssa.BasicBlock }

func branchesOn(v ssa.Value) (branches []branch) {
	if v.Referrers() == nil {
		return nil
	}
	for _, use := range *v.Referrers() {
		test, ok := last(use.Block()).(*ssa.If)
		if !ok {
			continue
		}
		then, otherwise := use.Block().Succs[0], use.Block().Succs[1]
		if use == test {
			branches = append(branches, branch{then, otherwise})
		} else if compare, ok := use.(*ssa.BinOp); ok && test.Cond == compare && isConstant(compare.Y) && flow.IsError(v.Type()) {
			if compare.Op == token.NEQ {
				then, otherwise = otherwise, then
			}
			branches = append(branches, branch{then, otherwise})
		}
	}
	return branches
}

// heeded reports whether the i-th result of c is only used where c has
// succeeded, or else is returned together with its verdict.
func heeded(c *call, i int) bool {
	var result, verdict *ssa.Extract
	for _, use := range *c.instr.Value().Referrers() {
		if part, ok := use.(*ssa.Extract); ok && part.Index == i {
			result = part
		} else if ok && part.Index == c.signature.Results().Len()-1 {
			verdict = part
		}
	}
	if result == nil || verdict == nil {
		return false
	}
	branches := branchesOn(verdict)
	passed := func(block *ssa.BasicBlock) bool {
		return slices.ContainsFunc(branches, func(b branch) bool { return len(b.succeeded.Preds) == 1 && b.succeeded.Dominates(block) })
	}
	return !slices.ContainsFunc(*result.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.Return:
			if use.Results[len(use.Results)-1] == verdict {
				return false
			}
		case *ssa.Store: // to a variable, before the test
			if use.Block() == verdict.Block() {
				return !slices.ContainsFunc(branches, func(b branch) bool { return passed(b.succeeded) && exits(b.failed) })
			}
		case *ssa.Phi:
			for j, pred := range use.Block().Preds {
				direct := slices.ContainsFunc(branches, func(b branch) bool { return b.succeeded == use.Block() && slices.Contains(pred.Succs, b.failed) })
				if use.Edges[j] == result && !passed(pred) && !direct {
					return true
				}
			}
			return false
		}
		return !passed(use.Block())
	})
}

func exits(block *ssa.BasicBlock) bool { return len(block.Succs) == 0 }
