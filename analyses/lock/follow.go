package lock

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A follower states what one function does with one mutex.
type follower struct {
	*emitter
	*mutex
	list    []*event
	byInstr map[ssa.Instruction]*event

	// helpers is set if calls may lock for this function.
	helpers bool
	// handsOff is set if a function value that unlocks gets out of sight.
	handsOff bool
	// locks and unlocks hold of the functions that call those methods.
	locks, unlocks map[*ssa.Function]bool
	varying        map[ssa.Instruction]bool // where the name may come to mean another instance
	assigns        *bool                    // see replaced
	passed         map[passing]bool         // see stateTakes

	ledger
}

// A passing is a production that passes takes on from a callee.
type passing struct {
	target
	outer, inner flow.Mode
}

func (e *emitter) follow(m *mutex) {
	f := &follower{emitter: e, mutex: m, list: e.events(m)}
	f.survey()
	switch {
	case len(f.list) == 0:
	case len(f.locks)+len(f.unlocks) > 0 || f.helpers || len(e.pass.Function.AnonFuncs) > 0 && f.inLiterals():
		f.walk()
	default:
		f.passOn()
	}
	f.stateKeeps()
}

func (f *follower) inLiterals() bool {
	return slices.ContainsFunc(f.list, func(ev *event) bool { return ev.instr.Parent() != f.pass.Function })
}

// survey finds what holds of the function as a whole.
func (f *follower) survey() {
	var first *event // the first call that may lock for the function
	for _, ev := range f.list {
		fn := proper(ev.instr.Parent())
		_, value := ev.instr.(*ssa.MakeClosure)
		switch ev.does {
		case locking, trying:
			f.locks = with(f.locks, fn)
		case unlocking:
			f.unlocks = with(f.unlocks, fn)
			f.handsOff = f.handsOff || value
		case noAction:
			if !slices.ContainsFunc(ev.targets, target.mayBracket) {
				continue
			}
			_, deferred := ev.instr.(*ssa.Defer)
			undoes := isCloser(ev.call) && len(ev.Args) < 2 && len(ev.Args) == ev.argumentsReaching() || deferred
			named := ev.Func != nil && soundsLikeLock(ev.Func.Name())
			f.helpers = f.helpers || (named || returnsFunc(ev.sig)) && f.mayLock(ev) || first != nil && undoes && ev.Callee != first.Callee
			if first == nil && f.mayLock(ev) {
				first = ev
			}
		}
	}
	own := proper(f.pass.Function)
	wrapper := len(f.list) == 1 && len(own.Blocks) == 1 && len(f.calls) == 1 && f.variable == ""
	f.helpers = first != nil && len(f.list) <= maxPairing && (f.helpers || wrapper || len(f.unlocks) > 0 && !f.locks[own])
	for _, ev := range f.list {
		fn := proper(ev.instr.Parent())
		f.handsOff = f.handsOff || ev.does == unlocking && fn != own && !f.locks[fn] && !runsUnder(fn, own) && !isGoroutine(fn)
	}
}

// mayLock reports whether ev is worth asking if it locks for its caller. Asking
// of every call would multiply the productions of most methods.
func (f *follower) mayLock(ev *event) bool {
	if _, plain := ev.instr.(*ssa.Call); !plain {
		return false
	}
	if f.direct || returnsFunc(ev.sig) || ev.Func != nil && soundsLikeLock(ev.Func.Name()) {
		return true
	}
	return !f.far && len(ev.Args) == ev.argumentsReaching() && isCloser(ev.call)
}

func soundsLikeLock(name string) bool {
	name = strings.ReplaceAll(strings.ToLower(name), "block", "")
	return strings.Contains(name, "lock") && !strings.HasSuffix(name, "locked") ||
		slices.ContainsFunc([]string{"acquire", "begin", "try"}, func(verb string) bool { return strings.HasPrefix(name, verb) })
}

func with[T comparable](set map[T]bool, member T) map[T]bool {
	if set == nil {
		set = map[T]bool{}
	}
	set[member] = true
	return set
}

