package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A Walker follows paths and shows them to a check. Any hook may be nil.
//
// It steps into the function literals that a path calls or defers, and into
// the bodies of loops over functions, so hooks see their instructions too.
// It sees no phis, and no returns but those of the function itself.
type Walker[S comparable] struct {
	Index *Index
	// Before is called before an instruction takes effect. A path ends by
	// itself after a return, a panic or a call that never returns.
	Before func(*Path[S], ssa.Instruction)
	// After is called once an instruction within a block has taken effect:
	// the time to mark its value, or to assume something of it. It is not
	// called for a call that the walker steps into.
	After func(*Path[S], ssa.Instruction)
	// Edge is called for each edge that the path can take, when its condition
	// is known to hold and before the phis of to get their values.
	Edge func(p *Path[S], from, to *ssa.BasicBlock)
	// Deferred is called when a deferred call is about to run.
	Deferred func(*Path[S], *ssa.Defer)

	// Always, if set, is a fact that holds with no steps. A path that has it
	// needs no local fact where others join it.
	Always check.Fact

	queue, spare []*Path[S]
	postponed    []*Path[S]         // see postpone
	latest       map[point[S]]int32 // one more than an index into visits
	visits       []visit
	known        []entry // the knowledge of the visits, end to end
	frames       map[frame]*frame
	defers       map[deferred]*deferred
	budget       int
	crowded      bool
}

const (
	maxCrowd      = 12 // paths with one state but different knowledge at one point
	maxInline     = 4  // nested literals
	maxUnwound    = 32 // deferred calls that a return runs without being postponed
	baseBudget    = 20000
	budgetPerSize = 40 // steps, three to an instruction, for each instruction of the function
)

// A Path is one way through the function, as far as it has been followed.
// Hooks may change it, and must not keep it.
type Path[S comparable] struct {
	State S
	// Fact holds if the path is possible. Its witness is the path's so far.
	Fact check.Fact
	Knowledge

	w *Walker[S]
	position
	ended  bool
	forced bool
	late   bool // it has been postponed
	// phi gets phiMark when the path crosses its edge.
	phi     *ssa.Phi
	phiMark uint8
}

type phase uint8

const (
	phaseBefore phase = iota
	phaseEffect
	phaseNext
	phaseEdge     // index is that of the successor
	phaseDeferred // the latest deferred call is about to run
)

type position struct {
	block  *ssa.BasicBlock
	index  int
	phase  phase
	frame  *frame
	defers *deferred
}

type point[S comparable] struct {
	position
	state S
}

// A visit is a path as it was at a point where others may join it.
type visit struct {
	fact, first check.Fact // of all the paths that join, and of the first
	previous    int32      // the visit before it at the same point
	start, end  int32
}

// Start returns a path at the entry of the function. The check may tell it
// what is known of the parameters, before it calls Run.
func (w *Walker[S]) Start(state S, why check.Fact) *Path[S] {
	p := w.newPath()
	*p = Path[S]{State: state, Fact: why, Knowledge: Knowledge{w.Index, p.entries[:0]}, w: w}
	p.block = w.Index.pass.Function.Blocks[0]
	return p
}

// StartAfter returns a path that starts after instr, which must not end a
// block. It knows the tests and deferred calls on every way there. A path
// forked from one that started at the entry knows more, and costs more.
func (w *Walker[S]) StartAfter(instr ssa.Instruction, state S, why check.Fact) *Path[S] {
	const maxDominators = 64
	p := w.Start(state, why)
	p.block, p.phase = instr.Block(), phaseNext
	p.index = slices.Index(p.block.Instrs, instr)
	var chain []*ssa.BasicBlock
	for b := p.block; b != nil && len(chain) < maxDominators; b = b.Idom() {
		chain = append(chain, b)
	}
	for _, b := range slices.Backward(chain) {
		if len(b.Preds) == 1 {
			if cond, holds := Condition(b.Preds[0], b); cond != nil {
				p.Assume(cond, truthOf(holds))
			}
			p.cross(b.Preds[0], b, nil, 0)
		}
		for _, earlier := range b.Instrs {
			switch earlier := earlier.(type) {
			case *ssa.Defer:
				p.push(earlier)
			case *ssa.UnOp:
				p.apply(earlier)
			case *ssa.Store:
				p.forget(w.Index.At(earlier.Addr))
			}
			if earlier == instr {
				break
			}
		}
	}
	return p
}

