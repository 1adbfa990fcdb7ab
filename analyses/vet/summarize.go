package vet

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/emit"
	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/lift"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// errorCategory is the category of a diagnostic about code that was not analysed.
const errorCategory = "error"

// describeFiles records the files' names and what silences findings in them.
func (u *unit) describeFiles() error {
	for _, syntax := range u.files {
		name, cgo := u.fileName(syntax)
		f := file{name: name}
		if u.role == checked {
			read := u.ReadFile
			if read == nil || cgo {
				read = os.ReadFile
			}
			src, err := read(name)
			if err != nil {
				return err
			}
			f.checked = u.config.Generated || !skim.ReadPreamble(src).Generated
			f.excluded, f.ignores = u.config.Excludes(name), report.Ignores(src)
		}
		u.self.files = append(u.self.files, f)
	}
	return nil
}

// A body is a declaration that has code, as a function. A var declaration
// becomes a function of its own, as it does in a workspace.
type body struct {
	emit.Decl
	file   int
	syntax *ast.FuncDecl
}

// summarize runs the checks on the declarations that matter. In a dependency
// those are the functions that importers can name, and then those that their
// summaries mention. The rest is not even built.
func (u *unit) summarize(runner *front.Runner) {
	// A copy, since the driver shares its tables with other analyzers.
	info := *u.TypesInfo
	info.InitOrder, info.Defs, info.FileVersions = nil, maps.Clone(info.Defs), map[*ast.File]string{}
	var todo []*body
	waiting := map[uint64]*body{}
	for _, b := range u.bodies(&info) {
		if u.role.whole() || u.surface.funcs[b.Object] {
			todo = append(todo, b)
		} else if b.Object != nil {
			waiting[b.Key.Decl] = b
		}
	}
	for len(todo) > 0 {
		round := todo
		todo = nil
		byMode := map[ssa.BuilderMode][]*body{}
		for _, b := range round {
			mode := lift.Mode(int(b.syntax.End() - b.Start))
			byMode[mode] = append(byMode[mode], b)
		}
		for mode, bodies := range byMode {
			u.build(bodies, &info, mode)
		}
		for _, b := range round {
			for mentioned := range mentions(u.summarizeBody(runner, b)) {
				if next := waiting[mentioned]; next != nil {
					delete(waiting, mentioned)
					todo = append(todo, next)
				}
			}
		}
	}
}

// summarizeBody records the summary of b, and returns it.
func (u *unit) summarizeBody(runner *front.Runner, b *body) *summary.Summary {
	s, err := runner.Summarize(b.Decl)
	if err != nil {
		u.diagnostics = append(u.diagnostics, analysis.Diagnostic{
			Pos: b.Start, Category: errorCategory, Message: fmt.Sprintf("%s was not analysed: %v", b.syntax.Name.Name, err),
		})
		return new(summary.Summary)
	}
	if len(s.Rules)+len(s.Links)+len(s.Reports)+len(s.Notes) > 0 {
		at := u.Fset.PositionFor(b.Start, b.FollowLines)
		u.self.decls = append(u.self.decls, decl{b.Key.Decl, b.file, at.Line, at.Column, s})
	}
	return s
}

// bodies lists the declarations that have code, and adds to info the functions
// that it makes up.
func (u *unit) bodies(info *types.Info) (bodies []*body) {
	for i, file := range u.files {
		_, cgo := u.fileName(file)
		common := emit.Decl{Package: u.Pkg, Info: info, Dependency: !u.role.whole(), Test: u.isTest(file), FollowLines: cgo, Standard: u.isStandard}
		for _, d := range file.Decls {
			b := &body{Decl: common, file: i}
			switch d := d.(type) {
			case *ast.FuncDecl:
				b.syntax, b.Initializer = d, d.Recv == nil && d.Name.Name == "init"
				b.Exposed = d.Doc != nil && slices.ContainsFunc(d.Doc.List, exposes)
				if !b.Initializer && d.Name.Name != "_" {
					b.Object = info.Defs[d.Name].(*types.Func)
				}
			case *ast.GenDecl:
				if d.Tok != token.VAR {
					continue
				}
				if b.syntax, b.Initializer = front.Initializer(d), true; len(b.syntax.Body.List) == 0 {
					continue
				}
				info.Defs[b.syntax.Name] = types.NewFunc(d.Pos(), u.Pkg, "_", types.NewSignatureType(nil, nil, nil, nil, nil, false))
			}
			if b.syntax.Body == nil {
				continue
			}
			if b.Start = d.Pos(); b.Object != nil {
				b.Key = callee.FuncKey(b.Object)
			} else {
				b.Key = summary.Declared(u.Pkg.Path(), "unnamed", fmt.Sprint(len(bodies)))
			}
			bodies = append(bodies, b)
		}
	}
	return bodies
}

// build builds the SSA form of some bodies, in a program of their own in which
// the package's other functions have none.
func (u *unit) build(bodies []*body, info *types.Info, mode ssa.BuilderMode) {
	files := make([]*ast.File, len(u.files))
	wanted := map[ast.Decl]bool{}
	for i, original := range u.files {
		files[i] = new(ast.File)
		info.FileVersions[files[i]] = u.TypesInfo.FileVersions[original]
	}
	for _, b := range bodies {
		wanted[b.syntax] = true
		files[b.file].Decls = append(files[b.file].Decls, b.syntax)
	}
	for i, original := range u.files {
		for _, d := range original.Decls {
			if wanted[d] {
				continue
			}
			if fn, ok := d.(*ast.FuncDecl); ok {
				d = &ast.FuncDecl{Recv: fn.Recv, Name: fn.Name, Type: fn.Type}
			}
			files[i].Decls = append(files[i].Decls, d)
		}
	}
	prog := ssa.NewProgram(u.Fset, mode)
	for _, imported := range u.Pkg.Imports() {
		prog.CreatePackage(imported, nil, nil, true)
	}
	prog.CreatePackage(u.Pkg, files, info, false).Build()
	for _, b := range bodies {
		b.Function = prog.FuncValue(info.Defs[b.syntax.Name].(*types.Func))
		lift.Function(b.Function, mode)
	}
}

// exposes reports whether a comment is a directive that lets other code call a function.
func exposes(c *ast.Comment) bool {
	directive, _, _ := strings.Cut(c.Text, " ")
	return directive == "//export" || directive == "//go:wasmexport" || directive == "//go:linkname"
}

func (u *unit) isStandard(path string) bool {
	if path == u.Pkg.Path() {
		return u.role == standard
	}
	return u.imports.isStandard(path)
}
