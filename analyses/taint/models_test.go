package taint

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/analyses/config"
)

func TestBuiltinModelsAreValidConfiguration(t *testing.T) {
	files, err := fs.Glob(modelFiles, "models/*.toml")
	if err != nil || len(files) == 0 {
		t.Fatalf("no models are embedded (error: %v)", err)
	}
	for _, file := range files {
		data, err := modelFiles.ReadFile(file)
		if err == nil {
			_, err = config.Parse(file, data)
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestBadModelsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"[[taint.sink]]\nnames = ['os.Open']\nkind = 'sqll'":                         `:3: unknown kind of sink "sqll"; did you mean "sql"?`,
		"\n[[taint.sink]]\nnames = ['os.Open']":                                      ":2: taint.sink needs a kind",
		"[[taint.source]]\nnames = [\n'os.Getenv',\n'Getenv',\n]":                    `:4: "Getenv" is not a name`,
		"[[taint.source]]\nnames = ['os.{Getenv']":                                   `:2: "os.{Getenv" has a { without its }`,
		"[[taint.source]]\nnames = ['os.Getenv']\n[[taint.source]]\nto = ['result']": ":3: taint.source needs names",
		"[[taint.sink]]\nnames = ['os.Open']\nkind = 'path'\nargs = ['0']":           `:4: "0" is not a place`,
		"[[taint.sink]]\nnames = ['os.Open']\nkind = 'path'\nargs = ['result']":      `:4: "result" cannot stand in taint.sink.args`,
		"[[taint.propagator]]\nnames = ['os.Open']":                                  ":1: taint.propagator needs the places",
	} {
		if _, err := config.Parse(config.FileName, []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want %s", text, err, want)
		}
	}
}

func TestBadModelsBuiltInCodeAreRefused(t *testing.T) {
	cfg := new(config.Config)
	cfg.Taint.Sinks = []config.TaintSink{{Names: []string{"os.Open"}, Kind: "file"}}
	if _, err := Check.Configure(cfg); err == nil || !strings.Contains(err.Error(), `"file"`) {
		t.Errorf("got %v; want an error that names the kind", err)
	}
}

func TestWhatPatternsLetThrough(t *testing.T) {
	for _, tc := range []struct {
		pattern string
		use     patternUse
		want    kinds
	}{
		{`^\w+$`, matching, 0},
		{`^(asc|desc)$`, matching, 0},
		{`^asc|desc$`, matching, allKinds},
		{`(?m)^\w+$`, matching, allKinds},
		{`^\w+\.txt$`, matching, 0},
		{`^[\w.-]+$`, matching, urlKind},
		{`^[\w./-]+$`, matching, urlKind | pathKind},
		{`^https://example\.test/`, matching, allKinds &^ urlKind},
		{`\d+`, finding, 0},
		{`[^a-z]+`, removing, 0},
		{`\s+`, removing, allKinds},
		{`(`, matching, allKinds},
	} {
		if got := letsThrough(tc.pattern, tc.use); got != tc.want {
			t.Errorf("%s in use %d lets %05b through; want %05b", tc.pattern, tc.use, got, tc.want)
		}
	}
}
