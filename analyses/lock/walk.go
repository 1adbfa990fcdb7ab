package lock

import (
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A phase says what a path has done with the mutex.
type phase uint8

const (
	untouched phase = iota // if the caller held it, it still does
	held                   // locked by this function
	balanced               // locked by this function, and unlocked again
	given                  // unlocked without having been locked: the caller's lock
	regained               // given, and locked again
	stranded               // held, but its name has come to mean another instance
)

type state struct {
	phase phase
	mode  flow.Mode
	// assumed is set if the phase depends on what a callee does.
	assumed bool
	// via is the function's own call that led into the literal being walked.
	via ssa.Instruction
	// lent is set inside a callback, where the path only looks for a second Lock.
	lent bool
}

func (s state) holding() bool { return s.phase == held || s.phase == regained }

type path = flow.Path[state]

// A function is walked until its walks have passed maxWalked calls, but at least minWalks times.
const (
	maxWalked = 20000
	minWalks  = 4
)

func (f *follower) walk() {
	if f.walked > max(maxWalked, (minWalks-1)*len(f.calls)) {
		f.givesUp = true
		return
	}
	f.walked += len(f.calls)
	if f.index == nil {
		f.index = flow.NewIndex(f.pass)
	}
	f.byInstr = make(map[ssa.Instruction]*event, len(f.list))
	for _, ev := range f.list {
		f.byInstr[ev.instr] = ev
	}
	f.varying = map[ssa.Instruction]bool{}
	for _, v := range f.inputs(f.mutex.ref) {
		if instr, ok := v.(ssa.Instruction); ok {
			f.varying[instr] = true
		} else if param, ok := v.(*ssa.Parameter); ok && param.Parent() != f.pass.Function && f.encloses(param.Parent()) {
			f.varying[param.Parent().Blocks[0].Instrs[0]] = true
		}
	}
	w := &flow.Walker[state]{Index: f.index, Before: f.before, After: f.after, Edge: f.edge, Deferred: f.deferred}
	w.Start(state{}, f.pass.All())
	if complete := w.Run(); !complete && len(f.unlocks) > 0 {
		f.givesUp = true
	}
	f.conclude()
}

func (f *follower) edge(p *path, from, to *ssa.BasicBlock) {
	if p.State.mode == 0 {
		p.State.mode = flow.EdgeMode(f.pass, f.source, from, to)
	}
	for _, instr := range to.Instrs {
		if _, ok := instr.(*ssa.Phi); !ok {
			break
		}
		if f.varying[instr] {
			f.rename(p)
		}
	}
}

// rename handles a point after which the name of the mutex means another instance.
func (f *follower) rename(p *path) {
	if p.State.phase == held {
		p.State.phase = stranded
	} else if p.State.phase == regained {
		p.End()
	}
}

// isOwn reports whether instr is the function's own code, not a literal's.
func (f *follower) isOwn(instr ssa.Instruction) bool {
	return proper(instr.Parent()) == proper(f.pass.Function)
}

func (f *follower) before(p *path, instr ssa.Instruction) {
	if f.isOwn(instr) {
		p.State.via = nil
	}
	if f.varying[instr] {
		f.rename(p)
	}
	switch instr := instr.(type) {
	case *ssa.Return:
		f.leave(p, instr)
	case *ssa.Store:
		if p.State.phase == held && notesLock(instr) {
			p.End()
		}
		if !f.replaces(instr) {
			return
		}
		if p.State.phase == untouched {
			p.State.phase = balanced
		} else if p.State.phase != balanced {
			if p.State.phase == given {
				f.gaveUp(p)
			}
			p.End()
		}
	case *ssa.Call:
		f.enter(p, instr)
		// The walker steps into a loop's body, and so shows the iterator to no After hook.
		if ev := f.byInstr[instr]; ev != nil && startsLoop(instr) {
			f.happen(p, ev)
		}
	}
}

// notesLock reports whether s sets a field such as s.held, for a later call
// to release the lock by.
func notesLock(s *ssa.Store) bool {
	field, ok := s.Addr.(*ssa.FieldAddr)
	if !ok || !flow.IsBool(s.Val.Type()) || constantTruth(s.Val) != flow.NonZero {
		return false
	}
	name := strings.ToLower(fieldStep(callee.StructOf(field.X.Type()), field.Field))
	return strings.HasSuffix(name, "hold") || strings.HasSuffix(name, "held")
}

func startsLoop(call *ssa.Call) bool {
	if len(call.Call.Args) != 1 {
		return false
	}
	body := flow.LiteralOf(call.Call.Args[0])
	return body != nil && flow.IsLoopBody(body)
}

// enter notes a call of a literal by name, which is where a second Lock in the
// literal is reported. A literal that stands in place is its own place.
func (f *follower) enter(p *path, instr ssa.CallInstruction) {
	if len(f.pass.Function.AnonFuncs) == 0 || !f.isOwn(instr) {
		return
	}
	if literal := f.pass.Call(instr.Common()).Literal; literal != nil {
		if syntax := literal.Syntax(); instr.Common().Pos() != syntax.End() {
			p.State.via = instr
		}
	}
}

func (f *follower) deferred(p *path, instr *ssa.Defer) {
	if f.isOwn(instr) {
		p.State.via = nil
	}
	f.enter(p, instr)
	f.run(p, instr)
	// The walker may have forgotten the flags that the literal goes by.
	if fn := f.pass.Call(&instr.Call).Literal; fn != nil && f.unlocks[fn] && !f.locks[fn] && len(fn.Blocks) > 1 && p.State.holding() {
		if f.index.Passing(instr.Block()) {
			p.End()
		}
	}
}

func (f *follower) after(p *path, instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Call:
		f.lend(p, instr)
		f.run(p, instr)
		if !p.Ended() && f.byInstr[instr] == nil {
			p.FollowErrors(instr)
		}
	case *ssa.Go:
		f.spawn(p, instr)
	}
}

