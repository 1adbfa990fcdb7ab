// Package checktest tests checks on small programs.
//
// A case is a txtar archive that holds a module. A comment "// want NAME" marks
// each line on which the check of that name must report, and it must report on
// no other. "// want weak NAME" marks a line on which it must report a weak
// finding; other weak findings are allowed. Several names may follow "want".
// If the archive has a .incranalyze.toml, that is the configuration.
package checktest

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// Run runs the checks on each archive that matches glob, as a subtest. Marks
// for other checks are passed over.
func Run(t *testing.T, glob string, checks ...*check.Check) {
	t.Helper()
	paths, err := filepath.Glob(glob)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no case matches %s (error: %v)", glob, err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(path)
			if err != nil {
				t.Fatal(err)
			}
			run(t, archive.Files, checks)
		})
	}
}

// Doc runs a check on the examples in its documentation.
func Doc(t *testing.T, c *check.Check) {
	t.Helper()
	if !strings.Contains(c.Doc.Bad, "// want "+c.Name) {
		t.Errorf("the bad example of %s marks no line with // want %[1]s", c.Name)
	}
	for name, text := range map[string]string{"bad": c.Doc.Bad, "good": c.Doc.Good} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run(t, []txtar.File{
				{Name: "go.mod", Data: []byte("module example.test/app\n\ngo 1.24\n")},
				{Name: "main.go", Data: []byte(text)},
				{Name: config.FileName, Data: []byte(c.Doc.Config)},
			}, []*check.Check{c})
		})
	}
}

// A mark is a line on which a check reports.
type mark struct {
	file  string
	line  int
	check string
	weak  bool
}

func run(t *testing.T, files []txtar.File, checks []*check.Check) {
	dir := t.TempDir()
	cfg := &config.Config{}
	var wanted []mark
	for _, f := range files {
		path := filepath.Join(dir, filepath.FromSlash(f.Name))
		err := os.MkdirAll(filepath.Dir(path), 0o777)
		if err == nil {
			err = os.WriteFile(path, f.Data, 0o666)
		}
		if err == nil && f.Name == config.FileName {
			cfg, err = config.Load(path)
		}
		if err != nil {
			t.Fatal(err)
		}
		wanted = append(wanted, marks(path, f.Data, checks)...)
	}
	w, err := analyses.Open(t.Context(), analyses.Options{Dir: dir, Checks: checks, Config: cfg, Strict: true, Env: []string{"GOWORK=", "GOFLAGS="}})
	if err != nil {
		t.Fatal(err)
	}
	short := strings.NewReplacer(dir+string(filepath.Separator), "")
	for _, e := range w.Errors() {
		t.Errorf("the case could not be analysed: %s", short.Replace(e.Error()))
	}
	found := map[mark]bool{}
	for _, f := range w.Findings() {
		m := mark{f.File, f.Line, f.Check, f.Weak}
		text := fmt.Sprintf("%s: %s (%s, weak: %t)", f.Position, f.Message, f.Check, f.Weak)
		for _, step := range f.Witness {
			text += fmt.Sprintf("\n\t%s: %s", step.Position, step.Message)
		}
		if found[m] = true; f.Weak || slices.Contains(wanted, m) {
			t.Log(short.Replace(text))
		} else {
			t.Error("unwanted finding: " + short.Replace(text))
		}
	}
	for _, m := range wanted {
		if !found[m] {
			t.Errorf("%s:%d: missing finding of %s (weak: %t)", short.Replace(m.file), m.line, m.check, m.weak)
		}
	}
}

var wantComment = regexp.MustCompile(`// want (.*)`)

func marks(path string, src []byte, checks []*check.Check) (list []mark) {
	for i, line := range strings.Split(string(src), "\n") {
		match := wantComment.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		weak := false
		for word := range strings.FieldsSeq(strings.ReplaceAll(match[1], ",", " ")) {
			if slices.ContainsFunc(checks, func(c *check.Check) bool { return c.Name == word }) {
				list = append(list, mark{path, i + 1, word, weak})
			}
			weak = word == "weak"
		}
	}
	return list
}
