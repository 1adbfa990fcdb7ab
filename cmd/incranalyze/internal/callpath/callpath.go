// Package callpath is the command "incranalyze path": it prints a shortest
// chain of calls between two functions.
package callpath

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

const usage = `usage: incranalyze path [flags] FROM TO [PACKAGES]

Path prints a shortest chain of calls from the function FROM, which is declared
in the packages (./... by default), to the function TO, which may also be in a
dependency. A name is given in full, or by any end of it that is unambiguous:

	example.com/app/store.DB.Find    (*example.com/app/store.DB).Find
	store.DB.Find    DB.Find    Find

The exit status is 0 if there is a chain, 1 if there is none, and 2 if a name is
unknown or some code could not be analysed.

Flags:
`

// Run runs the command with the arguments that follow the word path, and returns the exit status.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	var options analyses.Options
	flags := flag.NewFlagSet("path", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.BoolVar(&options.Tests, "test", false, "include test files")
	tags := flags.String("tags", "", "a comma-separated `list` of build tags")
	err := flags.Parse(args)
	switch args = flags.Args(); {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(stdout)
		fmt.Fprint(stdout, usage)
		flags.PrintDefaults()
		return 0
	case err != nil:
	case slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-") }):
		err = errors.New("flags must come before the names")
	case len(args) < 2 || strings.TrimSpace(args[0]) == "" || strings.TrimSpace(args[1]) == "":
		err = errors.New("two functions are needed, FROM and TO")
	}
	if err != nil {
		complain(stderr, err)
		fmt.Fprintln(stderr, "Run 'incranalyze path -h' for usage.")
		return 2
	}
	options.Patterns, options.Tags = args[2:], strings.Fields(strings.ReplaceAll(*tags, ",", " "))
	if options.Dir, err = os.Getwd(); err != nil {
		complain(stderr, err)
		return 2
	}
	return search(ctx, options, args[0], args[1], stdout, stderr)
}

func complain(stderr io.Writer, err error) {
	fmt.Fprintln(stderr, "incranalyze path:", output.Escape(err.Error()))
}

func search(ctx context.Context, options analyses.Options, from, to string, stdout, stderr io.Writer) int {
	progress := output.StartProgress(stderr)
	options.Progress = progress.Set
	chain, err := analyses.CallChain(ctx, options, from, to)
	progress.Stop()

	printer := output.Printer{Format: output.Text, Stdout: io.Discard, Stderr: stderr, Dir: options.Dir}
	if len(chain.Errors) > 0 {
		err = errors.Join(err, printer.Print(&output.Report{Errors: chain.Errors}))
	}
	paths := output.NewPaths(options.Dir)
	for _, step := range chain.Steps {
		if err == nil {
			_, err = fmt.Fprintf(stdout, "%s: %s\n", paths.Position(step.Position), output.Escape(step.Message))
		}
	}
	status := 0
	if err != nil {
		complain(stderr, err)
		return 2
	}
	if len(chain.Steps) == 0 {
		complain(stderr, fmt.Errorf("no chain of calls leads from %s to %s", chain.From, chain.To))
		status = 1
	}
	if len(chain.Errors) > 0 {
		status = 2
	}
	return status
}
