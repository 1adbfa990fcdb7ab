package engine

import (
	"cmp"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Finding is a report whose fact holds, placed in a declaration.
type Finding struct {
	Check, Message string
	Weak           bool
	Decl           uint64
	At             summary.Offset
	// Subject tells the finding from others in its function, whatever its witness.
	Subject string
	Witness []Step
}

// A View says which findings a caller wants.
type View struct {
	Weak bool // weak ones too; see WantWeak
	// Checked reports whether a finding may sit in a declaration.
	Checked func(decl uint64) bool
	// Hidden, if set, reports whether findings that sit in a declaration are dropped.
	Hidden func(decl uint64) bool
}

type place struct {
	check string
	decl  uint64
	at    summary.Offset
}

// A candidate is a finding that may lose to another at the same place.
type candidate struct {
	Finding
	tree *tree
	here string // the label at its place
	from reportRef
}

func (c *candidate) compare(d *candidate) int {
	weakness := func(c *candidate) int {
		if c.Weak {
			return 1
		}
		return 0
	}
	return cmp.Or(weakness(c)-weakness(d), c.tree.steps-d.tree.steps,
		cmp.Compare(c.from.decl, d.from.decl), c.from.index-d.from.index, cmp.Compare(c.Message, d.Message))
}

// Findings returns the findings as of the last Solve, in no fixed order.
func (e *Engine) Findings(view View) []Finding {
	best := map[place]*candidate{}
	offer := func(c *candidate) {
		at := place{c.Check, c.Decl, c.At}
		if (view.Hidden == nil || !view.Hidden(c.Decl)) && (best[at] == nil || c.compare(best[at]) < 0) {
			best[at] = c
		}
	}
	for ref := range e.standing(view.Weak) {
		s := e.summaries[ref.decl]
		report := &s.Reports[ref.index]
		if e.outvoted(s, report) {
			continue
		}
		c := &candidate{
			Finding: Finding{Check: report.Check, Message: report.Message, Weak: report.Weak},
			tree:    e.derive(s.Facts[report.Fact].ID()),
			from:    ref,
		}
		if (report.MaxSteps == 0 || c.tree.steps <= report.MaxSteps) && c.place(report, view.Checked) {
			offer(c)
		}
	}
	for _, s := range e.solvers {
		for _, result := range s.results {
			if c := e.candidateOf(s.check, result); c.place(&summary.Report{}, view.Checked) {
				offer(c)
			}
		}
	}
	findings := make([]Finding, 0, len(best))
	for _, c := range best {
		findings = append(findings, c.finish())
	}
	return findings
}

func (e *Engine) candidateOf(name string, result check.Result) *candidate {
	c := &candidate{Finding: Finding{Check: name, Message: result.Message}, tree: &tree{}}
	for _, ref := range result.Witness {
		if s := e.summaries[ref.Decl.Decl]; s != nil && ref.Step >= 0 && ref.Step < len(s.Steps) {
			c.tree.addStep(Step{ref.Decl.Decl, &s.Steps[ref.Step]})
			c.from = reportRef{ref.Decl.Decl, ref.Step}
		}
	}
	return c
}

// place finds where c sits, and reports whether that is in checked code.
func (c *candidate) place(report *summary.Report, checked func(uint64) bool) bool {
	if report.Pinned || c.tree.steps == 0 {
		c.Decl, c.At, c.Subject = c.from.decl, report.At, report.Message
		c.At.Column = max(c.At.Column, 1)
		if s, ok := c.tree.last(func(s Step) bool { return s.Decl == c.Decl && s.At == c.At }); ok {
			c.here = s.Label
		}
		return checked(c.Decl)
	}
	// What happens in a reporter that is not being checked is not the fault
	// of the checked code that came before it in the witness.
	s, ok := c.tree.last(func(s Step) bool { return s.Decl == c.from.decl || checked(s.Decl) })
	if !ok || !checked(s.Decl) {
		return false
	}
	c.Decl, c.At, c.Subject, c.here = s.Decl, s.At, cmp.Or(s.Label, s.Message), s.Label
	return true
}

// finish fills in the witness and the message's placeholders.
func (c *candidate) finish() Finding {
	c.Witness = c.tree.flatten()
	first, last := "", ""
	for _, s := range c.Witness {
		first, last = cmp.Or(first, s.Label), cmp.Or(s.Label, last)
	}
	// In one pass, since a label is the user's text and may look like a placeholder.
	// A strings.Replacer would have to be built for each finding on each edit.
	var message strings.Builder
	for piece := range strings.SplitAfterSeq(c.Message, "}") {
		for _, p := range [][2]string{{"{first}", first}, {"{last}", last}, {"{here}", cmp.Or(c.here, last)}} {
			if before, ok := strings.CutSuffix(piece, p[0]); ok {
				piece = before + p[1]
				break
			}
		}
		message.WriteString(piece)
	}
	c.Message = message.String()
	return c.Finding
}
