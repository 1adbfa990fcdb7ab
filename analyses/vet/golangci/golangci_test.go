package golangci

import (
	"os"
	"strings"
	"testing"

	"github.com/golangci/plugin-module-register/register"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"
)

func TestWitnessIsInTheMessage(t *testing.T) {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	construct, err := register.GetPlugin("incranalyze")
	must(err)
	p, err := construct(nil)
	must(err)
	analyzers, err := p.BuildAnalyzers()
	must(err)
	loaded, err := packages.Load(&packages.Config{Mode: packages.LoadAllSyntax, Dir: "../testdata/app", Env: append(os.Environ(), "GOWORK=off")}, ".")
	must(err)
	graph, err := checker.Analyze(analyzers, loaded, nil)
	must(err)
	const want = "(nilflow); witness: store/store.go:5 -> app/app.go:6 -> app/app.go:7"
	if got := graph.Roots[0].Diagnostics; len(got) != 1 || !strings.HasSuffix(got[0].Message, want) || got[0].Related != nil {
		t.Errorf("got %v, want one message that ends %q, and nothing related", got, want)
	}
}

func TestBadSettings(t *testing.T) {
	for want, settings := range map[string]map[string]any{"strcit": {"strcit": true}, "nilflow": {"checks": []string{"nilflwo"}}} {
		if _, err := newPlugin(settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("settings %v: error %v, want one that names %s", settings, err, want)
		}
	}
}
