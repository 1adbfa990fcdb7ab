package taint

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
)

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
	t, ok := callee.Core(callee.Pointee(array.Type())).(*types.Array)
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
