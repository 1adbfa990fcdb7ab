package flow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// apply brings the knowledge up to date with an instruction that is not the
// end of a block.
func (k *Knowledge) apply(instr ssa.Instruction) {
	x := k.x
	switch instr := instr.(type) {
	case *ssa.Alloc:
		k.allocate(instr)
	case *ssa.Store:
		k.store(instr)
	case *ssa.MapUpdate:
		element := x.content(x.derived(shape{kind: kindElement, a: x.Name(instr.Map), b: x.Name(instr.Key)}))
		k.assign(element, instr.Value)
		k.Put(x.derived(shape{kind: kindHas, a: element}), Known{Truth: NonZero})
	case *ssa.Range:
		// The iterator is Zero if it yields nothing, and NonZero if its next step succeeds.
		if n := k.Know(instr.X); n.Truth == Zero {
			k.Put(x.Of(instr), Known{Truth: Zero})
		} else if n.konst == filled {
			k.Put(x.Of(instr), Known{Truth: NonZero})
		}
	case *ssa.Next:
		if n := k.Know(instr.Iter); n.Truth != Unknown {
			k.Put(x.derived(shape{kind: kindResult, a: x.Of(instr)}), n)
			k.Put(x.Of(instr.Iter), Known{})
		}
	case *ssa.Lookup:
		if !instr.CommaOk {
			if k.load(instr); k.Know(instr.X).Truth == Zero && x.nodes[x.Of(instr)].tested {
				k.Put(x.Of(instr), Known{Truth: Zero})
			}
			break
		}
		for i := range 2 {
			if v := Result(instr, i); v != nil {
				k.load(v)
			}
		}
		if ok := Result(instr, 1); ok != nil && k.Know(instr.X).Truth == Zero {
			k.Assume(ok, Zero)
		}
	case *ssa.TypeAssert:
		if ok := Result(instr, 1); instr.CommaOk && ok != nil && k.Know(instr.X).Truth == Zero {
			k.Assume(ok, Zero)
		}
	case *ssa.Field:
		k.load(instr)
	case *ssa.UnOp:
		if instr.Op == token.MUL {
			k.load(instr)
		} else if instr.Op == token.ARROW {
			k.synchronize()
		}
	case *ssa.Select:
		k.synchronize()
	case *ssa.Go:
		k.call(&instr.Call, 0)
	case *ssa.Call:
		if len(k.entries) > 0 {
			k.call(&instr.Call, x.Origin(instr))
		}
		k.load(instr)
	}
}

// allocate records that a new variable and its fields are zero.
func (k *Knowledge) allocate(cell *ssa.Alloc) {
	if inTable(cell) {
		return
	}
	x := k.x
	base := x.Of(cell)
	zero := func(addr Place) {
		if p := x.shapes[shape{kind: kindContent, a: addr}]; addr != 0 && x.nodes[p].need.count > 0 {
			k.Put(p, Known{Truth: Zero})
		}
	}
	switch t := cell.Type().Underlying().(*types.Pointer).Elem().Underlying().(type) {
	case *types.Struct:
		for i := range t.NumFields() {
			zero(x.shapes[shape{kind: kindField, a: base, n: int32(i)}])
		}
	case *types.Basic:
		if t.Info()&types.IsInteger != 0 && x.nodes[x.At(cell)].need.count > 0 {
			k.Put(x.At(cell), k.known(zeroInt))
		} else {
			zero(base)
		}
	default:
		if x.onlyValue(cell) == nil {
			zero(base)
		}
	}
}

// load gives v what is known of the place that it is read from.
func (k *Knowledge) load(v ssa.Value) {
	x := k.x
	p := x.keys[v]
	if p == 0 || len(k.entries) == 0 && !x.nodes[p].tested {
		return // nothing asks about v, or nothing is known
	}
	from := x.Origin(v)
	if from == 0 || x.Source(v) != v {
		return
	}
	e := entry{place: p, Known: k.entry(from).Known}
	if x.nodes[from].kind == kindApply {
		// A second call is likely, but not sure, to answer as the first did.
		if e.Known = (Known{Truth: e.Truth, stale: true}); e.Truth == Unknown || e.Truth == Zero && !IsBool(v.Type()) {
			e.Known = Known{}
		}
	}
	if x.nodes[p].tested {
		e.link = from
	}
	k.set(e)
}

func (k *Knowledge) store(s *ssa.Store) {
	x := k.x
	if inTable(s.Addr) || x.onlyValue(x.pass.Cell(s.Addr)) != nil {
		return
	}
	if _, ok := s.Val.Type().Underlying().(*types.Struct); ok {
		to := x.Name(s.Addr)
		fields := k.fieldsOf(s.Val)
		k.forget(to)
		k.putFields(to, fields)
		if c, ok := s.Val.(*ssa.Const); ok && c.Value == nil {
			if cell, ok := s.Addr.(*ssa.Alloc); ok {
				k.allocate(cell)
			}
		}
		return
	}
	to := x.At(s.Addr)
	if field, ok := s.Addr.(*ssa.FieldAddr); ok {
		if _, fresh := field.X.(*ssa.Alloc); !fresh {
			// The same field of what may be the same struct under another name.
			k.drop(func(e entry) bool {
				base, i := x.FieldOf(e.place)
				return base != 0 && i == field.Field && e.Truth == Zero && e.stored && e.Mark == 0
			})
		}
	}
	k.assign(to, s.Val)
}

