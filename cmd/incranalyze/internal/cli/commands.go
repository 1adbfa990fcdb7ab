// Package cli is the command line: it reads the arguments, and runs one
// command over the workspace.
package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/callpath"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/lsp"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/solve"
)

// The exit statuses.
const (
	ExitClean    = 0
	ExitFindings = 1
	ExitFailed   = 2 // not everything could be checked
)

// A Program is incranalyze with a set of checks.
type Program struct {
	Checks         []*check.Check // all that are available
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// A command gets the arguments after its name, and returns the exit status.
// Given -h, it prints its usage to standard output.
type command struct {
	name, summary string
	run           func(ctx context.Context, args []string) int
}

func (p *Program) commands() []command {
	return []command{
		{"check", "report the findings in packages", p.check},
		{"diff", "report the findings that a change in git brings in or fixes", p.diff},
		{"watch", "check again on each save", p.watch},
		{"lsp", "serve an editor on standard input and output", func(ctx context.Context, args []string) int {
			return lsp.Run(ctx, p.Checks, cacheDir(), args, p.Stdin, p.Stdout, p.Stderr)
		}},
		{"path", "print a shortest chain of calls between two functions", func(ctx context.Context, args []string) int {
			return callpath.Run(ctx, args, p.Stdout, p.Stderr)
		}},
		{"explain", "describe a check, or list them all", p.explain},
		{"solve", "solve a grammar or a graph, under edits", func(ctx context.Context, args []string) int {
			return solve.Run(ctx, args, p.Stdin, p.Stdout, p.Stderr)
		}},
		{"cache", "show or empty the disk cache", p.cache},
		{"version", "print the version", p.version},
		{"help", "describe a command", p.help},
	}
}

func (p *Program) command(name string) (command, error) {
	var names []string
	for _, c := range p.commands() {
		if c.name == name {
			return c, nil
		}
		names = append(names, c.name)
	}
	return command{}, fmt.Errorf("unknown command %q; %s", name, config.Suggest(name, names))
}

// Run runs the command that args name, and returns the exit status.
func (p *Program) Run(ctx context.Context, args []string) int {
	if len(args) == 0 {
		p.writeUsage(p.Stderr)
		return ExitFailed
	}
	switch args[0] {
	case "-h", "-help", "--help":
		return p.help(ctx, nil)
	case "-version", "--version":
		return p.version(ctx, args[1:])
	}
	c, err := p.command(args[0])
	if err == nil {
		return c.run(ctx, args[1:])
	}
	if !strings.HasPrefix(args[0], "-") && !isPattern(args[0]) {
		return p.misuse("", err)
	}
	for _, arg := range args {
		if _, err := p.command(arg); err == nil {
			return p.misuse("", fmt.Errorf("the command %s must come first, before its flags", arg))
		}
	}
	return p.check(ctx, args)
}

// isPattern tells a package pattern from a mistyped command.
func isPattern(arg string) bool {
	return strings.ContainsAny(arg, `./\`) || isMetaPattern(arg)
}

func (p *Program) writeUsage(w io.Writer) {
	fmt.Fprint(w, `Incranalyze finds faults across the packages of a Go program, and shows the
shortest chain of steps that leads to each.

usage: incranalyze COMMAND [flags] [arguments]
       incranalyze [flags] PACKAGES     (the same as check)
       go vet -vettool=$(which incranalyze) ./...

Commands:
`)
	for _, c := range p.commands() {
		fmt.Fprintf(w, "  %-8s  %s\n", c.name, c.summary)
	}
	fmt.Fprint(w, `
Exit status: 0 nothing found, 1 findings, 2 could not check everything.
Run 'incranalyze help COMMAND' for a command's flags.
`)
}

func (p *Program) help(ctx context.Context, args []string) int {
	if len(args) == 0 || args[0] == "help" || strings.HasPrefix(args[0], "-") {
		p.writeUsage(p.Stdout)
		return ExitClean
	}
	c, err := p.command(args[0])
	if err != nil {
		return p.misuse("", err)
	}
	return c.run(ctx, []string{"-h"})
}

// parse parses a command's flags. For -h it prints the usage and returns
// [flag.ErrHelp], which misuse takes for success.
func (p *Program) parse(flags *flag.FlagSet, usage string, args []string) error {
	const unknownFlag = "flag provided but not defined: -"
	var names []string
	flags.VisitAll(func(f *flag.Flag) { names = append(names, "-"+f.Name) })
	flags.SetOutput(io.Discard)
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(p.Stdout, usage)
		if len(names) > 0 {
			fmt.Fprint(p.Stdout, "\nFlags:\n")
			flags.SetOutput(p.Stdout)
			flags.PrintDefaults()
		}
	case err != nil && strings.HasPrefix(err.Error(), unknownFlag):
		name := "-" + strings.TrimPrefix(err.Error(), unknownFlag)
		return fmt.Errorf("unknown flag %s; %s", name, config.Suggest(name, names))
	case err == nil:
		for _, arg := range flags.Args() {
			if strings.HasPrefix(arg, "-") {
				return fmt.Errorf("the flag %s must come before the arguments", arg)
			}
		}
	}
	return err
}

// misuse reports a fault in the command line.
func (p *Program) misuse(command string, err error) int {
	if errors.Is(err, flag.ErrHelp) {
		return ExitClean
	}
	p.note("%v", err)
	fmt.Fprintf(p.Stderr, "Run '%s' for usage.\n", strings.TrimSpace("incranalyze help "+command))
	return ExitFailed
}

// note prints a line to standard error.
func (p *Program) note(format string, args ...any) {
	fmt.Fprintf(p.Stderr, "incranalyze: %s\n", output.Escape(fmt.Sprintf(format, args...)))
}
