package solve

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/incranalyze/incranalyze/framework/shortest"
)

// A graphProblem is a graph under a script. Its weights are 64-bit integers
// until the first that is not whole, and floating-point numbers from then on.
type graphProblem struct {
	workload shortest.Workload
	whole    *shortest.Paths[int64]
	floating *shortest.Paths[float64] // if not nil, whole is
}

func loadGraph(in *lineReader, opts options) (problem, error) {
	if opts.derivation {
		return nil, errors.New("-derivation is for grammars; an answer about a graph always has its path")
	}
	algorithm := shortest.Algorithm(opts.algorithm)
	if algorithm != "" && !slices.Contains(shortest.Algorithms(), algorithm) {
		return nil, fmt.Errorf("unknown algorithm %q for a graph; want one of %s", algorithm, graphAlgorithms())
	}
	vertices, arcs, err := readDIMACS(in)
	if err != nil {
		return nil, err
	}
	g := &graphProblem{workload: shortest.Workload{Algorithm: algorithm, Vertices: vertices}}
	if allWhole(arcs) {
		g.whole, err = shortest.New(convertArcs[int64](arcs), g.workload)
	} else {
		g.floating, err = shortest.New(convertArcs[float64](arcs), g.workload)
	}
	if err != nil {
		return nil, placeRefusal(err, in.name, arcs)
	}
	return g, nil
}

// graphAlgorithms lists the values of -algorithm for a graph.
func graphAlgorithms() (list string) {
	for i, name := range shortest.Algorithms() {
		if i == 0 {
			list = string(name) + " (the default)"
		} else {
			list += ", " + string(name)
		}
	}
	return list
}

// placeRefusal adds the file, and the line of the arc at fault, to an error of the solver.
func placeRefusal(err error, file string, arcs []arcLine) error {
	if errors.Is(err, shortest.ErrTooLarge) {
		err = fmt.Errorf("%w, and GOMEMLIMIT sets the limit", err)
	}
	if e, ok := errors.AsType[*shortest.Error](err); ok && e.Index >= 0 {
		return fmt.Errorf("%s:%d: %w", file, arcs[e.Index].line, err)
	}
	return fmt.Errorf("%s: %w", file, err)
}

// step reads on to the next query, since all the edits before it are one batch.
// Edits that no query follows are applied too, so that their errors are seen.
func (g *graphProblem) step(script *lineReader, out io.Writer) error {
	var batch []arcLine
	for more := true; more; more = script.scan() {
		kind, arc, err := parseGraphStep(script)
		if err != nil {
			return err
		}
		switch kind {
		case '+', '-':
			batch = append(batch, arc)
		case '?':
			if err := g.apply(script.name, batch); err != nil {
				return err
			}
			return g.answer(out, arc.from, arc.to)
		}
	}
	if err := script.err(); err != nil {
		return err
	}
	return g.apply(script.name, batch)
}

func (g *graphProblem) apply(file string, batch []arcLine) (err error) {
	if g.floating == nil && !allWhole(batch) {
		var arcs []shortest.Arc[float64]
		for a := range g.whole.Arcs() {
			arcs = append(arcs, shortest.Arc[float64]{From: a.From, To: a.To, Weight: float64(a.Weight)})
		}
		if g.floating, err = shortest.New(arcs, g.workload); err != nil {
			return fmt.Errorf("%s:%d: with fractional weights: %w", file, batch[0].line, err)
		}
		g.whole = nil
	}
	if g.floating != nil {
		err = g.floating.Apply(convertChanges[float64](batch)...)
	} else {
		err = g.whole.Apply(convertChanges[int64](batch)...)
	}
	if err != nil {
		return placeRefusal(err, file, batch)
	}
	return nil
}

func (g *graphProblem) answer(out io.Writer, from, to int) error {
	var line []byte
	var path []int
	if g.floating != nil {
		d, _ := g.floating.Distance(from, to)
		line, path = appendDecimal(line, d), g.floating.Path(from, to)
	} else {
		d, _ := g.whole.Distance(from, to)
		line, path = strconv.AppendInt(line, d, 10), g.whole.Path(from, to)
	}
	if path == nil {
		line = []byte("inf")
	}
	for _, v := range path {
		line = strconv.AppendInt(append(line, ' '), int64(v), 10)
	}
	_, err := out.Write(append(line, '\n'))
	return err
}

// appendDecimal prints 15 digits, which hides the noise in sums like 0.1 + 0.2.
// It prints a whole number in full if a float64 can count that far.
func appendDecimal(b []byte, x float64) []byte {
	if w := newWeight(x); w.isWhole {
		return strconv.AppendInt(b, w.whole, 10)
	}
	return strconv.AppendFloat(b, x, 'g', 15, 64)
}

func (g *graphProblem) summary(out io.Writer) error {
	arcs := 0
	if g.floating != nil {
		arcs = countArcs(g.floating)
	} else {
		arcs = countArcs(g.whole)
	}
	_, err := fmt.Fprintf(out, "vertices: %d, distinct arcs: %d, no negative cycle\n", g.workload.Vertices, arcs)
	return err
}

func countArcs[W shortest.Weight](p *shortest.Paths[W]) (n int) {
	for range p.Arcs() {
		n++
	}
	return n
}
