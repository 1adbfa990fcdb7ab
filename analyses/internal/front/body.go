package front

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/emit"
	"github.com/incranalyze/incranalyze/analyses/internal/lift"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// MaxDeclSize is the most bytes that one declaration may have.
const MaxDeclSize = 16 << 20

// A Batch is some declarations of one file, to be analysed together.
type Batch struct {
	Package *Package
	File    *skim.File
	Jobs    []*Job
	// Common holds what all the declarations share: Dependency, Test,
	// FollowLines and Standard.
	Common emit.Decl
}

// A Job is one declaration and, once it has been run, its result.
type Job struct {
	Decl *skim.Decl
	Key  summary.Key
	// Repeat is set if an earlier declaration of the package has the same name.
	Repeat bool

	Summary *summary.Summary // nil if there are Faults
	Faults  []Fault
}

// A Fault says why a declaration could not be analysed.
type Fault struct {
	At      summary.Offset
	Message string
}

// maxFaults is the most faults that are kept for one declaration.
const maxFaults = 10

func (j *Job) fail(text []byte, offset int, message string) {
	if len(j.Faults) < maxFaults {
		line, column := skim.LineColumn(text, max(offset, 0))
		j.Faults = append(j.Faults, Fault{summary.Offset{Line: int32(line - 1), Column: int32(column)}, message})
	}
}

// TooDeep returns the message for a declaration that is nested beyond the limit.
func TooDeep(name string) string {
	return fmt.Sprintf("%s was not analysed: its brackets nest deeper than the limit of %d", name, skim.MaxNesting)
}

// A body is a job that has been parsed.
type body struct {
	*Job
	syntax *ast.FuncDecl // named _, so that it declares nothing
	start  token.Pos
}

// Run analyses the declarations of b.
func (r *Runner) Run(b Batch) {
	jobs := b.Jobs
	for len(jobs) > 0 { // neighbours that are built in one mode go together
		mode, n := jobs[0].mode(), 1
		for n < len(jobs) && jobs[n].mode() == mode {
			n++
		}
		b.Jobs, jobs = jobs[:n], jobs[n:]
		r.run(b)
	}
}

func (j *Job) mode() ssa.BuilderMode { return lift.Mode(j.Decl.End - j.Decl.Start) }

func (r *Runner) run(b Batch) {
	if r.attempt(b) || len(b.Jobs) == 1 {
		return
	}
	// One declaration's errors can hide another's, and a result must not
	// depend on the company in which it was found.
	for _, job := range b.Jobs {
		job.Summary, job.Faults = nil, nil
		one := b
		one.Jobs = []*Job{job}
		r.attempt(one)
	}
}

// attempt analyses the declarations together, and reports whether all those
// that parse also compile. If not, the faults go to the first of them.
func (r *Runner) attempt(b Batch) (ok bool) {
	fset := token.NewFileSet()
	qualifiers := map[string]bool{}
	var bodies []body
	for _, job := range b.Jobs {
		if parsed, ok := parseBody(fset, b, job); ok {
			bodies = append(bodies, parsed)
			addQualifiers(qualifiers, b.File.Text(job.Decl))
		}
	}
	if len(bodies) == 0 {
		return true
	}
	// go/types looks up the file of a receiver's type, so there has to be one.
	fset.AddFile("", headBase, headBase-2)
	first := bodies[0]
	fail := func(pos token.Pos, message string) {
		text := b.File.Text(first.Decl)
		offset := int(pos - first.start)
		if offset > len(text) {
			offset = 0
		}
		first.fail(text, offset, message)
	}
	defer func() {
		if p := recover(); p != nil {
			fail(token.NoPos, fmt.Sprintf("%s was not analysed: building it failed: %v", first.Decl.Name, p))
			ok = false
		}
	}()

	file := newFile(b.Package.Name, b.File, first.start)
	file.Decls = append(file.Decls, b.Package.imports(b.File, qualifiers, func(skim.ImportSpec) token.Pos { return first.start }))
	size := 0
	for _, body := range bodies {
		file.Decls = append(file.Decls, body.syntax)
		size += body.Decl.End - body.Decl.Start
	}
	info := newInfo(size)
	ok = true
	b.Package.checkBodies(fset, file, info, func(e types.Error) {
		ok = false
		fail(e.Pos, e.Msg)
	})
	if !ok {
		return false
	}
	if usesInvalid(info) {
		fail(token.NoPos, first.Decl.Name+" was not analysed: it uses a declaration that does not compile")
		return false
	}
	prog := buildSSA(fset, b.Package.types, file, info, first.mode())
	for _, body := range bodies {
		d := b.Common
		d.Key, d.Package, d.Info, d.Start = body.Key, b.Package.types, info, body.start
		d.Function = prog.FuncValue(info.Defs[body.syntax.Name].(*types.Func))
		lift.Function(d.Function, first.mode())
		d.Exposed = body.Decl.Exposed
		d.Initializer = body.Decl.Kind == skim.Var || body.Decl.Name == "init" && body.Decl.Receiver == ""
		if !d.Initializer && !body.Repeat {
			if d.Object = lookupFunc(d.Package, body.Decl.Receiver, body.Decl.Name); d.Object != nil {
				d.Key = callee.FuncKey(d.Object) // differs if the receiver is named by an alias
			}
		}
		var err error
		if body.Summary, err = r.Summarize(d); err != nil {
			body.fail(nil, 0, fmt.Sprintf("%s was not analysed: %v", body.Decl.Name, err))
		}
	}
	return true
}

