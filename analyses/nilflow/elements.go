package nilflow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// Within one function, a nil is followed through the elements of a slice.

var elementMark = flow.Known{Mark: markElement}

// madeSource follows the elements of a slice that is made with a length, if
// the function only ever reads them.
func (f *function) madeSource(p *path, made ssa.Value, length ssa.Value) {
	t, ok := made.Type().Underlying().(*types.Slice)
	if !ok || !followed(t.Elem()) || length == nil || p.Know(length).Truth == flow.Zero || !onlyRead(made, 0) {
		return
	}
	instr := made.(ssa.Instruction)
	q := f.follow(p, originKey{at: instr}, func() origin {
		return f.certain(f.step(instr, "make fills a "+typeName(made.Type())+" with nil"))
	})
	q.Put(f.index.Of(made), elementMark)
}

// onlyRead reports whether nothing can assign the elements that s has now.
func onlyRead(s ssa.Value, depth int) bool {
	const maxDepth = 3
	return !slices.ContainsFunc(*s.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.Return:
			return false
		case *ssa.IndexAddr:
			return slices.ContainsFunc(*use.Referrers(), func(next ssa.Instruction) bool {
				_, load := next.(*ssa.UnOp)
				return !load
			})
		case *ssa.Phi:
			return depth < maxDepth && !onlyRead(use, depth+1)
		case *ssa.Call:
			return !isLen(use) && (!isAppend(use) || depth < maxDepth && !onlyRead(use, depth+1))
		}
		return true
	})
}

func isAppend(call *ssa.Call) bool {
	b, ok := call.Call.Value.(*ssa.Builtin)
	return ok && b.Name() == "append"
}

// storeElement notes that the nil has been put in a slice literal or among
// variadic arguments.
func (f *function) storeElement(p *path, store *ssa.Store) {
	element, ok := store.Addr.(*ssa.IndexAddr)
	if !ok || p.State.origin.param != nil || !followed(store.Val.Type()) || p.Know(store.Val).Mark == 0 {
		return
	}
	array, ok := element.X.(*ssa.Alloc)
	if !ok {
		return
	}
	for _, use := range *array.Referrers() {
		slice, ok := use.(*ssa.Slice)
		if !ok {
			continue
		}
		if onlyRead(slice, 0) && isNil(p.Know(store.Val)) {
			p.Put(f.index.Of(slice), elementMark)
		}
		for _, use := range *slice.Referrers() {
			// A helper such as allSet(a, b) may be a guard.
			if call, ok := use.(*ssa.Call); ok && flow.IsBool(call.Type()) {
				p.State.doubt = true
			}
		}
	}
}

// moveElement follows a nil element into an appended slice, or out of a slice.
func (f *function) moveElement(p *path, instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Call:
		if isAppend(instr) && slices.ContainsFunc(instr.Call.Args, func(v ssa.Value) bool { return p.Know(v).Mark == markElement }) && onlyRead(instr, 0) {
			p.Put(f.index.Of(instr), elementMark)
		}
	case *ssa.UnOp:
		element, ok := instr.X.(*ssa.IndexAddr)
		if ok && instr.Op == token.MUL && p.Know(element.X).Mark == markElement && p.Likely(instr) != flow.NonZero {
			q := p.Fork()
			q.Extend(f.note(instr, "it is read from the slice"))
			q.Put(f.index.Of(element.X), flow.Known{})
			q.Put(f.index.Of(instr), nilMark)
			q.Put(f.index.At(element), nilMark)
			p.End()
		}
	}
}
