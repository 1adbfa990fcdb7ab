// Package callee resolves calls, one declaration at a time.
//
// A call through an interface or a function value goes to a dynamic key: an
// interface method, or the place that the value was read from (a parameter, a
// result, a field, a variable, or any container of such functions). Code that
// converts a value to an interface, or puts a function in such a place, states
// a link from the dynamic key to its target. The engine joins the two, so
// targets come and go with the code that states them and no caller is read again.
package callee

import (
	"go/types"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// Receiver is the parameter index of a method's receiver. The others count
// from zero, so a method and its method value number them alike.
const Receiver = -1

// Kinds of key and of hash, which keep equal names apart.
const (
	kindLiteral byte = iota
	kindParam
	kindResult
	kindLocal
	kindField
	kindGlobal
	kindInterface
	kindBoxed
	kindContainer
)

// FuncKey returns the key of a function or method. That of an interface
// method is dynamic. An instance of a generic function has its origin's key.
func FuncKey(fn *types.Func) summary.Key {
	fn = fn.Origin()
	recv := fn.Signature().Recv()
	if recv == nil {
		return summary.Declared(pathOf(fn), "", fn.Name())
	}
	t := Pointee(recv.Type())
	named, isNamed := t.(*types.Named)
	if isNamed && !types.IsInterface(named) {
		return summary.Declared(pathOf(fn), named.Obj().Name(), fn.Name())
	}
	h := summary.Hash(uint64(kindInterface), fn.Name())
	if isNamed {
		h = hashName(h, named)
	} else {
		h = hashType(h, fn.Signature(), 0)
	}
	return summary.Named(h).AsDynamic()
}

// FieldKey returns the key of the i-th field of a struct or pointer to one.
// The instances of a generic type share their fields.
func FieldKey(t types.Type, i int) summary.Key {
	t = Pointee(t)
	h := uint64(kindField)
	if named, ok := t.(*types.Named); ok {
		h = hashName(h, named)
	} else {
		h = hashType(h, Core(t), 0)
	}
	return summary.Named(summary.Hash(h, Core(t).(*types.Struct).Field(i).Name()))
}

// GlobalKey returns the key of a package-level variable.
func GlobalKey(v types.Object) summary.Key {
	return summary.Named(summary.Hash(summary.Hash(uint64(kindGlobal), pathOf(v)), v.Name()))
}

// TypeKey returns a key that identical types share.
func TypeKey(t types.Type) summary.Key { return summary.Named(hashType(0, t, 0)) }

func pathOf(obj types.Object) string {
	if obj.Pkg() == nil {
		return ""
	}
	return obj.Pkg().Path()
}

// hashName hashes the name of a type without its type arguments.
func hashName(h uint64, t *types.Named) uint64 {
	obj := t.Obj()
	h = summary.Hash(summary.Hash(h, pathOf(obj)), obj.Name())
	if obj.Pkg() != nil && obj.Parent() != obj.Pkg().Scope() {
		// Functions reuse names for their own types: tell those apart by their fields.
		if s, ok := t.Underlying().(*types.Struct); ok {
			for f := range s.Fields() {
				h = summary.Hash(h, f.Name())
			}
		}
		h++
	}
	return h
}

// maxTypeDepth bounds hashing; types that differ only deeper than it share a key.
const maxTypeDepth = 5

func hashType(h uint64, t types.Type, depth int) uint64 {
	if depth++; depth > maxTypeDepth {
		return h
	}
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return summary.Mix(h, uint64(t.Kind()))
	case *types.Named:
		h = hashName(h, t)
		for arg := range t.TypeArgs().Types() {
			h = hashType(h, arg, depth)
		}
		return h
	case *types.Pointer:
		return hashType(summary.Hash(h, "*"), t.Elem(), depth)
	case *types.Slice:
		return hashType(summary.Hash(h, "[]"), t.Elem(), depth)
	case *types.Array:
		return hashType(summary.Mix(h, uint64(t.Len())), t.Elem(), depth)
	case *types.Chan:
		return hashType(summary.Hash(h, "chan"), t.Elem(), depth)
	case *types.Map:
		return hashType(hashType(summary.Hash(h, "map"), t.Key(), depth), t.Elem(), depth)
	case *types.Signature:
		return hashType(hashType(summary.Hash(h, "func"), t.Params(), depth), t.Results(), depth)
	case *types.Tuple:
		for v := range t.Variables() {
			h = hashType(h, v.Type(), depth)
		}
		return summary.Mix(h, uint64(t.Len()))
	case *types.Struct:
		for f := range t.Fields() {
			h = hashType(summary.Hash(h, f.Name()), f.Type(), depth)
		}
		return summary.Hash(h, "struct")
	case *types.Interface:
		for m := range t.Methods() {
			h = summary.Hash(h, m.Name())
		}
		return summary.Hash(h, "interface")
	}
	return summary.Hash(h, "type parameter")
}
