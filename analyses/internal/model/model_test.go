package model

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"
)

var spellings = map[string]Name{
	"os.Open":                       {"os", "", "Open"},
	" os/exec.Command ":             {"os/exec", "", "Command"},
	"(*database/sql.DB).Query":      {"database/sql", "DB", "Query"},
	"(database/sql.DB).Query":       {"database/sql", "DB", "Query"},
	"database/sql.DB.Query":         {"database/sql", "DB", "Query"},
	"database/sql.(*DB).Query":      {"database/sql", "DB", "Query"},
	"(*example.test/app.store).get": {"example.test/app", "store", "get"},
	"example.test.Run":              {"example.test", "", "Run"},
	"example.test/db/v5/pool.New":   {"example.test/db/pool", "", "New"},
	"example.test/api/v1.Pod":       {"example.test/api/v1", "", "Pod"},
	"gopkg.in/yaml.v3.Unmarshal":    {"gopkg.in/yaml", "", "Unmarshal"},
	"math/rand/v2.Int":              {"math/rand/v2", "", "Int"},
}

func TestParse(t *testing.T) {
	for text, want := range spellings {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %#v, %v; want %#v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "Open", "os.", ".Open", "os.Open()", "(*DB).Query", "(*sql.DB.Query", "*os.File", "a b.C", "a//b.C", "(os.).Name"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %#v; want an error", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ParseAll(text) // must not panic
		if n, err := Parse(text); err == nil && (n.Package == "" || !token.IsIdentifier(n.Member)) {
			t.Errorf("Parse(%q) = %#v, which names nothing", text, n)
		}
	})
}

func TestTableFindsObjects(t *testing.T) {
	const source = `package db
type Pool[T any] struct{ Name string }
func (*Pool[T]) Query() {}
type Querier interface{ Query() }
type Tx interface{ Querier }
func Query() {}
var Ints *Pool[int]`
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "db.go", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	pkg, err := new(types.Config).Check("example.test/db/v4", fset, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	typeOf := func(name string) types.Type { return pkg.Scope().Lookup(name).Type() }
	query := func(owner string) *types.Func {
		obj, _, _ := types.LookupFieldOrMethod(typeOf(owner), true, pkg, "Query")
		return obj.(*types.Func)
	}
	var table Table[string]
	lookups := map[string]func() *string{
		"example.test/db.Query":           func() *string { return table.Func(pkg.Scope().Lookup("Query").(*types.Func)) },
		"(example.test/db/v5.Pool).Query": func() *string { return table.Func(query("Ints")) },
		"(example.test/db.Querier).Query": func() *string { return table.Func(query("Tx")) },
		"(example.test/db.Pool).Name":     func() *string { return table.Member(typeOf("Ints"), "Name") },
		"example.test/db.Pool":            func() *string { return table.Type(typeOf("Ints")) },
	}
	for text, lookup := range lookups {
		if got := lookup(); got != nil {
			t.Errorf("%s is found as %s before it is added", text, *got)
		}
		name, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		*table.At(name) = text
		if got := lookup(); got == nil || *got != text {
			t.Errorf("%s is not found", text)
		}
	}
}

func TestParseAllSpellsOutAlternatives(t *testing.T) {
	names, err := ParseAll("(*database/sql.{DB, Tx}).Exec{, Context}")
	want := "[(database/sql.DB).Exec (database/sql.DB).ExecContext (database/sql.Tx).Exec (database/sql.Tx).ExecContext]"
	if got := fmt.Sprint(names); got != want || err != nil {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
	for _, pattern := range []string{"", "os.{Open", "os.Open}", "os.{a, {b}}", "os.A" + strings.Repeat("{a, b}", 40)} {
		if _, err := ParseAll(pattern); err == nil {
			t.Errorf("ParseAll(%q) gives no error", pattern)
		}
	}
}

func TestParsePlace(t *testing.T) {
	for text, want := range map[string]Place{
		"arg2":          {Index: 2},
		" arg1... ":     {Index: 1, Rest: true},
		"arg0.URL":      {Field: "URL"},
		"receiver.Path": {Role: Receiver, Field: "Path"},
		"result":        {Role: Result},
		"context[arg1]": {Role: Context, Index: 1},
	} {
		if got, err := ParsePlace(text); got != want || err != nil {
			t.Errorf("ParsePlace(%q) = %+v, %v; want %+v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "1", "arg", "arg-1", "arg0..", "result.Body", "receiver..."} {
		if _, err := ParsePlace(text); err == nil {
			t.Errorf("ParsePlace(%q) gives no error", text)
		}
	}
}
