package nilflow

import (
	"go/constant"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A few callers that use a lone result untested have forgotten the test. When
// many do, it is the custom: they know when the result is set, or the program
// would never have run. Their findings are weak.

// customQuorum is how many calls make a custom.
const customQuorum = 6

// requestQuorum is how many it takes for a function that has only a request or a
// context to go by. Then a middleware is taken to put the value there.
const requestQuorum = 12

// hasOpenKey reports whether a call is given a key, a request or a context that
// comes from outside the function, which then cannot know that there is a result.
func (f *function) hasOpenKey(instr *ssa.Call, call check.Call) bool {
	return slices.ContainsFunc(call.Args, func(v ssa.Value) bool {
		return isRequest(v.Type()) ||
			isKey(v.Type()) && (f.isGiven(v) && (flow.IsString(v.Type()) || instr.Parent().Parent() == nil) || f.isInput(v, instr.Parent()))
	})
}

func isRequest(t types.Type) bool {
	return model.IsNamed(t, "net/http", "Request") || model.IsNamed(t, "context", "Context")
}

// noteTrust counts the call that o comes from, if use relies on its result with
// nothing that could be a test.
func (f *function) noteTrust(o *origin, use ssa.Instruction) {
	if o.custom.Quorum == 0 || o.call == nil || f.voted[o.call] || isNilTested(o.call) || len(o.asked) > 0 && o.asked[0] != use {
		return
	}
	f.voted[o.call] = true
	f.Cast(o.custom.Fact, sometimesNil.Of(f.index.Call(&o.call.Call).Callee))
}

// surveyNames counts a call that spells out a name for a function of its own
// package. If many do, that function's table holds what they ask for.
func (f *function) surveyNames(site *ssa.Call) {
	fn := site.Call.StaticCallee()
	if fn == nil || fn.Object() == nil || fn.Object().Exported() {
		return
	}
	call := f.index.Call(&site.Call)
	for i, v := range call.Args {
		if c, ok := v.(*ssa.Const); ok && c.Value != nil && flow.IsString(c.Type()) && !strings.Contains(constant.StringVal(c.Value), " ") {
			f.Cast(spelled.Of(call.Callee, i), looksUp.Of(call.Callee, i))
		}
	}
}

// stateLoneNil says whether the nil that a function returns as its lone result
// is all that it ever returns. No custom can excuse that.
func (f *function) stateLoneNil(why ...check.Part) {
	if f.onlyNil == nil {
		f.onlyNil = new(!slices.ContainsFunc(f.Function.Blocks, func(b *ssa.BasicBlock) bool {
			ret, ok := b.Instrs[len(b.Instrs)-1].(*ssa.Return)
			return ok && !slices.ContainsFunc(ret.Results, isNilConst)
		}))
	}
	if !*f.onlyNil {
		f.once(sometimesNil.Of(f.Self()))
	} else if f.isStub() && !f.Dependency() {
		f.Derive(stub.Of(f.Self()), why...)
	}
}

// isStub reports whether the function is a getter that does nothing but return nil.
func (f *function) isStub() bool {
	sig, blocks := f.Function.Signature, f.Function.Blocks
	if len(blocks) != 1 || sig.Params().Len() > 0 || sig.Recv() == nil {
		return false
	}
	ret, ok := blocks[0].Instrs[len(blocks[0].Instrs)-1].(*ssa.Return)
	return ok && isNilConst(ret.Results[0])
}
