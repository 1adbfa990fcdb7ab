package cli

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/baseline"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/explain"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

const checkUsage = `usage: incranalyze check [flags] [PACKAGES]

Check reports the findings in the packages, ./... by default, each with the
shortest chain of steps that shows it. Run 'incranalyze explain' for the checks.
`

func (p *Program) check(ctx context.Context, args []string) int {
	r := p.newRun("check")
	writeTo := r.flags.String("write-baseline", "", "accept the current findings, and list them in this `file`")
	if status, ok := r.begin(checkUsage, args); !ok {
		return status
	}
	if *writeTo != "" && r.baseline != "" && r.abs(*writeTo) != r.abs(r.baseline) {
		return r.refuse(errors.New("give either -baseline or -write-baseline"))
	}
	tuneGC()
	opts, err := r.options(r.dir, r.flags.Args())
	if err != nil {
		return r.fail(err)
	}
	var entries []baseline.Entry
	if *writeTo != "" {
		entries, err = baseline.Previous(r.abs(*writeTo))
	} else {
		entries, err = r.readBaseline()
	}
	if err != nil {
		return r.fail(err)
	}
	w, err := r.open(ctx, opts)
	if err != nil {
		return r.fail(err)
	}
	defer r.close(w)

	report := r.report(ctx, w, opts)
	findings := output.Plain(w.Findings())
	rest, unused := baseline.Filter(entries, findings, fingerprint)
	var stale, unjudged []baseline.Entry
	for _, e := range unused {
		if len(report.Errors) == 0 && r.covers(opts, e) {
			stale = append(stale, e)
		} else {
			unjudged = append(unjudged, e)
		}
	}

	if *writeTo != "" {
		if err := r.writeBaseline(*writeTo, report, findings, unjudged); err != nil {
			report.Findings, report.Errors = findings, append(report.Errors, errorOf(err))
		}
		return r.print(report)
	}
	report.Findings = rest
	status := r.print(report)
	paths := output.NewPaths(r.dir)
	for _, e := range stale {
		r.note("stale baseline entry %s: %s: %s (%s)", e.Fingerprint, paths.File(e.File), e.Message, e.Check)
	}
	if len(stale) > 0 {
		r.note("to drop stale entries, run check with -write-baseline %s", r.baseline)
	}
	r.summarize(report, "finding", len(findings)-len(rest))
	return status
}

// writeBaseline writes the findings, and the old entries that this run could not judge.
func (r *run) writeBaseline(path string, report *output.Report, findings []output.Finding, kept []baseline.Entry) error {
	if len(report.Errors) > 0 {
		return errors.New("the baseline was not written, since not everything could be checked")
	}
	entries := slices.Clone(kept)
	for _, f := range findings {
		entries = append(entries, baseline.EntryOf(f.Finding))
	}
	if err := baseline.Write(r.abs(path), entries); err != nil {
		return err
	}
	r.note("wrote %s to %s", output.Count(len(findings), "finding"), path)
	if len(kept) > 0 {
		r.note("kept %s for checks, packages or flags that this run left out", output.Count(len(kept), "earlier finding"))
	}
	return nil
}

// covers reports whether a run with these options would find what e lists.
func (r *run) covers(opts analyses.Options, e baseline.Entry) bool {
	named := func(c *check.Check) bool { return c.Name == e.Check }
	switch {
	case e.Weak && !opts.Strict, strings.HasSuffix(e.File, "_test.go") && !opts.Tests:
		return false
	case !slices.ContainsFunc(explain.WithPseudoChecks(opts.Checks), named):
		return false
	}
	patterns := opts.Patterns
	if len(patterns) == 0 {
		patterns = []string{"./..."}
	}
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		subject := packageOf(e.Function)
		if isFolderPattern(pattern) {
			pattern, subject = filepath.ToSlash(r.abs(pattern)), filepath.ToSlash(filepath.Dir(e.File))
		} else if isMetaPattern(pattern) {
			return true
		}
		tree, isTree := strings.CutSuffix(pattern, "/...")
		return subject == tree || isTree && strings.HasPrefix(subject, tree+"/")
	})
}

// packageOf returns the import path in a name such as "(*a.test/b.T).M".
func packageOf(function string) string {
	name, _, _ := strings.Cut(strings.TrimLeft(function, "(*"), ")")
	name, _, _ = strings.Cut(name, "[")
	return name[:max(0, strings.LastIndex(name, "."))]
}

// isFolderPattern reports whether a pattern names folders, not import paths.
func isFolderPattern(pattern string) bool {
	first, _, _ := strings.Cut(filepath.ToSlash(pattern), "/")
	return first == "." || first == ".." || filepath.IsAbs(pattern)
}

// isMetaPattern reports whether the go command reserves the name for a set of packages.
func isMetaPattern(pattern string) bool {
	return slices.Contains([]string{"all", "std", "cmd", "tool", "work"}, pattern)
}
