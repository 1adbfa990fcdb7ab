package nilflow

import (
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// This file looks at what a caller has done before a call or a look-up, for
// signs that it knows the result to be set.

// maxLookBack bounds the instructions that are searched before a call.
const maxLookBack = 200

// lookBack yields the instructions on every way to instr, nearest first.
func lookBack(instr ssa.Instruction) iter.Seq[ssa.Instruction] {
	return func(yield func(ssa.Instruction) bool) {
		budget, started := maxLookBack, false
		for b := instr.Block(); b != nil; b = dominator(b) {
			for _, earlier := range slices.Backward(b.Instrs) {
				if budget--; budget < 0 || started && !yield(earlier) {
					return
				}
				started = started || earlier == instr
			}
		}
	}
}

// dominator is Idom, but goes on from a function literal to where it is made.
func dominator(b *ssa.BasicBlock) *ssa.BasicBlock {
	if uses := b.Parent().Referrers(); b.Index == 0 && uses != nil && len(*uses) > 0 {
		return (*uses)[0].Block()
	}
	return b.Idom()
}

// prepared reports whether the caller has made sure of a result beforehand:
// it has asked the same object a question, as in "for q.Len() > 0 { q.Pop() }",
// has just given it the same key, or has the key from it.
func (f *function) prepared(instr *ssa.Call, call check.Call) bool {
	var names []flow.Place
	for _, v := range call.Operands() {
		names = append(names, f.index.Name(v))
	}
	if len(names) == 0 {
		return false
	}
	if call.Receiver != nil && slices.ContainsFunc(call.Args, func(v ssa.Value) bool {
		return f.isListedBy(v, names[0]) || isKeyLike(v.Type()) && f.isIssuedBy(v, names[0], 0)
	}) {
		return true
	}
	for earlier := range lookBack(instr) {
		switch earlier := earlier.(type) {
		case *ssa.TypeAssert:
			if narrows(earlier) && slices.Contains(names, f.index.Name(earlier.X)) {
				return true
			}
		case *ssa.If:
			if v, _ := f.subject(earlier.Cond); isLen(v) && f.index.Under(f.index.Name(v), names[0]) && len(names) == 1 {
				return true
			}
		case *ssa.Call:
			if !hasBody(&earlier.Call) {
				continue
			}
			other := f.index.Call(&earlier.Call)
			if !f.covers(other, names) || other.Func == nil || call.Func == nil || other.Func.Pkg() != call.Func.Pkg() {
				continue
			}
			if other.Callee == call.Callee {
				return earlier.Parent() != instr.Parent() && isNilTested(earlier)
			}
			if len(names) > 1 || len(other.Args) > 0 && other.Receiver != nil && len(*earlier.Referrers()) == 0 || decides(earlier) {
				return true
			}
		}
	}
	return false
}

// isListedBy reports whether key comes from a loop over something that owner
// holds or returns.
func (f *function) isListedBy(key ssa.Value, owner flow.Place) bool {
	var list ssa.Value
	switch key := f.index.Source(key).(type) {
	case *ssa.Extract:
		if next, ok := key.Tuple.(*ssa.Next); ok && key.Index == 1 {
			list = next.Iter.(*ssa.Range).X
		}
	case *ssa.UnOp:
		if element, ok := key.X.(*ssa.IndexAddr); ok {
			if call, ok := element.X.(*ssa.Call); ok {
				list = call
			}
		}
	}
	return list != nil && f.index.Under(f.index.Name(list), owner)
}

// isIssuedBy reports whether key is a result of a method of owner, or of a cursor
// over it, or counts up to one. That method must be given nothing from outside.
func (f *function) isIssuedBy(key ssa.Value, owner flow.Place, depth int) bool {
	issued := func(v ssa.Value) bool { return f.isIssuedBy(v, owner, depth+1) }
	switch key := f.index.Source(key).(type) {
	case *ssa.Extract:
		return issued(key.Tuple)
	case *ssa.Phi:
		cond, _ := flow.Condition(key.Block(), nil)
		return depth == 0 && (slices.ContainsFunc(key.Edges, issued) || isOrdering(cond) && cond.(*ssa.BinOp).X == key && issued(cond.(*ssa.BinOp).Y))
	case *ssa.Call:
		if !hasBody(&key.Call) {
			return false
		}
		call := f.index.Call(&key.Call)
		return call.Receiver != nil && f.standsFor(call.Receiver, owner) &&
			!slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return !flow.IsInteger(v.Type()) })
	}
	return false
}

// standsFor reports whether v is owner, or what a getter of it returns, such as a cursor.
func (f *function) standsFor(v ssa.Value, owner flow.Place) bool {
	if getter, ok := f.index.Source(v).(*ssa.Call); ok && hasBody(&getter.Call) && f.index.Name(v) != owner {
		if call := f.index.Call(&getter.Call); call.Receiver != nil && len(call.Args) == 0 && nilable(v.Type()) {
			v = call.Receiver
		}
	}
	if load, ok := v.(*ssa.UnOp); ok && f.Cell(load.X) != nil && f.index.Name(load.X) == owner {
		return true // one method takes the variable, and another its address
	}
	return f.index.Name(v) == owner
}

// isKeyLike is isKey, but takes bytes too.
func isKeyLike(t types.Type) bool {
	list, ok := t.Underlying().(*types.Slice)
	return isKey(t) || ok && flow.IsInteger(list.Elem())
}

func isNilTested(v ssa.Value) bool {
	return slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		test, ok := use.(*ssa.BinOp)
		return ok && flow.NilTested(test) != nil
	})
}

// covers reports whether call has all the named operands.
func (f *function) covers(call check.Call, names []flow.Place) bool {
	return !slices.ContainsFunc(names, func(name flow.Place) bool {
		for _, v := range call.Operands() {
			if f.standsFor(v, name) {
				return false
			}
		}
		return true
	})
}

// decides reports whether a branch tests the result of call, or something that
// is worked out from it, such as a count that a loop runs down.
func decides(call *ssa.Call) bool { return !nilable(call.Type()) && leadsToTest(call, 2) }

func leadsToTest(v ssa.Value, depth int) bool {
	return slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.If:
			return true
		case *ssa.BinOp:
			return flow.IsBool(use.Type())
		case *ssa.Call:
			return depth > 0 && (flow.IsBool(use.Type()) || isLen(use)) && leadsToTest(use, depth-1)
		case *ssa.Phi, *ssa.MakeSlice:
			return depth > 0 && leadsToTest(use.(ssa.Value), depth-1)
		}
		return false
	})
}

// preparedKey reports whether the key of a look-up has been given to a function
// together with the map or its owner, as in "s.ensure(id); s.items[id]".
func (f *function) preparedKey(lookup *ssa.Lookup) bool {
	m, key := f.index.Name(lookup.X), f.index.Name(lookup.Index)
	for earlier := range lookBack(lookup) {
		instr, ok := earlier.(*ssa.Call)
		if !ok || !hasBody(&instr.Call) {
			continue
		}
		call := f.index.Call(&instr.Call)
		if !f.isOwn(call) || !f.covers(call, []flow.Place{key}) {
			continue
		}
		for _, v := range call.Operands() {
			if name := f.index.Name(v); name != key && f.index.Under(m, name) {
				return true
			}
		}
	}
	return false
}
