// Package front turns source text into summaries: it parses, type-checks and
// builds SSA for single declarations, and runs the checks on them.
//
// A package's declarations are checked once, from their heads alone, and kept.
// Bodies are checked against that package a few at a time, and their syntax,
// type information and SSA are dropped as soon as the checks have read them.
// Imports are loaded only when a declaration being checked names them.
package front

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"go/types"
	"slices"
	"sort"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/incranalyze/incranalyze/analyses/internal/skim"
)

// A Package is a package whose declarations are checked on first use.
// It is safe for concurrent use.
type Package struct {
	Path, Name string
	GoVersion  string // such as "go1.24"; empty for the newest
	Sizes      types.Sizes
	// Imports holds, by the path written in the source, the imports that could be found.
	Imports map[string]*Package
	// Files returns the package's files. Their heads must not change.
	Files func() []*skim.File

	once   sync.Once
	loaded atomic.Bool
	errors []Error
	// view is what importers get: a copy of types that shares its scope.
	// Checking a body writes to the original, which they must not be reading.
	view *types.Package

	mu    sync.Mutex // held while a body is checked against types
	types *types.Package
	scope types.Scope // the package's scope before any body was checked
}

// An Error is a fault in a package's declarations.
type Error struct {
	File    int // index into Files
	Offset  int
	Message string
}

// Clone returns a package like p on which no work has been done.
func (p *Package) Clone() *Package {
	return &Package{Path: p.Path, Name: p.Name, GoVersion: p.GoVersion, Sizes: p.Sizes, Imports: p.Imports, Files: p.Files}
}

// Loaded reports whether the declarations have been checked.
func (p *Package) Loaded() bool { return p.loaded.Load() }

// Errors checks the declarations and returns their faults.
func (p *Package) Errors() []Error {
	p.load()
	return p.errors
}

// Tidy forgets the file scopes that checking bodies added to the package.
// Nothing else may be using any package meanwhile.
func (p *Package) Tidy() {
	if p.Loaded() && p.types != types.Unsafe {
		*p.types.Scope() = p.scope
	}
}

// ImportName returns the name under which a file knows an import.
func (p *Package) ImportName(spec skim.ImportSpec) string {
	if spec.Name != "" {
		return spec.Name
	}
	if imported := p.Imports[spec.Path]; imported != nil {
		return imported.Name
	}
	return spec.Path[strings.LastIndexByte(spec.Path, '/')+1:]
}

type importer struct{ from *Package }

func (i importer) Import(path string) (*types.Package, error) {
	imported := i.from.Imports[path]
	if imported == nil {
		return nil, errors.New("the package was not found")
	}
	imported.load()
	return imported.view, nil
}

func (p *Package) config(report func(types.Error)) *types.Config {
	return &types.Config{
		GoVersion:                p.GoVersion,
		Sizes:                    p.Sizes,
		Importer:                 importer{p},
		FakeImportC:              true, // only a dependency's files still import "C"
		DisableUnusedImportCheck: true,
		Error: func(err error) {
			// Further lines and further errors point at other declarations,
			// whose positions are not in this file set.
			if e, ok := errors.AsType[types.Error](err); ok && !strings.HasPrefix(e.Msg, "\t") {
				e.Msg, _, _ = strings.Cut(e.Msg, "\n")
				report(e)
			}
		},
	}
}

// imports returns declarations for those imports of f that are among the
// qualifiers, and starts to load them.
func (p *Package) imports(f *skim.File, qualifiers map[string]bool, at func(skim.ImportSpec) token.Pos) ast.Decl {
	top := at(skim.ImportSpec{})
	decl := &ast.GenDecl{TokPos: top, Tok: token.IMPORT, Lparen: top, Rparen: top}
	for _, spec := range f.Imports {
		name := p.ImportName(spec)
		if !qualifiers[name] && name != "." {
			continue
		}
		if imported := p.Imports[spec.Path]; imported != nil && !imported.Loaded() {
			go imported.load()
		}
		s := &ast.ImportSpec{Path: &ast.BasicLit{ValuePos: at(spec), Kind: token.STRING, Value: strconv.Quote(spec.Path)}}
		if spec.Name != "" {
			s.Name = &ast.Ident{NamePos: at(spec), Name: spec.Name}
		}
		decl.Specs = append(decl.Specs, s)
	}
	return decl
}

func addQualifiers(set map[string]bool, text []byte) {
	for name, selected := range skim.Mentions(text) {
		if selected != nil && !set[string(name)] {
			set[string(name)] = true
		}
	}
}

// headBase keeps the positions of declarations clear of those of bodies.
const headBase = 1 << 30

