package nilflow

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A function that returns what its callback returns, as a cache or a retry loop
// does, would give each caller the nils of all callbacks. So it only says that
// it relays the result, and each caller joins that with its own callback.

// A relay is the way by which a callback's result has come to a call.
type relay struct {
	param   int // the function's parameter that is the callback
	result  int
	outcome flow.Truth
	steps   check.Fact
	direct  bool // the call is of the callback itself, so there is no other way
}

// connectRelays adds to o, the r-th result of a call, the nils of callbacks.
func (f *function) connectRelays(o *origin, instr *ssa.Call, call check.Call, r int, outcome flow.Truth, step check.Step) {
	if k := f.paramIndex(f.index.Source(instr.Call.Value)); k >= 0 && !instr.Call.IsInvoke() {
		o.relays = []relay{{k, r, outcome, f.All(step), true}}
		return
	}
	for k, arg := range call.Args {
		callback, ok := arg.Type().Underlying().(*types.Signature)
		if !ok || isNilConst(arg) || r >= callback.Results().Len() {
			continue
		}
		way := relays.Of(call.Callee, k, r, int(outcome))
		if own := f.paramIndex(f.index.Source(arg)); own >= 0 {
			o.relays = append(o.relays, relay{own, r, outcome, f.All(way, step), false})
			continue
		}
		for g, evidence := range o.evidence {
			if evidence != (check.Fact{}) {
				f.Derive(evidence, yields.Of(f.Callee(arg), r, int(outcome), g), way, step)
			}
		}
	}
}

// stateRelays says which callbacks' nils a path returns as its r-th result. It
// reports whether that is all there is to say.
func (f *function) stateRelays(s state, r int, outcome flow.Truth, rest ...check.Part) (done bool) {
	if s.origin == nil || s.doubt {
		return false
	}
	for _, way := range s.origin.relays {
		if way.result == r && way.outcome == outcome {
			f.Derive(relays.Of(f.Self(), way.param, r, int(outcome)), append([]check.Part{way.steps}, rest...)...)
			done = way.direct
		}
	}
	return done
}
