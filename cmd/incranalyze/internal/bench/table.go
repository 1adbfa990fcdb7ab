package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

// A table compares us with the peers on one module.
//
// Go's build cache is warm for the code as it is before each edit or commit,
// and no cache has seen the edit or commit itself. The tools take turns, so a
// change in the machine's load falls on all alike. Only gopls loads the test
// files, as it has no setting to leave them out.
type table struct {
	only                []string
	peers, history, svg string
	seed                uint64

	sites, rounds, edits, warmRuns, coldRuns, commits int

	scratch string
	dir     string // the copy of the module
	ours    tool
	rows    []row
	notes   []string
}

func (t *table) declare(flags *flag.FlagSet) {
	onlyVar(flags, &t.only, "editor", "edit", "unchanged", "empty", "diff")
	flags.StringVar(&t.peers, "peers", "", "take the peers from this `folder`, and install nothing")
	flags.StringVar(&t.history, "history", "", "take the commits for diff from this module's `folder` instead")
	flags.StringVar(&t.svg, "svg", "", "also draw the ratios in this `file`")
	flags.Uint64Var(&t.seed, "seed", 1, "picks the functions to edit")
	countVar(flags, &t.sites, "functions", 15, "the `number` of functions to edit in the editor")
	countVar(flags, &t.rounds, "rounds", 3, "the `number` of timed edits to each of them")
	countVar(flags, &t.edits, "edits", 9, "the `number` of runs after an edit")
	countVar(flags, &t.warmRuns, "unchanged", 9, "the `number` of runs with nothing changed")
	countVar(flags, &t.coldRuns, "empty", 3, "the `number` of runs with an empty cache")
	countVar(flags, &t.commits, "commits", 7, "the `number` of commits for diff")
}

func (t *table) run(ctx context.Context, module, scratch string) error {
	t.scratch, t.dir, t.history = scratch, filepath.Join(scratch, "module"), cmp.Or(t.history, module)
	name, err := copyModule(module, t.dir)
	if err != nil {
		return err
	}
	files, err := sourceFiles(ctx, t.dir)
	if err != nil {
		return err
	}
	sites, lines, err := pickSites(files, max(t.sites, t.edits), t.seed)
	if err != nil {
		return err
	}
	if t.ours, err = build(ctx, scratch); err != nil {
		return err
	}
	if !slices.Equal(t.only, []string{"diff"}) {
		log.Print("compiling the module")
		if err := compile(ctx, t.dir); err != nil {
			return err
		}
	}
	var failures []error // one row's failure does not lose the others
	for _, m := range []struct {
		name    string
		measure func(context.Context, []site) error
	}{{"editor", t.editor}, {"edit", t.afterEdit}, {"unchanged", t.unchanged}, {"empty", t.emptyCache}, {"diff", t.diff}} {
		if slices.Contains(t.only, m.name) && ctx.Err() == nil {
			log.Print("measuring: ", m.name)
			if err := m.measure(ctx, sites); err != nil {
				failures = append(failures, fmt.Errorf("%s was not measured: %w", m.name, err))
			}
		}
	}
	fmt.Printf("%s, %s lines without tests; %s; gopls %s, staticcheck %s, NilAway %s.\n\n",
		name, grouped(lines), machine(), gopls.version, staticcheck.version, nilaway.version)
	fmt.Print(comparison(t.rows), strings.Join(t.notes, ""))
	if t.svg != "" {
		failures = append(failures, os.WriteFile(t.svg, chart(t.rows), 0o666))
	}
	return errors.Join(failures...)
}

func (t *table) note(format string, args ...any) {
	t.notes = append(t.notes, "- "+fmt.Sprintf(format, args...)+"\n")
}

func (t *table) editor(ctx context.Context, sites []site) error {
	sites = sites[:min(len(sites), t.sites)]
	server, err := gopls.install(ctx, t.peers)
	if err != nil {
		return err
	}
	cache := filepath.Join(t.scratch, "cache-editor")
	ours, err := edit(ctx, t.ours.withCache(cache), []string{"lsp"}, t.dir, sites, t.rounds)
	if err != nil {
		return err
	}
	them, err := edit(ctx, server.withCache(cache), []string{"serve"}, t.dir, sites, t.rounds)
	if err != nil {
		return err
	}
	t.rows = append(t.rows,
		timeRow("editor: a body edit to its diagnostic", gopls, median(ours.all), median(them.all), 20, 100),
		memoryRow("editor: peak memory", gopls, ours.peak, them.peak, 1, 3))
	t.note("Editor: the median of %d edits in %d functions. The first edit in a file took %s (gopls %s), and the slowest %s (gopls %s).",
		len(ours.all), len(sites), duration(median(ours.first)), duration(median(them.first)), duration(slices.Max(ours.all)), duration(slices.Max(them.all)))
	return nil
}

