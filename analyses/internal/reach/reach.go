// Package reach states, as productions, which functions can reach a goal by a
// chain of calls. Each call is one step, so the cheapest derivation is the
// shortest chain.
//
// Calls through interfaces and function values go to all their targets, except
// in the standard library: there one fmt.Fprintf would reach every Write and
// String method of the program. Instead, a function that is handed to the
// standard library counts as called by the code that hands it over.
package reach

import (
	"go/ast"
	"go/types"
	"iter"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A Goal is a set of functions to reach.
type Goal struct {
	// Reaches is a summary relation of the goal's own: a function is in the
	// goal, or calls one that is, directly or not.
	Reaches check.Relation
	Has     func(*types.Func) bool
	// Label names a function of the goal, for the last step of a chain.
	Label func(*types.Func) string
}

// A Call is a way in which the function being read may call another.
type Call struct {
	Callee check.Key
	Func   *types.Func // nil for a literal or a function value
	Step   check.Step  // labelled with the callee's name
}

// Calls yields the calls of the function being read.
func Calls(p *check.Pass) iter.Seq[Call] {
	return func(yield func(Call) bool) {
		for _, block := range p.Function.Blocks {
			for _, instr := range block.Instrs {
				if instr, ok := instr.(ssa.CallInstruction); ok && !callsAt(p, instr, yield) {
					return
				}
			}
		}
	}
}

func callsAt(p *check.Pass, instr ssa.CallInstruction, yield func(Call) bool) bool {
	if _, ok := instr.Common().Value.(*ssa.Builtin); ok {
		return true
	}
	call := p.Call(instr.Common())
	name, caller, pos := calleeName(p, instr, call), p.Name(p.Function), p.Pos(instr)
	opaque := p.Dependency() && p.Standard(p.Package())
	if !opaque || !call.Callee.Dynamic() {
		step := check.Step{Pos: pos, Message: caller + verb(instr) + name, Label: name}
		if !yield(Call{call.Callee, call.Func, step}) {
			return false
		}
	}
	for _, arg := range call.Args {
		if _, ok := arg.Type().Underlying().(*types.Signature); !ok {
			continue
		}
		// Resolve a call of arg. It needs an operand in case arg is a method expression.
		passed := p.Call(&ssa.CallCommon{Value: arg, Args: []ssa.Value{arg}})
		argName, how := functionName(passed), ", which may call it"
		switch {
		case passed.Literal != nil && isLoop(passed.Literal):
			argName, how = "the body of a loop", ""
		case call.Func == nil || !p.Standard(call.Func.Pkg()) || opaque && passed.Callee.Dynamic():
			continue
		}
		step := check.Step{Pos: pos, Message: caller + " passes " + argName + " to " + name + how, Label: argName}
		if !yield(Call{passed.Callee, passed.Func, step}) {
			return false
		}
	}
	return true
}

func isLoop(literal *ssa.Function) bool {
	_, ok := literal.Syntax().(*ast.RangeStmt)
	return ok
}

func verb(instr ssa.CallInstruction) string {
	switch instr.(type) {
	case *ssa.Go:
		return " starts a goroutine that calls "
	case *ssa.Defer:
		return " defers a call of "
	}
	return " calls "
}

func functionName(call check.Call) string {
	switch {
	case call.Func != nil:
		return check.Name(call.Func)
	case call.Literal != nil:
		return "a function literal"
	}
	return "a function value"
}

func calleeName(p *check.Pass, instr ssa.CallInstruction, call check.Call) string {
	if expr, ok := p.Node(instr.Common().Pos()).(*ast.CallExpr); ok && call.Func == nil && call.Literal == nil {
		return "the function value " + check.Source(expr.Fun)
	}
	return functionName(call)
}

// Through returns a right side that holds if the call leads to the goal.
func (g Goal) Through(c Call) []check.Part {
	if c.Func != nil && g.Has(c.Func) {
		c.Step.Label = g.Label(c.Func)
		return []check.Part{c.Step}
	}
	return []check.Part{c.Step, g.Reaches.Of(c.Callee)}
}

// Arrived reports whether the function being read is in the goal, and if so
// states that. It matters when the function is the target of a dynamic call.
func (g Goal) Arrived(p *check.Pass) bool {
	fn := p.Object()
	if fn == nil || p.Function.Parent() != nil || !g.Has(fn) {
		return false
	}
	step := check.Step{Pos: p.Function.Pos(), Message: "that call may go to " + check.Name(fn), Label: g.Label(fn)}
	p.Derive(g.Reaches.Of(p.Self()), step)
	return true
}

// Forward states that the function being read reaches the goal if one of its calls does.
func (g Goal) Forward(p *check.Pass) {
	seen := map[check.Key]bool{}
	for c := range Calls(p) {
		if !seen[c.Callee] {
			seen[c.Callee] = true
			p.Derive(g.Reaches.Of(p.Self()), g.Through(c)...)
		}
	}
}