func parseBody(fset *token.FileSet, b Batch, job *Job) (body, bool) {
	text := b.File.Text(job.Decl)
	switch {
	case job.Decl.TooDeep:
		job.fail(nil, 0, TooDeep(job.Decl.Name))
		return body{}, false
	case len(text) > MaxDeclSize:
		job.fail(nil, 0, fmt.Sprintf("%s was not analysed: it is larger than the limit of %d MiB", job.Decl.Name, MaxDeclSize>>20))
		return body{}, false
	}
	prefix := clause
	if b.Common.FollowLines {
		prefix += fmt.Sprintf("/*line :%d:%d*/", job.Decl.Line, job.Decl.Column)
	}
	file, err := parser.ParseFile(fset, "", slices.Concat([]byte(prefix), text), parser.SkipObjectResolution)
	if err != nil {
		offset, message := syntaxError(err)
		job.fail(text, offset-len(prefix), message)
		return body{}, false
	}
	parsed := body{Job: job, start: file.Decls[0].Pos()}
	switch decl := file.Decls[0].(type) {
	case *ast.FuncDecl:
		decl.Name.Name = "_"
		parsed.syntax = decl
	case *ast.GenDecl:
		parsed.syntax = Initializer(decl)
	}
	return parsed, true
}

// Initializer returns a function named _ that assigns the variables of a var
// declaration their initial values.
func Initializer(decl *ast.GenDecl) *ast.FuncDecl {
	block := &ast.BlockStmt{Lbrace: decl.Pos(), Rbrace: decl.End() - 1}
	for _, spec := range decl.Specs {
		spec := spec.(*ast.ValueSpec)
		if len(spec.Values) == 0 {
			continue
		}
		if !slices.ContainsFunc(spec.Names, func(name *ast.Ident) bool { return name.Name != "_" }) {
			block.List = append(block.List, &ast.DeclStmt{Decl: &ast.GenDecl{TokPos: spec.Pos(), Tok: token.VAR, Specs: []ast.Spec{spec}}})
			continue
		}
		assign := &ast.AssignStmt{TokPos: spec.Pos(), Tok: token.ASSIGN, Rhs: spec.Values}
		for _, name := range spec.Names {
			assign.Lhs = append(assign.Lhs, name)
		}
		block.List = append(block.List, assign)
	}
	return &ast.FuncDecl{
		Name: &ast.Ident{NamePos: decl.Pos(), Name: "_"},
		Type: &ast.FuncType{Func: decl.Pos(), Params: &ast.FieldList{}},
		Body: block,
	}
}

// newInfo returns tables with room for that many bytes of source.
func newInfo(size int) *types.Info {
	return &types.Info{
		Types:        make(map[ast.Expr]types.TypeAndValue, size/9),
		Defs:         make(map[*ast.Ident]types.Object, size/64),
		Uses:         make(map[*ast.Ident]types.Object, size/14),
		Selections:   make(map[*ast.SelectorExpr]*types.Selection, size/80),
		Instances:    map[*ast.Ident]types.Instance{},
		Implicits:    map[ast.Node]types.Object{},
		FileVersions: map[*ast.File]string{},
	}
}

func (p *Package) checkBodies(fset *token.FileSet, file *ast.File, info *types.Info, report func(types.Error)) {
	p.load()
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = types.NewChecker(p.config(report), fset, p.types, info).Files([]*ast.File{file}) // errors go to report
	// The package holds on to the new file's scope, and so to every local variable.
	scope := p.types.Scope()
	*scope.Child(scope.NumChildren() - 1) = types.Scope{}
}

// usesInvalid reports whether the checked code names something whose own
// declaration has an error. go/types does not report that again.
func usesInvalid(info *types.Info) bool {
	for _, obj := range info.Uses {
		switch obj := obj.(type) {
		case *types.Var, *types.Const, *types.TypeName, *types.Func:
			if hasInvalid(obj.Type()) {
				return true
			}
		case *types.PkgName:
			if obj.Name() == "C" && obj.Imported().Path() == "C" {
				return true
			}
		}
	}
	return false
}

func hasInvalid(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return t.Kind() == types.Invalid
	case *types.Named:
		return t.Origin().Underlying() == types.Typ[types.Invalid]
	case *types.Signature:
		return hasInvalid(t.Params()) || hasInvalid(t.Results())
	case *types.Tuple:
		for i := range t.Len() {
			if hasInvalid(t.At(i).Type()) {
				return true
			}
		}
	case interface{ Elem() types.Type }:
		return hasInvalid(t.Elem())
	}
	return false
}
