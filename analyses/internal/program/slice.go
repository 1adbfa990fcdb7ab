package program

import (
	"bytes"
	"cmp"
	"context"

	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
)

// After a run from the cache, or on a small program, no types are loaded, and checking the
// declarations of all that a package imports would take far longer than the
// few functions that changed. So the first time that a package has a little
// work, it is checked against a slice of its imports: just the declarations
// that the work mentions, their methods, and what those mention in turn.
// The slice is thrown away. If the package has work again, as in an editor,
// its types are loaded in full and kept.

// maxSliced is the most tasks for which a slice is made. More of them would
// mention most of their imports anyway.
const maxSliced = 24

// chooseTypes gives each task the types to check against.
func (p *Program) chooseTypes(tasks []*task) {
	var cold []*task
	for _, t := range tasks {
		if t.types = t.pkg.types; !t.types.Loaded() && !t.pkg.sliced && t.pkg.eager() {
			cold = append(cold, t)
		}
	}
	if len(cold) > maxSliced {
		return
	}
	s := slicer{}
	for _, t := range cold {
		t.pkg.sliced = true
		s.of(t.pkg).keepAll() // checks may read the package's own scope
		for _, u := range t.units {
			s.follow(t.pkg, u.file, t.pkg.files[u.file].skimmed().Text(u.declaration()))
		}
	}
	s.complete()
	for _, t := range cold {
		t.types = s.types(t.pkg)
	}
}

type slicer map[*pkg]*slice

// A slice is the part of a package that is needed.
type slice struct {
	*pkg
	byName map[string][]declRef // the declarations of a name, and its methods
	kept   map[declRef]bool
	todo   []declRef // kept, but not yet followed
	scopes map[int]map[string][]*pkg
	whole  bool // all its files count, even if they declare nothing
	cut    *front.Package
}

func (s slicer) of(pk *pkg) *slice {
	if s[pk] != nil {
		return s[pk]
	}
	_ = parallel.Each(context.Background(), pk.files, func(f *file) { f.skimmed() }) // cannot be cancelled
	sl := &slice{pkg: pk, byName: map[string][]declRef{}, kept: map[declRef]bool{}, scopes: map[int]map[string][]*pkg{}}
	s[pk] = sl
	var aliases []string
	for i, f := range pk.files {
		text := f.skimmed()
		for j := range text.Decls {
			switch d := &text.Decls[j]; d.Kind {
			case skim.Func:
				name := cmp.Or(d.Receiver, d.Name)
				sl.byName[name] = append(sl.byName[name], declRef{i, j})
			case skim.Const, skim.Type, skim.Var:
				head := text.Head(d)
				for name := range skim.Declared(head) {
					sl.byName[string(name)] = append(sl.byName[string(name)], declRef{i, j})
					if d.Kind == skim.Type && bytes.IndexByte(head, '=') >= 0 {
						aliases = append(aliases, string(name))
					}
				}
			}
		}
	}
	for _, name := range aliases {
		if len(sl.byName[name]) > 1 { // it has methods, which belong to another name
			sl.keep([]byte(name))
		}
	}
	return sl
}

func (sl *slice) keep(name []byte) {
	refs, ok := sl.byName[string(name)]
	if !ok {
		return
	}
	delete(sl.byName, string(name))
	for _, ref := range refs {
		sl.keepDecl(ref)
	}
}

func (sl *slice) keepDecl(ref declRef) {
	if !sl.kept[ref] {
		sl.kept[ref], sl.todo = true, append(sl.todo, ref)
	}
}

func (sl *slice) keepAll() {
	sl.whole = true
	for i, f := range sl.files {
		for j := range f.skimmed().Decls {
			sl.keepDecl(declRef{i, j})
		}
	}
}

// follow keeps what text, which is in a file of pk, mentions.
func (s slicer) follow(pk *pkg, file int, text []byte) {
	sl := s.of(pk)
	scope := sl.scopes[file]
	if scope == nil {
		scope = map[string][]*pkg{}
		for _, spec := range pk.files[file].skimmed().Imports {
			if imported := pk.imports[spec.Path]; imported != nil && spec.Path != "unsafe" {
				name := pk.types.ImportName(spec)
				scope[name] = append(scope[name], imported)
			}
		}
		sl.scopes[file] = scope
	}
	dotted := scope["."]
	for name, selected := range skim.Mentions(text) {
		sl.keep(name)
		for _, imported := range dotted {
			s.of(imported).keep(name)
		}
		if selected != nil {
			for _, imported := range scope[string(name)] {
				s.of(imported).keep(selected)
			}
		}
	}
}

// complete follows the kept declarations of all slices until none is new.
func (s slicer) complete() {
	for again := true; again; {
		again = false
		for _, sl := range s {
			for ; len(sl.todo) > 0; again = true {
				ref := sl.todo[len(sl.todo)-1]
				sl.todo = sl.todo[:len(sl.todo)-1]
				text := sl.files[ref.file].skimmed()
				s.follow(sl.pkg, ref.file, text.Head(&text.Decls[ref.index]))
			}
		}
	}
}

// types returns a package that has only the kept declarations of pk.
func (s slicer) types(pk *pkg) *front.Package {
	sl := s[pk]
	if sl == nil {
		sl = &slice{pkg: pk}
		s[pk] = sl
	}
	if sl.cut != nil {
		return sl.cut
	}
	sl.cut = pk.types.Clone()
	sl.cut.Files = func() (files []*skim.File) {
		for i := 0; i < len(pk.files) && (sl.whole || len(sl.kept) > 0); i++ {
			f := *pk.files[i].skimmed()
			all := f.Decls
			f.Decls = nil
			for j := range all {
				if sl.kept[declRef{i, j}] {
					f.Decls = append(f.Decls, all[j])
				}
			}
			files = append(files, &f)
		}
		return files
	}
	sl.cut.Imports = make(map[string]*front.Package, len(pk.imports))
	for path, imported := range pk.imports {
		sl.cut.Imports[path] = s.types(imported)
	}
	return sl.cut
}
