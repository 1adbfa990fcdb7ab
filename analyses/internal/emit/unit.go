// Package emit holds the state that the checks share while they read one
// declaration. Package check is its public face.
package emit

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Decl is a top-level declaration in SSA form, ready for the checks.
type Decl struct {
	Key      summary.Key
	Function *ssa.Function
	// Object is the declared function as its callers see it. It is nil for
	// variable initializers and for functions named init or _.
	Object  *types.Func
	Package *types.Package
	Info    *types.Info
	// Start is the declaration's first token, from which offsets count.
	Start       token.Pos
	Initializer bool // an init function or a variable initializer
	Exposed     bool // an export or linkname directive stands above it
	Dependency  bool
	Test        bool // in a _test.go file
	// FollowLines is set for the output of cgo, whose line directives lead
	// back to what the user wrote.
	FollowLines bool
	// Standard reports whether an import path is in the standard library.
	Standard func(path string) bool
}

// A Unit is a declaration being read.
type Unit struct {
	Decl
	Out   *summary.Builder
	Calls *callee.Resolver
	Parts []summary.Part // scratch space for one right side

	nodes map[token.Pos]ast.Node // by the position that go/ssa gives them; built on first use
}

// NewUnit resets out and states the links of d in it.
func NewUnit(d Decl, out *summary.Builder) *Unit {
	out.Reset(d.Key, d.Dependency)
	u := &Unit{Decl: d, Out: out, Calls: callee.NewResolver(d.Function, d.Key, out)}
	u.Calls.StateLinks(func(pkg *types.Package) bool { return pkg != nil && !d.Standard(pkg.Path()) })
	return u
}

// Offset returns pos as counted from the declaration. A position outside the
// declaration becomes its start.
func (u *Unit) Offset(pos token.Pos) summary.Offset {
	file := u.Function.Prog.Fset.File(u.Start)
	if pos < u.Start || pos > u.Function.Syntax().End() {
		pos = u.Start
	}
	start, at := file.PositionFor(u.Start, u.FollowLines), file.PositionFor(pos, u.FollowLines)
	if at.Line == start.Line {
		at.Column -= start.Column - 1
	}
	return summary.Offset{Line: int32(at.Line - start.Line), Column: int32(at.Column)}
}

// Node returns the syntax to which go/ssa gives the position pos, or nil.
func (u *Unit) Node(pos token.Pos) ast.Node {
	if u.nodes == nil {
		u.nodes = map[token.Pos]ast.Node{}
		for n := range ast.Preorder(u.Function.Syntax()) {
			if at := anchor(n); at.IsValid() {
				u.nodes[at] = n
			}
		}
	}
	return u.nodes[pos]
}

// anchor returns the position that go/ssa gives to the instruction for n.
func anchor(n ast.Node) token.Pos {
	switch n := n.(type) {
	case *ast.CallExpr:
		return n.Lparen
	case *ast.SelectorExpr:
		return n.Sel.Pos()
	case *ast.IndexExpr:
		return n.Lbrack
	case *ast.SliceExpr:
		return n.Lbrack
	case *ast.TypeAssertExpr:
		return n.Lparen
	case *ast.CompositeLit:
		return n.Lbrace
	case *ast.BinaryExpr:
		return n.OpPos
	case *ast.KeyValueExpr:
		return n.Colon
	case *ast.SendStmt:
		return n.Arrow
	case *ast.StarExpr, *ast.UnaryExpr, *ast.FuncLit, *ast.ReturnStmt, *ast.GoStmt, *ast.DeferStmt, *ast.RangeStmt:
		return n.Pos()
	}
	return token.NoPos
}
