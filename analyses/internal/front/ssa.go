package front

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// buildSSA builds the functions of file, which belongs to pkg, in a program
// of their own.
//
// go/ssa needs a member for each package-level function and variable that the
// code names. Creating a package from its types makes members for all of them,
// at a cost that grows with the package. So each package is instead created
// from stub declarations of just the objects that are used.
func buildSSA(fset *token.FileSet, pkg *types.Package, file *ast.File, info *types.Info, mode ssa.BuilderMode) *ssa.Program {
	files := map[*types.Package]*ast.File{pkg: file}
	stubbed := map[types.Object]bool{}
	for _, obj := range info.Uses {
		if obj.Pkg() == nil || obj.Parent() != obj.Pkg().Scope() || stubbed[obj] {
			continue
		}
		stubbed[obj] = true
		name := &ast.Ident{Name: obj.Name()}
		var stub ast.Decl
		switch obj.(type) {
		case *types.Func:
			stub = &ast.FuncDecl{Name: name, Type: &ast.FuncType{}}
		case *types.Var:
			stub = &ast.GenDecl{Tok: token.VAR, Specs: []ast.Spec{&ast.ValueSpec{Names: []*ast.Ident{name}}}}
		default:
			continue
		}
		info.Defs[name] = obj
		home := files[obj.Pkg()]
		if home == nil {
			home = &ast.File{}
			files[obj.Pkg()] = home
		}
		home.Decls = append(home.Decls, stub)
	}
	prog := ssa.NewProgram(fset, mode)
	for home, file := range files {
		prog.CreatePackage(home, []*ast.File{file}, info, false)
	}
	prog.Package(pkg).Build()
	return prog
}
