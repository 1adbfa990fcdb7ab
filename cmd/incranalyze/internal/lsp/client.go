package lsp

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/incranalyze/incranalyze/analyses/config"
)

// A client is the editor, as the server talks to it.
type client struct {
	conn   *jsonrpc2.Conn
	can    clientCapabilities
	tokens atomic.Int64 // progress tokens given out
}

// notify sends a notification. If that fails the client has gone, and closing
// the connection ends the server.
func (c *client) notify(ctx context.Context, method string, params any) {
	if c.conn.Notify(ctx, method, params) != nil {
		c.conn.Close()
	}
}

// show puts a message before the user.
func (c *client) show(ctx context.Context, level int, message string) {
	c.notify(ctx, "window/showMessage", messageParams{level, name + ": " + message})
}

// log puts a message in the editor's log.
func (c *client) log(ctx context.Context, level int, message string) {
	c.notify(ctx, "window/logMessage", messageParams{level, message})
}

// watchFiles asks the client to report changes on disk.
func (c *client) watchFiles(ctx context.Context) error {
	const all = watchCreate | watchChange | watchDelete
	watchers := []fileWatcher{
		{"**/*.{go,s,c,h}", all},
		{"**/{go.mod,go.sum,go.work,go.work.sum,modules.txt," + config.FileName + "}", all},
		{"**/*", watchCreate | watchDelete}, // a folder that is moved gives one event, under its own name
	}
	return c.conn.Call(ctx, "client/registerCapability", registrationParams{[]registration{
		{"files", "workspace/didChangeWatchedFiles", watchOptions{watchers}},
	}}, nil)
}

// progress shows a progress bar until end is called. The bar has a goroutine
// of its own, so that a client that is slow to accept it delays nothing.
func (c *client) progress(ctx context.Context, what string) (report func(done, total int), end func()) {
	if !c.can.Window.WorkDoneProgress {
		return nil, func() {}
	}
	token := fmt.Sprintf("%s-%d", name, c.tokens.Add(1))
	values, ended := make(chan progressValue, 1), make(chan struct{})
	send := func(v progressValue) { c.notify(ctx, "$/progress", progressParams{token, &v}) }
	go func() {
		if c.conn.Call(ctx, "window/workDoneProgress/create", progressParams{Token: token}, nil) != nil {
			return
		}
		send(progressValue{Kind: "begin", Title: name, Message: what})
		for percentage := 0; ; {
			select {
			case v := <-values:
				if v.Percentage > percentage {
					percentage = v.Percentage
					send(v)
				}
			case <-ended:
				send(progressValue{Kind: "end", Percentage: 100})
				return
			}
		}
	}()
	report = func(done, total int) {
		select {
		case values <- progressValue{Kind: "report", Message: fmt.Sprintf("%s: %d of %d packages", what, done, total), Percentage: 100 * done / max(total, 1)}:
		default:
		}
	}
	return report, func() { close(ended) }
}
