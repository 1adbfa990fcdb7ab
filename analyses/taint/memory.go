package taint

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
)

// A location is memory that the declaration reaches through one value: a
// variable, a container, what a parameter points to, or a field of those.
type location struct {
	base  ssa.Value
	field int
}

const noField = -1

func whole(base ssa.Value) location { return location{base, noField} }

// An event is a write to a location.
type event struct {
	at       ssa.Instruction
	data     *node
	replaces bool // what was there is gone
	isKey    bool // the data becomes a key of a map
}

// lazyUse returns a node for v as a step at instr passes it on. Unlike use, it
// may be called before the declaration has been read to its end.
func (r *reader) lazyUse(v ssa.Value, at ssa.Instruction, c class, s step) *node {
	if v = r.resolve(v); isConstant(v) || r.class(v.Type()) != c {
		return nil
	}
	return &node{record: c == record, expand: func(n *node) { r.flow(n, edge{from: r.use(v, at, c), step: s}) }}
}

func (r *reader) store(s *ssa.Store) {
	switch r.class(s.Val.Type()) {
	case text:
		e := event{at: s, data: r.lazyUse(s.Val, s, text, step{}), replaces: true}
		r.write(s.Addr, e, maxHops)
		if _, isElement := s.Addr.(*ssa.IndexAddr); !isElement && e.data != nil {
			r.assignments = append(r.assignments, s)
		}
		if is[*types.Chan](s.Val.Type()) && r.pass.Cell(s.Addr) == nil {
			// What others send through the stored channel comes out of this one.
			r.write(s.Val, event{at: s, data: r.lazyUse(s.Addr, s, text, step{})}, maxHops)
		}
	case record:
		if !r.tracked(r.resolve(s.Addr)) && r.pass.Cell(s.Addr) == nil {
			r.escape(s.Val.Type())
		} else if !isConstant(s.Val) {
			r.hold(s.Addr, event{at: s, data: r.lazyUse(s.Val, s, record, step{})}, maxHops)
		}
	default:
		r.statePattern(s)
	}
}

// put records that v is added to a container.
func (r *reader) put(container, v ssa.Value, at ssa.Instruction, how string) {
	r.escape(v.Type())
	r.write(container, event{at: at, data: r.lazyUse(v, at, text, r.plainStep(at, how))}, maxHops)
}

func (r *reader) updateMap(u *ssa.MapUpdate) {
	r.put(u.Map, u.Value, u, putInMap)
	if !isString(u.Key.Type()) && !is[*types.Interface](u.Key.Type()) {
		return
	}
	key := r.lazyUse(u.Key, u, text, r.plainStep(u, "it becomes a key of a map"))
	r.stateKeys(u.Map.Type(), key)
	// Elsewhere the key would be taken for one of the values.
	if _, local := r.resolve(u.Map).(*ssa.MakeMap); r.class(u.Value.Type()) != text || local && !isConstant(r.resolve(u.Value)) {
		r.write(u.Map, event{at: u, data: key, isKey: true}, maxHops)
	}
}

func (r *reader) stateKeys(t types.Type, data *node) {
	if !r.libraryType(t) {
		r.output(output{from: data, head: perKind(keyed.Of(check.TypeKey(callee.Core(t))))})
	}
}

// write records e at each location that the text reference ref may be part of.
func (r *reader) write(ref ssa.Value, e event, hops int) {
	if hops <= 0 || e.data == nil && !e.replaces {
		return
	}
	within := func(outer ssa.Value, hops int) {
		r.write(outer, event{at: e.at, data: e.data, isKey: e.isKey}, hops)
	}
	ref = r.resolve(ref)
	switch v := ref.(type) {
	case *ssa.Const:
		return
	case *ssa.FieldAddr:
		r.writeField(v.X, v.Field, e, hops-1)
		return
	case *ssa.Field:
		r.writeField(v.X, v.Field, event{at: e.at, data: e.data}, hops-1)
	case *ssa.Global:
		if v.Object() != nil {
			saved := r.stepAt(e.at, func() string { return "it is stored in the variable " + v.Name() })
			r.output(output{from: r.through(edge{from: e.data, step: saved}), head: perKind(stored.Of(check.GlobalKey(v.Object())))})
		}
		return
	case *ssa.IndexAddr:
		within(v.X, hops-1)
		return
	case *ssa.UnOp:
		within(v.X, hops-1)
	case *ssa.Slice:
		within(v.X, hops-1)
	case *ssa.Lookup:
		within(v.X, hops-1)
	case *ssa.TypeAssert:
		within(v.X, hops-1)
	case *ssa.Phi:
		for _, operand := range v.Edges[:min(len(v.Edges), 4)] {
			within(operand, hops/4)
		}
	case *ssa.Call:
		if inner := r.wrapped(r.call(v)); inner != nil {
			within(inner, hops-1)
		}
	}
	r.events[whole(ref)] = append(r.events[whole(ref)], e)
}

// hold records that the record at ref may now hold request data.
func (r *reader) hold(ref ssa.Value, e event, hops int) {
	ref = r.resolve(ref)
	if hops <= 0 || e.data == nil || isConstant(ref) {
		return
	}
	switch v := ref.(type) {
	case *ssa.UnOp:
		if v.Op == token.MUL && r.pass.Cell(v.X) != nil {
			r.hold(v.X, e, hops-1)
		}
	case *ssa.Phi:
		for _, operand := range v.Edges[:min(len(v.Edges), 4)] {
			r.hold(operand, e, hops/4)
		}
	case *ssa.Call:
		if inner := r.wrapped(r.call(v)); inner != nil {
			r.hold(inner, e, hops-1)
		}
	}
	r.events[whole(ref)] = append(r.events[whole(ref)], e)
}

// mutable reports whether a callee's writes through a value of type t are followed.
func (r *reader) mutable(t types.Type) bool {
	switch callee.Core(t).(type) {
	case *types.Pointer, *types.Map, *types.Chan:
		return r.class(t) != inert
	case *types.Interface:
		return r.class(t) == text && !isReader(t)
	}
	return false
}

func isReader(t types.Type) bool {
	read, _, _ := types.LookupFieldOrMethod(t, false, nil, "Read")
	return read != nil
}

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
		if r.budget -= len(events); r.budget < 0 {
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
	for len(todo) > 0 && w.budget > 0 {
		v := todo[len(todo)-1]
		todo, w.budget = todo[:len(todo)-1], w.budget-1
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
