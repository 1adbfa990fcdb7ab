package main

import (
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// demo is a small nil check whose wording the scripts can rely on. It reports
// a field of a call's result, if the callee may return nil and the result is
// not compared with anything. Findings about getters are weak.
var demo = &check.Check{
	Name: "demo",
	Doc:  check.Doc{Summary: "A result that may be nil is used."},
	Emit: func(p *check.Pass) {
		for _, block := range p.Function.Blocks {
			for _, instr := range block.Instrs {
				emitDemo(p, instr)
			}
		}
	},
}

var mayBeNil = check.Summary("demo.mayBeNil")

func emitDemo(p *check.Pass, instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Return:
		for _, result := range instr.Results {
			if c, ok := result.(*ssa.Const); ok && c.IsNil() {
				p.Derive(mayBeNil.Of(p.Self()), check.Step{Pos: p.Pos(instr), Message: "nil is returned"})
			}
		}
	case *ssa.FieldAddr:
		result, ok := instr.X.(*ssa.Call)
		if !ok || slices.ContainsFunc(*result.Referrers(), isComparison) {
			return
		}
		if call := p.Call(result.Common()); call.Func != nil {
			use := check.Step{Pos: p.Pos(instr), Message: "the result is used", Label: call.Func.Name()}
			p.Report(check.Report{
				Fact:    p.All(mayBeNil.Of(call.Callee), use),
				Message: "{here} may return nil",
				Weak:    strings.HasPrefix(call.Func.Name(), "Get"),
			})
		}
	}
}

func isComparison(instr ssa.Instruction) bool {
	_, ok := instr.(*ssa.BinOp)
	return ok
}
