package taint

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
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
		r.stateBase(s)
		r.stateReplacer(s)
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
		if addr, ok := s.Addr.(*ssa.IndexAddr); ok && isCharacter(s.Val.Type()) && !isConstant(s.Val) {
			r.write(addr, event{at: s, data: lazyText(func(n *node) { r.flow(n, edge{from: r.text(s.Val, s)}) })}, maxHops)
		}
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
		r.output(output{from: data, head: perDoubt(keyed.Of(check.TypeKey(callee.Core(t))))})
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
			r.output(output{from: r.through(edge{from: e.data, step: saved}), head: perDoubt(stored.Of(check.GlobalKey(v.Object())))})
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
	case *types.Pointer, *types.Map, *types.Chan, *types.Slice:
		return r.class(t) != inert
	case *types.Interface:
		return r.class(t) == text && !isReader(t)
	}
	return false
}

// isWriter reports whether t is io.Writer, out of which nothing can be read.
func isWriter(t types.Type) bool { return model.IsNamed(t, "io", "Writer") }

func isReader(t types.Type) bool {
	read, _, _ := types.LookupFieldOrMethod(t, false, nil, "Read")
	return read != nil
}