// run handles a call that happens now.
func (f *follower) run(p *path, instr ssa.CallInstruction) {
	if (p.State.holding() || p.State.phase == stranded) && f.mayUndo(p, instr) {
		if f.undoesHelper(instr) {
			f.released(p)
		} else {
			p.End()
		}
	} else if ev := f.byInstr[instr]; ev != nil {
		f.happen(p, ev)
	}
}

// mayUndo reports whether instr may release the lock in a way that no summary
// shows: through a function value, or a guard that a helper returned.
func (f *follower) mayUndo(p *path, instr ssa.CallInstruction) bool {
	if !f.handsOff && !p.State.assumed {
		return false
	}
	if _, builtin := instr.Common().Value.(*ssa.Builtin); builtin {
		return false
	}
	c := f.pass.Call(instr.Common())
	if c.Func == nil && c.Literal == nil && len(c.Args) == 0 {
		return true
	}
	for _, v := range c.Operands() {
		if flow.IsFunc(v.Type()) && (f.handsOff || f.fromEvent(v)) || p.State.assumed && len(c.Args) <= 1 && callee.StructOf(v.Type()) != nil && f.fromEvent(v) {
			return true
		}
	}
	return false
}

// undoesHelper reports whether instr calls a function that a helper returned.
func (f *follower) undoesHelper(instr ssa.CallInstruction) bool {
	return !instr.Common().IsInvoke() && f.fromEvent(instr.Common().Value)
}

// fromEvent reports whether v is a result of a call that concerns the mutex.
func (f *follower) fromEvent(v ssa.Value) bool {
	v = f.source(v)
	if extract, ok := v.(*ssa.Extract); ok {
		v = extract.Tuple
	}
	call, ok := v.(*ssa.Call)
	return ok && f.byInstr[call] != nil
}

// lend forks a path into each literal that call is given and may run at once.
func (f *follower) lend(p *path, call *ssa.Call) {
	if len(f.pass.Function.AnonFuncs) == 0 || !p.State.holding() && p.State.phase != untouched {
		return
	}
	if _, builtin := call.Call.Value.(*ssa.Builtin); builtin {
		return
	}
	c := f.pass.Call(&call.Call)
	for i, arg := range c.Args {
		literal := flow.LiteralOf(f.source(arg))
		if literal == nil {
			continue
		}
		may, fact := flow.Runs(f.pass, c, i)
		if !may {
			continue
		}
		if q := p.Visit(literal, nil); q != nil {
			if fact != (check.Fact{}) {
				q.Extend(check.Given(fact))
			}
			// A callee that can reach the mutex may unlock it around the callback.
			if ev := f.byInstr[call]; ev != nil {
				for _, t := range ev.targets {
					if t.complete {
						q.Extend(check.Given(t.fact(leavesAlone)))
					}
				}
			}
			if q.State.lent = true; q.State.via == nil {
				q.State.via = call
			}
		}
	}
}

// spawn handles a go statement. A goroutine may wait for the lock, but it may
// also take over its release.
func (f *follower) spawn(p *path, instr *ssa.Go) {
	ev, literal := f.byInstr[instr], f.pass.Call(&instr.Call).Literal
	var inside []*event
	if ev != nil {
		inside = append(inside, ev)
	}
	if literal != nil {
		family := flow.Family(literal)
		if slices.ContainsFunc(family, func(fn *ssa.Function) bool { return f.locks[fn] }) {
			return
		}
		for _, fn := range family {
			for instr := range flow.Instructions(fn) {
				if ev := f.byInstr[instr]; ev != nil {
					inside = append(inside, ev)
				}
			}
		}
	}
	if p.State.holding() && f.mayUndo(p, instr) {
		p.End()
	}
	for _, ev := range inside {
		switch {
		case ev.does == unlocking && p.State.phase == held:
			f.released(p)
			p.End()
		case ev.does == unlocking || ev.blurs:
			f.givesUp = f.givesUp || p.State.phase == untouched
			p.End()
		case p.State.phase != balanced && p.State.phase != given:
			extend(p, f.kept(ev)...)
		}
	}
}

func extend(p *path, parts ...check.Part) {
	if len(parts) > 0 {
		p.Extend(parts...)
	}
}
