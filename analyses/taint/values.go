package taint

import (
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
)

// maxHops bounds the searches that follow a value back through its operands.
const maxHops = 16

// A valueAt is a value and, if a test may have vouched for one of its
// operands since it was computed, the place where it is used.
type valueAt struct {
	value ssa.Value
	at    ssa.Instruction
}

// resolve looks through conversions that keep a value's content, and through
// variables that are only set where they are declared.
func (r *reader) resolve(v ssa.Value) ssa.Value {
	for range maxHops {
		switch x := v.(type) {
		case *ssa.ChangeType:
			v = x.X
		case *ssa.ChangeInterface:
			v = x.X
		case *ssa.MakeInterface:
			v = x.X
		case *ssa.FreeVar:
			if cell := r.pass.Cell(x); cell != nil {
				return cell
			}
			return v
		case *ssa.UnOp:
			cell := r.pass.Cell(x.X)
			if cell == nil || x.Op != token.MUL {
				return v
			}
			stores, all := r.pass.Stores(cell)
			if !all || len(stores) != 1 || stores[0].Block() != cell.Block() {
				return v
			}
			v = stores[0].Val
		default:
			return v
		}
	}
	return v
}

// constant returns the value of a constant string.
func (r *reader) constant(v ssa.Value) (string, bool) {
	if c, ok := r.resolve(v).(*ssa.Const); ok && c.Value != nil && c.Value.Kind() == constant.String {
		return constant.StringVal(c.Value), true
	}
	return "", false
}

func isConstant(v ssa.Value) bool {
	_, ok := v.(*ssa.Const)
	return ok
}

// text returns the node of v, if it is text, as it is when at runs.
func (r *reader) text(v ssa.Value, at ssa.Instruction) *node { return r.use(v, at, text) }

// use is text for either class.
func (r *reader) use(v ssa.Value, at ssa.Instruction, c class) *node {
	if v = r.resolve(v); isConstant(v) || r.class(v.Type()) != c {
		return nil
	}
	if c == record {
		if !r.tracked(v) {
			r.escape(v.Type())
			return nil
		}
		return r.value(valueAt{value: v})
	}
	if alloc, ok := v.(*ssa.Alloc); ok && !is[*types.Array](pointee(alloc.Type())) {
		return r.withHost(r.read(whole(alloc), r.subject(alloc), at, nil), r.subject(alloc), at)
	}
	key := valueAt{value: v}
	if r.dependsOnTested(v, 3) {
		key.at = at
	}
	return r.guarded(r.value(key), v, at)
}

// value returns the node of what a value is made of and what is later written into it.
func (r *reader) value(v valueAt) *node {
	n := r.values[v]
	if n == nil {
		events := r.events[whole(v.value)]
		if param, ok := v.value.(*ssa.Parameter); ok && len(events) == 0 {
			return r.parameter(param)
		}
		n = &node{record: r.class(v.value.Type()) == record, expand: func(n *node) {
			r.define(n, v.value, v.at)
			for _, e := range events {
				r.flow(n, edge{from: e.data})
			}
		}}
		r.values[v] = n
	}
	return n
}

func (r *reader) parameter(param *ssa.Parameter) *node {
	if r.entries[param] == nil {
		for i, p := range check.Params(param.Parent()) {
			if p == param {
				r.entries[param] = r.entry(param.Parent(), i, r.class(param.Type()) == record)
			}
		}
	}
	return r.entries[param]
}

// define adds to n the edges from the operands of v, as they are when at
// runs, or when v is computed if at is nil.
func (r *reader) define(n *node, v ssa.Value, at ssa.Instruction) {
	if at == nil {
		at, _ = v.(ssa.Instruction)
	}
	c := text
	if n.record {
		c = record
	}
	from := func(operand ssa.Value) { r.flow(n, edge{from: r.use(operand, at, c)}) }
	switch v := v.(type) {
	case *ssa.Parameter:
		r.flow(n, edge{from: r.parameter(v)})
	case *ssa.Global:
		if v.Object() != nil && !r.library(v.Object().Pkg()) {
			r.start(n, edge{fact: perKind(stored.Of(check.GlobalKey(v.Object())))})
		}
	case *ssa.Phi:
		for i, operand := range v.Edges {
			pred := v.Block().Preds[i]
			r.flow(n, r.guardedEdge(r.use(operand, last(pred), c), operand, pred, v.Block()))
		}
	case *ssa.BinOp:
		r.concatenate(n, v, at)
	case *ssa.UnOp:
		from(v.X) // a load or a receive
	case *ssa.FieldAddr:
		r.flow(n, edge{from: r.readField(v.X, v.Field, v)})
	case *ssa.Field:
		r.flow(n, edge{from: r.fieldOf(v.X, v.Field, v)})
	case *ssa.IndexAddr:
		from(r.element(v.X, v.Index))
	case *ssa.Index:
		from(v.X)
	case *ssa.Lookup:
		r.lookUp(n, v)
	case *ssa.Slice:
		from(v.X)
	case *ssa.Convert:
		from(v.X)
	case *ssa.MultiConvert:
		from(v.X)
	case *ssa.TypeAssert:
		from(v.X)
	case *ssa.Call:
		r.result(n, r.call(v), 0, at)
	case *ssa.Extract:
		r.extract(n, v, at)
	}
}

func last(block *ssa.BasicBlock) ssa.Instruction { return block.Instrs[len(block.Instrs)-1] }

