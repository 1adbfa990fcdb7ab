package nilflow

import (
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A walker that calls fn(value, err) leaves the test to its callbacks, and each
// that forgets it is a fault of its own. A report in the walker has one witness,
// and so shows only one of them. So each callback reports for itself too.

// tellCallbacks states that the targets of a dynamic call are given nil together
// with the error that explains it.
func (f *function) tellCallbacks(p *path, instr ssa.CallInstruction, call check.Call, h handover, step check.Step) {
	o := p.State.origin
	if !o.failed || !call.Callee.Dynamic() || h.form != plain || f.Dependency() || p.State.doubt || o.evidence[strong] == (check.Fact{}) {
		return
	}
	told := slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return flow.IsError(v.Type()) && p.Know(v).Truth == flow.NonZero })
	if told && !f.isIntricate(o, instr) {
		f.Derive(toldOfFailure.Of(call.Callee, h.index), o.evidence[strong], p.Fact, step)
	}
}

// reportCallback reports the use of a parameter that the function's error
// parameter has not cleared, in case the two come from a failure.
func (f *function) reportCallback(s state, use []check.Part) {
	params := f.Function.Params
	if f.Dependency() || s.origin.form != plain || s.origin.index == check.Receiver || flow.IsError(s.origin.param.Type()) ||
		!flow.IsError(params[len(params)-1].Type()) {
		return
	}
	if c := s.condition; c.kind == free || c.kind == isNonZero && c.index == f.paramIndex(params[len(params)-1]) {
		f.Report(check.Report{Fact: f.All(append([]check.Part{toldOfFailure.Of(f.Self(), s.origin.index)}, use...)...), Message: message})
	}
}
