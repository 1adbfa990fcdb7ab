package report

import (
	"bytes"
	"go/scanner"
	"go/token"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// IgnoreCheck is the check under which faulty ignore comments are reported.
const IgnoreCheck = "ignore"

// An Ignore is a comment that silences the findings on one line.
type Ignore struct {
	Line, Column int
	Target       int      // the line that it covers
	Checks       []string // empty for all, if Nolint is set
	Nolint       bool
}

// CodeIgnore writes or reads an ignore comment.
func CodeIgnore(c *wire.Codec, i *Ignore) {
	wire.Int(c, &i.Line)
	wire.Int(c, &i.Column)
	wire.Int(c, &i.Target)
	wire.Slice(c, &i.Checks, (*wire.Codec).String)
	c.Bool(&i.Nolint)
}

// Ignores finds the ignore comments in a file. One that follows code covers
// its own line; one on a line of its own covers the next line with code.
func Ignores(src []byte) (list []Ignore) {
	if !bytes.Contains(src, []byte("incranalyze:ignore")) && !(bytes.Contains(src, []byte("nolint:")) && bytes.Contains(src, []byte("incranalyze"))) {
		return nil
	}
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", -1, len(src))
	s.Init(file, src, nil, scanner.ScanComments)
	codeLine, placed := 0, 0
	for {
		pos, tok, text := s.Scan()
		at := file.PositionFor(pos, false)
		switch {
		case tok == token.EOF:
			return list
		case tok != token.COMMENT:
			for codeLine = at.Line; placed < len(list); placed++ {
				list[placed].Target = at.Line
			}
		default:
			if i, ok := parseIgnore(text); ok {
				i.Line, i.Column, i.Target = at.Line, at.Column, at.Line
				if list = append(list, i); codeLine == at.Line {
					placed = len(list)
				}
			}
		}
	}
}

func parseIgnore(comment string) (Ignore, bool) {
	text, ok := strings.CutPrefix(comment, "//")
	if !ok || strings.HasPrefix(text, "\t") { // an example in a doc comment
		return Ignore{}, false
	}
	// Lists may have spaces after their commas.
	words := strings.Fields(strings.ReplaceAll(text, ", ", ","))
	switch {
	case len(words) == 0:
	case words[0] == "incranalyze:ignore" && len(words) == 1:
		return Ignore{}, true
	case words[0] == "incranalyze:ignore":
		return Ignore{Checks: strings.FieldsFunc(words[1], func(r rune) bool { return r == ',' || r == ':' })}, true
	case strings.HasPrefix(words[0], "nolint:"):
		linters, _, _ := strings.Cut(words[0][len("nolint:"):], "//")
		return Ignore{Nolint: true}, slices.Contains(strings.Split(linters, ","), "incranalyze")
	}
	return Ignore{}, false
}

// Covers reports whether i silences a finding of a check on a line.
func (i Ignore) Covers(check string, line int) bool {
	return line == i.Target && (i.Nolint || slices.Contains(i.Checks, check))
}

// A Run says which checks ran, and so which unmatched comments are at fault.
type Run struct {
	Ran, Skipped []string // all known checks are in one of the two
	AllDefaults  bool     // no default check was skipped
	// Whole is set if the importers of the code were analysed too. If not, a
	// comment may be there for a finding that only they bring about.
	Whole bool
}

// Complaint returns what is wrong with i, given that it silenced nothing, or "".
func (i Ignore) Complaint(run Run) string {
	if i.Nolint {
		if run.Whole && run.AllDefaults {
			return "this nolint comment for incranalyze matches no finding; remove it"
		}
		return ""
	}
	if len(i.Checks) == 0 {
		return "this ignore comment names no check; write //incranalyze:ignore CHECK reason"
	}
	for _, name := range i.Checks {
		if slices.Contains(run.Skipped, name) {
			return ""
		}
		if !slices.Contains(run.Ran, name) {
			return "this ignore comment names " + name + ", which is no check; write //incranalyze:ignore CHECK reason"
		}
	}
	if !run.Whole {
		return ""
	}
	return "this ignore comment matches no " + strings.Join(i.Checks, " or ") + " finding; remove it"
}
