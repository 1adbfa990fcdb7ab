// Bench measures incranalyze, and prints the figures as Markdown. Run it from
// anywhere in this repository:
//
//	go run ./cmd/incranalyze/internal/bench table [flags] MODULE
//	go run ./cmd/incranalyze/internal/bench replay [flags] MODULE
//	go run ./cmd/incranalyze/internal/bench growth [flags]
//
// It works on temporary copies, and never changes the module's folder. A missed
// target is a result; the exit status is 1 only if something could not be
// measured, or if replay -verify finds a difference.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
)

const usage = `usage: bench PART [flags] [MODULE]

  table MODULE    compare with gopls, staticcheck and NilAway on the module in that folder
  replay MODULE   run the module's last commits through one workspace
  growth          measure generated code at two sizes, and the heap over many edits

Run 'bench PART -h' for the flags.
`

// A part is one of the commands.
type part interface {
	// declare adds the part's flags.
	declare(*flag.FlagSet)
	// run measures and prints. It may fill the empty folder scratch.
	run(ctx context.Context, module, scratch string) error
}

func main() {
	log.SetFlags(log.Ltime)
	parts := map[string]part{"table": new(table), "replay": new(replay), "growth": new(growth)}
	if len(os.Args) < 2 || parts[os.Args[1]] == nil {
		fmt.Fprint(os.Stderr, usage)
		os.Exit(2)
	}
	p := parts[os.Args[1]]
	flags := flag.NewFlagSet(os.Args[1], flag.ExitOnError)
	p.declare(flags)
	_ = flags.Parse(os.Args[2:]) // exits on an error
	operands := 1
	if _, generates := p.(*growth); generates {
		operands = 0
	}
	if flags.NArg() != operands {
		fmt.Fprint(os.Stderr, usage)
		os.Exit(2)
	}
	if err := run(p, flags.Arg(0)); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(p part, module string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if module != "" {
		if module, err = moduleFolder(module); err != nil {
			return err
		}
	}
	scratch, err := os.MkdirTemp("", "incranalyze-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	resolved, err := realPath(scratch)
	if err != nil {
		return err
	}
	if err = p.run(ctx, module, resolved); ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return err
}

// realPath spells a path as git and the language servers will.
func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func moduleFolder(dir string) (string, error) {
	if _, err := os.Stat(filepath.Join(dir, "go.mod")); err != nil {
		return "", fmt.Errorf("%s is not the folder of a module: %w", dir, err)
	}
	return realPath(dir)
}
