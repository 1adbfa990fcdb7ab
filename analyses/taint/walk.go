package taint

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// read returns the node of what loc, which tests know as s, holds when at
// runs. Before any write, it holds initial.
func (r *reader) read(loc location, s subject, at ssa.Instruction, initial *node) *node {
	return r.readEvents(loc, r.events[loc], s, at, initial)
}

func (r *reader) readEvents(loc location, events []event, s subject, at ssa.Instruction, initial *node) *node {
	if len(events) == 0 {
		return initial
	}
	return lazyText(func(n *node) {
		if !r.spend(len(events)) {
			return
		}
		w := walk{reader: r, into: n, subject: s, base: loc.base, initial: initial, reached: make([]risk, len(events))}
		w.run(events, at)
	})
}

// A walk goes backwards from a read to the writes that reach it, and notes
// which tests every path from each of them has passed.
type walk struct {
	*reader
	into    *node
	subject subject
	base    ssa.Value
	initial *node

	byBlock map[*ssa.BasicBlock][]int
	reached []risk // of each event
	atStart risk
}

func (w *walk) run(events []event, at ssa.Instruction) {
	// A literal sees a captured variable as it was when the literal was made,
	// and then whatever is written later.
	captured := false
	for at.Parent() != w.base.Parent() && w.closures[at.Parent()] != nil {
		if w.search(events, at); w.atStart == 0 {
			break
		}
		at, captured = w.closures[at.Parent()], true
		w.atStart = 0
	}
	if at.Parent() == w.base.Parent() || w.closures[at.Parent()] == nil {
		w.search(events, at)
	}
	for i, e := range events {
		if e.at.Parent() != at.Parent() && w.reached[i] == 0 && !encloses(e.at.Parent(), at.Parent()) || captured && w.mayFollow(e.at, at) {
			w.reached[i] = fullRisk
		}
		w.flow(w.into, w.riskEdge(e.data, w.subject, w.reached[i]))
	}
	w.flow(w.into, w.riskEdge(w.initial, w.subject, w.atStart))
}

// encloses reports whether the literal inner lies within outer.
func encloses(outer, inner *ssa.Function) bool {
	for inner = inner.Parent(); inner != nil; inner = inner.Parent() {
		if inner == outer {
			return true
		}
	}
	return false
}

// mayFollow reports whether b may run after a, going by their places in the source.
func (w *walk) mayFollow(b, a ssa.Instruction) bool {
	return b.Parent() == a.Parent() && b.Pos() > a.(*ssa.MakeClosure).Fn.Pos()
}

// search walks back from at to the start of its function.
func (w *walk) search(events []event, at ssa.Instruction) {
	w.byBlock = map[*ssa.BasicBlock][]int{}
	for i, e := range events {
		w.byBlock[e.at.Block()] = append(w.byBlock[e.at.Block()], i)
	}
	type visit struct {
		block *ssa.BasicBlock
		end   int // the instructions before this one are visited
		open  risk
	}
	seen := map[*ssa.BasicBlock]risk{}
	todo := []visit{{at.Block(), w.position(at), fullRisk}}
	for len(todo) > 0 && w.spend(1) {
		v := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if !w.visit(events, v.block, v.end, v.open) {
			continue
		}
		if made, ok := w.base.(ssa.Instruction); len(v.block.Preds) == 0 || ok && made.Block() == v.block {
			w.atStart |= v.open
			continue
		}
		for _, pred := range v.block.Preds {
			if open := (v.open & w.riskAcross(w.subject, pred, v.block)).normal(); open&^seen[pred] != 0 {
				seen[pred] |= open
				todo = append(todo, visit{pred, len(pred.Instrs), open})
			}
		}
	}
}

// visit marks the events of block before end, and reports whether older data survives them.
func (w *walk) visit(events []event, block *ssa.BasicBlock, end int, open risk) bool {
	latest := -1
	for _, i := range w.byBlock[block] {
		if at := w.position(events[i].at); at < end && events[i].replaces {
			latest = max(latest, at)
		}
	}
	for _, i := range w.byBlock[block] {
		if at := w.position(events[i].at); latest <= at && at < end {
			w.reached[i] |= open
		}
	}
	return latest < 0
}

// position returns the index of instr in its block.
func (r *reader) position(instr ssa.Instruction) int {
	const short = 64
	instrs := instr.Block().Instrs
	if len(instrs) <= short {
		return slices.Index(instrs, instr)
	}
	if _, ok := r.positions[instr]; !ok {
		for i, each := range instrs {
			r.positions[each] = i
		}
	}
	return r.positions[instr]
}

// precedes reports whether a runs before b on every path to b.
func (r *reader) precedes(a, b ssa.Instruction) bool {
	if a.Block() == b.Block() {
		return r.position(a) < r.position(b)
	}
	return a.Parent() == b.Parent() && a.Block().Dominates(b.Block())
}
