package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/baseline"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/change"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

const diffUsage = `usage: incranalyze diff [flags] [BASE[..HEAD]] [PACKAGES]

Diff reports the findings that a change brings in, wherever they lie, and lists
those that it fixes. It changes nothing in the repository.

  (nothing)      HEAD against the work tree, untracked files included
  BASE           BASE against the work tree, or with -staged the index
  BASE..HEAD     one revision against another
  BASE...HEAD    what HEAD has done since it left BASE, as a pull request shows

Without PACKAGES, which start with ./ or end with /..., it checks the whole
module or go.work, and the changed modules below the working directory.
`

func (p *Program) diff(ctx context.Context, args []string) int {
	r := p.newRun("diff")
	var spec change.Spec
	r.flags.BoolVar(&spec.Staged, "staged", false, "check what is staged for the next commit, not the work tree")
	r.flags.BoolVar(&spec.MergeBase, "merge-base", false, "start from the common ancestor of BASE and HEAD")
	if status, ok := r.begin(diffUsage, args); !ok {
		return status
	}
	patterns, err := parseSides(&spec, r.flags.Args())
	if err != nil {
		return r.refuse(err)
	}
	tuneGC()
	accepted, err := r.readBaseline()
	if err != nil {
		return r.fail(err)
	}
	dir, err := filepath.EvalSymlinks(r.dir) // as git names it
	if err != nil {
		return r.fail(err)
	}
	c, err := change.Load(ctx, dir, spec)
	if err != nil {
		return r.fail(err)
	}
	units := []change.Unit{{Dir: dir, Patterns: patterns}}
	if len(patterns) == 0 {
		if units, err = c.Units(dir); err != nil {
			return r.fail(err)
		}
	}

	total := &output.Report{Source: c.Source}
	if r.stats {
		total.Stats = &analyses.Stats{}
	}
	presumed := 0
	for _, unit := range units {
		result, opts, err := r.analyze(ctx, c, dir, unit)
		switch {
		case ctx.Err() != nil:
			return r.fail(ctx.Err())
		case err != nil:
			total.Errors = append(total.Errors, errorOf(err))
		case result != nil:
			defer r.close(result.Workspace)
			report := r.report(ctx, result.Workspace, opts)
			report.Findings, report.Fixed = result.New, result.Fixed
			merge(total, report)
			presumed += result.Presumed
		}
	}
	all := len(total.Findings)
	total.Findings, _ = baseline.Filter(accepted, total.Findings, fingerprint)
	status := r.print(total)
	if presumed > 0 {
		r.note("the base does not compile everywhere; took %s in untouched code there for old (check lists all)", output.Count(presumed, "finding"))
	}
	r.summarize(total, "new finding", all-len(total.Findings))
	return status
}

// parseSides fills in the revisions that args name, and returns the packages.
func parseSides(spec *change.Spec, args []string) (patterns []string, err error) {
	n := slices.IndexFunc(args, func(arg string) bool { return isFolderPattern(arg) || strings.HasSuffix(arg, "/...") })
	if n < 0 {
		n = len(args)
	}
	revisions, patterns := args[:n], args[n:]
	switch {
	case slices.Contains(revisions, ""):
		return nil, errors.New("the revision is empty; leave it out to compare with HEAD")
	case n > 2 || n == 2 && strings.Contains(revisions[0]+" "+revisions[1], ".."):
		return nil, fmt.Errorf("too many revisions in %q; packages start with ./", strings.Join(revisions, " "))
	case n == 2:
		spec.Base, spec.Head = revisions[0], revisions[1]
	case n == 1:
		var isRange, fromFork bool
		if spec.Base, spec.Head, isRange = strings.Cut(revisions[0], ".."); isRange {
			spec.Head, fromFork = strings.CutPrefix(spec.Head, ".")
			spec.MergeBase = spec.MergeBase || fromFork
			if spec.Head == "" {
				spec.Head = "HEAD"
			}
		}
	}
	if spec.Staged && spec.Head != "" {
		return nil, errors.New("-staged compares the index with one revision, not with a range")
	}
	return patterns, nil
}

// analyze runs one unit of a change. The result is nil if the unit is a module
// below dir that the configuration excludes.
func (r *run) analyze(ctx context.Context, c *change.Change, dir string, unit change.Unit) (*change.Result, analyses.Options, error) {
	below := len(unit.Dir) > len(dir) // one of the two holds the other
	if below {
		dir = unit.Dir
	}
	opts, err := r.options(dir, unit.Patterns)
	if err != nil || below && opts.Config.Excludes(filepath.Join(dir, "go.mod")) {
		return nil, opts, err
	}
	progress := output.StartProgress(r.Stderr)
	defer progress.Stop()
	opts.Dir, opts.Env, opts.Progress = unit.Dir, unit.Env, progress.Set
	result, err := c.Analyze(ctx, opts)
	return result, opts, err
}

// merge adds the report of one workspace to that of the others.
func merge(total, part *output.Report) {
	total.Findings = append(total.Findings, part.Findings...)
	total.Fixed = append(total.Fixed, part.Fixed...)
	total.Errors = append(total.Errors, part.Errors...)
	for _, c := range part.Checks {
		if !slices.Contains(total.Checks, c) {
			total.Checks = append(total.Checks, c)
		}
	}
	if t, p := total.Stats, part.Stats; p != nil {
		t.Functions += p.Functions
		t.FunctionsRechecked += p.FunctionsRechecked
		t.Productions += p.Productions
		t.ProductionsChanged += p.ProductionsChanged
		t.Facts += p.Facts
		t.FactsChanged += p.FactsChanged
		t.Elapsed = p.Elapsed
	}
}
