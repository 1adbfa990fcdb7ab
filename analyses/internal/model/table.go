package model

import "go/types"

// A Table maps names to models. The zero Table is empty. Look-ups may run
// concurrently, and one that fails costs a single map access as a rule.
type Table[T any] struct {
	byMember map[string][]entry[T]
}

type entry[T any] struct {
	pkg, typ string
	model    *T
}

// At returns the model of n for the caller to fill in. It adds a zero one if
// there is none.
func (t *Table[T]) At(n Name) *T {
	if m := t.Get(n); m != nil {
		return m
	}
	if t.byMember == nil {
		t.byMember = map[string][]entry[T]{}
	}
	m := new(T)
	t.byMember[n.Member] = append(t.byMember[n.Member], entry[T]{n.Package, n.Type, m})
	return m
}

// Get returns the model of n, or nil.
func (t *Table[T]) Get(n Name) *T {
	for _, e := range t.byMember[n.Member] {
		if e.typ == n.Type && e.pkg == n.Package {
			return e.model
		}
	}
	return nil
}

// Func returns the model of a function or method, or nil; fn may be nil. A
// promoted method goes by the type or interface that declares it.
func (t *Table[T]) Func(fn *types.Func) *T {
	if fn == nil || t.byMember[fn.Name()] == nil {
		return nil
	}
	if recv := fn.Origin().Signature().Recv(); recv != nil {
		return t.Member(recv.Type(), fn.Name())
	}
	return t.Object(fn)
}

// Member returns the model of the field or method called name of owner, a
// named type or a pointer to one, or nil.
func (t *Table[T]) Member(owner types.Type, name string) *T {
	if named := Named(owner); named != nil {
		return t.find(named.Obj().Pkg(), named.Obj().Name(), name)
	}
	return nil
}

// Type returns the model of a named type or a pointer to one, or nil.
func (t *Table[T]) Type(typ types.Type) *T {
	if named := Named(typ); named != nil {
		return t.Object(named.Obj())
	}
	return nil
}

// Object returns the model of a package-level object, or nil.
func (t *Table[T]) Object(obj types.Object) *T { return t.find(obj.Pkg(), "", obj.Name()) }

func (t *Table[T]) find(pkg *types.Package, typ, member string) *T {
	if pkg == nil {
		return nil
	}
	for _, e := range t.byMember[member] {
		if e.typ == typ && (e.pkg == pkg.Path() || e.pkg == unversioned(pkg.Path())) {
			return e.model
		}
	}
	return nil
}

// Package returns the model that was added under a Name with only a package, or nil.
func (t *Table[T]) Package(pkg *types.Package) *T { return t.find(pkg, "", "") }
