package vet_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/analysis/multichecker"
	"golang.org/x/tools/go/packages"

	"github.com/incranalyze/incranalyze/analyses/vet"
)

// This is the whole main function of a checker, which may hold other analyzers too.
func Example() {
	multichecker.Main(vet.Analyzer)
}

func ExampleNew() {
	run(vet.New(&vet.Options{Checks: []string{"nilflow"}}))
	// Output: incranalyze reports nilflow at app.go:7, with a witness from store.go:5
}

func ExampleAnalyzers() {
	run(vet.Analyzers(&vet.Options{})...)
	// Output: nilflow reports nilflow at app.go:7, with a witness from store.go:5
}

// run runs analyzers on a module of two packages, as a driver does.
func run(analyzers ...*analysis.Analyzer) {
	loaded, err := packages.Load(&packages.Config{
		Mode: packages.LoadAllSyntax | packages.NeedModule,
		Dir:  filepath.Join("testdata", "app"),
		Env:  append(os.Environ(), "GOWORK=off"),
	}, "./...")
	if err != nil {
		log.Fatal(err)
	}
	graph, err := checker.Analyze(analyzers, loaded, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, action := range graph.Roots {
		for _, d := range action.Diagnostics {
			at, from := action.Package.Fset.Position(d.Pos), action.Package.Fset.Position(d.Related[0].Pos)
			fmt.Printf("%s reports %s at %s:%d, with a witness from %s:%d\n",
				action.Analyzer, d.Category, filepath.Base(at.Filename), at.Line, filepath.Base(from.Filename), from.Line)
		}
	}
}