func (r *reader) extract(n *node, v *ssa.Extract, at ssa.Instruction) {
	switch tuple := v.Tuple.(type) {
	case *ssa.Call:
		r.result(n, r.call(tuple), v.Index, at)
	case *ssa.Next:
		if ranged := tuple.Iter.(*ssa.Range).X; v.Index == 1 {
			r.flow(n, edge{from: r.keys(ranged, v)})
		} else {
			r.flow(n, edge{from: r.text(ranged, v)})
		}
	case *ssa.Select:
		index := 2 // after the chosen case and whether it received
		for _, state := range tuple.States {
			if state.Dir == types.RecvOnly {
				if index == v.Index {
					r.flow(n, edge{from: r.text(state.Chan, v)})
				}
				index++
			}
		}
	default: // a value and whether there was one
		r.define(n, tuple, at)
	}
}

// lookUp reads a map. The key only selects, which is what makes a table of
// constants an allow-list.
func (r *reader) lookUp(n *node, v *ssa.Lookup) {
	key, isFixed := r.constant(v.Index)
	made, isLocal := r.resolve(v.X).(*ssa.MakeMap)
	if !isLocal {
		r.flow(n, edge{from: r.text(v.X, v)})
		return
	}
	for _, e := range r.events[whole(made)] {
		if update, ok := e.at.(*ssa.MapUpdate); ok && isFixed && r.resolve(update.Map) == made {
			if other, ok := r.constant(update.Key); ok && other != key {
				continue
			}
		}
		if r.budget--; !e.isKey && r.budget > 0 {
			r.flow(n, edge{from: e.data})
		}
	}
}

// keys returns the node of a map's keys. A map's node does not tell keys from
// values, so it is joined with what is known of all the maps of its type.
func (r *reader) keys(m ssa.Value, at ssa.Instruction) *node {
	t := m.Type()
	keys := perKind(keyed.Of(check.TypeKey(callee.Core(t))))
	switch {
	case !is[*types.Map](t):
		return nil
	case r.class(t) != text:
		return lazyText(func(n *node) { r.start(n, edge{fact: keys}) })
	case r.libraryType(t) || r.libraryType(r.resolve(m).Type()):
		return r.text(m, at)
	}
	return r.through(edge{from: r.text(m, at), given: []family{keys}})
}

// element returns the value at a constant index of a list that is written out
// in this declaration, or else the list.
func (r *reader) element(list, index ssa.Value) ssa.Value {
	if c, ok := index.(*ssa.Const); ok && len(r.events[whole(r.resolve(list))]) == 0 {
		if known, _ := r.elements(list); c.Int64() < int64(len(known)) {
			return known[c.Int64()]
		}
	}
	return list
}

// maxElements is the length past which a list is only followed as a whole.
const maxElements = 64

// elements returns the first elements of a slice, as far as literals and
// append show them, and whether they are all.
func (r *reader) elements(list ssa.Value) (known []ssa.Value, all bool) {
	return r.elementsWithin(list, 6)
}

func (r *reader) elementsWithin(list ssa.Value, depth int) (known []ssa.Value, all bool) {
	if depth == 0 {
		return nil, false
	}
	switch v := r.resolve(list).(type) {
	case *ssa.Const:
		return nil, true
	case *ssa.Slice:
		if array, ok := v.X.(*ssa.Alloc); ok && v.Low == nil && v.High == nil {
			return literalElements(array)
		}
		if low, ok := v.Low.(*ssa.Const); ok && v.High == nil {
			if known, all = r.elementsWithin(v.X, depth-1); low.Int64() <= int64(len(known)) {
				return known[low.Int64():], all
			}
		}
	case *ssa.Phi: // lists that grow on some paths keep their common start
		for i, operand := range v.Edges[:min(len(v.Edges), 3)] {
			if v.Block().Dominates(v.Block().Preds[i]) {
				continue
			}
			next, _ := r.elementsWithin(operand, depth-1)
			if i == 0 {
				known = next
			}
			same := 0
			for same < min(len(known), len(next)) && known[same] == next[same] {
				same++
			}
			known = known[:same:same]
		}
		if len(v.Edges) <= 3 {
			return known, false
		}
	case *ssa.Call:
		if builtin, ok := v.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "append" {
			if known, all = r.elementsWithin(v.Call.Args[0], depth-1); !all {
				return known, false
			}
			more, all := r.elementsWithin(v.Call.Args[1], depth-1)
			return append(known[:len(known):len(known)], more...), all
		}
	}
	return nil, false
}

// literalElements returns what is stored in the array behind a slice literal
// or the arguments of a variadic call.
func literalElements(array *ssa.Alloc) (known []ssa.Value, all bool) {
	t, ok := callee.Core(pointee(array.Type())).(*types.Array)
	if !ok || t.Len() > maxElements || array.Comment != "slicelit" && array.Comment != "varargs" {
		return nil, false
	}
	for _, use := range *array.Referrers() {
		addr, ok := use.(*ssa.IndexAddr)
		if !ok {
			continue
		}
		index, isFixed := addr.Index.(*ssa.Const)
		if !isFixed || index.Int64() != int64(len(known)) || len(*addr.Referrers()) != 1 {
			return known, false
		}
		store, ok := (*addr.Referrers())[0].(*ssa.Store)
		if !ok {
			return known, false
		}
		known = append(known, store.Val)
	}
	return known, int64(len(known)) == t.Len()
}