// mayBracket reports whether t can be a helper that locks or unlocks for its caller.
func (t target) mayBracket() bool { return !t.indirect && !t.alias && !t.nearOnly && t.full() }

func (ev *event) argumentsReaching() (n int) {
	for _, t := range ev.targets {
		if t.slot >= 0 && t.mayBracket() {
			n++
		}
	}
	return n
}

// runsUnder reports whether the literal fn only runs as a part of outer.
func runsUnder(fn, outer *ssa.Function) bool {
	for fn != nil && fn != outer && flow.RunsInPlace(fn) {
		fn = fn.Parent()
	}
	return fn == outer
}

func isGoroutine(fn *ssa.Function) bool {
	_, uses := usesOf(fn)
	if len(uses) != 1 {
		return false
	}
	_, ok := uses[0].(*ssa.Go)
	return ok
}

// maxEarlier bounds the calls before one that passOn asks whether they unlock.
const maxEarlier = 3

// passOn states the summaries of a function that only passes the mutex on to
// its callees. That is most functions, and needs no walk.
func (f *follower) passOn() {
	var earlier []*event // that may unlock
	for _, ev := range f.list {
		if _, plain := ev.instr.(*ssa.Call); !plain {
			if _, deferred := ev.instr.(*ssa.Defer); !deferred {
				continue
			}
		}
		if f.replaced(ev) {
			continue
		}
		var before []check.Part
		for _, other := range earlier[max(0, len(earlier)-maxEarlier):] {
			if other.instr.Block().Dominates(ev.instr.Block()) {
				before = append(before, f.kept(other)...)
			}
		}
		f.stateTakes(ev, f.modeAt(ev.instr.Block()), constantTruth, before...)
		if _, plain := ev.instr.(*ssa.Call); plain && isCloser(ev.call) && len(ev.Args) == 0 {
			earlier = append(earlier, ev)
		}
		if f.variable == "" && isCloser(ev.call) && isCloser(&call{sig: f.pass.Function.Signature}) && ev == f.list[len(f.list)-1] {
			f.passReleases(ev)
		}
	}
}

// replaced reports whether the function assigns something on the way to the mutex.
func (f *follower) replaced(ev *event) bool {
	if strings.Count(f.path, ".") < 2 {
		return false
	}
	if f.assigns == nil {
		f.assigns = new(false)
		for instr := range flow.Instructions(ev.instr.Parent()) {
			*f.assigns = *f.assigns || f.replaces(instr)
		}
	}
	return *f.assigns
}

// replaces reports whether instr makes the name of the mutex mean another.
func (f *follower) replaces(instr ssa.Instruction) bool {
	store, ok := instr.(*ssa.Store)
	if !ok || callee.StructOf(store.Val.Type()) == nil && !isMutex(store.Val.Type()) {
		return false
	}
	if cell, ok := store.Addr.(*ssa.Alloc); ok && f.spilled(cell) != nil {
		return false
	}
	_, within := f.within(f.emitter.ref(store.Addr))
	return within
}

// passReleases states that the function unlocks for its caller if its last call does.
func (f *follower) passReleases(ev *event) {
	for _, t := range ev.targets {
		for _, s := range f.subjects {
			if t.mayBracket() && s.full() {
				f.pass.Derive(s.fact(releases), t.fact(releases))
			}
		}
	}
}

func constantTruth(v ssa.Value) flow.Truth {
	if c, ok := v.(*ssa.Const); ok {
		if c.Value != nil && c.Value.String() == "true" {
			return flow.NonZero
		}
		return flow.Zero
	}
	return flow.Unknown
}

// modeAt returns the mode that is needed to get to b.
func (f *follower) modeAt(b *ssa.BasicBlock) flow.Mode {
	for from, to := range flow.EdgesInto(b) {
		if mode := flow.EdgeMode(f.pass, f.source, from, to); mode != 0 {
			return mode
		}
	}
	return 0
}

