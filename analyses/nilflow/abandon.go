package nilflow

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A struct cannot be followed once it is in a container, another struct or an
// interface. But if it goes there with a field unset, and nothing sets that
// field but the other records of a table, the field stays nil. Then a use of the
// field, on any struct of the type, is a finding unless a test may protect it.
// Structs that different code builds differently mostly have different uses.

// abandon states which fields of v are unset as it goes out of sight.
func (f *function) abandon(p *path, at ssa.Instruction, v ssa.Value) {
	o := p.State.origin
	if o == nil || o.param != nil || !o.form.inField() || o.private || p.State.doubt || o.evidence[strong] == (check.Fact{}) || f.Test() {
		return
	}
	if len(f.nilFields(p, v)) > 0 {
		f.Derive(leftUnset.Of(o.form.field), o.evidence[strong], p.Fact, f.note(at, "the struct is kept, and nothing sets the field later"))
	}
}

// isCalledAtOnce reports whether an interface is made only to call its methods,
// which are then known.
func isCalledAtOnce(conversion *ssa.MakeInterface) bool {
	return !slices.ContainsFunc(*conversion.Referrers(), func(use ssa.Instruction) bool {
		call, ok := use.(ssa.CallInstruction)
		return !ok || call.Common().Value != conversion
	})
}

// surveyLiteral states which fields are unset in the structs that a literal
// leaves out altogether, or builds inside a slice or another struct.
func (f *function) surveyLiteral(addr ssa.Value) {
	instr := addr.(ssa.Instruction)
	mentions := func(i int) bool {
		return slices.ContainsFunc(*addr.Referrers(), func(use ssa.Instruction) bool {
			field, ok := use.(*ssa.FieldAddr)
			return ok && field.Field == i
		})
	}
	s, ok := callee.Pointee(addr.Type()).Underlying().(*types.Struct)
	if !ok || f.Test() || slices.ContainsFunc(*addr.Referrers(), func(use ssa.Instruction) bool {
		store, ok := use.(*ssa.Store)
		return ok && store.Addr == addr
	}) {
		return
	}
	state := func(t types.Type, field field) {
		f.once(leftUnset.Of(field.form.field), f.step(instr, f.Name(f.Function)+" leaves "+typeName(t)+"."+field.Name()+" unset"))
	}
	if _, own := addr.(*ssa.Alloc); !own {
		for _, field := range f.fields(addr.Type()) {
			if !mentions(field.index) {
				state(callee.Pointee(addr.Type()), field)
			}
		}
	}
	for i := range s.NumFields() {
		if t := s.Field(i).Type(); !flow.IsPointer(t) && !mentions(i) {
			for _, field := range f.fields(t) {
				if _, isMap := field.Type().Underlying().(*types.Map); isMap {
					state(t, field)
				}
			}
		}
	}
}

// isRecord reports whether the literal at addr is an element of a slice literal
// or a map literal.
func isRecord(addr ssa.Value) bool {
	if element, ok := addr.(*ssa.IndexAddr); ok {
		array, ok := element.X.(*ssa.Alloc)
		return ok && array.Comment == "slicelit"
	}
	return addr.Referrers() != nil && slices.ContainsFunc(*addr.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.UnOp:
			return !flow.IsPointer(use.Type()) && isRecord(use)
		case *ssa.Store:
			_, element := use.Addr.(*ssa.IndexAddr)
			return element && use.Val == addr && isRecord(use.Addr)
		case *ssa.MapUpdate:
			_, literal := use.Map.(*ssa.MakeMap)
			return literal
		}
		return false
	})
}

