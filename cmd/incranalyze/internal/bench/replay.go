package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/incranalyze/incranalyze/analyses"
)

// A replay runs a repository's commits through one workspace, which has no disk cache.
type replay struct {
	commits      int
	head, checks string
	verify       bool
	options      analyses.Options
}

func (r *replay) declare(flags *flag.FlagSet) {
	countVar(flags, &r.commits, "commits", 200, "the `number` of first-parent commits")
	flags.StringVar(&r.head, "head", "HEAD", "the last `commit`")
	flags.BoolVar(&r.verify, "verify", false, "compare each commit's results with a fresh run's, and with a run's through the disk cache")
	flags.StringVar(&r.checks, "checks", "", "run the checks in this `list`, or all, and not the default ones")
	flags.BoolVar(&r.options.Strict, "strict", false, "include weak findings")
	flags.BoolVar(&r.options.Tests, "test", false, "include test files")
}

// A kind is the most far-reaching change in a commit.
type kind string

const (
	bodyEdit        kind = "bodies only"
	declarationEdit kind = "declarations"
	moduleEdit      kind = "go.mod"
	otherEdit       kind = "no analysed code"
)

// An update is the work that one commit took.
type update struct {
	kind  kind
	stats analyses.Stats
}

func (r *replay) run(ctx context.Context, module, scratch string) (err error) {
	names := strings.FieldsFunc(r.checks, func(c rune) bool { return c == ',' })
	if r.options.Checks, err = analyses.Select(analyses.Builtin(), nil, names); err != nil {
		return err
	}
	c, err := cloneOf(ctx, module, filepath.Join(scratch, "clone"))
	if err != nil {
		return err
	}
	commits, err := c.commits(ctx, r.head, r.commits+1)
	if err != nil {
		return err
	}
	if len(commits) < 2 {
		return fmt.Errorf("%s has no commit with a parent", module)
	}
	r.options.Dir = c.dir()
	if _, err := c.checkout(ctx, commits[0]); err != nil {
		return err
	}
	download(ctx, c.dir())
	w, err := analyses.Open(ctx, r.options)
	if err != nil {
		return fmt.Errorf("at %.12s: %w", commits[0], err)
	}
	defer w.Close()
	first := w.Stats()

	var (
		updates           []update
		broken, differing int
		compared          int // findings
	)
	for i, commit := range commits[1:] {
		changed, err := c.checkout(ctx, commit)
		if err != nil {
			return err
		}
		u, err := advance(ctx, c, w, changed)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		kept := resultOf(w, err)
		if err != nil {
			log.Printf("%d/%d %.12s: %v", i+1, len(commits)-1, commit, err)
		} else {
			updates = append(updates, u)
			log.Printf("%d/%d %.12s: %s, %s, %d functions, %d findings, %d errors", i+1, len(commits)-1, commit,
				u.kind, duration(u.stats.Elapsed), u.stats.FunctionsRechecked, len(kept.findings), len(kept.errors))
		}
		if err != nil || len(kept.errors) > 0 {
			broken++
		}
		if r.verify {
			report := verify(ctx, r.options, filepath.Join(scratch, "cache"), kept)
			if compared += len(kept.findings); report != "" && ctx.Err() == nil {
				differing++
				fmt.Printf("Differences at %s:\n\n%s\n", commit, report)
			}
			runtime.GC() // or the next commit would pay for these runs
		}
	}

	fmt.Printf("%d commits, %.12s..%.12s; %s. The first run took %s, for %s functions, %s productions and %s facts.\n\n",
		len(commits)-1, commits[0], commits[len(commits)-1], machine(),
		duration(first.Elapsed), grouped(first.Functions), grouped(first.Productions), grouped(first.Facts))
	fmt.Print(summarize(updates))
	fmt.Printf("Each cell has the median, the 99th percentile and the worst. At %d commits some code could not be analysed.\n", broken)
	if differing > 0 {
		return fmt.Errorf("the results differ at %d commits", differing)
	}
	if r.verify {
		fmt.Printf("At each commit the findings (%s in all), witnesses and errors equal a fresh run's, and a run's through the disk cache.\n", grouped(compared))
	}
	return nil
}

// download fetches the module's dependencies, so that no update waits for the
// network. What fails here, the workspace reports in its turn.
func download(ctx context.Context, dir string) {
	_, _ = goTool.run(ctx, dir, "list", "-e", "-deps", "-test", "./...")
}

// advance tells the workspace of a commit that has been checked out.
func advance(ctx context.Context, c *clone, w *analyses.Workspace, changed []string) (update, error) {
	newModules := slices.Contains(changed, path.Join(c.module, "go.mod")) || slices.Contains(changed, path.Join(c.module, "go.sum"))
	if newModules {
		download(ctx, c.dir())
	}
	edits := make([]analyses.Edit, len(changed))
	for i, name := range changed {
		edits[i] = analyses.Edit{Path: filepath.Join(c.repo.Root, name), Op: analyses.Reread}
	}
	_, err := w.Apply(ctx, edits...)
	return update{kindOf(newModules, w.Stats()), w.Stats()}, err
}

func kindOf(newModules bool, stats analyses.Stats) kind {
	switch {
	case newModules:
		return moduleEdit
	case stats.DeclarationsChanged:
		return declarationEdit
	case stats.FunctionsRechecked > 0:
		return bodyEdit
	}
	return otherEdit
}

func summarize(updates []update) string {
	rows := [][]string{{"commit changes", "commits", "time", "functions rechecked", "productions changed", "facts changed"}}
	for _, k := range []kind{bodyEdit, declarationEdit, moduleEdit, otherEdit} {
		some := slices.DeleteFunc(slices.Clone(updates), func(u update) bool { return u.kind != k })
		if len(some) == 0 {
			continue
		}
		rows = append(rows, []string{string(k), grouped(len(some)),
			spread(column(some, func(u update) time.Duration { return u.stats.Elapsed }), duration),
			spread(column(some, func(u update) int { return u.stats.FunctionsRechecked }), grouped),
			spread(column(some, func(u update) int { return u.stats.ProductionsChanged }), grouped),
			spread(column(some, func(u update) int { return u.stats.FactsChanged }), grouped),
		})
	}
	return markdown(rows)
}

func spread[T int | time.Duration](values []T, format func(T) string) string {
	return format(median(values)) + " / " + format(percentile(values, 99)) + " / " + format(slices.Max(values))
}
