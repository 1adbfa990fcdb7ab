package taint

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// isPredicate reports whether a function gives only a verdict: a boolean, an error, or both.
func isPredicate(signature *types.Signature) bool {
	results := signature.Results()
	return results.Len() == 1 && (isBool(results.At(0).Type()) || flow.IsError(results.At(0).Type())) ||
		results.Len() == 2 && isBool(results.At(0).Type()) && flow.IsError(results.At(1).Type())
}

// isLookup reports whether a function gives a value and whether it found one.
// Its yes is a verdict on the key.
func isLookup(signature *types.Signature) bool {
	return signature.Results().Len() == 2 && isBool(signature.Results().At(1).Type())
}

// testable yields what a predicate may vouch for in a value of type t: the
// whole of it as noField, or the text fields of a record.
func (r *reader) testable(t types.Type, yield func(field int)) {
	switch r.class(t) {
	case text:
		if _, generic := t.(*types.TypeParam); generic || !types.IsInterface(t) {
			yield(noField)
		}
	case record:
		for i := range structOf(t).NumFields() {
			if field := structOf(t).Field(i); field.Exported() && r.class(field.Type()) == text {
				yield(i)
			}
		}
	}
}

func (s subject) part(field int) subject {
	if field == noField {
		return s
	}
	return s.field(field)
}

func acceptsFact(fn check.Key, param, field int, outcome bool) family {
	if outcome {
		return perKind(accepts.Of(fn, param, field, 1))
	}
	return perKind(accepts.Of(fn, param, field, 0))
}

// summarisePredicate states for which harmful arguments fn may give each verdict.
func (r *reader) summarisePredicate(fn *ssa.Function) {
	outcomes, verdict := []bool{true, false}, 0
	if isLookup(fn.Signature) {
		verdict = 1
	} else if !isPredicate(fn.Signature) {
		return
	}
	if verdict == 1 || flow.IsError(fn.Signature.Results().At(0).Type()) {
		outcomes = outcomes[:1]
	}
	var exits []*ssa.Return
	for i, param := range check.Params(fn) {
		r.testable(param.Type(), func(field int) {
			if exits == nil {
				exits = returns(fn)
				for _, ret := range exits {
					r.findTests(flow.Returned(ret, verdict), 0)
				}
			}
			s := subject{base: param}.part(field)
			for _, outcome := range outcomes {
				r.output(output{head: acceptsFact(r.pass.Key(fn), i, field, outcome), from: lazyText(func(n *node) {
					var stated []risk
					for _, ret := range exits {
						left := (r.riskAt(s, ret.Block()) & r.riskGiven(s, flow.Returned(ret, verdict), outcome, nil)).normal()
						if len(ret.Results) == 1 && r.isFailure(ret) {
							continue
						}
						if left == fullRisk {
							stated = []risk{left}
							break
						} else if left != 0 && !slices.Contains(stated, left) {
							stated = append(stated, left)
						}
					}
					for _, left := range stated {
						r.start(n, r.riskEdge(nil, s, left))
					}
				})})
			}
		})
	}
}

// unvalidated returns the condition under which a use hands on a harmful field
// of a fresh struct: if the use is a call of a predicate, that it accepts it.
func (r *reader) unvalidated(use ssa.Instruction, alloc *ssa.Alloc, field int) []family {
	if load, ok := use.(*ssa.UnOp); ok && len(*load.Referrers()) == 1 {
		use = (*load.Referrers())[0]
	}
	instr, ok := use.(*ssa.Call)
	if !ok || r.class(alloc.Type()) != record || !structOf(alloc.Type()).Field(field).Exported() {
		return nil
	}
	if c := r.call(instr); c.summarised && !c.Callee.Dynamic() && isPredicate(c.signature) {
		for i, v := range c.Operands() {
			if r.subject(v) == r.subject(alloc) && r.class(c.paramType(i)) == record {
				return []family{acceptsFact(c.Callee, i, field, true)}
			}
		}
	}
	return nil
}
