// Package output renders the result of a run as text, JSON, SARIF or GitHub
// annotations. Whatever comes from the user's files is escaped for its medium.
package output

import (
	"bufio"
	"fmt"
	"io"
	"slices"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// A Format is a way to print a report. It is a [flag.Value].
type Format string

// The formats.
const (
	Text   Format = "text"
	JSON   Format = "json"
	SARIF  Format = "sarif"
	GitHub Format = "github"
)

func (f *Format) String() string { return string(*f) }

// Set sets the format by its name.
func (f *Format) Set(name string) error {
	names := []string{string(Text), string(JSON), string(SARIF), string(GitHub)}
	if !slices.Contains(names, name) {
		return fmt.Errorf("unknown format; %s", config.Suggest(name, names))
	}
	*f = Format(name)
	return nil
}

// A Report is the result of one run, or of one round of watch.
type Report struct {
	Findings []Finding
	Fixed    []Finding
	Errors   []analyses.Error
	Stats    *analyses.Stats // nil unless asked for

	// Checks are those that ran, for the rules of SARIF.
	Checks []*check.Check
	// Source returns a file as it was analysed. It is nil if nothing was.
	Source func(path string) ([]byte, error)
}

// A Finding is a finding with what diff knows of its cause.
type Finding struct {
	analyses.Finding
	// Changed says for each step of the witness whether the change touched
	// it. It is nil outside diff.
	Changed []bool
	// Cause is a changed line that is likely to have brought the finding in,
	// or else the zero Position.
	Cause analyses.Position
}

// Plain wraps findings that come from no diff.
func Plain(findings []analyses.Finding) []Finding {
	wrapped := make([]Finding, len(findings))
	for i, f := range findings {
		wrapped[i].Finding = f
	}
	return wrapped
}

func (f Finding) changed(step int) bool { return step < len(f.Changed) && f.Changed[step] }

// anchor is where a pull request shows the finding, which must be a changed line.
func (f Finding) anchor() analyses.Position {
	if f.Cause.File != "" {
		return f.Cause
	}
	return f.Position
}

// A Printer prints reports.
type Printer struct {
	Format         Format
	Stdout, Stderr io.Writer
	Dir            string // the working directory
	Version        string // of the program
	OneLine        bool   // print JSON and SARIF without line breaks
}

// Print writes the findings to standard output, and the errors to standard
// error. The formats that are read by programs carry the errors as well.
func (p *Printer) Print(r *Report) error {
	out := bufio.NewWriter(p.Stdout)
	paths := NewPaths(p.Dir)
	var err error
	switch p.Format {
	case JSON:
		err = p.encode(out, jsonReportOf(r, paths))
	case SARIF:
		err = p.encode(out, sarifLogOf(r, repositoryPaths(p.Dir), p.Version))
	case GitHub:
		writeGitHub(out, r, repositoryPaths(p.Dir))
	default:
		writeText(out, r, paths, styleOf(p.Stdout))
	}
	if err == nil {
		err = out.Flush()
	}

	style := styleOf(p.Stderr)
	for _, e := range r.Errors {
		place := "incranalyze"
		if e.File != "" {
			place = paths.Position(e.Position)
		}
		fmt.Fprintf(p.Stderr, "%s: %s\n", style.alarm(place), escapeLines(e.Message))
	}
	if s := r.Stats; s != nil && p.Format != JSON {
		fmt.Fprintf(p.Stderr, "%d functions (%d rechecked), %d productions (%d changed), %d facts (%d changed), %d ms\n",
			s.Functions, s.FunctionsRechecked, s.Productions, s.ProductionsChanged, s.Facts, s.FactsChanged, s.Elapsed.Milliseconds())
	}
	return err
}

// Count returns "1 finding", "2 findings" and the like.
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
