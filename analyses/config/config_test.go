package config

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
)

func TestParseTakesFilesAsTyped(t *testing.T) {
	const text = "\ufeff# ours\r\n\r\n  version = 1 \r\nenable = [ \" deadcode\" ]\r\ngenerated=true\r\n"
	c, err := Parse("c.toml", []byte(text))
	if err != nil || !slices.Equal(c.Enable, []string{"deadcode"}) || !c.Generated {
		t.Fatalf("got %+v, %v", c, err)
	}
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"\nexlude = []":                         `c.toml:2: unknown key "exlude"; did you mean "exclude"?`,
		"Enable = []":                           `c.toml:1: unknown key "Enable"; did you mean "enable"?`,
		"zzz = 1\naaa = 2":                      `c.toml:1: unknown key "zzz"; the nearest is`,
		"dir = '/'":                             `c.toml:1: unknown key "dir"`,
		"\r\n\r\n[disabel]\r\nx = 1\r\n":        `c.toml:3: unknown key "disabel"; did you mean "disable"?`,
		"enable = 'leak'":                       `c.toml:1: enable must be a list in square brackets`,
		"enable = [\n'leak', # x\n\n3,\n]":      `c.toml:4: each element of enable must be a string in quotes`,
		"generated = 'yes'":                     `c.toml:1: generated must be true or false`,
		"enable = []\ndisable = [leak]":         `c.toml:2: `,
		"future = 1\nversion = 2":               `c.toml:2: this file has format version 2, and this incranalyze reads version 1; upgrade`,
		"version = 0":                           `c.toml:1: there is no format version 0`,
		"version = '1'":                         `c.toml:1: version must be a whole number`,
		"exclude = [\n'a',\n'b[']":              `c.toml:3: exclude pattern "b[" has an unclosed`,
		"exclude = [' ']":                       `c.toml:1: exclude has an empty pattern`,
		"exclude = ['../x']":                    `c.toml:1: exclude pattern "../x" leaves the folder`,
		"\xff\xfee\x00n\x00":                    `c.toml:1: the file is in UTF-16`,
		"enable = ['''\n[x]\n''']\nexclud = []": `c.toml:4: unknown key "exclud"`,
	} {
		if _, err := Parse("c.toml", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestErrorsInTables(t *testing.T) {
	type entry struct {
		Name string `toml:"name"`
		Args []int  `toml:"args"`
	}
	type models struct {
		Group struct {
			Entry []entry `toml:"entry"`
		} `toml:"group"`
	}
	for text, want := range map[string]string{
		"[[group.entry]]\nname='a'\n[[group.entry]]\nnmae='b'\n[[group.entry]]\nname='c'": `f:4: unknown key "nmae" in group.entry; did you mean "name"?`,
		"[group]\nentry = [\n{name='a'},\n{args=['x']},\n]":                               `f:4: each element of group.entry.args must be a whole number`,
		"\n[group.entry]\nname='a'":                                                       `f:2: group.entry must be a list of tables, each headed [[group.entry]]`,
		"[[group.entry]]\nexclude=[]":                                                     `f:2: unknown key "exclude" in group.entry; move it above the first table`,
	} {
		var tree map[string]any
		if _, err := toml.Decode(text, &tree); err != nil {
			t.Fatal(err)
		}
		c := Config{name: "f", text: text}
		err := c.firstProblem(func(bad reporter) { checkShape(bad, "", tree, reflect.TypeFor[models]()) })
		if err == nil || err.Error() != want {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
	c := Config{name: "f", text: "[[a]]\nx=1\n\n[[a]]\n"}
	if got, want := c.Errorf("a[1].x", "missing").Error(), "f:4: missing"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFind(t *testing.T) {
	root := t.TempDir()
	sub := filepath.Join(root, "a", "b")
	if err := os.MkdirAll(sub, 0o777); err != nil {
		t.Fatal(err)
	}
	if c, err := Find(sub); err != nil || c.Generated {
		t.Fatalf("with no file: %+v, %v", c, err)
	}
	if err := os.WriteFile(filepath.Join(root, FileName), []byte("generated = true"), 0o666); err != nil {
		t.Fatal(err)
	}
	if c, err := Find(sub); err != nil || !c.Generated || c.Dir != root {
		t.Fatalf("with a file above: %+v, %v", c, err)
	}
}

func TestExcludes(t *testing.T) {
	root := filepath.Join(t.TempDir(), "gen")
	for _, tc := range []struct {
		pattern, file string
		want          bool
	}{
		{"gen", "a.go", false},
		{"gen", "gen/a.go", true},
		{"gen/", "x/gen/y/a.go", true},
		{"gen", "generic/a.go", false},
		{"./gen", "x/gen/a.go", false},
		{"/gen", "gen/a.go", true},
		{"x/gen", "y/x/gen/a.go", false},
		{`x\gen`, "x/gen/a.go", true},
		{"x/...", "x/y/a.go", true},
		{"x/...", "y/x/a.go", false},
		{"./...", "y/a.go", true},
		{"*.pb.go", "x/y/a.pb.go", true},
		{"x/*.go", "x/y/a.go", false},
		{"x/**/mock_*.go", "x/mock_a.go", true},
		{"x/**/mock_*.go", "x/y/z/mock_a.go", true},
		{"**", "../other/a.go", false},
	} {
		c := Config{Dir: root, Exclude: []string{tc.pattern}}
		if got := c.Excludes(filepath.Join(root, tc.file)); got != tc.want {
			t.Errorf("%q excludes %s: got %v", tc.pattern, tc.file, got)
		}
	}
}

func TestExcludesThroughLink(t *testing.T) {
	root, link := t.TempDir(), filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(root, link); err != nil {
		t.Skip(err)
	}
	c := Config{Dir: link, Exclude: []string{"a.go"}}
	if !c.Excludes(filepath.Join(root, "a.go")) {
		t.Error("a.go is not excluded")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("version = 1\nenable = [\n'a',\n]\nexclude = ['**/x']\n")
	f.Add("[[a.b]]\nc = {d = [1]}\n[[a.b]]\n['']\n")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := Parse("c.toml", []byte(text))
		if _, placed := errors.AsType[*Error](err); placed == (c != nil) {
			t.Fatalf("got %v, %v", c, err)
		}
	})
}