// surveyChange notes an assignment to a field, or to a whole struct in a field.
// That of a record in a table does not count.
func (f *function) surveyChange(instr ssa.Instruction, addr *ssa.FieldAddr) {
	s := callee.StructOf(addr.X.Type())
	if s == nil || !assigns(instr, addr) {
		return
	}
	t := s.Field(addr.Field).Type()
	_, store := instr.(*ssa.Store)
	whole := store && !flow.IsPointer(t) && len(f.fields(t)) > 0
	if !whole && (!followed(t) || len(f.fields(addr.X.Type())) == 0) {
		return
	}
	if _, written := f.Node(addr.Pos()).(*ast.SelectorExpr); !written && (whole || isRecord(addr.X)) {
		return
	}
	if whole {
		f.once(exposed.Of(check.TypeKey(t)))
	} else {
		f.once(changed.Of(check.FieldKey(addr.X.Type(), addr.Field)))
	}
}

// surveyExposure notes the structs that reflection can fill through a value of type t.
func (f *function) surveyExposure(t types.Type, depth int) {
	const maxDepth = 8
	if depth > maxDepth {
		return
	}
	switch u := t.Underlying().(type) {
	case interface{ Elem() types.Type }:
		f.surveyExposure(u.Elem(), depth+1)
	case *types.Struct:
		fact := exposed.Of(check.TypeKey(t))
		if named, ok := types.Unalias(t).(*types.Named); f.stated[fact] || ok && !f.isNear(named.Obj().Pkg()) {
			return
		}
		if len(f.fields(t)) > 0 {
			f.once(fact)
		}
		f.stated[fact] = true
		for field := range u.Fields() {
			if field.Exported() || field.Embedded() {
				f.surveyExposure(field.Type(), depth+1)
			}
		}
	}
}

// reportAbandoned reports the use of v, if it is read from a field that may
// have been left unset.
func (f *function) reportAbandoned(instr ssa.Instruction, v ssa.Value, first firstUses, use func() []check.Part) {
	var owner ssa.Value
	var index int
	switch v := f.index.Source(v).(type) {
	case *ssa.UnOp:
		addr, ok := v.X.(*ssa.FieldAddr)
		if !ok {
			return
		}
		owner, index = addr.X, addr.Field
	case *ssa.Field:
		owner, index = v.X, v.Field
	default:
		return
	}
	field, ok := f.field(owner.Type(), index)
	key := field.form.field
	if !ok || f.stated[changed.Of(key)] || !first.add(leftUnset.Of(key), instr) || f.mayBeGuarded(instr, owner) {
		return
	}
	if cell, ok := f.index.Source(owner).(*ssa.Alloc); ok && cell.Comment == "complit" {
		return
	}
	unless := []check.Fact{changed.Of(key), explained.Of(key), exposed.Of(check.TypeKey(callee.Pointee(owner.Type())))}
	if stores, _ := f.Stores(f.Cell(owner)); len(stores) == 1 {
		owner = stores[0].Val
	}
	if _, param := f.index.Source(owner).(*ssa.Parameter); param {
		unless = append(unless, tested.Of(key)) // perhaps by the caller
	}
	if call, _ := flow.CallOf(f.index.Source(owner)); call != nil {
		unless = append(unless, sifts.Of(f.index.Call(&call.Call).Callee).With(key))
	}
	f.Report(check.Report{Fact: f.All(append([]check.Part{leftUnset.Of(key)}, use()...)...), Unless: unless, Message: message})
}

// mayBeGuarded reports whether every way to instr passes a test of something
// about owner.
func (f *function) mayBeGuarded(instr ssa.Instruction, owner ssa.Value) bool {
	const maxDominators = 64
	name := f.index.Name(owner)
	b := instr.Block()
	for range maxDominators {
		if b = dominator(b); b == nil {
			return false
		}
		if cond, _ := flow.Condition(b, nil); cond != nil {
			v, _ := f.subject(cond)
			if result, ok := v.(*ssa.Extract); ok {
				v = result.Tuple
			}
			if place := f.index.Name(v); place != name && f.index.Under(place, name) {
				return true
			}
			if call, ok := v.(*ssa.Call); ok && (slices.ContainsFunc(call.Call.Args, func(arg ssa.Value) bool { return f.index.Name(arg) == name })) {
				return true
			}
		}
	}
	return true
}
