package taint

import (
	"go/types"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A function that calls one of its parameters does not ask what all its
// callbacks do, which would mix up its callers. What it passes to the callback
// is one more of its outputs, and what the callback returns is one more of its
// parameters. Each caller connects those to the callback that it gives.

// callbackSlot numbers the i-th argument or result of the callback that is a
// function's k-th parameter, apart from all real outputs and parameters.
func callbackSlot(k, i int) int { return (k+1)<<16 | i }

// calledParameter returns the index of the declared function's parameter that c calls.
func (r *reader) calledParameter(c *call) (k int, ok bool) {
	if c.Func != nil || c.instr.Parent() != r.pass.Function {
		return 0, false
	}
	k, ok = flow.ParamIndex(r.pass.Function, r.resolve(c.instr.Common().Value))
	return k, ok && k != check.Receiver
}

// fromCallback returns the node of the i-th result of the callback that is the k-th parameter.
func (r *reader) fromCallback(k, i int) *node {
	slot := callbackSlot(k, i)
	if r.answers[slot] == nil {
		r.answers[slot] = r.entry(r.pass.Function, slot, false)
	}
	return r.answers[slot]
}

// An answer is a result of a callback, as a parameter of the function that calls it.
type answer struct {
	slot int
	data *node
}

// connectCallbacks connects the callee of c to the functions that c gives it.
func (r *reader) connectCallbacks(c *call) {
	for k, arg := range c.Args {
		signature, ok := callee.Core(c.paramType(k)).(*types.Signature)
		if !ok || isConstant(arg) {
			continue
		}
		target := r.pass.Callee(arg)
		given := make([]*node, signature.Params().Len())
		for i := range given {
			t := signature.Params().At(i).Type()
			if class := r.class(t); class != inert && !isWriter(t) {
				given[i] = &node{record: class == record, expand: func(n *node) { r.summary(n, c, callbackSlot(k, i), c.instr) }}
				r.output(output{from: given[i], head: perDoubt(receives.Of(target, i))})
			}
		}
		for j := range signature.Results().Len() {
			if r.class(signature.Results().At(j).Type()) != text {
				continue
			}
			a := answer{callbackSlot(k, j), lazyText(func(n *node) {
				r.start(n, edge{fact: perDoubt(yields.Of(target, j))})
				for i, data := range given {
					r.flow(n, edge{from: data, fact: perKind(passes.Of(target, i, j))})
				}
			})}
			c.answers = append(c.answers, a)
			r.output(output{from: a.data, head: perDoubt(receives.Of(c.Callee, a.slot))})
		}
	}
}
