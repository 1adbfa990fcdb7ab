package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sourcegraph/jsonrpc2"
)

const (
	// keystroke is the pause before each edit, in which a server ends what the
	// last one started.
	keystroke = 100 * time.Millisecond
	// patience is how long a server may take to answer, its first load included.
	patience = 5 * time.Minute
)

// An editing is what a session in the editor cost.
type editing struct {
	all, first []time.Duration // of all edits, and of the first in each file
	peak       byteCount
}

// edit starts a language server in dir. At each site it makes a fault come and
// go several times, and takes the time from the change to the diagnostic.
// Every server gets the same messages.
func edit(ctx context.Context, server tool, args []string, dir string, sites []site, rounds int) (editing, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var stderr bytes.Buffer
	cmd := server.command(ctx, dir, args...)
	cmd.Stderr = &stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return editing{}, err
	}
	if err := cmd.Start(); err != nil {
		return editing{}, err
	}
	pipes := struct {
		io.Reader
		io.WriteCloser
	}{out, in}
	e := &editor{news: make(chan struct{}, 1)}
	e.conn = jsonrpc2.NewConn(ctx, jsonrpc2.NewBufferedStream(pipes, jsonrpc2.VSCodeObjectCodec{}), jsonrpc2.HandlerWithError(e.handle))
	defer e.conn.Close()

	if err := e.session(ctx, dir, sites, rounds); err != nil {
		cancel()
		_ = cmd.Wait() // it was killed
		return editing{}, fmt.Errorf("%s: %w\n%.2000s", server.name(), err, &stderr)
	}
	select {
	case <-e.conn.DisconnectNotify():
	case <-time.After(patience):
		cancel()
	}
	if err := cmd.Wait(); err != nil {
		return editing{}, fmt.Errorf("%s: %w\n%.2000s", server.name(), err, &stderr)
	}
	e.cost.peak = peakMemory(cmd.ProcessState)
	return e.cost, nil
}

// An editor is a client with one document open at a time.
type editor struct {
	conn *jsonrpc2.Conn
	cost editing
	news chan struct{} // signals that published has grown

	mu        sync.Mutex
	published []publication
}

func (e *editor) session(ctx context.Context, dir string, sites []site, rounds int) error {
	const initialize = `{"processId": null, "rootUri": %q, "workspaceFolders": [{"uri": %[1]q, "name": "module"}],
		"capabilities": {"textDocument": {"publishDiagnostics": {"versionSupport": true}}},
		"initializationOptions": {"diagnosticsDelay": "0s"}}`
	if err := e.conn.Call(ctx, "initialize", json.RawMessage(fmt.Sprintf(initialize, fileURI(dir))), nil); err != nil {
		return err
	}
	if err := e.conn.Notify(ctx, "initialized", struct{}{}); err != nil {
		return err
	}
	for _, s := range sites {
		if err := e.visit(ctx, s, rounds); err != nil {
			return fmt.Errorf("editing %s: %w", s, err)
		}
	}
	if err := e.conn.Call(ctx, "shutdown", nil, nil); err != nil {
		return err
	}
	return e.conn.Notify(ctx, "exit", nil)
}

func (e *editor) visit(ctx context.Context, s site, rounds int) error {
	doc := document{URI: fileURI(s.path), Version: 1}
	opened := document{URI: doc.URI, Version: doc.Version, Language: "go", Text: string(s.text)}
	if _, err := e.send(ctx, "textDocument/didOpen", documentParams{Document: opened}, func(publication) bool { return true }); err != nil {
		return err
	}
	line := s.line - 1
	where := span{position{Line: line}, position{Line: line}}
	put := func(text string, reported bool) (time.Duration, error) {
		time.Sleep(keystroke)
		doc.Version++
		params := documentParams{doc, []change{{where, text}}}
		where.End.Line = line + 1 // from now on, replace the line
		return e.send(ctx, "textDocument/didChange", params, func(p publication) bool { return p.showsNil(line) == reported })
	}
	for round := range rounds {
		elapsed, err := put(faulty(), true)
		if err != nil {
			return fmt.Errorf("waiting for the diagnostic: %w", err)
		}
		if e.cost.all = append(e.cost.all, elapsed); round == 0 {
			e.cost.first = append(e.cost.first, elapsed)
		}
		if _, err := put(harmless(), false); err != nil {
			return fmt.Errorf("waiting for the diagnostic to go: %w", err)
		}
	}
	return e.conn.Notify(ctx, "textDocument/didClose", documentParams{Document: document{URI: doc.URI}})
}

// send notifies the server, and returns the time until it publishes the wanted
// diagnostics for that version of the document.
func (e *editor) send(ctx context.Context, method string, params documentParams, wanted func(publication) bool) (time.Duration, error) {
	timeout := time.After(patience)
	start := time.Now()
	if err := e.conn.Notify(ctx, method, params); err != nil {
		return 0, err
	}
	for {
		select {
		case <-e.news:
		case <-e.conn.DisconnectNotify():
			return 0, errors.New("the server left")
		case <-timeout:
			return 0, fmt.Errorf("no answer in %v", patience)
		}
		e.mu.Lock()
		published := e.published
		e.published = nil
		e.mu.Unlock()
		for _, p := range published {
			if p.concerns(params.Document) && wanted(p) {
				return p.arrived.Sub(start), nil
			}
		}
	}
}

// handle notes publications, and answers any request with null.
func (e *editor) handle(_ context.Context, _ *jsonrpc2.Conn, req *jsonrpc2.Request) (any, error) {
	if req.Method != "textDocument/publishDiagnostics" || req.Params == nil {
		return nil, nil
	}
	p := publication{arrived: time.Now()}
	if err := json.Unmarshal(*req.Params, &p); err != nil {
		return nil, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.published = append(e.published, p)
	select {
	case e.news <- struct{}{}:
	default:
	}
	return nil, nil
}

// These are the few parts of the protocol that the editor uses.
type (
	documentParams struct {
		Document document `json:"textDocument"`
		Changes  []change `json:"contentChanges,omitempty"`
	}
	document struct {
		URI      string `json:"uri"`
		Version  int    `json:"version,omitempty"`
		Language string `json:"languageId,omitempty"`
		Text     string `json:"text,omitempty"`
	}
	change struct {
		Range span   `json:"range"`
		Text  string `json:"text"`
	}
	span struct {
		Start position `json:"start"`
		End   position `json:"end"`
	}
	position struct {
		Line      int `json:"line"`
		Character int `json:"character"`
	}
	publication struct {
		URI         string
		Version     int
		Diagnostics []diagnostic
		arrived     time.Time
	}
	diagnostic struct {
		Range   span
		Message string
	}
)

func (p publication) concerns(doc document) bool {
	theirs, _ := url.PathUnescape(p.URI) // servers differ in what they escape
	ours, _ := url.PathUnescape(doc.URI)
	return p.Version == doc.Version && strings.EqualFold(theirs, ours)
}

// showsNil reports whether a diagnostic about nil starts on a line, counted from 0.
func (p publication) showsNil(line int) bool {
	return slices.ContainsFunc(p.Diagnostics, func(d diagnostic) bool {
		return d.Range.Start.Line == line && strings.Contains(d.Message, "nil")
	})
}

func fileURI(path string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}
