// Package driver makes a program out of checks: one with all the commands of
// incranalyze, which can also be given to go vet.
package driver

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/cli"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/vettool"
)

// grace is how long an interrupted command has to tidy up.
const grace = 2 * time.Second

// Main runs the command that the program's arguments name, and exits. Only the
// given checks are available; add those of analyses.Builtin to keep them.
func Main(checks ...*check.Check) {
	if vettool.Called(os.Args[1:]) {
		vettool.Main(checks)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() {
		stop() // a second signal ends the process at once
		time.Sleep(grace)
		os.Exit(cli.ExitFailed)
	})
	program := cli.Program{Checks: checks, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	os.Exit(program.Run(ctx, os.Args[1:]))
}
