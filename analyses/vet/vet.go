// Package vet offers the checks as [analysis.Analyzer] values, for drivers that
// analyse one package at a time, such as go vet and multichecker.
//
// Each package is solved together with all that it imports, at any depth, by
// the engine that a workspace uses. The summaries come to it as facts. A
// finding is reported by the lowest package that can see all of its witness.
//
// The configuration of a package in a main module is the .incranalyze.toml at
// or above that module.
package vet

import (
	"flag"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
)

// Options say what analyzers look for. They are read each time a package is
// analysed, so flags may set them after the analyzers have been made.
type Options struct {
	// Available are the checks to choose from. The default is the built-in ones.
	Available []*check.Check
	// Checks names the checks to run. The default is those that the
	// configuration leaves on.
	Checks []string
	// Strict includes weak findings.
	Strict bool
	// Tests includes test files.
	Tests bool
	// Project is the folder whose configuration applies to packages outside the
	// main modules. The default is the working directory.
	Project string
}

// RegisterFlags defines -checks, -strict and -test, which set o.
func (o *Options) RegisterFlags(flags *flag.FlagSet) {
	flags.Func("checks", "run only these `checks`, separated by commas", func(names string) error {
		o.Checks = strings.Fields(strings.ReplaceAll(names, ",", " "))
		return nil
	})
	flags.BoolVar(&o.Strict, "strict", o.Strict, "include weak findings")
	flags.BoolVar(&o.Tests, "test", o.Tests, "include test files")
}

func (o *Options) available() []*check.Check {
	if o.Available == nil {
		return analyses.Builtin()
	}
	return o.Available
}

// Analyzer runs the built-in checks. It has the flags of [Options.RegisterFlags].
var Analyzer = func() *analysis.Analyzer {
	options := new(Options)
	a := New(options)
	options.RegisterFlags(&a.Flags)
	return a
}()

// New returns one analyzer, named incranalyze, that reports for all the checks.
// A diagnostic's category is its check, and its related information the witness.
//
// A driver can hold only one of [Analyzer], a result of New and a result of
// [Analyzers], since all of them pass on the same type of fact.
func New(options *Options) *analysis.Analyzer {
	return reporter(newSolver(options), "incranalyze", "find faults across packages, each with its shortest witness", func(string) bool { return true })
}

// Analyzers is like [New], but returns an analyzer for each available check,
// under the check's name, and one named ignore for faulty ignore comments and
// code that could not be analysed. They share their work. The analyzer of a
// check that is not selected reports nothing.
func Analyzers(options *Options) []*analysis.Analyzer {
	solver := newSolver(options)
	var list []*analysis.Analyzer
	var names []string
	for _, c := range options.available() {
		doc := strings.TrimSpace(c.Doc.Summary + "\n\n" + c.Doc.Details)
		if doc == "" {
			doc = "the check " + c.Name
		}
		names = append(names, c.Name)
		list = append(list, reporter(solver, identifier(c.Name), doc, func(category string) bool { return category == c.Name }))
	}
	return append(list, reporter(solver, report.IgnoreCheck, "report faulty ignore comments, and code that could not be analysed",
		func(category string) bool { return !slices.Contains(names, category) }))
}

// identifier spells a check's name as an analyzer's must be.
func identifier(name string) string { return strings.NewReplacer("-", "_", ".", "_").Replace(name) }

// An outcome is what the solver makes of a package. Its error is not the
// solver's own, since a driver would then say only that a prerequisite failed.
type outcome struct {
	diagnostics []analysis.Diagnostic
	err         error
}

// newSolver returns the analyzer that does the work.
func newSolver(options *Options) *analysis.Analyzer {
	return &analysis.Analyzer{
		Name:       "incranalyze_solver",
		Doc:        "solve a package's productions together with those of its imports",
		FactTypes:  []analysis.Fact{new(fact)},
		ResultType: reflect.TypeFor[outcome](),
		Run: func(pass *analysis.Pass) (any, error) {
			diagnostics, err := analyse(pass, options)
			return outcome{diagnostics, err}, nil
		},
	}
}

// reporter returns an analyzer that reports the solver's diagnostics of some categories.
func reporter(solver *analysis.Analyzer, name, doc string, wanted func(category string) bool) *analysis.Analyzer {
	return &analysis.Analyzer{
		Name:     name,
		Doc:      doc,
		Requires: []*analysis.Analyzer{solver},
		Run: func(pass *analysis.Pass) (any, error) {
			result := pass.ResultOf[solver].(outcome)
			for _, d := range result.diagnostics {
				if wanted(d.Category) {
					pass.Report(d)
				}
			}
			return nil, result.err
		},
	}
}
