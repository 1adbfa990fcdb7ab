// Package taint finds data from HTTP requests that reaches SQL text, a command,
// a file path, or the address of a request or redirect.
//
// Each declaration is read into a small graph of what may hold request data,
// built backwards from its sinks, calls, results and stores. The graph becomes
// productions, with a fact for each kind of sink, since data that is safe for
// one kind may harm another. What a caller passes reaches a callee's sinks
// through a fact about the parameter; it comes back only through the callee's
// summary, which keeps the calls of one helper apart. Facts about data are
// also graded by the guesses behind them, which decide whether a finding is weak.
//
// Cost: linear in the instructions that lead to an output, for each parameter
// and each of the four grades.
// Walks over the control flow have a budget for each declaration.
package taint

import (
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// Check reports injection faults.
var Check = &check.Check{
	Name: "taint",
	Doc:  doc,
	Configure: func(cfg *config.Config) (func(*check.Pass), error) {
		m, err := loadModels(cfg.Taint)
		if err != nil {
			return nil, err
		}
		return func(p *check.Pass) {
			if p.Function.Parent() == nil { // literals are read with their declaration
				read(p, m)
			}
		}, nil
	},
}
