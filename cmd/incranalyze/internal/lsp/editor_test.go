package lsp

import (
	"bufio"
	"encoding/json"
	"fmt"
	"go/types"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sourcegraph/jsonrpc2"
	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/txtar"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// panics is the check of these tests, which are about the server and should
// not change when a real check does. It reports calls that may panic in
// functions whose names start with Safe.
var panics = &check.Check{Name: "panics", Emit: func(p *check.Pass) {
	mayPanic := check.Summary("panics.may")
	safe := func(fn *types.Func) bool { return fn != nil && strings.HasPrefix(fn.Name(), "Safe") }
	for _, block := range p.Function.Blocks {
		for _, instr := range block.Instrs {
			switch instr := instr.(type) {
			case *ssa.Panic:
				p.Derive(mayPanic.Of(p.Self()), check.Step{Pos: instr.Pos(), Message: "panics"})
			case *ssa.Call:
				if call := p.Call(instr.Common()); call.Func != nil {
					reached := p.All(mayPanic.Of(call.Callee), check.Step{Pos: instr.Pos(), Message: "is called", Label: call.Func.Name()})
					if safe(p.Object()) {
						p.Report(check.Report{Fact: reached, Message: "{here} may panic"})
					} else {
						p.Derive(mayPanic.Of(p.Self()), reached)
					}
				}
			}
		}
	}
}}

// idle is a check that finds nothing.
var idle = &check.Check{Name: "idle", Emit: func(*check.Pass) {}}

// patience bounds the wait for a message that must come.
const patience = time.Minute

type object = map[string]any

// A message is anything that the server sends.
type message struct {
	ID     json.RawMessage
	Method string
	Params json.RawMessage
	Result json.RawMessage
	Error  *jsonrpc2.Error
}

// An editor is a client at the other end of a pair of pipes.
type editor struct {
	t        *testing.T
	root     string
	in       *os.File // the server's standard input
	messages chan message
	status   chan int
	refuse   bool // answer the server's requests with an error

	requests  int
	versions  map[string]int
	shown     map[string]publishParams // by file, relative to root
	published []string                 // the file of each publication
	received  []message
}

// tree writes an archive to a new folder, whose name needs escaping in a URI.
func tree(t *testing.T, archive string) string {
	root := filepath.Join(realPath(t.TempDir()), "café #1")
	for _, f := range txtar.Parse([]byte(archive)).Files {
		writeFile(t, filepath.Join(root, f.Name), string(f.Data))
	}
	return root
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(content), 0o666))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// launch starts a server, and sends it nothing.
func launch(t *testing.T, root string, args ...string) *editor {
	t.Parallel()
	stdin, in, err := os.Pipe()
	must(t, err)
	out, stdout, err := os.Pipe()
	must(t, err)
	e := &editor{t: t, root: root, in: in, messages: make(chan message, 1<<12), status: make(chan int, 1),
		versions: map[string]int{}, shown: map[string]publishParams{}}
	go func() {
		e.status <- Run(t.Context(), []*check.Check{panics, idle}, "", args, stdin, stdout, io.Discard)
		close(e.status)
		stdin.Close()
		stdout.Close()
	}()
	go func() {
		defer out.Close()
		defer close(e.messages)
		for r := bufio.NewReader(out); ; {
			var body json.RawMessage
			var m message
			if (jsonrpc2.VSCodeObjectCodec{}).ReadObject(r, &body) != nil || json.Unmarshal(body, &m) != nil {
				return
			}
			e.messages <- m
		}
	}()
	t.Cleanup(func() {
		in.Close()
		<-e.status
	})
	return e
}

// start starts a server on an archive, for a client that watches files.
func start(t *testing.T, archive string, args ...string) *editor {
	e := launch(t, tree(t, archive), args...)
	e.initialize(object{"rootUri": e.uri("."), "capabilities": watching})
	return e
}

var watching = object{"workspace": object{"didChangeWatchedFiles": object{"dynamicRegistration": true}}}

func (e *editor) initialize(params object) {
	e.t.Helper()
	if m := e.request("initialize", params); m.Error != nil {
		e.t.Fatal(m.Error)
	}
	e.notify("initialized", object{})
}

func (e *editor) path(file string) string { return filepath.Join(e.root, file) }
func (e *editor) uri(file string) string  { return pathURI(e.path(file)) }

func (e *editor) raw(data string) {
	e.t.Helper()
	_, err := io.WriteString(e.in, data)
	must(e.t, err)
}

func (e *editor) send(m object) {
	e.t.Helper()
	m["jsonrpc"] = "2.0"
	body, err := json.Marshal(m)
	must(e.t, err)
	e.raw(frame(string(body)))
}

