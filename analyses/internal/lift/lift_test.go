package lift

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/ssa"
)

// describe lists all that a check can see of fn and its literals, with values
// named by their places.
func describe(fn *ssa.Function) (lines []string) {
	places := map[ssa.Instruction]string{}
	for _, b := range fn.Blocks {
		for i, instr := range b.Instrs {
			places[instr] = fmt.Sprint(b.Index, ".", i)
		}
	}
	value := func(v ssa.Value) string {
		var users []string
		for _, use := range *v.Referrers() {
			users = append(users, places[use])
		}
		slices.Sort(users)
		return fmt.Sprint(v.Type(), " used by ", users)
	}
	lines = append(lines, fmt.Sprint(fn.Name(), " has ", len(fn.Locals), " locals"))
	for _, param := range fn.Params {
		lines = append(lines, value(param))
	}
	for _, b := range fn.Blocks {
		for _, instr := range b.Instrs {
			line := fmt.Sprintf("%s in %s: %T at %d", places[instr], instr.Block(), instr, instr.Pos())
			for _, operand := range instr.Operands(nil) {
				if made, ok := (*operand).(ssa.Instruction); ok {
					line += " " + places[made]
				} else {
					line += fmt.Sprint(" ", *operand)
				}
			}
			if phi, ok := instr.(*ssa.Phi); ok {
				line += " #" + phi.Comment
			}
			if v, ok := instr.(ssa.Value); ok {
				line += " " + value(v)
			}
			lines = append(lines, line)
		}
	}
	for _, literal := range fn.AnonFuncs {
		lines = append(append(lines, value(literal)), describe(literal)...)
	}
	return lines
}

// compare builds a package both ways, and returns the number of its functions.
func compare(t *testing.T, fset *token.FileSet, pkg *types.Package, files []*ast.File, info *types.Info) (count int) {
	build := func(mode ssa.BuilderMode) *ssa.Program {
		prog := ssa.NewProgram(fset, mode)
		for _, imported := range pkg.Imports() {
			prog.CreatePackage(imported, nil, nil, true)
		}
		prog.CreatePackage(pkg, files, info, false).Build()
		return prog
	}
	theirs, ours := build(Mode(0)), build(Mode(long))
	for _, file := range files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				obj := info.Defs[decl.Name].(*types.Func)
				Function(ours.FuncValue(obj), Mode(long))
				if want, got := describe(theirs.FuncValue(obj)), describe(ours.FuncValue(obj)); !slices.Equal(want, got) {
					t.Fatalf("%s (-go/ssa +ours):\n%s", obj.FullName(), cmp.Diff(want, got))
				}
				count++
			}
		}
	}
	return count
}

func TestLongFunctionsAreLiftedHere(t *testing.T) {
	if Mode(long)&ssa.NaiveForm == 0 || Mode(long-1)&ssa.NaiveForm != 0 {
		t.Errorf("the modes are %v and %v: has ssa.Phi changed its fields?", Mode(long-1), Mode(long))
	}
}

func TestRealCodeIsLiftedAsByGoSSA(t *testing.T) {
	pkgs, err := packages.Load(&packages.Config{Mode: packages.LoadSyntax}, "go/types", "regexp/syntax", "compress/flate", "encoding/json", "slices")
	if err != nil || packages.PrintErrors(pkgs) > 0 {
		t.Fatal("loading failed: ", err)
	}
	for _, pkg := range pkgs {
		if compare(t, pkg.Fset, pkg.Types, pkg.Syntax, pkg.TypesInfo) == 0 {
			t.Errorf("%s has no function", pkg.PkgPath)
		}
	}
}

func TestRareControlFlowIsLiftedAsByGoSSA(t *testing.T) {
	const text = `package p

func irreducible(n int) (a, b int) {
	if n > 0 {
		goto second
	}
first:
	a, b = b, a
second:
	c := a + 1
	if a = c; a < n {
		goto first
	}
	return
}

func recovered(n int) (sum int, _ error) {
	defer func() { recover() }()
	for i := 0; i < n; i++ {
		var unset *int
		if i > 2 {
			unset = &sum
		}
		sum += *unset
	}
	return sum, nil
}

func deferredInLoop(seq func(func(int) bool)) (last int) {
outer:
	for i := range seq {
		for j := range seq {
			defer println(i)
			if last = j; i == j {
				continue outer
			}
		}
	}
	return last
}

func capturedCounter(n int) (fs []func() int) {
	for i, j := 0, 1; i < n && j > 0; i++ {
		fs = append(fs, func() int { return i })
	}
	return fs
}

func copiedButUnused[T any](c chan T, v T) {
	var x, y T
	for {
		select {
		case x = <-c:
		case c <- v:
			y = x
		}
		_ = y
	}
}
`
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "p.go", text, 0)
	if err != nil {
		t.Fatal(err)
	}
	info := &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
		FileVersions: map[*ast.File]string{},
	}
	pkg, err := new(types.Config).Check("p", fset, []*ast.File{file}, info)
	if err != nil {
		t.Fatal(err)
	}
	if n := compare(t, fset, pkg, []*ast.File{file}, info); n != 5 {
		t.Errorf("compared %d functions", n)
	}
}
