package nilflow

import (
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// One caller that uses a lone result untested has forgotten the test. When many
// do, it is the custom: they know when the result is set, or the program would
// never have run. Their findings are weak.
//
// A grammar cannot count, so each such call marks one of a few slots of its
// callee, and the callee derives how many slots are marked. Calls that share a
// slot count once, which errs towards reporting.

const (
	slots = 8
	// The calls that make a custom. A getter needs fewer: its callers can know
	// the state of an object more easily than whether a key is present.
	customOfGetter = 3
	customOfLookUp = 4
)

// hasOpenKey reports whether a call is given a key that comes from outside the
// function, which then cannot know that there is a result.
func (f *function) hasOpenKey(instr *ssa.Call, call check.Call) bool {
	return slices.ContainsFunc(call.Args, func(v ssa.Value) bool {
		return isKey(v.Type()) && (f.isGiven(v) && (isString(v.Type()) || instr.Parent().Parent() == nil) || f.isInput(v, instr.Parent()))
	})
}

// noteTrust counts the call that o comes from, if use relies on its result with
// nothing that could be a test.
func (f *function) noteTrust(o *origin, use ssa.Instruction) {
	if o.call == nil || len(o.excuses) == 0 || isNilTested(o.call) || slices.Contains(f.trusting, o.call) || len(o.asked) > 0 && o.asked[0] != use {
		return
	}
	callee := f.index.Call(&o.call.Call).Callee
	slot := check.NameKey(f.Name(f.Function)).Part >> 8
	for _, earlier := range f.trusting {
		if f.index.Call(&earlier.Call).Callee == callee {
			slot++
		}
	}
	if len(f.trusting) < maxLookBack {
		f.trusting = append(f.trusting, o.call)
		f.once(trusted.Of(callee, int(slot%slots)))
	}
}

// stateCustom derives whether it is the custom to trust the function's result.
func (f *function) stateCustom() {
	head := customary.Of(f.Self())
	if f.stated[head] || f.Dependency() || f.Function.Parent() != nil {
		return
	}
	f.stated[head] = true
	need := customOfLookUp
	if f.Function.Signature.Params().Len() == 0 {
		need = customOfGetter
	}
	// atLeast[n] holds if more than n of the slots so far are marked.
	var atLeast [customOfLookUp]check.Fact
	for slot := range slots {
		marked := trusted.Of(f.Self(), slot)
		for n := min(slot, need-1); n >= max(0, need-slots+slot); n-- {
			next := head
			if n < need-1 {
				if next = f.Local(); n < slot {
					f.Derive(next, atLeast[n])
				}
			}
			if n == 0 {
				f.Derive(next, marked)
			} else {
				f.Derive(next, marked, atLeast[n-1])
			}
			atLeast[n] = next
		}
	}
}
