package callpath

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

const program = `
-- go.mod --
module example.test/app

go 1.24
-- main.go --
package main

import (
	"os"

	"example.test/app/api"
	"example.test/app/store"
)

func main() {
	api.Serve(&store.DB{})
	detour()
	_ = os.Args
}

func detour() { api.Serve(nil) }

func init() { store.Open() }

func retry(n int) { again(n) }

func again(n int) { retry(n - 1) }
-- api/api.go --
package api

type Finder interface{ Find() }

func Serve(f Finder) { Open(); go show(f) }

func show(f Finder) { f.Find() }

func Open() {}
-- store/store.go --
package store

import "strings"

type DB struct{}

func (*DB) Find() { Cut(); strings.Cut("a", "b") }

func Cut() { scan() }

func scan() { Index() }

func Index() {}

func Open() {}
-- broken.go --
//go:build broken

package main

func bad() { undefined() }
`

func TestRun(t *testing.T) {
	files, err := txtar.FS(txtar.Parse([]byte(program)))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	for _, tc := range []struct {
		args           string
		status         int
		stdout, stderr string // regular expressions
	}{
		{"main.main scan", 0, `^main.go:11:2: main.main calls api.Serve
api/api.go:5:\d+: api.Serve starts a goroutine that calls api.show
api/api.go:7:23: api.show calls Finder.Find
store/store.go:7:21: DB.Find calls store.Cut
store/store.go:9:14: store.Cut calls store.scan
$`, `^$`},
		{"example.test/app/api.show (*example.test/app/store.DB).Find", 0, `calls Finder.Find\n.*that call may go to DB.Find\n$`, `^$`},
		{"Find stringslite.Index", 0, `^.*DB.Find calls strings.Cut\n(.*\n)*.*calls stringslite.Index\n$`, `^$`},
		{"DB.Find Cut", 0, `^.*DB.Find calls store.Cut\n$`, `^$`},
		{"DB.Find Index", 0, `store.scan calls store.Index\n$`, `^$`},
		{"main.init store.Open", 0, `^main.go:18:15: .* calls store.Open\n$`, `^$`},
		{"retry retry", 0, `^.*calls main.again\n.*calls main.retry\n$`, `^$`},
		{"scan main", 1, `^$`, `no chain of calls leads from example.test/app/store.scan to example.test/app.main`},
		{"main os.Exit", 1, `^$`, `to os.Exit`},
		{"main os.File.Close", 1, `^$`, `to os.File.Close`},
		{"main Open", 2, `^$`, `ambiguous: it may be example.test/app/api.Open or example.test/app/store.Open`},
		{"main api.Sevre", 2, `^$`, `did you mean "api.Serve"`},
		{"nowhere.show scan", 2, `^$`, `did you mean example.test/app/api.show`},
		{"-tags broken main detour", 2, `calls main.detour`, `broken.go:5:14: undefined`},
		{"main", 2, `^$`, `two functions are needed`},
		{"main scan -test", 2, `^$`, `flags must come before`},
		{"-h", 0, `^usage: `, `^$`},
	} {
		t.Run(tc.args, func(t *testing.T) {
			var stdout, stderr strings.Builder
			status := Run(t.Context(), strings.Fields(tc.args), &stdout, &stderr)
			if status != tc.status || !regexp.MustCompile(tc.stdout).MatchString(stdout.String()) ||
				!regexp.MustCompile(tc.stderr).MatchString(stderr.String()) {
				t.Errorf("status %d\nstdout:\n%s\nstderr:\n%s", status, &stdout, &stderr)
			}
		})
	}
}
