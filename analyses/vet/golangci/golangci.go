// Package golangci registers the built-in checks with golangci-lint, as the
// module plugin named incranalyze. Name it as the import in .custom-gcl.yml.
//
// Its settings are checks, strict and test, as for the command line.
package golangci

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/golangci/plugin-module-register/register"
	"golang.org/x/tools/go/analysis"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/vet"
)

func init() { register.Plugin("incranalyze", newPlugin) }

type plugin struct {
	Checks []string `json:"checks"`
	Strict bool     `json:"strict"`
	Test   bool     `json:"test"`
}

func newPlugin(settings any) (register.LinterPlugin, error) {
	p, err := register.DecodeSettings[plugin](settings)
	if err == nil {
		_, err = analyses.Select(analyses.Builtin(), nil, p.Checks)
	}
	return p, err
}

func (plugin) GetLoadMode() string { return register.LoadModeTypesInfo }

func (p plugin) BuildAnalyzers() ([]*analysis.Analyzer, error) {
	a := vet.New(&vet.Options{Checks: p.Checks, Strict: p.Strict, Tests: p.Test})
	run := a.Run
	a.Run = func(pass *analysis.Pass) (any, error) {
		folding := *pass
		folding.Report = func(d analysis.Diagnostic) { pass.Report(fold(pass, d)) }
		return run(&folding)
	}
	return []*analysis.Analyzer{a}, nil
}

// fold puts the places of a witness into the message. golangci-lint would make
// an issue of each step.
func fold(pass *analysis.Pass, d analysis.Diagnostic) analysis.Diagnostic {
	var places []string
	for _, step := range d.Related {
		at := pass.Fset.Position(step.Pos)
		places = append(places, fmt.Sprintf("%s/%s:%d", filepath.Base(filepath.Dir(at.Filename)), filepath.Base(at.Filename), at.Line))
	}
	if places = slices.Compact(places); len(places) > 1 {
		d.Message += "; witness: " + strings.Join(places, " -> ")
	}
	d.Related = nil
	return d
}
