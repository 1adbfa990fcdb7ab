package taint_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/taint"
)

func TestCases(t *testing.T) { checktest.Run(t, "../../testdata/cases/taint-*.txtar", taint.Check) }

func TestDoc(t *testing.T) { checktest.Doc(t, taint.Check) }

// open analyses a module of one file, which imports net/http and os.
func open(t testing.TB, declarations string) *analyses.Workspace {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod": "module example.test/app\n\ngo 1.24\n",
		"app.go": `package app; import ("net/http"; "os")` + "\n" + declarations,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	w, err := analyses.Open(t.Context(), analyses.Options{Dir: dir, Checks: []*check.Check{taint.Check}, Env: []string{"GOWORK=", "GOFLAGS="}})
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range w.Errors() {
		t.Fatal(e)
	}
	return w
}

func TestWitnessNamesTheSourceOfTheFieldThatIsUsed(t *testing.T) {
	w := open(t, `type job struct{ title, file string }
func under(name string) string { return "data/" + name }
func run(j job) { os.Remove(j.file) }
func Handle(r *http.Request) {
	title := r.FormValue("title")
	file := r.URL.Query().Get("file")
	run(job{title: title, file: under(file)})
}`)
	var got []string
	for _, f := range w.Findings() {
		got = append(got, fmt.Sprintf("%d: %s", f.Line, f.Message))
		for _, step := range f.Witness {
			got = append(got, fmt.Sprintf("%d: %s", step.Line, step.Message))
		}
	}
	want := []string{
		`4: request data from r.URL.Query().Get("file") reaches a file path in os.Remove`,
		`7: request data comes from r.URL.Query().Get("file")`,
		"8: it is passed to app.under",
		"3: it is joined to other text",
		"3: app.under returns it",
		"8: it is stored in job.file",
		"4: it is read from job.file",
		"4: os.Remove uses it as a file path",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// longBodies are statements that are hard on the check when repeated.
var longBodies = map[string]string{
	"concatenation": `s += "/" + t`,
	"branches":      `if len(s) > N { s = s + t }`,
	"tests":         `if v := r.FormValue("N"); v == "a" { os.Remove(v) }`,
	"fields":        `if len(t) > N { j.file = t }; j.use(); os.Remove(j.title)`,
	"captures":      `func() { c += t; j.file = c }()`,
	"maps":          `m["N"] = t; os.Remove(m["x"])`,
	"calls":         `j.set(t); t = j.file`,
}

func longFunction(statement string, n int) string {
	var b strings.Builder
	b.WriteString(`type job struct{ title, file string }
func (j *job) use() {}
func (j *job) set(s string) { j.file = s }
func Handle(r *http.Request, t string) {
	s, c, j, m := r.FormValue("s"), "", job{}, map[string]string{}
	_, _, _ = c, j, m
`)
	for i := range n {
		b.WriteString(strings.ReplaceAll(statement, "N", fmt.Sprint(i)) + "\n")
	}
	return b.String() + "os.Remove(s)\n}\n"
}

func TestLongFunctionsGiveLinearGrammars(t *testing.T) {
	const lines, perLine = 2000, 60
	for name, statement := range longBodies {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := open(t, longFunction(statement, lines))
			if n := w.Stats().Productions; n > lines*perLine {
				t.Errorf("%d productions for %d lines", n, lines)
			}
			if n := len(w.Findings()); n != 1 {
				t.Errorf("%d findings; want the one in the last line", n)
			}
		})
	}
}

func BenchmarkLongFunctions(b *testing.B) {
	for name, statement := range longBodies {
		for _, lines := range []int{2_000, 20_000} {
			b.Run(fmt.Sprint(name, "/", lines), func(b *testing.B) {
				for b.Loop() {
					open(b, longFunction(statement, lines))
				}
			})
		}
	}
}
