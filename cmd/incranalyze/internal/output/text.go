package output

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
)

// writeText prints a line for each finding and an indented one for each step.
// A terminal also gets the source line, and a blank line after each finding.
func writeText(w io.Writer, r *Report, paths Paths, s style) {
	src := newSources(r)
	for _, f := range r.Findings {
		fmt.Fprintf(w, "%s: %s %s\n", s.place(paths.Position(f.Position)), s.bold(Escape(f.Message)), s.alarm("("+Escape(f.Check)+")"))
		if s.columns > 0 {
			writeExcerpt(w, src, f.Position, s)
		}
		digits := len(strconv.Itoa(len(f.Witness)))
		for i, step := range f.Witness {
			fmt.Fprintf(w, "    %*d. %s: %s", digits, i+1, s.place(paths.Position(step.Position)), Escape(step.Message))
			if f.changed(i) {
				fmt.Fprint(w, " ", s.mark(changedMark))
			}
			fmt.Fprintln(w)
		}
		if s.columns > 0 {
			fmt.Fprintln(w)
		}
	}
	for _, f := range r.Fixed {
		fmt.Fprintf(w, "%s %s\n", s.good("fixed:"), headline(f, paths))
	}
}

// changedMark follows a step that the change touched.
const changedMark = "[changed]"

func headline(f Finding, paths Paths) string {
	return fmt.Sprintf("%s: %s (%s)", paths.Position(f.Position), Escape(f.Message), Escape(f.Check))
}

// writeExcerpt prints the line of pos with a caret under it. A line too long
// for the terminal is cut down to the part around the caret.
func writeExcerpt(w io.Writer, src *sources, pos analyses.Position, s style) {
	before, after, ok := src.split(pos)
	if !ok {
		return
	}
	shown := func(text string) []rune { return []rune(Escape(strings.ReplaceAll(text, "\t", " "))) }
	gutter := fmt.Sprintf("    %d | ", pos.Line)
	room := s.columns - len(gutter) - 2 // less the two ellipses
	left, right := shown(strings.TrimLeft(before, " \t")), shown(after)
	if keep := max(room-len(right), room*2/3); len(left) > keep {
		left = append([]rune("…"), left[len(left)-keep:]...)
	}
	if keep := room - len(left) + 1; len(right) > keep {
		right = append(right[:keep], '…')
	}
	fmt.Fprintf(w, "%s%s%s\n", s.faint(gutter), string(left), string(right))
	fmt.Fprintf(w, "%s%*s%s\n", s.faint(fmt.Sprintf("%*s", len(gutter), "| ")), cells(string(left)), "", s.alarm("^"))
}
