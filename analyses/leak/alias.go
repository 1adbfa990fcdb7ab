package leak

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// role returns how v is related to the resource on p.
func (e *emitter) role(p *path, v ssa.Value) role {
	if r := role(p.Know(v).Mark); r != unrelated {
		return r
	}
	switch v := e.index.Source(v).(type) {
	case *ssa.MakeClosure:
		// A literal may be older than the value of a variable that it captures.
		if e.captures(p, v, maxNesting) {
			return e.roleOf(v.Type())
		}
	case *ssa.Alloc, *ssa.FieldAddr:
		if role(p.Content(v).Mark).owns() {
			return carrier
		}
	}
	return unrelated
}

// captures reports whether a literal can reach the resource through its variables.
func (e *emitter) captures(p *path, closure *ssa.MakeClosure, depth int) bool {
	if flow.LiteralOf(closure) == nil {
		return false
	}
	return slices.ContainsFunc(closure.Bindings, func(cell ssa.Value) bool {
		if role(p.Know(cell).Mark).owns() || role(p.Content(cell).Mark).owns() {
			return true
		}
		stores, _ := e.pass.Stores(e.pass.Cell(cell))
		if len(stores) != 1 || depth == 0 {
			return false
		}
		inner, ok := stores[0].Val.(*ssa.MakeClosure)
		return ok && e.captures(p, inner, depth-1)
	})
}

// mark gives v the role r. What has an open resource is not nil.
func (e *emitter) mark(p *path, v ssa.Value, r role) {
	if r == unrelated {
		return
	}
	p.Mark(v, uint8(r))
	if !isStruct(v.Type()) {
		p.Assume(v, flow.NonZero)
	}
}

// derive gives a role to a value that is computed from one that has a role.
// The walker itself follows variables, phis and the parameters of literals.
func (e *emitter) derive(p *path, v ssa.Value) {
	switch v := v.(type) {
	case *ssa.MakeInterface:
		e.convert(p, v, v.X)
		e.box(p, v)
	case *ssa.ChangeType:
		e.convert(p, v, v.X)
	case *ssa.TypeAssert:
		if e.role(p, v.X) == unrelated {
			return
		}
		if value := flow.Result(v, 0); value != nil {
			e.convert(p, value, v.X)
		}
		// A test for a Close method, or for a resource's type, is meant for this value.
		if ok := flow.Result(v, 1); v.CommaOk && ok != nil && e.canClose(v.AssertedType) && e.role(p, v.X).owns() {
			p.Assume(ok, flow.NonZero)
		}
	case *ssa.Slice:
		if e.role(p, v.X) == list {
			e.mark(p, v, list)
		}
	case *ssa.IndexAddr:
		// Code that takes elements out of the list is trusted to release them.
		if e.role(p, v.X) == list && !onlyStoredTo(v) {
			e.settle(p)
		}
	case *ssa.Index:
		e.giveAway(p, v.X)
	case *ssa.Field:
		e.mark(p, v, e.fieldRole(role(p.Know(v.X).Mark), v.X.Type(), v.Field))
	case *ssa.FieldAddr:
		if isStruct(callee.Pointee(v.Type())) {
			e.mark(p, v, e.fieldRole(role(p.Know(v.X).Mark), v.X.Type(), v.Field))
		}
	case *ssa.UnOp:
		if v.Op != token.MUL || p.Know(v).Mark != 0 {
			return
		}
		if r := role(p.Know(v.X).Mark); r != unrelated {
			e.mark(p, v, r) // the whole struct or array
		} else if field, ok := v.X.(*ssa.FieldAddr); ok {
			e.mark(p, v, e.fieldRole(role(p.Know(field.X).Mark), field.X.Type(), field.Field))
		}
	case *ssa.MakeClosure:
		e.bind(p, v)
	case *ssa.BinOp:
		e.compare(p, v)
	}
}

