package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/framework/shortest"
)

// An arcLine is an arc as a line of a graph or of a script gives it.
type arcLine struct {
	from, to int
	weight   arcWeight
	line     int32
	remove   bool
}

// An arcWeight keeps an integer exactly, which a float64 could not.
type arcWeight struct {
	whole   int64
	float   float64
	isWhole bool
}

func newWeight(x float64) arcWeight {
	if x == math.Trunc(x) && math.Abs(x) <= 1<<53 {
		return arcWeight{int64(x), x, true}
	}
	return arcWeight{float: x}
}

func weightAs[W int64 | float64](w arcWeight) W {
	if w.isWhole {
		return W(w.whole)
	}
	return W(w.float)
}

func allWhole(arcs []arcLine) bool {
	return !slices.ContainsFunc(arcs, func(a arcLine) bool { return !a.remove && !a.weight.isWhole })
}

func convertArcs[W int64 | float64](lines []arcLine) []shortest.Arc[W] {
	arcs := make([]shortest.Arc[W], len(lines))
	for i, a := range lines {
		arcs[i] = shortest.Arc[W]{From: a.from, To: a.to, Weight: weightAs[W](a.weight)}
	}
	return arcs
}

func convertChanges[W int64 | float64](lines []arcLine) []shortest.Change[W] {
	changes := make([]shortest.Change[W], len(lines))
	for i, a := range lines {
		changes[i] = shortest.Change[W]{From: a.from, To: a.to, Weight: weightAs[W](a.weight), Remove: a.remove}
	}
	return changes
}

// readDIMACS reads a graph in the shortest-path format of the ninth DIMACS
// challenge. It checks the header's counts, but allocates by what it reads.
func readDIMACS(in *lineReader) (vertices int, arcs []arcLine, err error) {
	header, declared := 0, 0
	var words []string
	for in.scan() {
		words = graphWords(words[:0], in.text)
		switch kind := words[0]; {
		case kind[0] == 'c': // a comment, perhaps a rule like c-----
		case kind == "p" && header > 0:
			return 0, nil, in.errorf(0, "a second header; the first is on line %d", header)
		case kind == "p":
			header = in.line
			if vertices, declared, err = parseGraphHeader(in, words); err != nil {
				return 0, nil, err
			}
		case kind == "a" && header == 0:
			return 0, nil, in.errorf(0, "an arc comes before the header 'p sp VERTICES ARCS'")
		case kind == "a":
			a, err := parseArc(in, words[1:], "a FROM TO WEIGHT")
			if err != nil {
				return 0, nil, err
			}
			if v := max(a.from, a.to); v > vertices {
				return 0, nil, in.errorf(0, "vertex %d is beyond the %d that the header declares", v, vertices)
			}
			if len(arcs) == cap(arcs) {
				arcs = slices.Grow(arcs, len(arcs)) // append grows a long slice in small steps
			}
			arcs = append(arcs, a)
		default:
			return 0, nil, in.errorf(0, "a line of a DIMACS graph starts with c, p or a, not %.30q", kind)
		}
	}
	switch {
	case in.err() != nil:
		return 0, nil, in.err()
	case header == 0:
		return 0, nil, fmt.Errorf("%s: no header 'p sp VERTICES ARCS'", in.name)
	case len(arcs) != declared:
		return 0, nil, fmt.Errorf("%s:%d: the header's count of arcs is %d, but the file has %d", in.name, header, declared, len(arcs))
	}
	return vertices, arcs, nil
}

// graphWords appends the words of a line that come before any # comment.
func graphWords(words []string, line string) []string {
	line, _, _ = strings.Cut(line, "#")
	for w := range strings.FieldsSeq(line) {
		words = append(words, w)
	}
	return words
}

func parseGraphHeader(in *lineReader, words []string) (vertices, arcs int, err error) {
	if len(words) != 4 || words[1] != "sp" {
		return 0, 0, in.errorf(0, "want the header 'p sp VERTICES ARCS'")
	}
	if vertices, err = parseCount(in, "the number of vertices", words[2], 0); err != nil {
		return 0, 0, err
	}
	arcs, err = parseCount(in, "the number of arcs", words[3], 0)
	return vertices, arcs, err
}

// parseGraphStep parses a line of a script. Its kind is '+', '-', '?', or 'c' for a comment.
func parseGraphStep(in *lineReader) (kind byte, a arcLine, err error) {
	text := strings.TrimSpace(in.text)
	words := graphWords(nil, text[1:])
	switch kind = text[0]; {
	case kind == '+':
		a, err = parseArc(in, words, "+ FROM TO WEIGHT")
	case kind == '-':
		a, err = parseArc(in, words, "- FROM TO")
		a.remove = true
	case kind == '?':
		a, err = parseArc(in, words, "? FROM TO")
	case strings.Fields(text)[0] != "c":
		err = in.errorf(0, "a step starts with +, - or ?, not %.30q", strings.Fields(text)[0])
	}
	return kind, a, err
}

// parseArc parses the words after a line's first, which must match form.
func parseArc(in *lineReader, words []string, form string) (a arcLine, err error) {
	if len(words) != strings.Count(form, " ") {
		return a, in.errorf(0, "want '%s', got %.60q", form, strings.TrimSpace(in.text))
	}
	a.line = int32(in.line)
	if a.from, err = parseCount(in, "a vertex", words[0], 1); err != nil {
		return a, err
	}
	if a.to, err = parseCount(in, "a vertex", words[1], 1); err != nil {
		return a, err
	}
	if len(words) > 2 {
		a.weight, err = parseWeight(in, words[2])
	}
	return a, err
}

func parseCount(in *lineReader, what, word string, least int) (int, error) {
	n, err := strconv.Atoi(word)
	if err != nil && n == math.MaxInt {
		return 0, in.errorf(0, "%s is too large: %.30q", what, word)
	}
	if err != nil || n < least {
		return 0, in.errorf(0, "%s must be a whole number of at least %d, not %.30q", what, least, word)
	}
	return n, nil
}

func parseWeight(in *lineReader, word string) (arcWeight, error) {
	n, err := strconv.ParseInt(word, 10, 64)
	if err == nil {
		return arcWeight{n, float64(n), true}, nil
	}
	x := 0.0
	if !errors.Is(err, strconv.ErrRange) || strings.ContainsAny(word, ".eE") {
		x, err = strconv.ParseFloat(word, 64)
	}
	switch {
	case errors.Is(err, strconv.ErrRange):
		return arcWeight{}, in.errorf(0, "the weight %.30q overflows 64 bits", word)
	case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
		return arcWeight{}, in.errorf(0, "a weight must be a finite number, like 7 or -2.5, not %.30q", word)
	}
	return newWeight(x), nil
}
