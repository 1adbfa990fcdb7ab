package lock

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A callback or an observer that refers to the very value that it is given to
// takes that value's mutex when the value calls it. Only the code that gives it
// can see that the two are one instance, so that code states the summary.

// findOwner adds the mutexes of the value that a literal is given to.
func (e *emitter) findOwner() {
	if e.pass.Function.Parent() == nil {
		return
	}
	literal, _ := usesOf(e.pass.Function)
	for _, owner := range e.ownersOf(literal) {
		outer := e.ref(owner)
		for _, r := range e.ownMutexes(owner) {
			if m := e.mutex(ref{outer.root, outer.path + r.path}, r.home); m != nil {
				m.subjects = append(m.subjects, subject{e.pass.Self(), inOwner, ownerName(owner.Type(), r.path)})
			}
		}
	}
}

// ownMutexes returns the mutexes that the methods of owner can hold.
func (e *emitter) ownMutexes(owner ssa.Value) []reached {
	named := model.Named(owner.Type())
	if named == nil || flow.Public(e.pass, named.Obj().Pkg()) {
		return nil
	}
	return e.reach(owner.Type(), named.Obj().Pkg())
}

// ownersOf returns the values that the function value v is given to: as the
// argument of a method, as a field, or as the body of a loop over a method's result.
func (e *emitter) ownersOf(v ssa.Value) (owners []ssa.Value) {
	if v.Referrers() == nil {
		return nil
	}
	for _, use := range *v.Referrers() {
		switch use := use.(type) {
		case *ssa.ChangeType:
			owners = append(owners, e.ownersOf(use)...)
		case *ssa.Store:
			if field, ok := use.Addr.(*ssa.FieldAddr); ok {
				owners = append(owners, field.X)
			}
		case *ssa.Call:
			if use.Call.Value == v {
				continue
			}
			if iterator, ok := e.source(use.Call.Value).(*ssa.Call); ok && !use.Call.IsInvoke() {
				use = iterator
			}
			if receiver := e.pass.Call(&use.Call).Receiver; receiver != nil {
				owners = append(owners, receiver)
			}
		}
	}
	return owners
}

// stateMethodValue states what s.method does when it is given to s as a callback.
func (e *emitter) stateMethodValue(value *ssa.MakeClosure, method *types.Func) {
	for _, owner := range e.ownersOf(value) {
		if e.ref(owner) != e.ref(value.Bindings[0]) {
			continue
		}
		key := check.FuncKey(method)
		step := check.Step{Pos: e.pass.Pos(value), Message: check.Name(method) + " becomes a callback of its own receiver"}
		for _, r := range e.ownMutexes(owner) {
			e.pass.Derive(subject{key, inOwner, ownerName(owner.Type(), r.path)}.takes(0), step, subject{key, check.Receiver, r.path}.takes(0))
		}
	}
}

// stateObserver states what the methods of boxed do if it is given to a value
// that it points to, as in s.Subscribe(&counter{store: s}).
func (e *emitter) stateObserver(boxed *ssa.MakeInterface) {
	iface, _ := boxed.Type().Underlying().(*types.Interface)
	if iface == nil || iface.Empty() || callee.StructOf(boxed.X.Type()) == nil || flow.IsError(boxed.Type()) {
		return
	}
	for _, owner := range e.ownersOf(boxed) {
		for _, r := range e.ownMutexes(owner) {
			path, ok := e.pathToOwner(boxed.X, owner, r.path)
			if !ok {
				continue
			}
			step := check.Step{Pos: e.pass.Pos(boxed), Message: "an observer is given to the value that it points to"}
			for method := range iface.Methods() {
				if t, ok := methodTarget(boxed.X.Type(), method.Pkg(), method.Name(), path); ok {
					e.pass.Derive(subject{t.fn, inOwner, ownerName(owner.Type(), r.path)}.takes(0), step, t.takes(0))
				}
			}
		}
	}
}

// pathToOwner returns the path from observer to the mutex at path in owner, if
// the observer was built from the owner, in place or by a constructor.
func (e *emitter) pathToOwner(observer, owner ssa.Value, path string) (string, bool) {
	outer, inner := e.ref(owner), e.ref(observer)
	constructor, ok := inner.root.(*ssa.Call)
	if !ok {
		return e.pathTo(&mutex{ref: ref{outer.root, outer.path + path}}, operand{ref: inner})
	}
	field := onlyField(callee.StructOf(observer.Type()), owner.Type())
	return field + path, field != "" && inner.path == "" &&
		slices.ContainsFunc(constructor.Call.Args, func(arg ssa.Value) bool { return e.ref(arg) == outer })
}

// onlyField returns the step to the one field of s that has the type t, or "".
func onlyField(s *types.Struct, t types.Type) (step string) {
	for i := range s.NumFields() {
		if types.Identical(s.Field(i).Type(), t) {
			if step != "" {
				return ""
			}
			step = fieldStep(s, i)
		}
	}
	return step
}