// assign records that the place to now holds v.
func (k *Knowledge) assign(to Place, v ssa.Value) {
	n, fields := k.eval(v, 0), k.fieldsOf(v)
	k.forget(to)
	if n.Mark != 0 || k.x.nodes[to].need.count > 0 {
		// An error that a call gave is known as if a test after the assignment had told.
		_, literal := v.(*ssa.Const)
		k.set(entry{place: to, Known: n, stored: literal || !k.x.nodes[to].cell || !IsError(v.Type())})
	}
	if p := k.x.Of(v); k.x.nodes[p].tested && n.Truth == Unknown {
		e := k.entry(p)
		e.link = to
		k.set(e)
	}
	if k.x.nodes[to].cell {
		k.putFields(to, fields)
	}
}

// fieldsOf returns what is known of the fields of v.
func (k *Knowledge) fieldsOf(v ssa.Value) (fields []entry) {
	if !holdsFields(v.Type()) {
		return nil
	}
	name := k.x.Name(v)
	for _, e := range k.entries {
		if base, _ := k.x.FieldOf(e.place); base == name {
			fields = append(fields, e)
		}
	}
	return fields
}

func (k *Knowledge) putFields(base Place, fields []entry) {
	for _, e := range fields {
		_, i := k.x.FieldOf(e.place)
		e.place = k.x.field(base, i)
		k.set(e)
	}
}

// forget drops what is known of p and of all that is reached through it.
func (k *Knowledge) forget(p Place) {
	for i := range k.entries {
		if e := &k.entries[i]; e.link != 0 && k.x.Under(e.link, p) {
			e.link = 0
		}
	}
	k.drop(func(e entry) bool { return k.x.Under(e.place, p) })
}

// weaken records that the places chosen by changed may have been assigned.
// What is not nil is taken to stay so, and marks stay.
func (k *Knowledge) weaken(changed func(Place) bool) {
	for i := range k.entries {
		e := &k.entries[i]
		if k.x.isValue(e.place) {
			if e.link != 0 && changed(e.link) {
				e.link = 0
			}
			continue
		}
		switch {
		case e.Known == Known{} || !changed(e.place):
		case e.stored && (e.Truth != NonZero || e.konst != 0) || e.Mark != 0 && e.Truth == Zero:
			e.Known = Known{Mark: e.Mark}
		default:
			e.stale = true
		}
	}
}

// synchronize records that other goroutines may have run.
func (k *Knowledge) synchronize() {
	k.weaken(func(p Place) bool { return !k.x.nodes[p].cell || k.x.nodes[p].shared })
}

// call records what a call that is not entered may change: shared variables,
// package variables, and whatever its operands lead to.
func (k *Knowledge) call(c *ssa.CallCommon, self Place) {
	x := k.x
	if b, ok := c.Value.(*ssa.Builtin); ok {
		if b.Name() == "delete" || b.Name() == "clear" {
			m := x.Name(c.Args[0])
			k.drop(func(e entry) bool { return e.place != m && x.Under(e.place, m) })
		}
		return
	}
	if !slices.ContainsFunc(k.entries, func(e entry) bool { return e.link != 0 || !x.isValue(e.place) }) {
		return
	}
	call := x.Call(c)
	own := call.Func == nil || call.Callee.Dynamic() || !x.pass.Standard(call.Func.Pkg()) || call.Func.Pkg() == x.pass.Package()
	var reached []Place
	for _, v := range call.Operands() {
		if holdsFields(v.Type()) || isReference(v.Type()) {
			reached = append(reached, x.Name(v))
		}
		if _, ok := v.Type().Underlying().(*types.Signature); ok {
			own = true
		}
	}
	changed := func(p Place) bool {
		n := &x.nodes[p]
		if n.cell {
			return n.shared
		}
		if p == self {
			return false
		}
		if own && n.global || n.kind == kindCompare && (x.nodes[n.a].shared || x.nodes[n.b].shared) {
			return true
		}
		return slices.ContainsFunc(reached, func(base Place) bool { return p != base && x.Under(p, base) })
	}
	if c.Signature().Results().Len() == 0 {
		// A command, such as Reset, changes what queries answer.
		k.drop(func(e entry) bool { return x.nodes[e.place].kind == kindApply && e.Truth == Zero && changed(e.place) })
	}
	k.weaken(changed)
}

// repeat prepares for another round of a loop, in which fields and queries
// may give other answers.
func (k *Knowledge) repeat() {
	k.drop(func(e entry) bool {
		n := &k.x.nodes[e.place]
		return e.Mark == 0 && !k.x.isValue(e.place) && (!n.cell || n.shared) && (e.stale || n.kind != kindContent)
	})
}

// cross moves along an edge: it gives the phis of to their values, and drops
// what can no longer matter.
func (k *Knowledge) cross(from, to *ssa.BasicBlock, marked *ssa.Phi, mark uint8) {
	x := k.x
	type assignment struct {
		entry
		fields []entry
	}
	var phis []assignment
	edge := x.EdgeIndex(from, to)
	for _, instr := range to.Instrs {
		phi, ok := instr.(*ssa.Phi)
		if !ok {
			break
		}
		v := phi.Edges[edge]
		n := k.eval(v, 0)
		if phi == marked {
			n.Mark = mark
		}
		phis = append(phis, assignment{entry{place: x.Of(phi), Known: n}, k.fieldsOf(v)})
	}
	if order := x.layouts[to.Parent()].order; order[to.Index] <= order[from.Index] {
		k.repeat()
		k.drop(func(e entry) bool { return x.nodes[e.place].home == to })
	}
	for _, phi := range phis {
		k.set(phi.entry)
		k.putFields(phi.place, phi.fields)
	}
	for i := range k.entries {
		if e := &k.entries[i]; e.link != 0 && (e.Truth != Unknown || !x.live(entry{place: e.link}, to)) {
			e.link = 0
		}
	}
	k.drop(func(e entry) bool { return e.Known == Known{} && e.link == 0 || !x.live(e, to) })
}
