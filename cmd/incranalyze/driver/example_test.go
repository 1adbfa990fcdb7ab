package driver_test

import (
	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/driver"
)

// This is the whole main function of a program with one check of its own
// beside the built-in ones.
func ExampleMain() {
	initGoroutine := &check.Check{
		Name: "initgo",
		Doc:  check.Doc{Summary: "An initializer starts a goroutine."},
		Emit: func(p *check.Pass) {
			for _, block := range p.Function.Blocks {
				for _, instr := range block.Instrs {
					if _, ok := instr.(*ssa.Go); ok && p.Initializer() {
						start := check.Step{Pos: p.Pos(instr), Message: "the goroutine starts"}
						p.Report(check.Report{Fact: p.All(start), Message: "goroutine started before main"})
					}
				}
			}
		},
	}
	driver.Main(append(analyses.Builtin(), initGoroutine)...)
}
