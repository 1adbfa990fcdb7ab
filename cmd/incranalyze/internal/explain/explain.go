// Package explain renders the documentation of checks: for the explain
// command, for the manual, and for the rules of SARIF.
package explain

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// WithPseudoChecks adds the names that findings can bear without being checks.
func WithPseudoChecks(checks []*check.Check) []*check.Check {
	return append(slices.Clip(checks), Ignore)
}

// A section is a part of a check's page.
type section struct {
	title    string
	language string // set if the body is code
	body     string
}

func sections(c *check.Check) []section {
	silence := fmt.Sprintf("Put `//incranalyze:ignore %s REASON` on the finding's line or the line above it.\n", c.Name)
	switch {
	case c == Ignore:
		silence = ""
	case c.OptIn:
		silence += fmt.Sprintf("The check runs only with `-checks=%s`, or `enable = [%[1]q]` in .incranalyze.toml.", c.Name)
	default:
		silence += fmt.Sprintf("To turn the check off, write `disable = [%q]` in .incranalyze.toml.", c.Name)
	}
	var all []section
	for _, s := range []section{
		{body: c.Doc.Summary},
		{body: c.Doc.Details},
		{"Configuration of the example", "toml", c.Doc.Config},
		{"Example", "go", strings.ReplaceAll(c.Doc.Bad, "// want "+c.Name, "// reported here")},
		{"The example, fixed", "go", c.Doc.Good},
		{"How to fix it", "", c.Doc.Fix},
		{"How to silence it", "", silence},
		{"Limits", "", c.Doc.Limits},
	} {
		if s.body = strings.TrimSpace(s.body); s.body != "" {
			all = append(all, s)
		}
	}
	return all
}

func when(c *check.Check) string {
	switch {
	case c == Ignore:
		return "always"
	case c.OptIn:
		return "opt-in"
	}
	return "on"
}

// List returns a line for each check.
func List(checks []*check.Check) string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, c := range checks {
		fmt.Fprintf(table, "%s\t%s\t%s\n", c.Name, when(c), c.Doc.Summary)
	}
	table.Flush()
	return b.String()
}

// Text returns the page of a check as plain text.
func Text(c *check.Check) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s (%s)\n", c.Name, when(c))
	for _, s := range sections(c) {
		b.WriteString("\n")
		if s.title != "" {
			b.WriteString(s.title + ":\n\n")
		}
		fenced := false
		for line := range strings.SplitSeq(s.body, "\n") {
			if s.language == "" && strings.HasPrefix(line, "```") {
				fenced = !fenced
				continue
			}
			if line != "" && (s.title != "" || fenced) {
				b.WriteString("    ")
			}
			b.WriteString(strings.ReplaceAll(line, "\t", "    ") + "\n")
		}
	}
	return b.String()
}

// Markdown returns the page of a check, under a heading of the second level.
func Markdown(c *check.Check) string {
	var b strings.Builder
	fmt.Fprintf(&b, "## %s\n", c.Name)
	for _, s := range sections(c) {
		if s.title != "" {
			fmt.Fprintf(&b, "\n### %s\n", s.title)
		}
		if s.language != "" {
			s.body = "```" + s.language + "\n" + s.body + "\n```"
		}
		fmt.Fprintf(&b, "\n%s\n", s.body)
	}
	return b.String()
}

// Manual returns the page of the manual that describes all the checks.
func Manual(checks []*check.Check) string {
	var b strings.Builder
	b.WriteString(`<!-- Generated from each check's Doc by: go test ./cmd/incranalyze/internal/explain -update -->

# Checks

` + "`incranalyze explain CHECK`" + ` prints the same text. [Configuration](configuration.md) tells how to choose checks and silence findings.

| check | default | summary |
|---|---|---|
`)
	for _, c := range checks {
		fmt.Fprintf(&b, "| [%s](#%[1]s) | %s | %s |\n", c.Name, when(c), strings.ReplaceAll(c.Doc.Summary, "|", `\|`))
	}
	for _, c := range checks {
		b.WriteString("\n" + Markdown(c))
	}
	return b.String()
}
