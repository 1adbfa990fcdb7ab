package lsp

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/incranalyze/incranalyze/analyses/check"
)

func (e *editor) wantError(m message, code int64) {
	e.t.Helper()
	if m.Error == nil || m.Error.Code != code {
		e.t.Errorf("got error %v, want code %d", m.Error, code)
	}
}

// refusal waits for the error about a message that could not be read.
func (e *editor) refusal() message {
	e.t.Helper()
	return e.expect("a refusal", func(m message) bool { return string(m.ID) == "null" })
}

func TestLifeCycle(t *testing.T) {
	e := launch(t, tree(t, module(".", panicky)), "--stdio")
	e.wantError(e.request("shutdown", nil), codeServerNotInitialized)
	e.initialize(object{"rootUri": e.uri("."), "capabilities": object{"window": object{"workDoneProgress": true}, "workspace": []int{}}})
	e.expectText("$/progress", `"begin"`)
	e.expectText("$/progress", `"end"`)
	e.await(found)
	e.wantError(e.request("initialize", nil), jsonrpc2.CodeInvalidRequest)
	e.wantError(e.request("textDocument/hover", nil), jsonrpc2.CodeMethodNotFound)
	e.wantError(e.request("textDocument/codeAction", object{"range": 1}), jsonrpc2.CodeInvalidParams)
	if m := e.request("shutdown", nil); string(m.Result) != "null" {
		t.Errorf("shutdown gave %s, %v", m.Result, m.Error)
	}
	e.wantError(e.request("textDocument/codeAction", nil), jsonrpc2.CodeInvalidRequest)
	e.notify("exit", nil)
	if status := <-e.status; status != 0 {
		t.Errorf("exit status %d, want 0", status)
	}
}

func TestLeavingWithoutShutdown(t *testing.T) {
	for _, input := range []string{"", frame(`{"method":"exit"}`), "Content-Length: 10\r\n\r\n{"} {
		if status := Run(t.Context(), nil, "", nil, strings.NewReader(input), io.Discard, io.Discard); status != 1 {
			t.Errorf("after %q: exit status %d, want 1", input, status)
		}
	}
}

func TestArguments(t *testing.T) {
	for arg, want := range map[string]string{"-checks=panic": "panics", "./...": "unexpected argument", "-x": "-x"} {
		var stderr bytes.Buffer
		status := Run(t.Context(), []*check.Check{panics}, "", []string{arg}, nil, io.Discard, &stderr)
		if status != 2 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: status %d and %q, want 2 and %q", arg, status, &stderr, want)
		}
	}
}

var malformed = []struct {
	input string
	code  int64
}{
	{frame(`{"method":`), jsonrpc2.CodeParseError},
	{frame(""), jsonrpc2.CodeParseError},
	{frame("null"), jsonrpc2.CodeInvalidRequest},
	{frame(`[{"method":"exit"}]`), jsonrpc2.CodeInvalidRequest},
	{frame(`{"id":{},"method":"shutdown"}`), jsonrpc2.CodeInvalidRequest},
	{frame(`{"id":1}`), jsonrpc2.CodeInvalidRequest},
	{"Content-Length: -1\r\n\r\n{}", jsonrpc2.CodeParseError},
	{"Content-Length: 99999999999999999999\r\n\r\n", jsonrpc2.CodeParseError},
	{"Content-Length: 3\r\n\r\n" + `{"method":"exit"}`, jsonrpc2.CodeParseError},
	{"Content-Type: x\r\n\r\n" + strings.Repeat("x", 3*lookahead-5), jsonrpc2.CodeParseError},
}

func TestMalformedMessages(t *testing.T) {
	e := start(t, module(".", calm))
	e.open("lib/lib.go", calm)
	e.settled("lib/lib.go")
	for _, tc := range malformed {
		e.raw(tc.input)
		e.change("lib/lib.go", whole(panicky))
		e.wantError(e.refusal(), tc.code)
		e.settled("lib/lib.go", found)
	}
	e.change("app/app.go", whole(""))
	e.expectText("window/showMessage", "is not open")

	// After a change that does not fit, the saved file counts, until the whole text comes.
	e.change("lib/lib.go", replace(2, 5, 1, ""), replace(2, 11, 11, "panic(1)"))
	e.expectText("window/showMessage", "invalid range 2:5-2:1")
	e.settled("lib/lib.go")
	e.change("lib/lib.go", whole(panicky))
	e.settled("lib/lib.go", found)
}

func TestMessageOverTheLimit(t *testing.T) {
	e := start(t, module(".", calm))
	e.open("lib/lib.go", panicky)
	e.settled("lib/lib.go", found)
	e.change("lib/lib.go", whole(strings.Repeat(" ", maxMessage)))
	if m := e.refusal(); !strings.Contains(m.Error.Message, "64 MiB") {
		t.Errorf("the refusal does not state the limit: %v", m.Error)
	}
	e.expectText("window/showMessage", "lib.go")
	e.await()
	e.change("lib/lib.go", whole(panicky))
	e.settled("lib/lib.go", found)
}

// FuzzStream checks that any input ends, and that the answers to it are framed.
func FuzzStream(f *testing.F) {
	for _, tc := range malformed {
		f.Add(tc.input + frame(`{"id":1,"method":"initialize"}`))
	}
	f.Fuzz(func(t *testing.T, input string) {
		var out bytes.Buffer
		s := newStream(strings.NewReader(input), &out, func(string) {})
		for s.ReadObject(new(jsonrpc2.Request)) == nil {
		}
		var complaints bytes.Buffer
		answers := newStream(&out, &complaints, nil)
		for answers.ReadObject(new(json.RawMessage)) == nil {
		}
		if complaints.Len() > 0 {
			t.Errorf("an answer is malformed: %s", &complaints)
		}
	})
}
