package output

import (
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fatih/color"
	"golang.org/x/term"
	"golang.org/x/text/width"
)

// Escape returns s on one line, with whatever a terminal would act on or hide
// (control characters, direction overrides, invalid UTF-8) written as in Go.
func Escape(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b.WriteRune(r)
		} else {
			quoted := strconv.Quote(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return b.String()
}

// escapeLines is Escape for a message of several lines. It indents all but the
// first, so that none of them can pass for a finding.
func escapeLines(s string) string {
	lines := strings.Split(strings.TrimSpace(s), "\n")
	for i, line := range lines {
		lines[i] = Escape(strings.TrimSpace(line))
	}
	// The runner of GitHub Actions takes commands from indented lines too.
	return strings.ReplaceAll(strings.Join(lines, "\n\t"), "\t::", "\t: :")
}

// IsTerminal reports whether w is a terminal that takes escape sequences.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
}

// A style says how text is laid out. The zero style is for pipes.
type style struct {
	columns int // of the terminal; 0 if there is none
	colour  bool
}

func styleOf(w io.Writer) style {
	if !IsTerminal(w) {
		return style{}
	}
	columns, _, err := term.GetSize(int(w.(*os.File).Fd()))
	if err != nil || columns < 40 {
		columns = 80
	}
	return style{columns, os.Getenv("NO_COLOR") == ""}
}

func (s style) paint(text string, attributes ...color.Attribute) string {
	if !s.colour {
		return text
	}
	c := color.New(attributes...)
	c.EnableColor()
	return c.Sprint(text)
}

func (s style) bold(text string) string  { return s.paint(text, color.Bold) }
func (s style) faint(text string) string { return s.paint(text, color.Faint) }
func (s style) place(text string) string { return s.paint(text, color.FgCyan) }
func (s style) mark(text string) string  { return s.paint(text, color.FgYellow) }
func (s style) good(text string) string  { return s.paint(text, color.FgGreen) }
func (s style) alarm(text string) string { return s.paint(text, color.FgRed, color.Bold) }

// cells returns the number of columns that escaped text takes on a terminal.
func cells(text string) int {
	n := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
