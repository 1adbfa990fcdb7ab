package lsp

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const (
	calm    = "package lib\n\nfunc Do() {}\n"
	panicky = "package lib\n\nfunc Do() { panic(1) }\n"
	caller  = "package app\n\nimport \"m/lib\"\n\nfunc Safe() {\n\tlib.Do()\n}\n"
	found   = "app/app.go:6"
)

// module returns the archive of a module in dir, with the given library.
func module(dir, lib string) string {
	return "-- " + dir + "/go.mod --\nmodule m\n\ngo 1.22\n-- " + dir + "/lib/lib.go --\n" + lib + "-- " + dir + "/app/app.go --\n" + caller
}

func TestUnsavedEditReachesUnopenedFile(t *testing.T) {
	e := start(t, module(".", calm))
	e.open("lib/lib.go", calm)
	e.settled("lib/lib.go")

	// The second change counts from the result of the first, in UTF-16 units.
	e.change("lib/lib.go", replace(2, 11, 11, `_ = "é😀";`), replace(2, 21, 21, " panic(1)"))
	e.settled("lib/lib.go", found)
	call := span{position{5, 7}, position{5, 9}}
	want := publishParams{URI: e.uri("app/app.go"), Diagnostics: []diagnostic{{
		Range: call, Severity: levelWarning, Code: "panics", Source: "incranalyze", Message: "Do may panic",
		Related: []related{
			{location{e.uri("lib/lib.go"), span{position{2, 27}, position{2, 31}}}, "panics"},
			{location{e.uri("app/app.go"), call}, "is called"},
		},
	}}}
	if diff := cmp.Diff(want, e.shown["app/app.go"]); diff != "" {
		t.Errorf("publication (-want +got):\n%s", diff)
	}

	e.change("lib/lib.go", replace(1, 0, 0, "// moved\n"))
	e.settled("lib/lib.go", found)
	if line := e.shown["app/app.go"].Diagnostics[0].Related[0].Location.Range.Start.Line; line != 3 {
		t.Errorf("the moved step is on line %d, want 3", line)
	}

	e.change("lib/lib.go", whole(calm))
	e.settled("lib/lib.go")
	e.change("lib/lib.go", whole(panicky))
	e.settled("lib/lib.go", found)
	e.close("lib/lib.go")
	e.await()
}

func TestBufferOfNewFile(t *testing.T) {
	e := start(t, module(".", panicky))
	e.await(found)
	e.open("app/new.go", strings.Replace(caller, "Safe", "SafeToo", 1))
	e.settled("app/new.go", found, "app/new.go:6")
	e.close("app/new.go")
	e.await(found)
}

func TestHalfTypedCodeChangesNothingElse(t *testing.T) {
	e := start(t, module(".", panicky))
	e.open("lib/lib.go", panicky)
	e.settled("lib/lib.go", found)
	e.published = nil
	at := position{2, len("func Do() { panic(1)")}
	for i, c := range "; for i := range 3 { s := \"a\" + `b`; /* c */ println(i, s) }" {
		e.change("lib/lib.go", replace(at.Line, at.Character+i, at.Character+i, string(c)))
		e.settled("lib/lib.go", found)
	}
	for i, c := range "func (t *T) New(n int) {" {
		e.change("lib/lib.go", replace(1, i, i, string(c)))
		e.settled("lib/lib.go", found)
	}
}

func TestQueuedChangesAreMerged(t *testing.T) {
	e := start(t, module(".", calm))
	e.open("lib/lib.go", calm)
	const changes = 300
	for range changes { // while the workspace loads
		e.change("lib/lib.go", replace(1, 0, 0, "\n"))
	}
	e.change("lib/lib.go", replace(changes+2, 11, 11, "panic(1)"))
	e.settled("lib/lib.go", found)
	if len(e.published) >= changes {
		t.Errorf("%d publications for %d changes", len(e.published), changes)
	}
}

