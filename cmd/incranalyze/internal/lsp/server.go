package lsp

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A server handles the client's messages, one at a time and in order.
type server struct {
	available []*check.Check
	cacheDir  string
	state     *state
	exit      func() // ends the connection

	mu       sync.Mutex // held while handling a message
	defaults settings   // the flags, then the initialization options
	client   *client    // nil before initialize
	stop     func()     // stops the analyst and waits for it; nil before it starts
	shutDown bool
}

// Handle answers a request, or acts on a notification.
func (s *server) Handle(ctx context.Context, conn *jsonrpc2.Conn, req *jsonrpc2.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	if req.Notif {
		if err := s.notified(ctx, req); err != nil {
			s.client.show(ctx, levelError, fmt.Sprintf("%s: %v", req.Method, err))
		}
		return
	}
	response := &jsonrpc2.Response{ID: req.ID}
	if err := s.answer(ctx, conn, req, response); err != nil {
		var ok bool
		if response.Error, ok = errors.AsType[*jsonrpc2.Error](err); !ok {
			response.Error = &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidParams, Message: err.Error()}
		}
	}
	if conn.SendResponse(ctx, response) != nil {
		s.exit()
	}
}

func (s *server) answer(ctx context.Context, conn *jsonrpc2.Conn, req *jsonrpc2.Request, response *jsonrpc2.Response) error {
	switch {
	case s.client == nil && req.Method == "initialize":
		return call(req, func(p initializeParams) error {
			s.initialize(ctx, conn, p)
			return response.SetResult(json.RawMessage(initializeResult))
		})
	case s.client == nil:
		return &jsonrpc2.Error{Code: codeServerNotInitialized, Message: "initialize must come first"}
	case req.Method == "initialize":
		return &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: "already initialized"}
	case s.shutDown:
		return &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: "only exit may follow shutdown"}
	case req.Method == "shutdown":
		s.shutDown = true
		s.stopAnalyst()
		return response.SetResult(nil)
	case req.Method == "textDocument/codeAction":
		return call(req, func(p codeActionParams) error { return response.SetResult(s.state.quickFixes(p)) })
	}
	return &jsonrpc2.Error{Code: jsonrpc2.CodeMethodNotFound, Message: "method not supported: " + req.Method}
}

func (s *server) notified(ctx context.Context, req *jsonrpc2.Request) error {
	if req.Method == "exit" {
		s.exit()
	}
	if s.client == nil || s.shutDown {
		return nil
	}
	switch req.Method {
	case "initialized":
		s.startAnalyst(ctx)
	case "textDocument/didOpen":
		s.startAnalyst(ctx) // in case the client leaves out initialized
		return call(req, s.state.open)
	case "textDocument/didChange":
		return call(req, s.state.change)
	case "textDocument/didSave":
		return call(req, s.state.save)
	case "textDocument/didClose":
		return call(req, s.state.close)
	case "workspace/didChangeWatchedFiles":
		return call(req, s.state.changeFiles)
	case "workspace/didChangeWorkspaceFolders":
		return call(req, s.state.changeFolders)
	case "workspace/didChangeConfiguration":
		return call(req, func(p configurationParams) error {
			changed, err := s.defaults.with(p.Settings)
			if err == nil {
				s.state.configure(changed)
			}
			return err
		})
	}
	return nil
}

// call decodes a message's parameters for its handler.
func call[P any](req *jsonrpc2.Request, handle func(P) error) error {
	var params P
	if req.Params != nil {
		if err := json.Unmarshal(*req.Params, &params); err != nil {
			return fmt.Errorf("invalid parameters: %w", err)
		}
	}
	return handle(params)
}

func (s *server) initialize(ctx context.Context, conn *jsonrpc2.Conn, p initializeParams) {
	s.client = &client{conn: conn}
	// A capability in a shape that we do not expect counts as absent.
	_ = json.Unmarshal(p.Capabilities, &s.client.can)

	var err error
	if s.defaults, err = s.defaults.with(p.Options); err != nil {
		s.client.show(ctx, levelError, err.Error())
	}
	s.state.configure(s.defaults)

	var folders foldersParams
	switch {
	case len(p.WorkspaceFolders) > 0:
		folders.Event.Added = p.WorkspaceFolders
	case p.RootURI != "":
		folders.Event.Added = []resource{{p.RootURI}}
	case p.RootPath != "":
		folders.Event.Added = []resource{{pathURI(p.RootPath)}}
	}
	s.state.changeFolders(folders)
}

func (s *server) startAnalyst(ctx context.Context) {
	if s.stop != nil {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	s.stop = func() {
		cancel()
		running.Wait()
	}
	if s.client.can.Workspace.DidChangeWatchedFiles.DynamicRegistration {
		s.state.update(func(b *batch) { b.watching = true })
		running.Go(func() {
			if s.client.watchFiles(ctx) != nil {
				s.state.update(func(b *batch) { b.watching, b.replan = false, true })
			}
		})
	}
	a := &analyst{available: s.available, cacheDir: s.cacheDir, state: s.state, client: s.client}
	running.Go(func() { a.run(ctx) })
}

func (s *server) stopAnalyst() {
	if s.stop != nil {
		s.stop()
	}
}

// finish waits for the analyst, and reports whether the client asked to shut down.
func (s *server) finish() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopAnalyst()
	return s.shutDown
}
