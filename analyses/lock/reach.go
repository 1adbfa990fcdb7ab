package lock

import (
	"go/types"
	"runtime"
	"slices"
	"strings"
	"sync"
	"weak"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A function that only passes a value on must still say which of the value's
// mutexes its callees take. It cannot know which ones matter, so it speaks of
// all that the value's type shows. These bounds keep that small.
const (
	maxReached = 6 // mutexes for one parameter, and for one package's variables
	maxFar     = 2 // mutexes behind one pointer
	maxNesting = 4 // structs inside structs
)

// A reached mutex is one that a type leads to.
type reached struct {
	path string
	home check.Key
	far  bool // behind a pointer
	// foreign is set if the pointer is to another package's type. That package
	// holds the mutex while it calls an observer, so only takes is stated.
	foreign bool
}

// reach returns the mutexes that code in pkg speaks of for a value of type t:
// those in the value itself, then those one pointer away.
func (e *emitter) reach(t types.Type, pkg *types.Package) []reached {
	if isMutex(t) {
		return []reached{{}}
	}
	if pkg == nil || callee.StructOf(t) == nil {
		return nil
	}
	from := viewpoint{callee.StructOf(t), pkg.Path()}
	if found, ok := e.reached[from]; ok {
		return found
	}
	r := reacher{pkg: pkg}
	r.search(t, "", 0, true)
	near := len(r.found)
	for _, p := range r.pointers {
		before := len(r.found)
		r.search(p.target, p.path, 0, false)
		for i := range r.found[before:] {
			r.found[before+i].foreign = !samePackage(packageOf(p.target), pkg)
		}
		if len(r.found) > before+maxFar { // a large object with locks for its parts
			r.found = r.found[:before]
		}
	}
	for i := range r.found[near:] {
		r.found[near+i].far = true
	}
	if e.reached == nil {
		e.reached = map[viewpoint][]reached{}
	}
	e.reached[from] = r.found
	return r.found
}

type viewpoint struct {
	of   *types.Struct
	from string
}

type reacher struct {
	pkg      *types.Package
	found    []reached
	pointers []pointer
}

type pointer struct {
	path   string
	target types.Type
}

func (r *reacher) search(t types.Type, path string, depth int, follow bool) {
	s := callee.StructOf(t)
	// Other packages' types are searched only at the top, and only in the same
	// project, so that dependencies are not read for their private mutexes.
	if named := model.Named(t); named != nil && !samePackage(named.Obj().Pkg(), r.pkg) && (depth > 0 || !related(named.Obj().Pkg(), r.pkg)) {
		return
	}
	for i := range s.NumFields() {
		switch ft := s.Field(i).Type(); {
		case len(r.found) == maxReached:
			return
		case isMutex(ft):
			r.found = append(r.found, reached{path: path + fieldStep(s, i), home: check.FieldKey(t, i)})
		case callee.StructOf(ft) == nil:
		case isCond(ft):
			r.found = append(r.found, reached{path: path + fieldStep(s, i) + ".L", home: check.FieldKey(t, i)})
		case !flow.IsPointer(ft) || s.Field(i).Embedded():
			if depth < maxNesting {
				r.search(ft, path+fieldStep(s, i), depth+1, follow)
			}
		case follow:
			r.pointers = append(r.pointers, pointer{path + fieldStep(s, i), ft})
		}
	}
}

// packageOf returns the package of a named type or of a pointer to one, or nil.
func packageOf(t types.Type) *types.Package {
	if named := model.Named(t); named != nil {
		return named.Obj().Pkg()
	}
	return nil
}

func isCond(t types.Type) bool {
	named := model.Named(t)
	return named != nil && named.Obj().Name() == "Cond" && named.Obj().Pkg().Path() == "sync"
}

func samePackage(a, b *types.Package) bool { return a != nil && b != nil && a.Path() == b.Path() }

// related reports whether two packages seem to be of one project.
func related(a, b *types.Package) bool { return a != nil && project(a.Path()) == project(b.Path()) }

// project returns the start of an import path: the host and one element, or
// without a host the first element alone.
func project(path string) string {
	host, rest, _ := strings.Cut(path, "/")
	if !strings.Contains(host, ".") {
		return host
	}
	owner, _, _ := strings.Cut(rest, "/")
	return path[:min(len(path), len(host)+1+len(owner))]
}

// A shared mutex is reached from a package variable.
type shared struct {
	variable string
	reached
}

// sharedByPackage remembers sharedIn for as long as a package is in memory,
// since sorting a large scope for each function would dominate the check.
var sharedByPackage sync.Map // weak.Pointer[types.Package] to []shared

// sharedIn returns the mutexes that the variables of pkg lead to through its
// own types, plain mutexes first.
func sharedIn(pkg *types.Package) []shared {
	key := weak.Make(pkg)
	if known, ok := sharedByPackage.Load(key); ok {
		return known.([]shared)
	}
	var plain, nested []shared
	for _, name := range pkg.Scope().Names() {
		v, ok := pkg.Scope().Lookup(name).(*types.Var)
		if !ok {
			continue
		}
		if isMutex(v.Type()) && !types.IsInterface(v.Type()) {
			plain = append(plain, shared{name, reached{home: check.GlobalKey(v)}})
		} else if s := callee.StructOf(v.Type()); s != nil {
			r := reacher{pkg: pkg}
			r.search(v.Type(), "", 1, false)
			for _, m := range r.found {
				nested = append(nested, shared{name, m})
			}
		}
	}
	all := slices.Concat(plain, nested)
	all = all[:min(len(all), maxReached)]
	if _, loaded := sharedByPackage.LoadOrStore(key, all); !loaded {
		runtime.AddCleanup(pkg, func(key weak.Pointer[types.Package]) { sharedByPackage.Delete(key) }, key)
	}
	return all
}
