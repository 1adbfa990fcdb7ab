package explain

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/incranalyze/incranalyze/analyses"
)

var update = flag.Bool("update", false, "rewrite docs/checks.md")

func TestManualIsCurrent(t *testing.T) {
	const page = "../../../../docs/checks.md"
	want := Manual(WithPseudoChecks(analyses.Builtin()))
	if *update {
		if err := os.WriteFile(page, []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	got, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(strings.ReplaceAll(string(got), "\r\n", "\n"), want); diff != "" {
		t.Errorf("docs/checks.md is out of date; run this test with -update:\n%s", diff)
	}
}

func TestBuiltinChecksAreFullyDocumented(t *testing.T) {
	for _, c := range WithPseudoChecks(analyses.Builtin()) {
		d := c.Doc
		if d.Summary == "" || d.Details == "" || d.Bad == "" || d.Good == "" || d.Fix == "" || d.Limits == "" {
			t.Errorf("the Doc of %s has an empty part", c.Name)
		}
	}
}

func TestExamplesOfIgnore(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module m\n\ngo 1.24\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	for source, want := range map[string][]string{Ignore.Doc.Bad: {Ignore.Name}, Ignore.Doc.Good: nil} {
		example := analyses.Edit{Path: "main.go", Op: analyses.Write, Content: []byte(source)}
		w, err := analyses.Open(t.Context(), analyses.Options{Dir: dir, Overlay: []analyses.Edit{example}})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, f := range w.Findings() {
			got = append(got, f.Check)
		}
		if !cmp.Equal(got, want) || len(w.Errors()) > 0 {
			t.Errorf("got %v and the errors %v, want %v, in\n%s", got, w.Errors(), want, source)
		}
	}
}
