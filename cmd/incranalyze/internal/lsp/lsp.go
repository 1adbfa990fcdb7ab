// Package lsp is the language server: it shows a workspace's findings as
// diagnostics, and keeps them up to date with the editor's unsaved buffers.
//
// Two goroutines share the work. The [server] answers the client, keeps the
// open documents, and never waits for analysis. The [analyst] owns the
// workspaces: it takes everything that has changed since it last looked as one
// batch, so there is no delay to tune and it never falls behind the typist.
package lsp

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
)

// name is the server's name, the source of its diagnostics and the section of
// its settings.
const name = "incranalyze"

const usage = `usage: incranalyze lsp [flags]

Runs a language server on standard input and output, for an editor to start
beside gopls. The client's settings of the same names override the flags.

`

// Run serves one client on stdin and stdout, and returns the exit status: 0
// after an orderly shutdown, 1 if the client left without one, 2 for bad
// arguments. An empty cacheDir turns the disk cache off.
func Run(ctx context.Context, available []*check.Check, cacheDir string, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	var defaults settings
	flags := flag.NewFlagSet("lsp", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Var(&defaults.Checks, "checks", "run only these `checks`, separated by commas")
	flags.Var(&defaults.Tags, "tags", "build `tags`, separated by commas")
	flags.BoolVar(&defaults.Test, "test", false, "include test files")
	flags.BoolVar(&defaults.Strict, "strict", false, "include weak findings")
	flags.Bool("stdio", true, "has no effect; some clients always pass it")
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(stdout, usage)
		flags.SetOutput(stdout)
		flags.PrintDefaults()
		return 0
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q: the client names the folders", flags.Arg(0))
	case err == nil && len(defaults.Checks) > 0:
		_, err = analyses.Select(available, nil, defaults.Checks)
	}
	if err != nil {
		fmt.Fprintf(stderr, "incranalyze lsp: %v\n", err)
		return 2
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &server{available: available, cacheDir: cacheDir, defaults: defaults, state: newState(), exit: cancel}
	conn := jsonrpc2.NewConn(ctx, newStream(stdin, stdout, s.state.lose), s,
		jsonrpc2.SetLogger(log.New(stderr, "incranalyze lsp: ", 0)))
	<-conn.DisconnectNotify()
	if s.finish() {
		return 0
	}
	return 1
}