// Condition returns the condition that decides whether the edge is taken, and
// its value on the edge. It returns nil for a jump.
func Condition(from, to *ssa.BasicBlock) (cond ssa.Value, holds bool) {
	if branch, ok := from.Instrs[len(from.Instrs)-1].(*ssa.If); ok {
		return branch.Cond, from.Succs[0] == to
	}
	return nil, false
}

// End stops following the path.
func (p *Path[S]) End() { p.ended = true }

// Ended reports whether End has been called.
func (p *Path[S]) Ended() bool { return p.ended }

// Extend adds steps and conditions to the path.
func (p *Path[S]) Extend(parts ...check.Part) {
	p.Fact = p.x.pass.All(append([]check.Part{p.Fact}, parts...)...)
}

// Fork returns a copy of the path, which goes on from where the current hook
// returns. The hook is not called again for it.
func (p *Path[S]) Fork() *Path[S] {
	q := p.w.newPath()
	entries := append(q.entries[:0], p.entries...)
	*q = *p
	q.entries = entries
	return q
}

// newPath queues a path, whose fields the caller must set.
func (w *Walker[S]) newPath() (p *Path[S]) {
	if n := len(w.spare); n > 0 {
		p, w.spare = w.spare[n-1], w.spare[:n-1]
	} else {
		p = &Path[S]{Knowledge: Knowledge{entries: make([]entry, 0, 8)}}
	}
	w.queue = append(w.queue, p)
	return p
}

// Skip, in the Before hook, returns a fork on which call has returned. Neither
// After nor the test for calls that never return applies to it.
func (p *Path[S]) Skip(call *ssa.Call) *Path[S] {
	q := p.Fork()
	q.apply(call)
	q.phase = phaseNext
	return q
}

// Forced, in the Edge hook of a branch, reports whether the path knew which way to go.
func (p *Path[S]) Forced() bool { return p.forced }

// MarkPhi, in the Edge hook, marks the value that phi is about to get.
func (p *Path[S]) MarkPhi(phi *ssa.Phi, mark uint8) { p.phi, p.phiMark = phi, mark }

// Run follows the paths that have been started, and their forks. It reports
// false if it dropped some to stay within its budget.
func (w *Walker[S]) Run() (complete bool) {
	if w.latest == nil {
		w.latest = map[point[S]]int32{}
		w.budget = baseBudget + budgetPerSize*w.Index.size
	}
	for w.drain(); len(w.postponed) > 0; w.drain() {
		last := len(w.postponed) - 1
		w.queue, w.postponed = append(w.queue, w.postponed[last]), w.postponed[:last]
	}
	return !w.crowded && w.budget > 0
}

func (w *Walker[S]) drain() {
	for i := 0; i < len(w.queue); i++ {
		p := w.queue[i]
		if p.phase != phaseEdge && !p.ended && (p.index > 0 || p.frame != nil || p.block.Index > 0) {
			w.merge(p)
		}
		for !p.ended && w.budget > 0 {
			w.budget--
			w.step(p)
		}
		w.spare = append(w.spare, p)
	}
	w.queue = w.queue[:0]
}

// postpone puts off a return that has many deferred calls to run. All returns
// together cost returns times calls, and must not use up the budget before the
// rest of the function has been seen.
func (w *Walker[S]) postpone(p *Path[S]) {
	q := p.Fork()
	q.phase, q.late = phaseEffect, true
	w.queue, w.postponed = w.queue[:len(w.queue)-1], append(w.postponed, q)
	p.End()
}