// compare decides a test such as out != os.Stdout: a new resource is no other value.
func (e *emitter) compare(p *path, test *ssa.BinOp) {
	if p.State.site == nil && !isVariable(test.X) && !isVariable(test.Y) || test.Op != token.EQL && test.Op != token.NEQ || flow.NilTested(test) != nil {
		return
	}
	x, y := role(p.Know(test.X).Mark), role(p.Know(test.Y).Mark)
	if x != handle && y != handle || x != unrelated && y != unrelated {
		return
	}
	if test.Op == token.EQL {
		p.Assume(test, flow.Zero)
	} else {
		p.Assume(test, flow.NonZero)
	}
}

// isVariable reports whether v is read from a package variable.
func isVariable(v ssa.Value) bool {
	if boxed, ok := v.(*ssa.MakeInterface); ok {
		v = boxed.X
	}
	load, ok := v.(*ssa.UnOp)
	if !ok {
		return false
	}
	_, ok = load.X.(*ssa.Global)
	return ok
}

func onlyStoredTo(addr ssa.Value) bool {
	return !slices.ContainsFunc(*addr.Referrers(), func(use ssa.Instruction) bool {
		store, ok := use.(*ssa.Store)
		return !ok || store.Addr != addr
	})
}

func (e *emitter) convert(p *path, to, from ssa.Value) {
	switch r := e.role(p, from); {
	case r == unrelated || p.Know(to).Mark != 0:
	case r == view:
		e.mark(p, to, view)
	case r.kind() == carrier && types.IsInterface(to.Type()):
		e.mark(p, to, carrier)
	default:
		e.mark(p, to, e.roleOf(to.Type()))
	}
}

// box handles a holder that goes behind an interface with no way to close it.
// Calls through that are not followed, so its methods must all leave the
// resource open. The Scan of a single row does not.
func (e *emitter) box(p *path, v *ssa.MakeInterface) {
	iface, ok := v.Type().Underlying().(*types.Interface)
	if !ok || e.role(p, v.X).kind() != holder || e.canClose(v.Type()) || e.canClose(v.X.Type()) || p.State.wholeMethod() {
		return
	}
	for m := range iface.Methods() {
		obj, _, _ := types.LookupFieldOrMethod(v.X.Type(), false, m.Pkg(), m.Name())
		if method, ok := obj.(*types.Func); ok && !flow.Library(e.pass, method) && !check.FuncKey(method).Dynamic() {
			p.Extend(check.Given(borrows.Of(check.FuncKey(method))))
		}
	}
}

// bind gives a role to a literal that captures the resource, and to a method value.
func (e *emitter) bind(p *path, closure *ssa.MakeClosure) {
	if flow.LiteralOf(closure) != nil {
		e.mark(p, closure, e.role(p, closure))
		return
	}
	r := e.role(p, closure.Bindings[0])
	method, _ := closure.Fn.(*ssa.Function).Object().(*types.Func)
	switch {
	case !r.owns() || method == nil:
	case r == handle && !e.isCloser(method.Name()) && e.function(method).effect <= borrowing:
		e.mark(p, closure, view)
	default:
		e.mark(p, closure, e.roleOf(closure.Type()))
	}
}

