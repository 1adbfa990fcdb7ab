package output

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
)

// awkward returns a report in which names and messages need escaping
// everywhere. Its module is the folder dir, below a repository's root.
func awkward(t *testing.T) (dir string, r *Report) {
	root := t.TempDir()
	if err := os.Mkdir(filepath.Join(root, ".git"), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.Mkdir(filepath.Join(root, "mod"), 0o777); err != nil {
		t.Fatal(err)
	}
	dir, _ = filepath.EvalSymlinks(filepath.Join(root, "mod"))
	use := analyses.Position{File: filepath.Join(dir, "é, #1.go"), Line: 2, Column: 14}
	origin := analyses.Position{File: filepath.Join(dir, "lib.go"), Line: 1, Column: 1}
	f := analyses.Finding{
		Position: use, Check: "demo", Message: "T{} is 100%\x1b[2J\n::error::nil", Fingerprint: "abc",
		Witness: []analyses.Step{{Position: origin, Message: "made"}, {Position: use, Message: "m[k](0) used"}},
	}
	return dir, &Report{
		Findings: []Finding{{f, []bool{true, false}, origin}},
		Errors:   []analyses.Error{{Message: "two\nlines"}, {Position: analyses.Position{File: origin.File}, Message: "unreadable"}},
		Checks:   []*check.Check{{Name: "demo"}},
		Source: func(string) ([]byte, error) {
			return []byte("\ufeffpackage p\r\n\tf(\"界😀\", p.x) // \x07\r\n"), nil
		},
	}
}

func render(t *testing.T, format Format, dir string, r *Report) (stdout, stderr string) {
	var out, errs strings.Builder
	p := Printer{Format: format, Stdout: &out, Stderr: &errs, Dir: dir, Version: "devel"}
	if err := p.Print(r); err != nil {
		t.Fatal(err)
	}
	return out.String(), errs.String()
}

func same(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestTerminal(t *testing.T) {
	dir, r := awkward(t)
	r.Findings[0].Column = 15
	var out strings.Builder
	writeText(&out, r, NewPaths(dir), style{columns: 80})
	same(t, out.String(), `é, #1.go:2:15: T{} is 100%\x1b[2J\n::error::nil (demo)
    2 | f("界😀", p.x) // \a
      |           ^
    1. lib.go:1:1: made [changed]
    2. é, #1.go:2:14: m[k](0) used

`)
	out.Reset()
	writeText(&out, r, NewPaths(dir), style{columns: 80, colour: true})
	if !strings.Contains(out.String(), "\x1b[36mlib.go:1:1\x1b[") || strings.Contains(out.String(), "\x1b[2J") {
		t.Errorf("in colour: %q", out.String())
	}
}

func TestLongLineIsCutAroundTheCaret(t *testing.T) {
	r := &Report{Source: func(string) ([]byte, error) {
		return []byte(strings.Repeat("a", 500) + "X" + strings.Repeat("b", 500)), nil
	}}
	var out strings.Builder
	writeExcerpt(&out, newSources(r), analyses.Position{Line: 1, Column: 501}, style{columns: 40})
	same(t, out.String(), `    1 | …aaaaaaaaaaaaaaaaaaaaXbbbbbbbbb…
      |                      ^
`)
}

func TestGitHub(t *testing.T) {
	dir, r := awkward(t)
	r.Findings = append(r.Findings, Finding{Finding: r.Findings[0].Finding})
	r.Findings[1].Witness, r.Findings[1].Weak = nil, true
	stdout, stderr := render(t, GitHub, dir, r)
	same(t, stdout, `::error file=mod/lib.go,line=1,col=1,title=incranalyze (demo)::this change leads to a finding at mod/é, #1.go:2:14: T{} is 100%25\x1b[2J\n::error::nil%0A1. mod/lib.go:1:1: made [changed]%0A2. mod/é, #1.go:2:14: m[k](0) used
::warning file=mod/é%2C #1.go,line=2,col=10,title=incranalyze (demo)::T{} is 100%25\x1b[2J\n::error::nil
::error title=incranalyze could not check this::two%0A	lines
::error file=mod/lib.go,title=incranalyze could not check this::unreadable
`)
	same(t, stderr, "incranalyze: two\n\tlines\nlib.go: unreadable\n")
}

func TestJSONHasNoNulls(t *testing.T) {
	stdout, _ := render(t, JSON, t.TempDir(), &Report{Findings: []Finding{{}}})
	if strings.Contains(stdout, "null") || !json.Valid([]byte(stdout)) {
		t.Error(stdout)
	}
}

// sarifValidator compiles the official schema, which go-sarif holds as an unexported constant.
func sarifValidator(t *testing.T) *jsonschema.Schema {
	dir, err := exec.Command("go", "list", "-f", "{{.Dir}}", "github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif").Output()
	if err != nil {
		t.Fatal(err)
	}
	file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(string(bytes.TrimSpace(dir)), "schema.go"), nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	var text string
	for node := range ast.Preorder(file) {
		if literal, ok := node.(*ast.BasicLit); ok {
			part, _ := strconv.Unquote(literal.Value)
			text += part
		}
	}
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	if err := compiler.AddResource(sarifSchema, document); err != nil {
		t.Fatal(err)
	}
	return compiler.MustCompile(sarifSchema)
}

func TestSARIF(t *testing.T) {
	dir, r := awkward(t)
	outside := r.Findings[0]
	outside.Cause, outside.Witness, outside.Check = analyses.Position{}, nil, "ignore"
	outside.File = filepath.Join(t.TempDir(), "a b.go")
	r.Findings = append(r.Findings, outside)
	r.Checks = append(r.Checks, analyses.Builtin()...)

	schema := sarifValidator(t)
	if schema.Validate(map[string]any{"version": "2.1.0", "runs": []any{map[string]any{}}}) == nil {
		t.Fatal("the schema accepts a run without a tool")
	}
	var stdout string
	for _, report := range []*Report{{}, r} {
		stdout, _ = render(t, SARIF, dir, report)
		document, err := jsonschema.UnmarshalJSON(strings.NewReader(stdout))
		if err == nil {
			err = schema.Validate(document)
		}
		if err != nil {
			t.Fatalf("%v in\n%s", err, stdout)
		}
	}

	log, err := sarif.FromString(stdout)
	if err != nil {
		t.Fatal(err)
	}
	place := func(l *sarif.Location) string {
		p := l.PhysicalLocation
		return *p.ArtifactLocation.URI + ":" + strconv.Itoa(*p.Region.StartLine) + ":" + strconv.Itoa(*p.Region.StartColumn)
	}
	run := log.Runs[0]
	result := run.Results[0]
	step := result.CodeFlows[0].ThreadFlows[0].Locations[1].Location
	same(t, place(result.Locations[0]), "mod/lib.go:1:1")
	same(t, place(result.RelatedLocations[0]), "mod/%C3%A9,%20%231.go:2:10")
	same(t, *step.Message.Text, `m\[k\](0) used`)
	same(t, result.PartialFingerprints[fingerprintKey], "abc")
	same(t, *run.Tool.Driver.Rules[run.Results[1].RuleIndex].ID, "ignore")
	if uri := place(run.Results[1].Locations[0]); !strings.HasPrefix(uri, "file:///") || !strings.Contains(uri, "a%20b.go") {
		t.Errorf("a file outside the repository is at %s", uri)
	}
	if *run.Invocations[0].ExecutionSuccessful {
		t.Error("a run with errors counts as successful")
	}
}
