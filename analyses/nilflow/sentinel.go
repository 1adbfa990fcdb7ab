package nilflow

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// Some functions return a good value together with a sentinel error that says
// "new" or "up to date". A caller that has found the error to be a sentinel is
// taken to mean that one.

// noteSentinel records that cond finds the error of the failed call to be a sentinel.
func (f *function) noteSentinel(p *path, cond ssa.Value, holds bool) {
	if !p.State.origin.failed {
		return
	}
	var operands []ssa.Value
	switch test := cond.(type) {
	case *ssa.BinOp:
		if holds == (test.Op == token.EQL) {
			operands = []ssa.Value{test.X, test.Y}
		}
	case *ssa.Call:
		if holds && hasBody(&test.Call) && listed(sentinelTests, f.index.Call(&test.Call).Func) {
			operands = test.Call.Args
		}
	}
	p.State.matched = p.State.matched || slices.ContainsFunc(operands, isSentinel)
}

func isSentinel(v ssa.Value) bool {
	load, ok := v.(*ssa.UnOp)
	if !ok || !flow.IsError(v.Type()) {
		return false
	}
	_, global := load.X.(*ssa.Global)
	return global
}

// surveyReturn notes whether ret may give a value with a sentinel, itself or by
// passing on all the results of a call.
func (f *function) surveyReturn(ret *ssa.Return) {
	if len(ret.Results) != 2 || !flow.IsError(ret.Results[1].Type()) || !followed(ret.Results[0].Type()) {
		return
	}
	v, err := f.written(ret.Results[0], ret), f.written(ret.Results[1], ret)
	phi, _ := err.(*ssa.Phi)
	if call, _ := resultOf(err); call != nil && call.Block() == ret.Block() && isResultOf(v, call) {
		f.Derive(salvages.Of(f.Self()), check.Given(salvages.Of(f.index.Call(&call.Call).Callee)))
	} else if isSet(v) && (isSentinel(err) || phi != nil && slices.ContainsFunc(phi.Edges, isSentinel)) {
		f.once(salvages.Of(f.Self()))
	}
}

// isSet reports whether v is more than a nil, or a variable that may hold one.
func isSet(v ssa.Value) bool {
	phi, ok := v.(*ssa.Phi)
	return !isNilConst(v) && !(ok && slices.ContainsFunc(phi.Edges, isNilConst))
}
