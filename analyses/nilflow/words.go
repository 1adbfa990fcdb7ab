package nilflow

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// The first label of a witness says where the nil comes from, and the last
// what is done with it. A finding's message joins the two.

// step returns a step that a message may quote. None quotes the insides of a
// dependency, whose names mean little to its users.
func (f *function) step(at ssa.Instruction, text string) check.Step {
	if f.Dependency() {
		return f.note(at, text)
	}
	return check.Step{Pos: f.Pos(at), Message: text, Label: text}
}

// note returns a step that no message quotes.
func (f *function) note(at ssa.Instruction, text string) check.Step {
	return check.Step{Pos: f.Pos(at), Message: text}
}

type stepKey struct {
	at   ssa.Instruction
	n    int
	form form
}

// useStep returns the step at which the program panics.
func (f *function) useStep(instr ssa.Instruction, v ssa.Value, how string) check.Step {
	key := stepKey{at: instr, n: noParam}
	step, ok := f.steps[key]
	if !ok {
		step = f.step(instr, f.operand(instr, v)+" "+how)
		step.Message += " while nil, which panics"
		f.steps[key] = step
	}
	return step
}

func (f *function) passStep(instr ssa.CallInstruction, call check.Call, h handover) check.Step {
	key := stepKey{instr, h.index, h.form}
	step, ok := f.steps[key]
	if ok {
		return step
	}
	name, callee := f.argument(instr, h.index, h.value), f.calleeName(instr, call)
	if h.index == check.Receiver {
		step = f.step(instr, name+" is the receiver of "+callee)
	} else {
		step = f.step(instr, name+" is passed to "+callee)
	}
	if h.form.inField() {
		step.Message += ", with its field " + h.field.Name() + " still nil"
	}
	f.steps[key] = step
	return step
}

func (f *function) receiveStep(instr *ssa.Call, call check.Call, form form, r int, outcome flow.Truth, failed bool) check.Step {
	text := f.Name(instr.Parent()) + " gets it from " + f.calleeName(instr, call)
	if form.inField() {
		text = f.Name(instr.Parent()) + " gets the struct from " + f.calleeName(instr, call)
	} else if failed {
		text += ", which has failed"
	}
	step := f.note(instr, text)
	if form == plain && !f.Dependency() {
		step.Label = f.calleeName(instr, call) + " returns nil" + withVerdict(instr.Call.Signature(), r, outcome)
	}
	return step
}

// returnStep returns the step at which the function returns nil. It is first
// in its witness if the nil is written there.
func (f *function) returnStep(ret *ssa.Return, r int, form form, outcome flow.Truth, first bool) check.Step {
	what := "it"
	switch {
	case form.inField():
		what = "the struct"
	case first && isTypeParam(ret.Results[r].Type()):
		what = "the zero value"
	case first:
		what = "nil"
	}
	text := f.Name(f.Function) + " returns " + what
	if form == plain {
		text += withVerdict(f.Function.Signature, r, outcome)
	}
	if first {
		return f.step(ret, text)
	}
	return f.note(ret, text)
}

// withVerdict says what comes with the r-th result, for an outcome.
func withVerdict(sig *types.Signature, r int, outcome flow.Truth) string {
	switch last, failure := verdict(sig); {
	case last <= r:
		return ""
	case failure == flow.NonZero && outcome == failure:
		return " with an error"
	case failure == flow.NonZero:
		return " with a nil error"
	case outcome == failure:
		return " with false"
	}
	return " with true"
}

func typeName(t types.Type) string {
	return types.TypeString(t, func(*types.Package) string { return "" })
}

func (f *function) callSyntax(instr ssa.CallInstruction) *ast.CallExpr {
	call, _ := f.Node(instr.Common().Pos()).(*ast.CallExpr)
	return call
}