// merge ends p if an equal path has been here, which then stands for both.
func (w *Walker[S]) merge(p *Path[S]) {
	at := point[S]{p.position, p.State}
	latest, crowd := w.latest[at], 0
	for i := latest; i > 0; i = w.visits[i-1].previous {
		v := &w.visits[i-1]
		if crowd++; slices.Equal(w.known[v.start:v.end], p.entries) {
			if p.Fact != v.fact && p.Fact != v.first && v.fact != w.Always {
				w.Index.pass.Derive(v.fact, p.Fact)
			}
			p.End()
			return
		}
	}
	if crowd == maxCrowd {
		w.crowded = true
		p.End()
		return
	}
	v := visit{first: p.Fact, previous: latest, start: int32(len(w.known))}
	if p.Fact != w.Always {
		p.Fact = w.Index.pass.All(p.Fact)
	}
	w.known = append(w.known, p.entries...)
	v.fact, v.end = p.Fact, int32(len(w.known))
	w.visits = append(w.visits, v)
	w.latest[at] = int32(len(w.visits))
}

func (w *Walker[S]) step(p *Path[S]) {
	switch p.phase {
	case phaseBefore:
		instr := p.block.Instrs[p.index]
		p.phase = phaseEffect
		if _, ok := instr.(*ssa.Return); w.Before != nil && (!ok || p.frame == nil) {
			w.Before(p, instr)
		}
	case phaseEffect:
		w.execute(p, p.block.Instrs[p.index])
	case phaseNext:
		p.index, p.phase = p.index+1, phaseBefore
	case phaseEdge:
		to := p.block.Succs[p.index]
		p.cross(p.block, to, p.phi, p.phiMark)
		p.phi = nil
		p.block, p.index, p.phase = to, 0, phaseBefore
		for isPhi(to.Instrs[p.index]) {
			p.index++
		}
		if len(to.Preds) > 1 {
			w.merge(p)
		}
	case phaseDeferred:
		call := p.defers.call
		p.defers, p.phase = p.defers.earlier, phaseEffect
		if fn := w.Index.Call(&call.Call).Literal; p.CanEnter(fn) {
			p.enter(fn, call.Call.Args, p.position, nil)
		} else {
			p.call(&call.Call, 0)
		}
	}
}

func isPhi(instr ssa.Instruction) bool {
	_, ok := instr.(*ssa.Phi)
	return ok
}

func (w *Walker[S]) execute(p *Path[S], instr ssa.Instruction) {
	p.phase = phaseNext
	switch instr := instr.(type) {
	case *ssa.Jump:
		w.take(p, 0)
		return
	case *ssa.If:
		w.branch(p, instr.Cond)
		return
	case *ssa.Panic:
		p.End()
		return
	case *ssa.Return:
		p.leave(instr)
		return
	case *ssa.RunDefers:
		if p.defers != nil && p.defers.count > maxUnwound && p.frame == nil && !p.late {
			w.postpone(p)
			return
		} else if p.defers != nil {
			if p.phase = phaseDeferred; w.Deferred != nil {
				w.Deferred(p, p.defers.call)
			}
			return
		}
	case *ssa.Defer:
		p.push(instr)
	case *ssa.Call:
		if p.stepInto(instr) {
			return
		}
		if may, fact := returns(w.Index.pass, w.Index.Call, instr); !may {
			p.End()
			return
		} else if fact != (check.Fact{}) {
			p.Extend(check.Given(fact))
		}
	}
	if p.apply(instr); w.After != nil {
		w.After(p, instr)
	}
}

func (w *Walker[S]) branch(p *Path[S], cond ssa.Value) {
	known := p.Likely(cond)
	switch p.forced = known != Unknown; known {
	case NonZero:
		w.take(p, 0)
	case Zero:
		w.take(p, 1)
	default:
		q := p.Fork()
		p.learn(cond, Known{Truth: NonZero}, 0)
		w.take(p, 0)
		q.learn(cond, Known{Truth: Zero}, 0)
		w.take(q, 1)
	}
}

func (w *Walker[S]) take(p *Path[S], successor int) {
	if p.index, p.phase = successor, phaseEdge; w.Edge != nil {
		w.Edge(p, p.block, p.block.Succs[successor])
	}
}