func TestEditedDocumentIsAlwaysPublished(t *testing.T) {
	e := start(t, module(".", panicky))
	e.open("app/app.go", caller)
	e.open("lib/lib.go", panicky)
	e.settled("lib/lib.go", found)
	e.published = nil
	e.change("lib/lib.go", whole(panicky+"// nothing\n"))
	e.settled("lib/lib.go", found)
	if want := []string{"lib/lib.go"}; !slices.Equal(e.published, want) {
		t.Errorf("published %q, want %q", e.published, want)
	}
}

func TestQuickFix(t *testing.T) {
	e := start(t, module(".", panicky))
	source := strings.ReplaceAll(caller, "\n", "\r\n")
	e.open("app/app.go", source)
	e.settled("app/app.go", found)
	ask := func(line int, only ...string) (actions []codeAction) {
		m := e.request("textDocument/codeAction", object{
			"textDocument": resource{e.uri("app/app.go")},
			"range":        span{position{line, 0}, position{line, 0}},
			"context":      object{"only": only},
		})
		must(t, json.Unmarshal(m.Result, &actions))
		return actions
	}
	if actions := append(ask(4), ask(5, "source.organizeImports")...); len(actions) > 0 {
		t.Errorf("offered %v, though not asked for it", actions)
	}
	actions := ask(5, kindQuickFix)
	if len(actions) != 1 {
		t.Fatalf("offered %v, want one action", actions)
	}
	edit := actions[0].Edit.Changes[e.uri("app/app.go")][0]
	if want := "\t//incranalyze:ignore panics TODO: say why\r\n"; edit.NewText != want {
		t.Errorf("inserts %q, want %q", edit.NewText, want)
	}
	e.change("app/app.go", contentChange{&edit.Range, edit.NewText})
	e.settled("app/app.go")
}

func TestCommentStaysOutOfStrings(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"above", "a()\n  b()\n", "a()\n  //c\n  b()\n"},
		{"line starts in a string", "a(`\n`, b)\n", "a(`\n`, b) //c\n"},
		{"line starts in a comment", "/*\n*/ b()\n", "/*\n*/ b() //c\n"},
		{"between two strings", "a(`\n`, b, `\n`)\n", ""},
	} {
		before := newText([]byte(tc.text))
		got := ""
		if edit, ok := before.comment(before.position(strings.Index(tc.text, "b")), "//c"); ok {
			after, err := before.apply(contentChange{&edit.Range, edit.NewText})
			must(t, err)
			got = string(after.data)
		}
		if got != tc.want {
			t.Errorf("%s: got %q, want %q", tc.name, got, tc.want)
		}
	}
}

func TestSpans(t *testing.T) {
	for _, tc := range []struct {
		name         string
		text         *text
		line, column int
		want         span
	}{
		{"word", newText([]byte("a\n\tfoo.bar\n")), 2, 2, span{position{1, 1}, position{1, 4}}},
		{"rest of the line", newText([]byte("f(x) \r\n")), 1, 2, span{position{0, 1}, position{0, 4}}},
		{"surrogate pair", newText([]byte(`"😀", é`)), 1, 9, span{position{0, 6}, position{0, 7}}},
		{"lone carriage return", newText([]byte("a\rb\nc")), 2, 1, span{position{2, 0}, position{2, 1}}},
		{"byte-order mark", newSavedText([]byte("\ufeffa b")), 1, 6, span{position{0, 2}, position{0, 3}}},
		{"unreadable", newSavedText(nil), 3, 4, span{position{2, 3}, position{2, 3}}},
	} {
		if got := tc.text.span(tc.line, tc.column); got != tc.want {
			t.Errorf("%s: got %v, want %v", tc.name, got, tc.want)
		}
	}
}

func TestChangesPastTheEnd(t *testing.T) {
	got, err := newText([]byte("ab\r\ncd")).apply(contentChange{&span{position{0, 99}, position{99, 0}}, "!"})
	if err != nil || string(got.data) != "ab!" {
		t.Errorf("got %v, %v; want ab!", got, err)
	}
}
