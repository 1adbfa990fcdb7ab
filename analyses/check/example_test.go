package check_test

import (
	"context"
	"fmt"
	"log"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
)

// This check reports the functions of package api that can reach fmt.Errorf.
// Each function states only its own calls, and the solver joins them.
func Example() {
	formats := check.Summary("errorf.formats")
	errorf := &check.Check{Name: "errorf", Emit: func(p *check.Pass) {
		for _, block := range p.Function.Blocks {
			for _, instr := range block.Instrs {
				site, ok := instr.(*ssa.Call)
				if !ok {
					continue
				}
				call := p.Call(site.Common())
				if call.Func == nil {
					continue
				}
				step := check.Step{Pos: p.Pos(site), Message: p.Name(p.Function) + " calls " + check.Name(call.Func)}
				if call.Func.FullName() == "fmt.Errorf" {
					p.Derive(formats.Of(p.Self()), step)
				} else {
					p.Derive(formats.Of(p.Self()), step, formats.Of(call.Callee))
				}
			}
		}
		if p.Package().Name() == "api" {
			p.Report(check.Report{Fact: formats.Of(p.Self()), Pos: p.Function.Pos(), Message: "it formats an error"})
		}
	}}

	w, err := analyses.Open(context.Background(), analyses.Options{Dir: "../../testdata/example", Checks: []*check.Check{errorf}})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Close()
	for _, f := range w.Findings() {
		fmt.Printf("%s: %s\n", f.Function, f.Message)
		for _, step := range f.Witness {
			fmt.Println(" ", step.Message)
		}
	}
	// Output:
	// example.test/shop/api.Show: it formats an error
	//   api.Show calls service.Order
	//   service.Order calls fmt.Errorf
}
