package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/tools/go/ssa"
)

// Node returns the expression or statement that an instruction or value with
// the position pos was built from, or nil.
func (p *Pass) Node(pos token.Pos) ast.Node { return p.unit.Node(pos) }

// Pos returns where to point for instr: the start of its expression, or the
// selected name if the expression starts on an earlier line. An instruction
// that has no position takes a neighbour's.
func (p *Pass) Pos(instr ssa.Instruction) token.Pos {
	pos := position(instr)
	expr, ok := p.Node(pos).(ast.Expr)
	if !ok {
		return pos
	}
	if p.unit.Offset(expr.Pos()).Line == p.unit.Offset(pos).Line {
		return expr.Pos()
	}
	if call, ok := expr.(*ast.CallExpr); ok {
		if sel, ok := call.Fun.(*ast.SelectorExpr); ok {
			return sel.Sel.Pos()
		}
		return call.Pos()
	}
	return pos
}

func position(instr ssa.Instruction) token.Pos {
	if pos := instr.Pos(); pos.IsValid() {
		return pos
	}
	if ret, ok := instr.(*ssa.Return); ok { // the end of the function
		return ret.Parent().Syntax().End() - 1
	}
	instrs := instr.Block().Instrs
	at := max(slices.Index(instrs, instr), 0)
	for _, next := range instrs[at:] {
		if pos := next.Pos(); pos.IsValid() {
			return pos
		}
	}
	for _, previous := range slices.Backward(instrs[:at]) {
		if pos := previous.Pos(); pos.IsValid() {
			return pos
		}
	}
	return instr.Parent().Pos()
}

// maxSource is the most bytes of source that a message quotes.
const maxSource = 60

// Source returns expr as short text for a message.
func Source(expr ast.Expr) string {
	text := types.ExprString(expr)
	if call, ok := expr.(*ast.CallExpr); ok && len(text) > maxSource {
		text = types.ExprString(call.Fun) + "(…)"
	}
	if len(text) > maxSource {
		end := maxSource
		for !utf8.RuneStart(text[end]) {
			end--
		}
		text = text[:end] + "…"
	}
	return strings.Join(strings.Fields(text), " ")
}

// Name returns a short name for fn, such as "store.Find" or "Shelf.Find".
func Name(fn *types.Func) string {
	recv := fn.Signature().Recv()
	if recv == nil {
		return fn.Pkg().Name() + "." + fn.Name()
	}
	t := types.Unalias(recv.Type())
	if pointer, ok := t.(*types.Pointer); ok {
		t = types.Unalias(pointer.Elem())
	}
	if named, ok := t.(*types.Named); ok {
		return named.Obj().Name() + "." + fn.Name()
	}
	return fn.Name()
}

// Name returns a short name for fn, a function of the declaration being read.
func (p *Pass) Name(fn *ssa.Function) string {
	name := "an initializer of " + p.Package().Name()
	if p.Object() != nil {
		name = Name(p.Object())
	}
	if fn.Parent() != nil {
		return "a function literal in " + name
	}
	return name
}