// kept returns the conditions under which a lock is still held after ev.
func (f *follower) kept(ev *event) (parts []check.Part) {
	for _, t := range ev.targets {
		if t.complete && !slices.Contains(f.subjects, t.subject) {
			parts = append(parts, check.Given(t.fact(keeps)))
		}
	}
	return parts
}

// taking returns the right side that says that t takes the mutex in some mode.
func (t target) taking(mode flow.Mode) []check.Part {
	if t.given == (check.Fact{}) {
		return []check.Part{t.takes(mode)}
	}
	return []check.Part{check.Given(t.given), t.takes(mode)}
}

// modes returns the modes in which ev can run t.
func (ev *event) modes(t target, truth func(ssa.Value) flow.Truth) []flow.Mode {
	switch {
	case t.alias:
		return nil
	case t.indirect:
		return []flow.Mode{0}
	}
	return flow.Modes(ev.Args, truth)
}

// stateTakes states that the function takes the mutex if ev does.
func (f *follower) stateTakes(ev *event, mode flow.Mode, truth func(ssa.Value) flow.Truth, before ...check.Part) {
	if len(f.subjects) == 0 || f.makesUpForNil(ev.instr.Block()) || asksContext(ev.instr.Block()) {
		return
	}
	for _, t := range ev.targets {
		if t.nearOnly {
			continue
		}
		for _, inner := range ev.modes(t, truth) {
			outer := f.guardOf(ev.instr)
			if outer == 0 && inner != 0 { // a parameter that is passed on carries its mode
				i, value := inner.Parameter()
				outer = flow.ParameterMode(f.pass, f.source(ev.Args[i]), value)
			}
			outer = cmp.Or(outer, mode)
			// Of several calls of one function, the first stands for all.
			if key := (passing{t, outer, inner}); !f.passed[key] {
				f.passed = with(f.passed, key)
				f.deriveTakes(outer, slices.Concat(before, []check.Part{f.callStep(ev, "")}, t.taking(inner))...)
			}
		}
	}
}

func (f *follower) deriveTakes(mode flow.Mode, body ...check.Part) {
	for _, s := range f.subjects {
		if s.full() {
			f.pass.Derive(s.takes(mode), body...)
		} else {
			f.pass.Derive(s.takes(0), body...)
		}
	}
}

func (f *follower) callStep(ev *event, suffix string) check.Step {
	return check.Step{Pos: f.pass.Pos(ev.instr), Message: f.pass.Name(proper(ev.instr.Parent())) + " calls " + f.text(ev.call) + suffix}
}

// stateKeeps states that the function leaves its caller's lock alone if those
// of its callees do that might be helpers which unlock.
func (f *follower) stateKeeps() {
	if f.givesUp || f.handsOff || f.foreign || f.pass.Function.Parent() != nil {
		return
	}
	// A helper that only locks leaves no path as it was.
	if len(f.locks) > 0 && len(f.exits) > 0 && !slices.ContainsFunc(f.exits, func(x *exit) bool { return x.surelyFree || x.balanced != check.Fact{} }) {
		return
	}
	var parts []check.Part
	seen := map[check.Part]bool{}
	for _, ev := range f.list {
		if f.locks[proper(ev.instr.Parent())] || !isCloser(ev.call) {
			continue // under the function's own lock
		}
		for _, part := range f.kept(ev) {
			if !seen[part] {
				seen[part], parts = true, append(parts, part)
			}
		}
	}
	for _, s := range f.subjects {
		if s.full() && (s.slot != inVariable || f.pass.Function.Signature.Results().Len() == 0) {
			f.pass.Derive(s.fact(keeps), parts...)
			if f.helpers && f.everReleased != (check.Fact{}) { // what its helpers unlock is its own lock
				f.pass.Derive(s.fact(keeps), check.Given(f.everReleased))
			}
			if !f.unlocksFirst && slices.ContainsFunc(f.pass.Function.Params, func(p *ssa.Parameter) bool { return flow.IsFunc(p.Type()) }) {
				f.pass.Derive(s.fact(leavesAlone), parts...)
			}
		}
	}
}
