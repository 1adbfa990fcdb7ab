package analyses_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/config"
)

const modelled = `
-- go.mod --
module example.test/app

go 1.24
-- app.go --
package app

import (
	"html"
	"strings"

	_ "example.test/app/system"
)

type (
	Store[T any] struct {
		Table, Owner string
		*strings.Builder
	}
	Runner interface{ Run(string) }
	Copy   Store[int]
)

func (s *Store[T]) Find(string) {}

func Quote(s string) string { return html.EscapeString(s) }
-- system/system.go --
package system
-- system/system_plan9.go --
package system

func Mount(string) {}
`

func openModelled(t *testing.T, dir, cache, models string) *analyses.Workspace {
	t.Helper()
	cfg, err := config.Parse(filepath.Join(dir, config.FileName), []byte(models))
	if err != nil {
		t.Fatal(err)
	}
	return open(t, analyses.Options{Dir: dir, Config: cfg, CacheDir: cache})
}

func wantErrors(t *testing.T, w *analyses.Workspace, want ...string) {
	t.Helper()
	var got []string
	for _, e := range w.Errors() {
		got = append(got, fmt.Sprintf("%s:%d: %s", filepath.Base(e.File), e.Line, e.Message))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestMisspeltModelsAreErrors(t *testing.T) {
	w := openModelled(t, unpack(t, t.TempDir(), modelled), "", `[[taint.sanitiser]]
names = [
  "example.test/app.Qoute",
  "(*example.test/app.Stor).{Find, Table}",
  "(*example.test/app.Store).{Table, Onwer}",
  "(*example.test/app.Store).String",
  "html.EscapeStrng",
  "example.test/app.Quote",
  "(example.test/app.{Store, Runner}).{Find, Run, Builder}",
  "example.test/app.Copy.Table",
  "example.test/app/system.Mount",
  "example.test/absent.Quote",
]`)
	wantErrors(t, w,
		`.incranalyze.toml:3: the model of example.test/app.Qoute has no effect: package example.test/app does not declare Qoute; did you mean "Quote"?`,
		`.incranalyze.toml:4: the model of (example.test/app.Stor).Find has no effect: package example.test/app does not declare Stor; did you mean "Store"?`,
		`.incranalyze.toml:5: the model of (example.test/app.Store).Onwer has no effect: type Store does not itself declare a field or method Onwer; did you mean "Owner"?`,
		`.incranalyze.toml:6: the model of (example.test/app.Store).String has no effect: type Store does not itself declare a field or method String`,
		`.incranalyze.toml:7: the model of html.EscapeStrng has no effect: package html does not declare EscapeStrng; did you mean "EscapeString"?`,
	)
}

func TestModelErrorsFollowEdits(t *testing.T) {
	const (
		models  = "[taint]\ncarriers = ['example.test/app.Script']"
		message = "the model of example.test/app.Script has no effect: package example.test/app does not declare Script"
	)
	dir, cache := unpack(t, t.TempDir(), modelled), t.TempDir()
	w := openModelled(t, dir, cache, models)
	wantErrors(t, w, ".incranalyze.toml:2: "+message)
	w.Save()
	wantErrors(t, openModelled(t, dir, cache, "# A line more.\n"+models), ".incranalyze.toml:3: "+message)

	app, other := filepath.Join(dir, "app.go"), filepath.Join(dir, "app_plan9.go")
	for _, step := range []struct {
		edit    func() analyses.Edit
		lacking bool
	}{
		{func() analyses.Edit { return replace(t, w, app, "func Quote", "type Script struct{}\nfunc Quote") }, false},
		{func() analyses.Edit { return replace(t, w, app, "type Script", "type Batch") }, true},
		{func() analyses.Edit {
			return analyses.Edit{Path: other, Content: []byte("package app\ntype Script int")}
		}, false},
		{func() analyses.Edit { return analyses.Edit{Path: other, Op: analyses.Remove} }, true},
	} {
		if apply(t, w, step.edit()); step.lacking {
			wantErrors(t, w, ".incranalyze.toml:2: "+message)
		} else {
			wantErrors(t, w)
		}
		verify(t, w)
	}
}
