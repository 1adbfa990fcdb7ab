package lock

import (
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A ledger gathers what the paths of one walk show, for the conclusions that
// compare one path with another. A zero Fact stands for one that no path derives.
type ledger struct {
	everReleased check.Fact // some path releases the lock that it took
	givesUp      bool       // some path returns having released the caller's lock
	unlocksFirst bool       // some path unlocks the caller's lock, if only for a while
	// stillHeld says that no helper releases the lock that a path took.
	stillHeld   []check.Part
	exits       []*exit
	exitAt      map[exitKey]*exit
	relocks     map[ssa.Instruction]check.Fact
	lockedTwice []check.Fact // the relocks at a direct Lock
}

// An ending is what a caller can tell of how a function returned.
type ending struct {
	outcome flow.Outcome
	empty   bool // its first result is nil
	mode    flow.Mode
}

type exitKey struct {
	ret *ssa.Return
	ending
}

// An exit is one return with one ending.
type exit struct {
	exitKey
	held, balanced check.Fact
	// surelyFree is set if a path gets here without the lock, whatever callees do.
	surelyFree bool
}

func (f *follower) derive(fact *check.Fact, body ...check.Part) {
	if *fact == (check.Fact{}) {
		*fact = f.pass.Local()
	}
	f.pass.Derive(*fact, body...)
}

// reports reports whether findings are this function's to make. Those of a
// loop's body are its parent's.
func (f *follower) reports() bool { return !f.pass.Dependency() && !flow.IsLoopBody(f.pass.Function) }

// relock states a finding for a path that holds the lock and gets to a Lock by ev.
func (f *follower) relock(p *path, ev *event, how ...check.Part) {
	if !f.reports() {
		return
	}
	at, message := ev.instr, "{first} is locked again while it is held"
	if via, ok := p.State.via.(ssa.CallInstruction); ok {
		at = via
		outer := &event{call: &call{instr: via}}
		how = append([]check.Part{f.callStep(outer, " with the lock held")}, how...)
		message = "the call of " + f.text(outer.call) + " locks {first} again while it is held"
	} else if ev.does == noAction {
		message = "the call of " + f.text(ev.call) + " locks {first} again while it is held"
	}
	fact, known := f.relocks[at]
	f.derive(&fact, append([]check.Part{p.Fact}, how...)...)
	if known {
		return
	}
	if f.relocks == nil {
		f.relocks = map[ssa.Instruction]check.Fact{}
	}
	f.relocks[at] = fact
	if (ev.does == locking || isBracket(ev.sig)) && len(f.lockedTwice) < maxEarlier && f.inLoop(ev.instr.Block()) {
		f.lockedTwice = append(f.lockedTwice, fact)
	}
	f.pass.Report(check.Report{Fact: fact, Pos: f.pass.Pos(at), Message: message})
}

// inLoop reports whether b is in a loop.
func (f *follower) inLoop(b *ssa.BasicBlock) bool {
	return flow.IsLoopBody(b.Parent()) || f.index.InLoop(b)
}

// leave records a return.
func (f *follower) leave(p *path, ret *ssa.Return) {
	s := p.State
	switch s.phase {
	case regained:
		return
	case given:
		f.gaveUp(p)
		return
	}
	empty := len(ret.Results) > 0 && flow.IsPointer(ret.Results[0].Type()) && p.Likely(ret.Results[0]) == flow.Zero
	for _, o := range p.Outcomes(ret) {
		key := exitKey{ret, ending{o, empty, s.mode}}
		x := f.exitAt[key]
		if x == nil {
			if x = (&exit{exitKey: key}); f.exitAt == nil {
				f.exitAt = map[exitKey]*exit{}
			}
			f.exitAt[key], f.exits = x, append(f.exits, x)
		}
		switch s.phase {
		case held, stranded:
			f.derive(&x.held, p.Fact)
		case balanced:
			f.derive(&x.balanced, check.Given(p.Fact))
			x.surelyFree = x.surelyFree || !s.assumed
		case untouched:
			x.surelyFree = x.surelyFree || len(f.locks) > 0
		}
	}
}

// gaveUp states that the function can unlock for its caller.
func (f *follower) gaveUp(p *path) {
	for _, s := range f.subjects {
		if s.full() {
			f.pass.Derive(s.fact(releases), check.Given(p.Fact))
		}
	}
	f.givesUp = f.givesUp || !p.State.assumed
	if f.home != (check.Key{}) && f.endsOthersLock() {
		f.pass.Derive(releasedElsewhere.Of(f.home), check.Given(p.Fact))
	}
}

// endsOthersLock reports whether a function that unlocks first shows that some
// other function returns with the lock on purpose. A private s.unlock() does
// not, but a caller of it that has no s.lock() before it does.
func (f *follower) endsOthersLock() bool {
	if fn := f.pass.Function; fn.Parent() != nil {
		return !flow.RunsInPlace(fn) && !isGoroutine(fn)
	}
	obj := f.pass.Object()
	return obj == nil || obj.Exported() || strings.Count(f.path, ".") > 1 || len(f.list) > 1
}

// conclude states the findings at returns, and whether the function locks for its caller.
func (f *follower) conclude() {
	if f.reports() && !f.handsOff && f.everReleased != (check.Fact{}) {
		balanced := map[ending]check.Fact{}
		for _, x := range f.exits {
			if fact := balanced[x.ending]; x.balanced != (check.Fact{}) {
				f.derive(&fact, x.balanced)
				balanced[x.ending] = fact
			}
		}
		for _, x := range f.exits {
			if x.held != (check.Fact{}) {
				f.reportHeld(x, balanced[x.ending])
			}
		}
	}
	f.stateHolds()
}

// reportHeld states the finding for an exit with the lock held. twin holds if
// a path that callers cannot tell from this one has released it.
func (f *follower) reportHeld(x *exit, twin check.Fact) {
	pass, pos := f.pass, f.pass.Pos(x.ret)
	left := pass.All(x.held, check.Step{Pos: pos, Message: pass.Name(pass.Function) + " returns without unlocking it"})
	// A continue that skips the Unlock shows at the Lock, and is one fault.
	r := check.Report{Pos: pos, Message: "this return leaves {first} locked, though other paths unlock it"}
	if twin != (check.Fact{}) {
		r.Fact, r.Unless = pass.All(left, check.Given(twin)), slices.Clone(f.lockedTwice)
		pass.Report(r)
	}
	r.Fact, r.Unless = pass.All(left, check.Given(f.everReleased)), slices.Clone(f.lockedTwice)
	// Nobody expects a lock with a failure. With success, it may be on purpose.
	if x.outcome == 0 || f.alsoSucceeds(x) {
		if x.outcome == 0 && slices.ContainsFunc(x.ret.Results, func(v ssa.Value) bool { return flow.IsFunc(v.Type()) }) {
			return
		}
		if f.home != (check.Key{}) {
			r.Unless = append(r.Unless, releasedElsewhere.Of(f.home))
		}
		r.Weak = f.promisesLock()
	}
	pass.Report(r)
}

// alsoSucceeds reports whether it is not known if the return of x fails.
func (f *follower) alsoSucceeds(x *exit) bool {
	key := x.exitKey
	key.outcome = 0
	other := f.exitAt[key]
	return other != nil && other.held != check.Fact{}
}

// promisesLock reports whether the function's name tells callers, which may be
// out of sight, that it returns with a lock held.
func (f *follower) promisesLock() bool {
	obj := f.pass.Object()
	if obj == nil || f.pass.Function.Parent() != nil {
		return false
	}
	name := obj.Name()
	return strings.HasSuffix(name, "Lock") || strings.HasPrefix(strings.TrimPrefix(strings.ToLower(name), "r"), "lock")
}

// stateHolds states that the function locks for its caller, if every return
// that succeeds holds the lock. A function that merely forgets an Unlock does
// not, and so its fault is not reported again in its callers.
func (f *follower) stateHolds() {
	sig := f.pass.Function.Signature
	if f.handsOff && !returnsFunc(sig) {
		return
	}
	var body []check.Part
	byReturn := map[*ssa.Return]check.Fact{}
	for _, x := range f.exits {
		if x.outcome != 0 || x.empty {
			continue
		}
		if x.surelyFree {
			return
		}
		fact, known := byReturn[x.ret]
		if !known {
			fact = f.pass.Local()
			byReturn[x.ret] = fact
			if len(body) == 0 {
				body = append(body, fact)
			} else {
				body = append(body, check.Given(fact))
			}
		}
		if x.held != (check.Fact{}) {
			f.pass.Derive(fact, x.held)
		}
	}
	if len(body) == 0 {
		return
	}
	// A function that unlocks on other paths needs a sign that it holds on purpose.
	deliberate := f.pass.Local()
	if returnsFunc(sig) || f.promisesLock() {
		f.pass.Derive(deliberate)
	} else {
		if !f.unlocks[f.pass.Function] {
			f.pass.Derive(deliberate, f.stillHeld...)
		}
		if f.home != (check.Key{}) && (f.unlocks[f.pass.Function] || len(f.stillHeld) > 0) {
			f.pass.Derive(deliberate, check.Given(releasedElsewhere.Of(f.home)))
		}
	}
	body = append(body, check.Given(deliberate))
	for _, s := range f.subjects {
		if s.full() {
			f.pass.Derive(s.fact(holds), body...)
		}
	}
}