// store follows the resource into a local variable, struct or array. Anywhere
// else it outlives the call.
func (e *emitter) store(p *path, s *ssa.Store) {
	r := e.role(p, s.Val)
	root, field, direct := e.rootOf(s.Addr)
	if !r.owns() {
		if _, global := root.(*ssa.Global); global && r == view {
			e.settle(p) // such as a buffered log
		} else if addr, ok := s.Addr.(*ssa.FieldAddr); ok && e.fieldRole(role(p.Know(addr.X).Mark), addr.X.Type(), addr.Field) != unrelated {
			e.replaceField(p, addr)
		} else if _, array := s.Addr.(*ssa.IndexAddr); array && r == view && p.Know(root).Mark == 0 {
			if cell, ok := root.(*ssa.Alloc); ok && cell.Comment == "varargs" {
				e.mark(p, cell, view)
			}
		}
		return
	}
	if made, ok := root.(*ssa.Call); ok && !direct && r == handle && e.isLibraryType(made.Type()) && types.IsInterface(s.Val.Type()) && !e.canClose(s.Val.Type()) {
		return // lent, as in cmd.Stdout = f
	}
	cell, ok := root.(*ssa.Alloc)
	if !ok || !e.isLocal(cell) || e.published(cell, s) {
		e.settle(p)
		return
	}
	t := callee.Pointee(cell.Type())
	switch _, array := t.Underlying().(*types.Array); {
	case array:
		e.mark(p, cell, list)
	case !isStruct(t): // a variable
	case e.optional(p, t):
		e.settle(p)
	case direct:
		e.mark(p, cell, r)
	case e.isLibraryType(t):
		// What a library does with the field goes by the field's type.
		if e.canClose(s.Val.Type()) || r == list {
			e.settle(p)
		} else {
			e.mark(p, cell, view)
		}
	case p.Know(cell).Mark != 0:
		e.mark(p, cell, role(p.Know(cell).Mark).kind()) // in two fields
	case e.roleOf(t) == holder && r.kind() != carrier && e.fieldRole(holder, t, field) != unrelated:
		e.mark(p, cell, holder.inField(field))
	case e.roleOf(t) == holder || r == list || flow.IsFunc(s.Val.Type()) || e.canClose(s.Val.Type()):
		e.settle(p) // a method may release it in a way that is not followed
	default:
		e.mark(p, cell, carrier.inField(field))
	}
}

// replaceField handles an assignment to a field that may have the resource.
func (e *emitter) replaceField(p *path, addr *ssa.FieldAddr) {
	if r := role(p.Know(addr.X).Mark); r == handle || r.field() >= 0 {
		e.settle(p)
	}
}

func (e *emitter) isLibraryType(t types.Type) bool {
	named := model.Named(t)
	return named != nil && named.Obj().Exported() && flow.Public(e.pass, named.Obj().Pkg())
}

// rootOf returns the value that addr points into, and the outermost field on
// the way. direct reports whether addr is that value itself.
func (e *emitter) rootOf(addr ssa.Value) (root ssa.Value, field int, direct bool) {
	for direct = true; ; direct = false {
		switch a := e.index.Source(addr).(type) {
		case *ssa.FieldAddr:
			addr, field = a.X, a.Field
		case *ssa.IndexAddr:
			addr = a.X
		default:
			return a, field, direct
		}
	}
}

// isLocal reports whether cell belongs to the function being read or a literal in it.
func (e *emitter) isLocal(cell *ssa.Alloc) bool {
	fn := cell.Parent()
	for fn != nil && fn != e.pass.Function {
		fn = fn.Parent()
	}
	return fn != nil
}

// maxUses bounds the uses of a variable that published looks through.
const maxUses = 200

// published reports whether code that the path does not follow may already
// have cell when s stores into it.
func (e *emitter) published(cell *ssa.Alloc, s *ssa.Store) bool {
	uses := *cell.Referrers()
	if len(uses) > maxUses {
		return true
	}
	for _, use := range uses {
		switch use := use.(type) {
		case *ssa.UnOp, *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Return:
			continue
		case *ssa.Store:
			if use.Addr == cell {
				continue
			}
		case *ssa.Call: // such as options.validate()
			if c := e.pass.Call(&use.Call); c.Receiver == cell && e.roleOf(cell.Type()) != holder {
				continue
			}
		case *ssa.MakeClosure:
			if fn := flow.LiteralOf(use); fn != nil && flow.RunsInPlace(fn) && !e.index.Passing(cell.Block()) {
				continue
			}
		}
		if !follows(use, s) {
			return true
		}
	}
	return false
}

// follows reports whether later can only run after s, or on another branch.
func follows(later ssa.Instruction, s *ssa.Store) bool {
	a, b := s.Block(), later.Block()
	if a.Parent() != b.Parent() {
		return false
	}
	if a != b {
		return a.Dominates(b) || !b.Dominates(a) && later.Pos() > s.Pos()
	}
	if len(a.Instrs) > maxUses {
		return later.Pos() > s.Pos() || !later.Pos().IsValid()
	}
	return slices.Index(a.Instrs, ssa.Instruction(s)) < slices.Index(a.Instrs, later)
}
