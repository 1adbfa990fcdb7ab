// Package solve is the command "incranalyze solve": it reads a grammar or a
// graph, and then a script of edits and queries.
package solve

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

const usage = `usage: incranalyze solve [flags] FILE [SCRIPT]

FILE is a grammar (*.grammar) or a DIMACS graph (*.gr). SCRIPT has an edit or a
query on each line. Either may be -, for standard input. Without a script, solve
prints the cost of every name of a grammar, or a summary of a graph.

	step     grammar              graph
	add      + stmt = 1 + expr    + 1 3 7
	remove   - stmt = 3 + expr    - 1 2
	query    ? stmt               ? 1 3

Flags:
`

// options are the flags.
type options struct {
	algorithm  string // empty for the default of the kind of file
	derivation bool
}

// A problem is a grammar or a graph that has been read. Errors in writing to
// out are the caller's to find.
type problem interface {
	// step runs the current line of a script, which is neither blank nor a comment.
	step(script *lineReader, out io.Writer) error
	// summary prints what the command prints when it has no script.
	summary(out io.Writer) error
}

// Run runs the command with the arguments that follow the word solve, and
// returns the exit status: 0, or 2 after an error.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	var opts options
	flags := flag.NewFlagSet("solve", flag.ContinueOnError)
	flags.StringVar(&opts.algorithm, "algorithm", "", "the solver's `name`; for a grammar, ssfg (the default) or swsf;\nfor a graph, "+graphAlgorithms())
	flags.BoolVar(&opts.derivation, "derivation", false, "print a cheapest derivation, as a tree, under each answer about a grammar")
	flags.SetOutput(io.Discard)
	err := flags.Parse(args)
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprint(stdout, usage)
		flags.SetOutput(stdout)
		flags.PrintDefaults()
		return 0
	}
	if err == nil {
		err = checkFiles(flags.Args())
	}
	if err != nil {
		fmt.Fprintf(stderr, "incranalyze solve: %s\nRun 'incranalyze solve -h' for usage.\n", printable(err.Error()))
		return 2
	}

	s := session{ctx, opts, stdin, bufio.NewWriter(stdout)}
	err = s.run(flags.Args())
	if flushErr := s.out.Flush(); flushErr != nil {
		err = fmt.Errorf("writing the answers: %w", flushErr)
	}
	if err != nil {
		fmt.Fprintf(stderr, "incranalyze solve: %s\n", printable(err.Error()))
		return 2
	}
	return 0
}

func checkFiles(files []string) error {
	for _, name := range files[min(1, len(files)):] {
		if _, err := os.Stat(name); err != nil && len(name) > 1 && name[0] == '-' {
			return fmt.Errorf("the flag %s must come before the files", name)
		}
	}
	switch {
	case len(files) == 0:
		return errors.New("no grammar or graph given")
	case len(files) > 2:
		return fmt.Errorf("want a file and at most one script, got %d arguments", len(files))
	case len(files) == 2 && files[0] == "-" && files[1] == "-":
		return errors.New("the file and the script cannot both be standard input")
	}
	return nil
}

// A session is one run of the command.
type session struct {
	ctx   context.Context
	opts  options
	stdin io.Reader
	out   *bufio.Writer
}

func (s *session) run(files []string) error {
	// Both files are opened first, so that a misspelt script costs no long solve.
	var inputs []*lineReader
	for _, name := range files {
		src := s.stdin
		if name == "-" {
			name = "<stdin>"
		} else {
			f, err := os.Open(name)
			if err != nil {
				return err
			}
			defer f.Close()
			src = f
		}
		inputs = append(inputs, newLineReader(name, &interactiveReader{ctx: s.ctx, src: src, out: s.out}))
	}

	load := loadGrammar
	if isGraph(inputs[0]) {
		load = loadGraph
	}
	p, err := load(inputs[0], s.opts)
	if err != nil {
		return err
	}
	if len(inputs) == 1 {
		return p.summary(s.out)
	}
	script := inputs[1]
	for script.scan() {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if err := p.step(script, s.out); err != nil {
			return err
		}
	}
	return script.err()
}

// isGraph tells a graph from a grammar by its name, or else by its first line.
func isGraph(in *lineReader) bool {
	switch strings.ToLower(filepath.Ext(in.name)) {
	case ".gr":
		return true
	case ".grammar":
		return false
	}
	if !in.scan() {
		return false
	}
	in.unscan()
	words := strings.Fields(in.text)
	if len(words) > 1 && strings.HasPrefix(words[1], "=") && !strings.HasPrefix(words[1], "==") {
		return false
	}
	return words[0] == "c" || words[0] == "p" || words[0] == "a"
}
