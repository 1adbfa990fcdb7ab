package solve

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/incranalyze/incranalyze/grammar/text"
)

// maxIndent is the depth from which a derivation's lines are numbered, not indented further.
const maxIndent = 32

type grammarProblem struct {
	*text.Grammar
	derivation bool
}

func loadGrammar(in *lineReader, opts options) (problem, error) {
	g, err := text.New(cmp.Or(text.Algorithm(opts.algorithm), text.SSFG))
	if err != nil {
		return nil, err
	}
	for in.scan() {
		if err := g.Add(in.text); err != nil {
			return nil, locate(in, err)
		}
	}
	return grammarProblem{g, opts.derivation}, in.err()
}

// locate adds the file and the line to an error in the current line.
func locate(in *lineReader, err error) error {
	if e, ok := errors.AsType[*text.Error](err); ok {
		return in.errorf(e.Column, "%s", e.Message)
	}
	return in.errorf(0, "%w", err)
}

func (g grammarProblem) step(script *lineReader, out io.Writer) error {
	query, err := g.Step(script.text)
	if err != nil {
		return locate(script, err)
	}
	if query != nil {
		if err := g.answer(out, "", query.Name); err != nil {
			return script.errorf(query.Column, "%w", err)
		}
	}
	return nil
}

func (g grammarProblem) summary(out io.Writer) error {
	for _, name := range g.Names() {
		if err := g.answer(out, name+" ", name); err != nil {
			return err
		}
	}
	return nil
}

// answer prints a line with the label and the cost of a name, and its derivation if that is wanted.
func (g grammarProblem) answer(out io.Writer, label, name string) error {
	cost, err := g.Cost(name)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "%s%s\n", label, cost)
	if !g.derivation {
		return nil
	}
	tree, err := g.Derivation(name)
	for _, n := range tree {
		indent, note := strings.Repeat("  ", 1+min(n.Depth, maxIndent)), ""
		if n.Depth >= maxIndent {
			indent += fmt.Sprintf("(depth %d) ", n.Depth)
		}
		if n.Repeated {
			note = ", as above"
		}
		fmt.Fprintf(out, "%s%s  # %s%s\n", indent, n.Production, n.Cost, note)
	}
	return err
}