func (p *Package) load() {
	p.once.Do(func() {
		defer p.loaded.Store(true)
		if p.Path == "unsafe" {
			p.types, p.view = types.Unsafe, types.Unsafe
			return
		}
		p.types = types.NewPackage(p.Path, p.Name)
		defer func() {
			if r := recover(); r != nil {
				p.errors = append(p.errors, Error{Message: fmt.Sprintf("internal error while checking the declarations of %s: %v", p.Path, r)})
			}
			p.types.MarkComplete()
			view := *p.types
			p.view, p.scope = &view, *p.types.Scope()
		}()
		h := heads{pkg: p, fset: token.NewFileSet()}
		h.fset.AddFile("", headBase, 0)
		var files []*ast.File
		for i, f := range p.Files() {
			files = append(files, h.parse(i, f))
		}
		conf := p.config(func(e types.Error) { h.fail(e.Pos, e.Msg) })
		conf.IgnoreFuncBodies = true
		_ = types.NewChecker(conf, h.fset, p.types, nil).Files(files) // errors go to conf.Error
	})
}

// heads parses the heads of a package's declarations.
type heads struct {
	pkg    *Package
	fset   *token.FileSet
	pieces []piece // in the order of pos
	text   []byte
}

// A piece is a run of parsed text that is also a run of a file.
type piece struct {
	pos          token.Pos
	file, offset int
}

func (h *heads) fail(pos token.Pos, message string) {
	e := Error{Message: message}
	if i := sort.Search(len(h.pieces), func(i int) bool { return h.pieces[i].pos > pos }) - 1; i >= 0 {
		e.File, e.Offset = h.pieces[i].file, h.pieces[i].offset+int(pos-h.pieces[i].pos)
	}
	h.pkg.errors = append(h.pkg.errors, e)
}

const clause = "package p\n"

func (h *heads) parse(index int, f *skim.File) *ast.File {
	// The synthetic nodes take their positions from a stand-in for the file.
	whole := h.fset.AddFile("", -1, len(f.Src))
	h.pieces = append(h.pieces, piece{whole.Pos(0), index, 0})
	file := newFile(h.pkg.Name, f, whole.Pos(0))
	if f.Clause == 0 {
		h.fail(whole.Pos(0), "syntax error: the file must start with a package clause")
		return file
	}
	decls := slices.DeleteFunc(slices.Clone(f.Decls), func(d skim.Decl) bool { return d.TooDeep && len(d.Holes) == 0 })
	qualifiers := map[string]bool{}
	parsed, err := h.parseDecls(index, f, decls, qualifiers)
	if err != nil {
		// One at a time, so that a syntax error costs only its own declaration.
		parsed = nil
		for i := range decls {
			base := token.Pos(h.fset.Base())
			one, err := h.parseDecls(index, f, decls[i:i+1], qualifiers)
			if err != nil {
				offset, message := syntaxError(err)
				h.fail(base+token.Pos(offset), message)
				continue
			}
			parsed = append(parsed, one...)
		}
	}
	file.Decls = append(file.Decls, h.pkg.imports(f, qualifiers, func(s skim.ImportSpec) token.Pos { return whole.Pos(s.Offset) }))
	for _, decl := range parsed {
		if gen, ok := decl.(*ast.GenDecl); !ok || gen.Tok != token.IMPORT {
			file.Decls = append(file.Decls, decl)
		}
	}
	return file
}

func (h *heads) parseDecls(index int, f *skim.File, decls []skim.Decl, qualifiers map[string]bool) ([]ast.Decl, error) {
	base := h.fset.Base()
	mark := func(at, offset int) { h.pieces = append(h.pieces, piece{token.Pos(base + at), index, offset}) }
	h.text = append(h.text[:0], clause...)
	for i := range decls {
		h.text = append(f.AppendHead(h.text, &decls[i], mark), '\n')
	}
	addQualifiers(qualifiers, h.text)
	file, err := parser.ParseFile(h.fset, "", h.text, parser.SkipObjectResolution)
	return file.Decls, err
}

func newFile(name string, f *skim.File, pos token.Pos) *ast.File {
	return &ast.File{Package: pos, Name: &ast.Ident{NamePos: pos, Name: name}, GoVersion: f.GoVersion}
}

// syntaxError returns the first of a parser's errors.
func syntaxError(err error) (offset int, message string) {
	list, ok := errors.AsType[scanner.ErrorList](err)
	if !ok || len(list) == 0 {
		return 0, err.Error()
	}
	first := slices.MinFunc(list, func(a, b *scanner.Error) int { return a.Pos.Offset - b.Pos.Offset })
	return first.Pos.Offset, "syntax error: " + first.Msg
}