func (f *function) calleeName(instr ssa.CallInstruction, call check.Call) string {
	if call.Func != nil {
		return check.Name(call.Func)
	}
	if syntax := f.callSyntax(instr); syntax != nil && call.Literal == nil {
		return check.Source(syntax.Fun)
	}
	return "a function literal"
}

// argument names v, the i-th operand of a call.
func (f *function) argument(instr ssa.CallInstruction, i int, v ssa.Value) string {
	syntax := f.callSyntax(instr)
	switch {
	case syntax == nil:
	case i == check.Receiver:
		if sel, ok := ast.Unparen(syntax.Fun).(*ast.SelectorExpr); ok {
			return f.selectee(sel.X, v)
		}
	case i < len(syntax.Args) && len(syntax.Args) == len(f.index.Call(instr.Common()).Args):
		return check.Source(syntax.Args[i])
	}
	return f.describe(v)
}

// operand names v as instr spells it.
func (f *function) operand(instr ssa.Instruction, v ssa.Value) string {
	pos := instr.Pos()
	if call, ok := instr.(ssa.CallInstruction); ok {
		pos = call.Common().Pos()
	}
	switch n := f.Node(pos).(type) {
	case *ast.SelectorExpr:
		return f.selectee(n.X, v)
	case *ast.StarExpr:
		return check.Source(n.X)
	case *ast.IndexExpr:
		return check.Source(n.X)
	case *ast.SliceExpr:
		return check.Source(n.X)
	case *ast.TypeAssertExpr:
		return check.Source(n.X)
	case *ast.BinaryExpr:
		if f.Info().Types[n.X].IsNil() {
			return check.Source(n.Y)
		}
		return check.Source(n.X)
	case *ast.CallExpr:
		sel, ok := ast.Unparen(n.Fun).(*ast.SelectorExpr)
		if call, isCall := instr.(ssa.CallInstruction); ok && isCall && call.Common().IsInvoke() {
			return f.selectee(sel.X, v)
		}
		return check.Source(n.Fun)
	}
	return f.describe(v)
}

// selectee names v, which is x or a field embedded in it.
func (f *function) selectee(x ast.Expr, v ssa.Value) string {
	if t := f.Info().TypeOf(x); t != nil && !types.Identical(t, v.Type()) {
		if load, ok := v.(*ssa.UnOp); ok {
			if addr, ok := load.X.(*ssa.FieldAddr); ok && callee.StructOf(addr.X.Type()) != nil {
				return check.Source(x) + "." + callee.StructOf(addr.X.Type()).Field(addr.Field).Name()
			}
		}
	}
	return check.Source(x)
}

// describe names v where no expression is at hand.
func (f *function) describe(v ssa.Value) string {
	switch v := v.(type) {
	case *ssa.Parameter:
		return v.Name()
	case *ssa.Phi:
		return v.Comment
	case *ssa.Extract:
		if call, ok := v.Tuple.(*ssa.Call); ok {
			return "the result of " + f.calleeName(call, f.index.Call(&call.Call))
		}
		return f.describe(v.Tuple)
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return f.describeAddr(v.X)
		}
	}
	if expr, ok := f.Node(v.Pos()).(ast.Expr); ok {
		return check.Source(expr)
	}
	return "a " + typeName(v.Type())
}

// describeAddr names what addr points to.
func (f *function) describeAddr(addr ssa.Value) string {
	if cell := f.Cell(addr); cell != nil && cell.Comment != "" {
		return cell.Comment
	}
	if expr, ok := f.Node(addr.Pos()).(*ast.SelectorExpr); ok {
		return check.Source(expr)
	}
	switch addr := addr.(type) {
	case *ssa.Global:
		return addr.Name()
	case *ssa.FieldAddr:
		if s := callee.StructOf(addr.X.Type()); s != nil {
			return typeName(callee.Pointee(addr.X.Type())) + "." + s.Field(addr.Field).Name()
		}
	case *ssa.Parameter:
		return "*" + addr.Name()
	}
	return "a " + typeName(callee.Pointee(addr.Type()))
}
