package explain

import (
	"flag"
	"os"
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
