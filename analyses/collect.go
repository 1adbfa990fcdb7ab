package analyses

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/engine"
	"github.com/incranalyze/incranalyze/analyses/internal/program"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

func (p Position) compare(q Position) int {
	return cmp.Or(strings.Compare(p.File, q.File), p.Line-q.Line, p.Column-q.Column)
}

func (w *Workspace) collectErrors() (list []Error) {
	for _, e := range w.program.Errors() {
		list = append(list, Error{Position{e.File, e.Line, e.Column}, e.Message})
	}
	// The go command, a declaration's head and its body may all find one
	// fault. The first of them says it best.
	seen := map[Error]bool{}
	list = slices.DeleteFunc(list, func(e Error) (repeat bool) {
		if e.Line > 0 {
			e.Message = ""
		}
		repeat, seen[e] = seen[e], true
		return repeat
	})
	slices.SortStableFunc(list, func(a, b Error) int { return a.compare(b.Position) })
	return list
}

// collectFindings reads the findings off the engine, places them in files,
// and applies the ignore comments.
func (w *Workspace) collectFindings(ctx context.Context, compiles bool) ([]Finding, error) {
	findings := w.placeFindings(w.options.Strict, compiles)
	if w.options.Strict || !slices.ContainsFunc(findings, func(f Finding) bool { return f.Check == report.IgnoreCheck }) {
		return findings, nil
	}
	// The comment may be there for a weak finding.
	if w.engine.WantWeak() {
		if err := w.engine.Solve(ctx); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(w.placeFindings(true, compiles), func(f Finding) bool { return f.Weak }), nil
}

func (w *Workspace) placeFindings(weak, compiles bool) []Finding {
	raw := w.engine.Findings(engine.View{
		Weak: weak,
		Checked: func(decl uint64) bool {
			d := w.program.Decl(decl)
			return d.Checked && (!d.Generated || w.options.Config.Generated)
		},
		Hidden: func(decl uint64) bool {
			d := w.program.Decl(decl)
			return d.Stale || w.options.Config.Excludes(d.File)
		},
	})
	findings := make([]Finding, len(raw))
	for i, f := range raw {
		// Until the findings are in order, Fingerprint holds the subject.
		findings[i] = Finding{
			Position: w.position(f.Decl, f.At), Check: f.Check, Message: f.Message,
			Function: w.program.Decl(f.Decl).Name, Fingerprint: f.Subject, Weak: f.Weak,
		}
		for _, step := range f.Witness {
			findings[i].Witness = append(findings[i].Witness, Step{w.position(step.Decl, step.At), step.Message})
		}
	}
	findings = w.applyIgnores(findings, w.program.Ignoring(), compiles)
	slices.SortFunc(findings, func(a, b Finding) int {
		return cmp.Or(a.compare(b.Position), strings.Compare(a.Check, b.Check), strings.Compare(a.Message, b.Message))
	})
	// Strong findings are numbered first, so that theirs do not depend on Strict.
	fingerprints := report.Fingerprints{}
	for _, weak := range []bool{false, true} {
		for i := range findings {
			if f := &findings[i]; f.Weak == weak {
				f.Fingerprint = fingerprints.Next(f.Check, f.Function, f.Fingerprint)
			}
		}
	}
	return findings
}

func (w *Workspace) position(decl uint64, at summary.Offset) Position {
	d := w.program.Decl(decl)
	line, column := at.From(d.Line, d.Column)
	return Position{d.File, line, column}
}

// applyIgnores drops the findings that comments silence, and adds one for each
// comment that silences nothing.
func (w *Workspace) applyIgnores(findings []Finding, files []program.Ignoring, compiles bool) []Finding {
	if len(files) == 0 {
		return findings
	}
	byFile := map[string][]report.Ignore{}
	for _, f := range files {
		byFile[f.File] = f.Ignores
	}
	used := map[Position]bool{}
	findings = slices.DeleteFunc(findings, func(f Finding) (silenced bool) {
		for _, i := range byFile[f.File] {
			if i.Covers(f.Check, f.Line) {
				used[Position{f.File, i.Line, i.Column}], silenced = true, true
			}
		}
		return silenced
	})
	run := w.run()
	for _, f := range files {
		if f.Generated && !w.options.Config.Generated || w.options.Config.Excludes(f.File) {
			continue
		}
		run := run
		// Code that does not compile may be all that a finding lacks.
		run.Whole = (run.Whole || f.Main) && compiles
		for _, i := range f.Ignores {
			at := Position{f.File, i.Line, i.Column}
			if message := i.Complaint(run); message != "" && !used[at] {
				findings = append(findings, Finding{
					Position: at, Check: report.IgnoreCheck, Message: message, Function: f.Package,
					Fingerprint: strings.Join(i.Checks, ","), Witness: []Step{{at, message}},
				})
			}
		}
	}
	return findings
}

func (w *Workspace) run() report.Run {
	run := report.Run{AllDefaults: true, Whole: slices.ContainsFunc(w.options.Patterns, func(pattern string) bool {
		return strings.Contains(pattern, "...") || slices.Contains([]string{"std", "cmd", "all", "work"}, pattern)
	})}
	for _, c := range w.options.Checks {
		run.Ran = append(run.Ran, c.Name)
	}
	configured, _ := Select(Builtin(), w.options.Config, nil) // fails if the configuration names a user's own check
	for _, c := range Builtin() {
		if !slices.Contains(run.Ran, c.Name) {
			run.Skipped = append(run.Skipped, c.Name)
			run.AllDefaults = run.AllDefaults && !slices.ContainsFunc(configured, func(d *check.Check) bool { return d == c })
		}
	}
	return run
}
