package analyses_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/incranalyze/incranalyze/analyses"
)

// unpack writes a txtar archive to dir.
func unpack(t testing.TB, dir, archive string) string {
	t.Helper()
	for _, f := range txtar.Parse([]byte(archive)).Files {
		writeFile(t, filepath.Join(dir, f.Name), string(f.Data))
	}
	return dir
}

func writeFile(t testing.TB, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, options analyses.Options) *analyses.Workspace {
	t.Helper()
	w, err := analyses.Open(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func apply(t testing.TB, w *analyses.Workspace, edits ...analyses.Edit) analyses.Delta {
	t.Helper()
	delta, err := w.Apply(t.Context(), edits...)
	if err != nil {
		t.Fatal(err)
	}
	return delta
}

// replace returns the edit that replaces the first occurrence of a text in a file.
func replace(t testing.TB, w *analyses.Workspace, path, old, new string) analyses.Edit {
	t.Helper()
	src, err := w.Source(path)
	if err != nil || !strings.Contains(string(src), old) {
		t.Fatalf("%s does not hold %q (error: %v)", path, old, err)
	}
	return analyses.Edit{Path: path, Content: []byte(strings.Replace(string(src), old, new, 1))}
}

func verify(t testing.TB, w *analyses.Workspace) {
	t.Helper()
	if err := w.Verify(t.Context()); err != nil {
		t.Fatal(err)
	}
}

// places lists findings as "file:line check", with the files' base names.
func places(findings []analyses.Finding) string {
	var list []string
	for _, f := range findings {
		list = append(list, fmt.Sprintf("%s:%d %s", filepath.Base(f.File), f.Line, f.Check))
	}
	return strings.Join(list, ", ")
}

// report prints all that a workspace reports, with paths relative to dir.
func report(w *analyses.Workspace, dir string) string {
	var text strings.Builder
	for _, f := range w.Findings() {
		fmt.Fprintln(&text, f.Position, f.Check, f.Message, f.Function, f.Fingerprint, f.Weak)
		for _, step := range f.Witness {
			fmt.Fprintln(&text, "\t", step.Position, step.Message)
		}
	}
	for _, e := range w.Errors() {
		fmt.Fprintln(&text, "error:", e)
	}
	return strings.ReplaceAll(text.String(), dir+string(filepath.Separator), "")
}

// shop has one finding, at api/api.go:9, whose nil comes through two other packages.
const shop = `
-- go.mod --
module example.test/shop

go 1.24
-- store/store.go --
package store

// An Order is a sale.
type Order struct{ Total int }

var orders = map[int]*Order{1: {Total: 5}}

func Find(id int) (*Order, error) {
	if id < 0 {
		return nil, nil
	}
	return &Order{Total: len(orders)}, nil
}

func Count() int { return len(orders) }

func Version() string { return "1" }
-- service/service.go --
package service

import "example.test/shop/store"

func Order(id int) (*store.Order, error) {
	return store.Find(id)
}
-- api/api.go --
package api

import "example.test/shop/service"

func Total(id int) int {
	order, err := service.Order(id)
	if err != nil { return 0 }

	return order.Total
}

func Ping() string { return "pong" }
`

const shopFinding = "api.go:9 nilflow"
