package lock

import (
	"cmp"
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A summary has room for one condition on the way to a Lock. This file picks
// it, and tells when the others matter too much to state the summary at all.

// stateLocks states that the function takes the mutex at ev, a Lock.
func (f *follower) stateLocks(p *path, ev *event, step check.Step) {
	mode := f.guardOf(ev.instr)
	if cond := soleCondition(ev.instr); mode == 0 && cond != nil && f.testsParameter(cond) ||
		f.settingsTested(ev.instr.Block()) >= maxSettings || asksContext(ev.instr.Block()) {
		return
	}
	f.deriveTakes(cmp.Or(mode, p.State.mode), p.Fact, step)
}

// guardOf returns the mode of a branch that is there for the call instr alone,
// as in "if !locked { s.mu.Lock() }".
func (f *follower) guardOf(instr ssa.Instruction) flow.Mode {
	if soleCondition(instr) == nil {
		return 0
	}
	return flow.EdgeMode(f.pass, f.source, instr.Block().Preds[0], instr.Block())
}

// maxGuarded bounds the instructions of a branch that only locks.
const maxGuarded = 16

// soleCondition returns the condition of a branch that does nothing but make
// the call instr, and perhaps defer another, and then goes on. Else it returns nil.
func soleCondition(instr ssa.Instruction) ssa.Value {
	b := instr.Block()
	if len(b.Preds) != 1 || len(b.Succs) != 1 || len(b.Instrs) > maxGuarded {
		return nil
	}
	for _, other := range b.Instrs {
		switch other.(type) {
		case *ssa.FieldAddr, *ssa.UnOp, *ssa.Defer, *ssa.Jump:
		default:
			if other != instr {
				return nil
			}
		}
	}
	if !slices.Contains(b.Preds[0].Succs, b.Succs[0]) {
		return nil
	}
	cond, _ := flow.Condition(b.Preds[0], b)
	return cond
}

// testsParameter reports whether cond tests a parameter, its length or one of
// its fields. That is how callers say whether they hold the lock. A test of
// what leads to the mutex only says that there is one.
func (f *follower) testsParameter(cond ssa.Value) bool {
	v := comparedWithConstant(cond)
	if call, ok := v.(*ssa.Call); ok {
		if builtin, ok := call.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "len" {
			v = call.Call.Args[0]
		}
	}
	param, ok := f.emitter.ref(v).root.(*ssa.Parameter)
	return ok && param != f.root && param.Parent() == f.pass.Function
}

// makesUpForNil reports whether b is the branch for a parameter that is nil, as
// in "if tx == nil { tx = s.begin() }". A caller with the lock has such a thing to pass.
func (f *follower) makesUpForNil(b *ssa.BasicBlock) bool {
	if len(b.Preds) != 1 {
		return false
	}
	cond, holds := flow.Condition(b.Preds[0], b)
	test, ok := cond.(*ssa.BinOp)
	return ok && flow.NilTested(test) != nil && holds && test.Op == token.EQL && !flow.IsError(test.X.Type()) && f.testsParameter(test)
}

// asksContext reports whether a value in a context decides whether b runs. That
// is how a caller tells a function far below it not to come back for the lock.
func asksContext(b *ssa.BasicBlock) bool {
	for from, to := range flow.EdgesInto(b) {
		cond, _ := flow.Condition(from, to)
		v := comparedWithConstant(cond)
		if result, ok := v.(*ssa.Extract); ok {
			v = result.Tuple
		}
		if assertion, ok := v.(*ssa.TypeAssert); ok {
			v = assertion.X
		}
		if call, ok := v.(*ssa.Call); ok && call.Call.IsInvoke() && call.Call.Method.Name() == "Value" && model.IsNamed(call.Call.Value.Type(), "context", "Context") {
			return true
		}
	}
	return false
}

// comparedWithConstant returns x if cond is such as x == 1 or x != nil, and else cond.
func comparedWithConstant(cond ssa.Value) ssa.Value {
	if test, ok := cond.(*ssa.BinOp); ok {
		if _, ok := test.Y.(*ssa.Const); ok {
			return test.X
		}
	}
	return cond
}

// maxSettings is the number of tests of settings behind which a Lock is taken
// to be for another kind of instance than one whose lock a caller holds.
const maxSettings = 2

// settingsTested counts the flags and enumerations of the mutex's owner that
// decide whether b runs. They are read without the lock, so they do not change.
func (f *follower) settingsTested(b *ssa.BasicBlock) int {
	var fields []string
	for from, to := range flow.EdgesInto(b) {
		cond, _ := flow.Condition(from, to)
		if test, ok := cond.(*ssa.BinOp); ok && (test.Op != token.EQL && test.Op != token.NEQ || flow.NilTested(test) != nil) {
			continue
		}
		if load, ok := comparedWithConstant(cond).(*ssa.UnOp); ok && load.Op == token.MUL {
			if r := f.emitter.ref(load); r.root == f.root && !slices.Contains(fields, r.path) {
				fields = append(fields, r.path)
			}
		}
	}
	return len(fields)
}