// newRace starts with the caches in the folder of that name, which may be new.
func (t *table) newRace(ctx context.Context, dir, caches string) (*race, error) {
	peer, err := staticcheck.install(ctx, t.peers)
	caches = filepath.Join(t.scratch, caches)
	return &race{dir: dir, us: t.ours.withCache(caches), peer: peer.withCache(caches)}, err
}

func (t *table) warmRace(ctx context.Context) (*race, error) {
	r, err := t.newRace(ctx, t.dir, "cache-warm")
	if err != nil {
		return nil, err
	}
	return r, r.warm(ctx)
}

// afterEdit leaves each edit in place, so that one function differs from run to run.
func (t *table) afterEdit(ctx context.Context, sites []site) error {
	r, err := t.warmRace(ctx)
	if err != nil {
		return err
	}
	for i, s := range sites[:min(len(sites), t.edits)] {
		if err := os.WriteFile(s.path, s.with(faulty()), 0o666); err != nil {
			return err
		}
		if err := r.lap(ctx, checkArgs...); err != nil {
			return err
		}
		if place := fmt.Sprintf("%s:%d:", filepath.Base(s.path), s.line); !strings.Contains(r.ours[i].stdout, place) {
			return fmt.Errorf("check did not report the fault that was put in at %s", s)
		}
	}
	t.rows = append(t.rows, r.row("`check` after an edit to one function", 10))
	t.note("After an edit: the median of %s. Staticcheck's time includes compiling what the edit changed.", output.Count(len(r.ours), "function"))
	return nil
}

func (t *table) unchanged(ctx context.Context, _ []site) error {
	r, err := t.warmRace(ctx)
	if err != nil {
		return err
	}
	for range t.warmRuns {
		if err := r.lap(ctx, checkArgs...); err != nil {
			return err
		}
	}
	t.rows = append(t.rows, r.row("`check`, nothing changed", 4))
	t.note("Nothing changed: the median of %s.", output.Count(t.warmRuns, "run"))
	return nil
}

func (t *table) emptyCache(ctx context.Context, _ []site) error {
	nilChecker, err := nilaway.install(ctx, t.peers)
	if err != nil {
		return err
	}
	var ours, static, nils outcomes
	for i := range t.coldRuns {
		r, err := t.newRace(ctx, t.dir, fmt.Sprint("cache-empty-", i))
		if err != nil {
			return err
		}
		if err := r.lap(ctx, checkArgs...); err != nil {
			return err
		}
		out, err := nilChecker.run(ctx, t.dir, nilawayArgs...)
		if err != nil {
			return err
		}
		ours, static, nils = append(ours, r.ours...), append(static, r.theirs...), append(nils, out)
	}
	faster, best := staticcheck, static.medianTime()
	if nils.medianTime() < best {
		faster, best = nilaway, nils.medianTime()
	}
	t.rows = append(t.rows,
		timeRow("`check`, empty cache", faster, ours.medianTime(), best, 2, 0),
		memoryRow("`check`, empty cache, peak memory", nilaway, ours.medianPeak(), nils.medianPeak(), 4, 0))
	t.note("Empty cache: the median of %s, against the faster peer. Staticcheck took %s and %s, NilAway %s and %s.",
		output.Count(t.coldRuns, "run"), duration(static.medianTime()), static.medianPeak(), duration(nils.medianTime()), nils.medianPeak())
	return nil
}

// diff runs both tools on each commit's parent, and then times them on the commit.
func (t *table) diff(ctx context.Context, _ []site) error {
	c, err := cloneOf(ctx, t.history, filepath.Join(t.scratch, "clone"))
	if err != nil {
		return fmt.Errorf("%w\nname a clone of the module with -history, or leave diff out with -only", err)
	}
	commits, err := c.sourceCommits(ctx, t.commits)
	if err != nil {
		return err
	}
	if len(commits) == 0 {
		return fmt.Errorf("no recent commit in %s changes the module's Go files", t.history)
	}
	r, err := t.newRace(ctx, c.dir(), "cache-diff")
	if err != nil {
		return err
	}
	for i, commit := range commits {
		if _, err := c.checkout(ctx, commit+"~1"); err != nil {
			return err
		}
		if err := r.warm(ctx); err != nil {
			return fmt.Errorf("before %.12s: %w", commit, err)
		}
		if _, err := c.checkout(ctx, commit); err != nil {
			return err
		}
		if err := r.lap(ctx, "diff", "HEAD~1", "./..."); err != nil {
			return fmt.Errorf("at %.12s: %w", commit, err)
		}
		log.Printf("%.12s: %s, staticcheck %s", commit, duration(r.ours[i].time), duration(r.theirs[i].time))
	}
	t.rows = append(t.rows, r.row("`diff` of a commit, warm cache", 5))
	t.note("Diff: the median of %s up to %.12s, the last to change the module's Go files, each with the caches of its parent.",
		output.Count(len(commits), "commit"), commits[len(commits)-1])
	return nil
}
