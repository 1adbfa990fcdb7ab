// Package text reads grammars, and scripts that edit and query them, a line at a time.
//
//	expr = 1                    + stmt = 1 + expr
//	expr = 1 + expr + expr      - stmt = 2 + max(expr, stmt)
//	stmt = 2 + max(expr, stmt)  ? stmt
//
// A right side is built from non-negative decimal numbers, names, +, * by a
// number of at least 1, max(...), min(...) and brackets. A # starts a comment.
// Zero costs are allowed, also on cycles.
//
// Arithmetic is decimal: exact on whole numbers below 1e19, and rounded to 17
// digits otherwise. Answers depend only on the productions that the grammar
// has, not on their order, on the edits that led there, or on the algorithm.
package text

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

// An Algorithm names a solver.
type Algorithm string

// The solvers.
const (
	SSFG Algorithm = "ssfg" // DynamicSSF-G, whose unit of work is a production
	SWSF Algorithm = "swsf" // DynamicSWSF-FP, whose unit of work is all productions of a name
)

// A Grammar is a collection of productions. All edits between two queries are
// solved as one batch. It is not safe for concurrent use.
type Grammar struct {
	backend     backend
	productions map[string]*production // by text
	added       int
	staged      bool
}

// New returns an empty grammar, or an error if there is no such algorithm.
func New(algorithm Algorithm) (*Grammar, error) {
	g := &Grammar{productions: map[string]*production{}}
	switch algorithm {
	case SSFG:
		g.backend = newProductionBackend()
	case SWSF:
		g.backend = newEquationBackend()
	default:
		return nil, fmt.Errorf("no algorithm %q for grammars: choose %s or %s", algorithm, SSFG, SWSF)
	}
	return g, nil
}

// Add reads a line of a grammar: a production, a comment or a blank line. A
// fault is an [*Error], and leaves the grammar as it was.
func (g *Grammar) Add(line string) error {
	p := newParser(line)
	if p.token.kind == endToken {
		return nil
	}
	return g.add(p)
}

// A Query is a script's question for the cost of a name.
type Query struct {
	Name   string
	Column int // of the name
}

// Step reads a line of a script. It applies an edit, or returns a query for the
// caller to answer. A fault is an [*Error], and leaves the grammar as it was.
//
// To be removed, a production must be written as it was added, but for spaces
// and the spelling of numbers. One that was added twice must be removed twice.
func (g *Grammar) Step(line string) (*Query, error) {
	switch p := newParser(line); {
	case p.token.kind == endToken:
		return nil, nil
	case p.accept("+", ""):
		return nil, g.add(p)
	case p.accept("-", ""):
		return nil, g.remove(p)
	case p.accept("?", ""):
		column := p.token.column
		name, err := p.name()
		if err != nil {
			return nil, err
		}
		if p.token.kind != endToken {
			return nil, p.token.errorf("a query takes one name, but %v follows it", p.token)
		}
		return &Query{name, column}, nil
	default:
		return nil, p.token.errorf(`a step starts with "+", "-" or "?", not with %v`, p.token)
	}
}

func (g *Grammar) add(in *parser) error {
	p, err := in.production()
	if err != nil {
		return err
	}
	if old := g.productions[p.text]; old != nil {
		old.copies++
		return nil
	}
	g.added++
	p.copies, p.serial = 1, g.added
	g.productions[p.text], g.staged = p, true
	g.backend.add(p)
	return nil
}

func (g *Grammar) remove(in *parser) error {
	start := in.token
	p, err := in.production()
	if err != nil {
		return err
	}
	old := g.productions[p.text]
	if old == nil {
		return start.errorf("cannot remove %s: %s", quote(p.text), g.describe(p.head))
	}
	if old.copies--; old.copies == 0 {
		delete(g.productions, p.text)
		g.backend.remove(old)
		g.staged = true
	}
	return nil
}

// describe says which productions a name has.
func (g *Grammar) describe(name string) string {
	const most = 3
	ps := slices.DeleteFunc(g.inOrder(), func(p *production) bool { return p.head != name })
	if len(ps) == 0 {
		return quote(name) + " has no production"
	}
	s := "there is only " + quote(ps[0].text)
	for _, p := range ps[1:min(most, len(ps))] {
		s += ", " + quote(p.text)
	}
	if len(ps) > most {
		s += fmt.Sprintf(" and %d more", len(ps)-most)
	}
	return s
}

func (g *Grammar) inOrder() []*production {
	return slices.SortedFunc(maps.Values(g.productions), func(p, q *production) int { return cmp.Compare(p.serial, q.serial) })
}

// Names returns the names that have a production, in the order of their oldest ones.
func (g *Grammar) Names() []string {
	var names []string
	seen := map[string]bool{}
	for _, p := range g.inOrder() {
		if !seen[p.head] {
			names, seen[p.head] = append(names, p.head), true
		}
	}
	return names
}

// Cost returns the cost of a name as a decimal number, or "inf" if it derives
// nothing. A cost of 1e19 or more is an error that wraps [ssfg.ErrOverflow];
// other names can still be asked for.
func (g *Grammar) Cost(name string) (string, error) {
	n, err := g.cost(name)
	if err != nil {
		return "", err
	}
	return n.String(), nil
}

func (g *Grammar) cost(name string) (number, error) {
	if g.staged {
		if err := g.backend.solve(); err != nil {
			return 0, err
		}
		g.staged = false
	}
	n := g.backend.cost(symbol{name: name})
	if n == tooLarge {
		return 0, fmt.Errorf("%w: %s costs 1e19 or more", ssfg.ErrOverflow, quote(name))
	}
	return n, nil
}
