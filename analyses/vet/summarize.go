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

// A body is a declaration that has code, as a function.
type body struct {
	emit.Decl
	file int
	name *ast.Ident
}

// summarize runs the checks on the declarations that matter.
func (u *unit) summarize(runner *front.Runner) {
	bodies := u.buildBodies()
	run := func(b *body) *summary.Summary {
		s, err := runner.Summarize(b.Decl)
		if err != nil {
			u.diagnostics = append(u.diagnostics, analysis.Diagnostic{
				Pos: b.Start, Category: errorCategory, Message: fmt.Sprintf("%s was not analysed: %v", b.name.Name, err),
			})
			return new(summary.Summary)
		}
		if len(s.Rules)+len(s.Links)+len(s.Reports)+len(s.Notes) > 0 {
			at := u.Fset.PositionFor(b.Start, b.FollowLines)
			u.self.decls = append(u.self.decls, decl{b.Key.Decl, b.file, at.Line, at.Column, s})
		}
		return s
	}
	if u.role.whole() {
		for _, b := range bodies {
			run(b)
		}
		return
	}
	// Of a dependency, an importer can ask about methods and exported
	// functions, and then about whatever their summaries mention.
	var todo []*body
	private := map[uint64]*body{}
	for _, b := range bodies {
		if b.Object.Exported() || b.Object.Signature().Recv() != nil {
			todo = append(todo, b)
		} else {
			private[b.Key.Decl] = b
		}
	}
	for i := 0; i < len(todo); i++ {
		for mentioned := range mentions(run(todo[i])) {
			if b := private[mentioned]; b != nil {
				delete(private, mentioned)
				todo = append(todo, b)
			}
		}
	}
}

// buildBodies builds the package's SSA form, and returns its declarations. Each
// var declaration becomes a function of its own, as it does in a workspace.
func (u *unit) buildBodies() []*body {
	// The driver shares its tables with other analyzers.
	info := *u.TypesInfo
	info.InitOrder, info.Defs, info.FileVersions = nil, maps.Clone(info.Defs), map[*ast.File]string{}
	var bodies []*body
	var files []*ast.File
	for i, original := range u.files {
		f := *original
		f.Decls = slices.Clone(f.Decls)
		files, info.FileVersions[&f] = append(files, &f), u.TypesInfo.FileVersions[original]
		_, cgo := u.fileName(original)
		for _, d := range original.Decls {
			b := &body{file: i, Decl: emit.Decl{
				Package: u.Pkg, Info: &info, Start: d.Pos(), Dependency: !u.role.whole(),
				Test: u.isTest(original), FollowLines: cgo, Standard: u.isStandard,
			}}
			switch d := d.(type) {
			case *ast.FuncDecl:
				if d.Body == nil {
					continue
				}
				b.name, b.Initializer = d.Name, d.Recv == nil && d.Name.Name == "init"
				b.Exposed = d.Doc != nil && slices.ContainsFunc(d.Doc.List, exposes)
				if !b.Initializer && d.Name.Name != "_" {
					b.Object = info.Defs[d.Name].(*types.Func)
				}
			case *ast.GenDecl:
				if d.Tok != token.VAR || b.Dependency {
					continue
				}
				fn := front.Initializer(d)
				if len(fn.Body.List) == 0 {
					continue
				}
				b.name, b.Initializer = fn.Name, true
				info.Defs[fn.Name] = types.NewFunc(d.Pos(), u.Pkg, "_", types.NewSignatureType(nil, nil, nil, nil, nil, false))
				f.Decls = append(f.Decls, fn)
			}
			if b.Object != nil {
				b.Key = callee.FuncKey(b.Object)
			} else if b.Dependency {
				continue // nothing can call it
			} else {
				b.Key = summary.Declared(u.Pkg.Path(), "unnamed", fmt.Sprint(len(bodies)))
			}
			bodies = append(bodies, b)
		}
	}
	prog := ssa.NewProgram(u.Fset, ssa.BareInits)
	for _, imported := range u.Pkg.Imports() {
		prog.CreatePackage(imported, nil, nil, true)
	}
	prog.CreatePackage(u.Pkg, files, &info, false).Build()
	for _, b := range bodies {
		b.Function = prog.FuncValue(info.Defs[b.name].(*types.Func))
	}
	return bodies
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
