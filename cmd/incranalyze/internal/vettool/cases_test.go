package vettool

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/mod/modfile"
	"golang.org/x/tools/txtar"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// A testCase is one of the checks' cases, written out as a module.
type testCase struct {
	name  string
	stubs []string // the modules that it replaces, or defines beside its own
	wants []string // "file:line: check", for the strong findings that it marks
	weak  []string // the same for weak ones, which may or may not be reported

	configured bool // it has a configuration of its own
}

// TestCases runs every case through the real go vet, and expects the marked
// findings and no others. A finding may move to an importer, if its message
// says from where.
func TestCases(t *testing.T) {
	t.Parallel()
	archives, err := filepath.Glob("../../../../testdata/cases/*.txtar")
	if err != nil || len(archives) == 0 {
		t.Fatalf("no cases (error: %v)", err)
	}
	root, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	// One run takes many cases, but no two that have a stub of the same library.
	var batches [][]testCase
	for _, archive := range archives {
		c := writeCase(t, root, archive)
		i := slices.IndexFunc(batches, func(batch []testCase) bool { return !slices.ContainsFunc(batch, c.clashes) })
		if i < 0 {
			i, batches = len(batches), append(batches, nil)
		}
		batches[i] = append(batches[i], c)
	}
	for _, batch := range batches {
		found := vetCases(t, root, root, batch)
		for _, c := range batch {
			t.Run(c.name, func(t *testing.T) {
				faults := c.compare(found[c.name])
				if len(faults) > 0 && c.configured {
					// In a batch, dependencies are read under no case's configuration.
					faults = c.compare(vetCases(t, root, filepath.Join(root, c.name), []testCase{c})[c.name])
				}
				for _, fault := range faults {
					t.Error(fault)
				}
			})
		}
	}
}

func (c testCase) clashes(other testCase) bool {
	return slices.ContainsFunc(c.stubs, func(path string) bool { return slices.Contains(other.stubs, path) })
}

func (c testCase) compare(found map[string]string) (faults []string) {
	for _, want := range c.wants {
		if _, ok := found[want]; !ok {
			faults = append(faults, "missing: "+want)
		}
	}
	for _, place := range slices.Sorted(maps.Keys(found)) {
		if !slices.Contains(c.wants, place) && !slices.Contains(c.weak, place) {
			faults = append(faults, "unwanted: "+place+": "+found[place])
		}
	}
	return faults
}

var wantComment = regexp.MustCompile(`// want (.*)`)

// writeCase writes a case below root, with module paths of its own and with its check on.
func writeCase(t *testing.T, root, path string) testCase {
	c := testCase{name: strings.TrimSuffix(filepath.Base(path), ".txtar")}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, f := range txtar.Parse(bytes.ReplaceAll(data, []byte("example.test/"), []byte("example.test/"+c.name+"/"))).Files {
		files[f.Name] = string(f.Data)
	}
	_, c.configured = files[config.FileName]
	own, _, _ := strings.Cut(c.name, "-")
	optIn := slices.ContainsFunc(analyses.Builtin(), func(c *check.Check) bool { return c.Name == own && c.OptIn })
	if optIn && !strings.Contains(files[config.FileName], "enable") {
		files[config.FileName] = fmt.Sprintf("enable = [%q]\n%s", own, files[config.FileName])
	}
	for name, text := range files {
		writeFile(t, filepath.Join(root, c.name, name), text)
		if filepath.Base(name) == "go.mod" {
			c.stubs = append(c.stubs, modfile.ModulePath([]byte(text)))
		}
		for i, line := range strings.Split(text, "\n") {
			match := wantComment.FindStringSubmatch(line)
			if match == nil {
				continue
			}
			list := &c.wants
			for word := range strings.FieldsSeq(strings.ReplaceAll(match[1], ",", " ")) {
				if word == "weak" {
					list = &c.weak
					continue
				}
				*list = append(*list, fmt.Sprintf("%s:%d: %s", name, i+1, word))
				list = &c.wants
			}
		}
	}
	return c
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		err = os.WriteFile(path, []byte(text), 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
}

var (
	ownPlace   = regexp.MustCompile(`^([^/]+)/(.*:\d+):\d+$`)
	movedPlace = regexp.MustCompile(`, at example\.test/([^/]+)/app/(\S+:\d+) \(\w+\)$`)
)

// vetCases runs go vet once, and returns the messages by case and by place.
func vetCases(t *testing.T, root, project string, cases []testCase) map[string]map[string]string {
	work, found := "go 1.26\n", map[string]map[string]string{}
	for _, c := range cases {
		work += "use ./" + c.name + "\n"
		found[c.name] = map[string]string{}
	}
	writeFile(t, filepath.Join(root, "go.work"), work)
	tool, err := exec.LookPath("pinned")
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "go", "vet", "-json", "-vettool="+tool, "work")
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = root, &stderr
	cmd.Env = append(cmd.Environ(), "INCRANALYZE_PROJECT="+project, "GOWORK=", "GOFLAGS=", "GOPROXY=off")
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("go vet: %v\n%s", err, &stderr)
	}
	for d := json.NewDecoder(bytes.NewReader(out)); d.More(); {
		var packages map[string]map[string][]struct{ Posn, Message string }
		if err := d.Decode(&packages); err != nil {
			t.Fatalf("%v in the output of go vet:\n%s", err, out)
		}
		for _, analyzers := range packages {
			for name, diagnostics := range analyzers {
				for _, diagnostic := range diagnostics {
					match := movedPlace.FindStringSubmatch(diagnostic.Message)
					if match == nil {
						match = ownPlace.FindStringSubmatch(filepath.ToSlash(strings.TrimPrefix(diagnostic.Posn, root+string(filepath.Separator))))
					}
					if match == nil || found[match[1]] == nil {
						t.Fatalf("a finding outside the cases: %v", diagnostic)
					}
					found[match[1]][match[2]+": "+name] = diagnostic.Message
				}
			}
		}
	}
	return found
}
