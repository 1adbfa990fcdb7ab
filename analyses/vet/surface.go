package vet

import "go/types"

// A surface is what importers can get hold of through a package without
// importing anything else: the functions and methods that they can name.
type surface struct {
	funcs    map[*types.Func]bool
	packages map[string]bool // that declare one of the methods, by path
	seen     map[types.Type]bool
}

func surfaceOf(pkg *types.Package) *surface {
	s := &surface{funcs: map[*types.Func]bool{}, packages: map[string]bool{}, seen: map[types.Type]bool{}}
	for _, name := range pkg.Scope().Names() {
		if obj := pkg.Scope().Lookup(name); obj.Exported() {
			if fn, ok := obj.(*types.Func); ok {
				s.funcs[fn] = true
			}
			s.add(obj.Type())
		}
	}
	return s
}

// add adds the methods of t, and of the types that a value of t leads to.
func (s *surface) add(t types.Type) {
	if t = types.Unalias(t); s.seen[t] {
		return
	}
	s.seen[t] = true
	switch t := t.(type) {
	case *types.Named:
		for arg := range t.TypeArgs().Types() {
			s.add(arg)
		}
		// An unexported method counts too, as an interface may ask for it.
		for m := range t.Origin().Methods() {
			s.funcs[m], s.packages[m.Pkg().Path()] = true, true
			if m.Exported() {
				s.add(m.Type())
			}
		}
		s.add(t.Origin().Underlying())
	case *types.Struct:
		for field := range t.Fields() {
			if field.Exported() || field.Embedded() {
				s.add(field.Type())
			}
		}
	case *types.Interface:
		for m := range t.Methods() {
			s.add(m.Type())
		}
	case *types.Signature:
		s.add(t.Params())
		s.add(t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			s.add(v.Type())
		}
	case *types.Map:
		s.add(t.Key())
		s.add(t.Elem())
	case interface{ Elem() types.Type }:
		s.add(t.Elem())
	}
}
