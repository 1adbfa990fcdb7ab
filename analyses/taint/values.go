package taint

import (
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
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
		case *ssa.Alloc:
			return r.initialised(x)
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

// initialised returns the variable that a struct literal is only built to be
// copied into, or else the literal.
func (r *reader) initialised(literal *ssa.Alloc) *ssa.Alloc {
	uses := *literal.Referrers()
	if literal.Comment != "complit" || literal.Heap || len(uses) == 0 || !r.isFresh(literal) {
		return literal
	}
	if load, ok := uses[len(uses)-1].(*ssa.UnOp); ok && len(*load.Referrers()) == 1 {
		if store, ok := (*load.Referrers())[0].(*ssa.Store); ok {
			if variable, ok := store.Addr.(*ssa.Alloc); ok && variable.Block() == literal.Block() && variable.Comment != "complit" {
				if stores, _ := r.pass.Stores(variable); len(stores) == 1 {
					return variable
				}
			}
		}
	}
	return literal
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
	if v = r.resolve(v); c == text && isCharacter(v.Type()) {
		return r.character(v, at, 4)
	}
	if isConstant(v) || r.class(v.Type()) != c {
		return nil
	}
	if c == record {
		if !r.tracked(v) {
			r.escape(v.Type())
			return nil
		}
		return r.value(valueAt{value: v})
	}
	if alloc, ok := v.(*ssa.Alloc); ok && !is[*types.Array](callee.Pointee(alloc.Type())) {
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
		i, _ := flow.ParamIndex(param.Parent(), param)
		entry := r.entry(param.Parent(), i, r.class(param.Type()) == record)
		r.entries[param] = entry
		if boxed, ok := r.boxed(param.Type()); ok && i == check.Receiver {
			r.entries[param] = lazyText(func(n *node) {
				r.flow(n, edge{from: entry})
				r.start(n, edge{fact: boxed})
			})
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
			r.start(n, edge{fact: perDoubt(stored.Of(check.GlobalKey(v.Object())))})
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
	events := r.events[whole(made)]
	if !r.spend(len(events)) {
		return
	}
	for _, e := range events {
		if update, ok := e.at.(*ssa.MapUpdate); ok && isFixed && r.resolve(update.Map) == made {
			if other, ok := r.constant(update.Key); ok && other != key {
				continue
			}
		}
		if !e.isKey {
			r.flow(n, edge{from: e.data})
		}
	}
}

// keys returns the node of a map's keys. A map's node does not tell keys from
// values, so it is joined with what is known of all the maps of its type.
func (r *reader) keys(m ssa.Value, at ssa.Instruction) *node {
	t := m.Type()
	keys := perDoubt(keyed.Of(check.TypeKey(callee.Core(t))))
	switch {
	case !is[*types.Map](t):
		return nil
	case r.class(t) != text:
		return lazyText(func(n *node) { r.start(n, edge{fact: keys, doubt: 1}) })
	case r.libraryType(t) || r.libraryType(r.resolve(m).Type()):
		return r.text(m, at)
	}
	return r.through(edge{from: r.text(m, at), given: []family{keys}})
}
