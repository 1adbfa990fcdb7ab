package lock

import (
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// happen moves a path from one phase to the next, by what ev does.
func (f *follower) happen(p *path, ev *event) {
	fn := proper(ev.instr.Parent())
	// A literal with a critical section of its own is read by itself.
	apart := !f.isOwn(ev.instr) && (f.locks[fn] && f.unlocks[fn] || p.State.lent)
	switch s := p.State; {
	case ev.blurs:
		if s.holding() || s.phase == stranded {
			p.End()
		}
	case s.phase == stranded:
		if _, deferred := ev.instr.(*ssa.Defer); deferred || !f.isOwn(ev.instr) {
			p.End() // it was deferred for the earlier instance
		}
	case apart && !s.holding() && s.phase != given:
		if s.phase == untouched && ev.does == locking {
			f.stateLocks(p, ev, f.lockStep(ev))
		} else if s.phase == untouched && ev.does == noAction {
			f.stateTakes(ev, s.mode, p.Likely, p.Fact)
		} else if ev.does == unlocking && s.lent {
			p.End()
		}
	case ev.does == locking:
		f.lock(p, ev)
	case ev.does == trying:
		f.try(p, ev)
	case ev.does == unlocking:
		f.unlock(p)
	default:
		f.call(p, ev)
	}
}

func (f *follower) lockStep(ev *event) check.Step {
	name := f.text(ev.call)
	name = name[:max(0, strings.LastIndexByte(name, '.'))]
	if name == "" {
		name = "the mutex"
	}
	verb := " locks "
	if strings.HasSuffix(ev.Func.Name(), "RLock") {
		verb = " read-locks "
	}
	return check.Step{Pos: f.pass.Pos(ev.instr), Message: f.pass.Name(proper(ev.instr.Parent())) + verb + name, Label: name}
}

func (f *follower) lock(p *path, ev *event) {
	step := f.lockStep(ev)
	if p.State.holding() {
		step.Message += " again"
		f.relock(p, ev, step)
		p.End()
		return
	}
	if p.State.phase == untouched {
		f.stateLocks(p, ev, step)
	}
	f.acquire(p, false, step)
}

func (f *follower) acquire(p *path, assumed bool, why ...check.Part) {
	p.Fact = f.pass.All(append([]check.Part{check.Given(p.Fact)}, why...)...)
	if p.State.assumed = assumed; p.State.phase == given {
		p.State.phase = regained
	} else {
		p.State.phase = held
	}
}

func (f *follower) try(p *path, ev *event) {
	call, ok := ev.instr.(*ssa.Call)
	if !ok {
		return
	}
	if !p.State.holding() {
		q := p.Fork()
		q.AssumeOutcome(call, 0)
		f.acquire(q, false, f.lockStep(ev))
	}
	p.AssumeOutcome(call, flow.Refused)
}

func (f *follower) unlock(p *path) {
	switch p.State.phase {
	case held:
		f.released(p)
		p.State.assumed = false
	case untouched, regained:
		p.State.phase, p.State.assumed = given, false
		f.unlocksFirst = true
	default:
		p.End()
	}
}

// released records that p, on which the lock is held, releases it.
func (f *follower) released(p *path) {
	if p.State.phase == regained {
		p.State.phase = given
		return
	}
	f.derive(&f.everReleased, check.Given(p.Fact))
	p.State.phase = balanced
}

// call handles a call that can reach the mutex.
func (f *follower) call(p *path, ev *event) {
	s := p.State
	_, deferred := ev.instr.(*ssa.Defer)
	mayUnlock := isCloser(ev.call) || deferred
	if s.holding() {
		for _, t := range ev.targets {
			for _, mode := range ev.modes(t, p.Likely) {
				f.relock(p, ev, append([]check.Part{f.callStep(ev, " with the lock held")}, t.taking(mode)...)...)
			}
		}
	} else if s.phase == untouched {
		f.stateTakes(ev, s.mode, p.Likely, p.Fact)
	}
	for _, t := range ev.targets {
		switch {
		case !t.mayBracket() || s.lent:
		case s.holding():
			if own := proper(f.pass.Function); mayUnlock || f.locks[own] && !f.unlocks[own] {
				q := p.Fork()
				q.Extend(check.Given(t.fact(releases)))
				q.State.assumed = true
				f.released(q)
				if kept := check.Given(t.fact(keeps)); t.complete && !slices.Contains(f.stillHeld, kept) {
					f.stillHeld = append(f.stillHeld, kept)
				}
			}
		case f.helpers && f.isOwn(ev.instr):
			if call, ok := ev.instr.(*ssa.Call); ok && f.mayLock(ev) {
				q := p.Fork()
				q.AssumeOutcome(call, 0)
				if results := ev.sig.Results(); results.Len() > 0 && flow.IsPointer(results.At(0).Type()) && flow.Result(call, 0) != nil {
					q.Assume(flow.Result(call, 0), flow.NonZero)
				}
				f.acquire(q, true, t.fact(holds), f.callStep(ev, ", which returns with the lock held"))
			}
			if s.phase == untouched && mayUnlock && len(ev.Args) == ev.argumentsReaching() {
				q := p.Fork()
				q.Extend(check.Given(t.fact(releases)))
				q.State.phase, q.State.assumed = given, true
			}
		}
	}
	if s.holding() || s.phase == untouched && (mayUnlock || len(f.locks) > 0) {
		extend(p, f.kept(ev)...)
	}
}
