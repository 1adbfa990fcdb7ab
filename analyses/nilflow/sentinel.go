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

// noteSentinel records that cond finds the error of the failed call to be a
// sentinel. It ends the path if cond rules out the only error that there is.
func (f *function) noteSentinel(p *path, cond ssa.Value, holds bool) {
	o := p.State.origin
	if !o.failed {
		return
	}
	var against ssa.Value
	switch test := cond.(type) {
	case *ssa.BinOp:
		against, holds = test.Y, holds == (test.Op == token.EQL)
	case *ssa.Call:
		if fn := test.Call.StaticCallee(); fn != nil && fn.Name() == "Is" && len(test.Call.Args) == 2 {
			against = test.Call.Args[1]
		}
	}
	switch sentinel := sentinelOf(against); {
	case sentinel == nil:
	case holds:
		p.State.matched = sentinel
	case f.Standard(sentinel.Object().Pkg()) && listed(oneError, f.index.Call(&o.call.Call).Func):
		p.End()
	}
}

// sentinelOf returns the package variable that the error v is read from, or nil.
func sentinelOf(v ssa.Value) *ssa.Global {
	load, ok := v.(*ssa.UnOp)
	if !ok || !flow.IsError(v.Type()) {
		return nil
	}
	if global, ok := load.X.(*ssa.Global); ok && global.Object() != nil {
		return global
	}
	return nil
}

// surveyReturn notes whether ret may give a value with a sentinel, itself or by
// passing on all the results of a call.
func (f *function) surveyReturn(ret *ssa.Return) {
	if len(ret.Results) != 2 || !flow.IsError(ret.Results[1].Type()) || !followed(ret.Results[0].Type()) {
		return
	}
	v, err := flow.Returned(ret, 0), flow.Returned(ret, 1)
	if call, _ := flow.CallOf(err); call != nil && call.Block() == ret.Block() && isResultOf(v, call) {
		f.Derive(salvages.Of(f.Self()), check.Given(salvages.Of(f.index.Call(&call.Call).Callee)))
		return
	}
	errs := []ssa.Value{err}
	if phi, ok := err.(*ssa.Phi); ok {
		errs = phi.Edges
	}
	for _, err := range errs {
		if sentinel := sentinelOf(err); sentinel != nil && isSet(v) {
			f.once(salvages.Of(f.Self()))
			if !f.Dependency() && f.isNear(sentinel.Object().Pkg()) {
				f.once(benign.Of(check.GlobalKey(sentinel.Object())))
			}
		}
	}
}

// isSet reports whether v is more than a nil, or a variable that may hold one.
func isSet(v ssa.Value) bool {
	phi, ok := v.(*ssa.Phi)
	return !isNilConst(v) && !(ok && slices.ContainsFunc(phi.Edges, isNilConst))
}