func frame(body string) string { return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body) }

func (e *editor) notify(method string, params any) {
	e.send(object{"method": method, "params": params})
}

func (e *editor) request(method string, params any) message {
	e.t.Helper()
	e.requests++
	e.send(object{"id": e.requests, "method": method, "params": params})
	return e.expect("the answer to "+method, func(m message) bool { return m.Method == "" && string(m.ID) == fmt.Sprint(e.requests) })
}

// until reads messages until done reports true.
func (e *editor) until(what string, done func() bool) {
	e.t.Helper()
	for timeout := time.After(patience); !done(); {
		select {
		case m, ok := <-e.messages:
			if !ok {
				e.t.Fatalf("the server left before %s", what)
			}
			e.receive(m)
		case <-timeout:
			for _, m := range e.received {
				e.t.Logf("%s %s", m.Method, m.Params)
			}
			e.t.Fatalf("still waiting for %s; the diagnostics are %q", what, e.diagnostics())
		}
	}
}

// expect returns the first message that matches, and forgets it.
func (e *editor) expect(what string, matches func(message) bool) message {
	e.t.Helper()
	e.until(what, func() bool { return slices.ContainsFunc(e.received, matches) })
	i := slices.IndexFunc(e.received, matches)
	m := e.received[i]
	e.received = slices.Delete(e.received, i, i+1)
	return m
}

// expectText waits for a message of the method whose parameters have the text.
func (e *editor) expectText(method, text string) {
	e.t.Helper()
	e.expect(method+" with "+text, func(m message) bool { return m.Method == method && strings.Contains(string(m.Params), text) })
}

func (e *editor) receive(m message) {
	e.received = append(e.received, m)
	switch {
	case m.Method != "" && m.ID != nil && e.refuse:
		e.send(object{"id": m.ID, "error": jsonrpc2.Error{Code: jsonrpc2.CodeMethodNotFound}})
	case m.Method != "" && m.ID != nil:
		e.send(object{"id": m.ID, "result": nil})
	case m.Method == "textDocument/publishDiagnostics":
		var p publishParams
		must(e.t, json.Unmarshal(m.Params, &p))
		if p.Diagnostics == nil {
			e.t.Errorf("diagnostics must be an array: %s", m.Params)
		}
		file, err := filepath.Rel(e.root, uriPath(p.URI))
		must(e.t, err)
		file = filepath.ToSlash(file)
		e.shown[file] = p
		e.published = append(e.published, file)
	}
}

// diagnostics returns "file:line" for each diagnostic, with lines from 1.
func (e *editor) diagnostics() []string {
	var all []string
	for _, file := range slices.Sorted(maps.Keys(e.shown)) {
		for _, d := range e.shown[file].Diagnostics {
			all = append(all, fmt.Sprintf("%s:%d", file, d.Range.Start.Line+1))
		}
	}
	return all
}

// await waits until the diagnostics are those given.
func (e *editor) await(want ...string) {
	e.t.Helper()
	e.until(fmt.Sprintf("the diagnostics %q", want), func() bool { return slices.Equal(e.diagnostics(), want) })
}

// settled waits for the answer to a file's last change, and requires the
// diagnostics to be those given by then.
func (e *editor) settled(file string, want ...string) {
	e.t.Helper()
	e.until("the answer for "+file, func() bool { v := e.shown[file].Version; return v != nil && *v == e.versions[file] })
	if got := e.diagnostics(); !slices.Equal(got, want) {
		e.t.Fatalf("diagnostics = %q, want %q", got, want)
	}
}

// document returns the parameters that name the next version of a file.
func (e *editor) document(file string) object {
	e.versions[file] += 2 // versions may skip
	return object{"uri": e.uri(file), "version": e.versions[file]}
}

func (e *editor) open(file, content string) {
	doc := e.document(file)
	doc["text"] = content
	e.notify("textDocument/didOpen", object{"textDocument": doc})
}

func (e *editor) change(file string, changes ...contentChange) {
	e.notify("textDocument/didChange", object{"textDocument": e.document(file), "contentChanges": changes})
}

func (e *editor) close(file string) {
	e.notify("textDocument/didClose", object{"textDocument": resource{e.uri(file)}})
}

// changedOnDisk tells the server of changes, as a client that watches does.
func (e *editor) changedOnDisk(files ...string) {
	var changes []resource
	for _, file := range files {
		changes = append(changes, resource{e.uri(file)})
	}
	e.notify("workspace/didChangeWatchedFiles", watchedFilesParams{changes})
}

func whole(text string) contentChange { return contentChange{Text: text} }

func replace(line, from, to int, text string) contentChange {
	return contentChange{&span{position{line, from}, position{line, to}}, text}
}
