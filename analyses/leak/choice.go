package leak

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// Whether a function leaves a resource open can be its caller's choice, in a
// way that no summary has room for. This file tells such functions.

// noteChoice records that instr releases the response that p follows, unless
// kept holds, which may be the zero Fact. A response is of use without its
// body, so a client may close that at its caller's wish and still return it.
// Callers then know whether it is open.
func (e *emitter) noteChoice(p *path, instr ssa.Instruction, kept check.Fact) {
	s := p.State.site
	if s == nil || !e.yieldsResponse(s) || len(instr.Block().Preds) != 1 {
		return
	}
	if cond, _ := flow.Condition(instr.Block().Preds[0], instr.Block()); cond == nil || !e.isWish(cond) {
		return
	}
	if kept == (check.Fact{}) {
		s.closedOnWish = true
	} else if !e.needed[instr] {
		e.needed[instr] = true
		s.needs = append(s.needs, check.Given(kept))
	}
}

func (e *emitter) yieldsResponse(s *site) bool {
	for i := range maxResults {
		if s.results.has(i) {
			if r := e.resource(s.call.Call.Signature().Results().At(i).Type()); r != nil && r.field != "" {
				return true
			}
		}
	}
	return false
}

// isWish reports whether cond is a boolean argument or field of one, or compares such a value with nil.
func (e *emitter) isWish(cond ssa.Value) bool {
	if test, ok := cond.(*ssa.BinOp); ok {
		if cond = flow.NilTested(test); cond == nil {
			return false
		}
	}
	name := e.index.Name(cond)
	for i, param := range check.Params(e.pass.Function) {
		if i != check.Receiver && e.index.Under(name, e.index.Name(param)) {
			return true
		}
	}
	return false
}

// overridesDefault reports whether the edge skips the default for a field of a
// new struct, as in "if r.source == nil { r.source = f }". Only an option can
// have set the field, and then the caller passes no resource for it.
func (e *emitter) overridesDefault(from, to *ssa.BasicBlock) bool {
	cond, holds := flow.Condition(from, to)
	test, ok := cond.(*ssa.BinOp)
	if !ok || holds != (test.Op == token.NEQ) {
		return false
	}
	load, ok := flow.NilTested(test).(*ssa.UnOp)
	if !ok {
		return false
	}
	if root, _, direct := e.rootOf(load.X); direct || !isAlloc(root) {
		return false
	}
	other := from.Succs[1-slices.Index(from.Succs, to)]
	return len(other.Instrs) <= maxUses && slices.ContainsFunc(other.Instrs, func(instr ssa.Instruction) bool {
		store, ok := instr.(*ssa.Store)
		return ok && e.index.Name(store.Addr) == e.index.Name(load.X)
	})
}

func isAlloc(v ssa.Value) bool {
	_, ok := v.(*ssa.Alloc)
	return ok
}

// customQuorum is how many calls that do nothing about a function's resource
// make a custom. They then know that there is none, and their findings are weak.
const customQuorum = 8

// ignored(f) has a vote for each call of f that does nothing about its resource.
var ignored = check.Global("leak.ignored")

// conclude states what is known of s once all paths have been followed.
func (e *emitter) conclude(s *site) {
	if s.handedOver != (check.Fact{}) && !s.closedOnWish {
		e.pass.Derive(s.handedOver, s.needs...)
	}
	if s.resource == nil && !s.minded && s.dropped != (check.Fact{}) && !e.pass.Dependency() {
		callee := e.index.Call(&s.call.Call).Callee
		e.pass.Cast(ignored.Of(callee), acquires.Of(callee, int(s.results&-s.results), 0))
	}
}
