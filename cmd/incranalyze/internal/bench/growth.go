package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing/fstest"
	"time"

	"github.com/incranalyze/incranalyze/analyses"
)

// scale is how much larger the large form of each generated module is.
const scale = 10

// A growth measures how costs grow with the size of the code, and with time.
type growth struct {
	only, forms                                []string
	packages, lines, depth, runs, edits, churn int
	keep                                       string

	scratch string
	ours    tool
}

func (g *growth) declare(flags *flag.FlagSet) {
	onlyVar(flags, &g.only, "module", "function", "chain", "heap")
	subsetVar(flags, &g.forms, "forms", "measure only the long functions that this `list` names", column(forms, func(f form) string { return f.name }))
	countVar(flags, &g.packages, "packages", 40, "the `number` of packages in the small module")
	countVar(flags, &g.lines, "lines", 5000, "the `number` of lines in the small function")
	countVar(flags, &g.depth, "depth", 10000, "the `number` of calls in the small chain")
	countVar(flags, &g.runs, "runs", 3, "the `number` of first runs at each size")
	countVar(flags, &g.edits, "edits", 200, "the `number` of timed edits at each size of the module")
	countVar(flags, &g.churn, "churn", 10000, "the `number` of edits over which the heap is watched")
	flags.StringVar(&g.keep, "keep", "", "also write the generated modules below this `folder`, to profile them")
}

// A shape is code that is measured at two sizes.
type shape struct {
	name, title string // the title takes the size
	generate    func(int) generated
	size        int
}

// shapes returns the shapes that the flags select.
func (g *growth) shapes() (chosen []shape) {
	if slices.Contains(g.only, "module") {
		chosen = append(chosen, shape{"module", "module of %s packages", service, g.packages})
	}
	for _, f := range forms {
		if slices.Contains(g.only, "function") && slices.Contains(g.forms, f.name) {
			chosen = append(chosen, shape{f.name, "function of %s lines: " + f.title, f.generate, g.lines})
		}
	}
	if slices.Contains(g.only, "chain") {
		chosen = append(chosen, shape{"chain", "call chain %s deep", callChain, g.depth})
	}
	return chosen
}

func (g *growth) run(ctx context.Context, _, scratch string) (err error) {
	g.scratch = scratch
	if g.ours, err = build(ctx, scratch); err != nil {
		return err
	}
	fmt.Printf("Generated code; %s. A first run is `check` with an empty cache, the median of %d.\n\n", machine(), g.runs)
	for _, shape := range g.shapes() {
		var runs [2]firstRun
		rows := [][]string{{"code", "lines", "productions", "findings", "first run", "processor time", "peak memory"}}
		for i, size := range []int{shape.size, shape.size * scale} {
			title := fmt.Sprintf(shape.title, grouped(size))
			log.Print("measuring: ", title)
			module := shape.generate(size)
			if g.keep != "" {
				if err := os.CopyFS(filepath.Join(g.keep, fmt.Sprint(shape.name, size)), fstest.MapFS(module)); err != nil {
					return err
				}
			}
			r, err := g.firstRun(ctx, module)
			if err != nil {
				return fmt.Errorf("%s: %w", title, err)
			}
			runs[i] = r
			rows = append(rows, []string{title, grouped(r.lines), grouped(r.productions), grouped(r.findings), duration(r.time), duration(r.cpu), r.peak.String()})
		}
		small, large := runs[0], runs[1]
		fmt.Print(markdown(append(rows, []string{"growth", factor(large.lines, small.lines), factor(large.productions, small.productions),
			factor(large.findings, small.findings), factor(large.time, small.time), factor(large.cpu, small.cpu), factor(large.peak, small.peak)})))
	}
	// What opens a workspace here comes last: see peakMemory.
	if slices.Contains(g.only, "module") {
		if err := g.editTimes(ctx); err != nil {
			return err
		}
	}
	if slices.Contains(g.only, "heap") {
		return g.heap(ctx)
	}
	return nil
}

// write puts a module in a new folder.
func (g *growth) write(module generated) (string, error) {
	dir, err := os.MkdirTemp(g.scratch, "module")
	if err != nil {
		return "", err
	}
	return dir, os.CopyFS(dir, fstest.MapFS(module))
}

type firstRun struct {
	lines, productions, findings int
	time, cpu                    time.Duration
	peak                         byteCount
}

func (g *growth) firstRun(ctx context.Context, module generated) (firstRun, error) {
	dir, err := g.write(module)
	if err != nil {
		return firstRun{}, err
	}
	var runs outcomes
	for i := range g.runs {
		out, err := g.ours.withCache(fmt.Sprint(dir, "-cache", i)).run(ctx, dir, "check", "-format=json", "-stats", "./...")
		if err != nil {
			return firstRun{}, err
		}
		runs = append(runs, out)
	}
	var report struct {
		Findings []struct{}
		Stats    struct{ Productions int }
	}
	err = json.Unmarshal([]byte(runs[0].stdout), &report)
	r := firstRun{0, report.Stats.Productions, len(report.Findings), runs.medianTime(), runs.medianCPU(), runs.medianPeak()}
	for _, file := range module {
		r.lines += bytes.Count(file.Data, []byte("\n"))
	}
	return r, err
}

// A typist edits bodies in a workspace: it puts a fault in, mends it, and goes
// on to the next site.
type typist struct {
	workspace *analyses.Workspace
	sites     []site
	edits     int
}

func (g *growth) newTypist(ctx context.Context, packages int) (*typist, error) {
	dir, err := g.write(service(packages))
	if err != nil {
		return nil, err
	}
	files, err := sourceFiles(ctx, dir)
	if err != nil {
		return nil, err
	}
	sites, _, err := pickSites(files, 100, 1)
	if err != nil {
		return nil, err
	}
	w, err := analyses.Open(ctx, analyses.Options{Dir: dir})
	return &typist{workspace: w, sites: sites}, err
}

func (t *typist) edit(ctx context.Context) error {
	s, mending := t.sites[t.edits/2%len(t.sites)], t.edits%2 == 1
	t.edits++
	line := faulty()
	if mending {
		line = harmless()
	}
	delta, err := t.workspace.Apply(ctx, analyses.Edit{Path: s.path, Content: s.with(line)})
	if err == nil && (mending && len(delta.Fixed) == 0 || !mending && len(delta.New) == 0) {
		return fmt.Errorf("the edit at %s changed no finding", s)
	}
	return err
}

// time makes n edits, and returns their median time.
func (t *typist) time(ctx context.Context, n int) (time.Duration, error) {
	runtime.GC() // the edits do not pay for what came before
	times := make([]time.Duration, n)
	for i := range times {
		if err := t.edit(ctx); err != nil {
			return 0, err
		}
		times[i] = t.workspace.Stats().Elapsed
	}
	return median(times), nil
}

func (g *growth) editTimes(ctx context.Context) error {
	var times [2]time.Duration
	rows := [][]string{{"code", fmt.Sprintf("body edit, median of %d", g.edits)}}
	for i, packages := range []int{g.packages, g.packages * scale} {
		title := fmt.Sprintf("module of %s packages", grouped(packages))
		log.Print("editing: ", title)
		t, err := g.newTypist(ctx, packages)
		if err != nil {
			return err
		}
		if times[i], err = t.time(ctx, g.edits); err != nil {
			return err
		}
		rows = append(rows, []string{title, duration(times[i])})
	}
	fmt.Print(markdown(append(rows, []string{"growth", factor(times[1], times[0])})))
	return nil
}

// heap shows the live heap at several points, which tells a cache that fills from a leak.
func (g *growth) heap(ctx context.Context) error {
	const points = 5
	log.Printf("watching the heap over %s edits", grouped(g.churn))
	t, err := g.newTypist(ctx, g.packages)
	if err != nil {
		return err
	}
	defer t.workspace.Close() // which keeps it alive to the end
	rows := [][]string{{fmt.Sprintf("edits to the module of %s packages", grouped(g.packages)), "live heap", "body edit, median"}, {"0", liveHeap().String(), "-"}}
	for point := 1; point <= points; point++ {
		n := g.churn*point/points - t.edits
		if n == 0 {
			continue
		}
		elapsed, err := t.time(ctx, n)
		if err != nil {
			return err
		}
		rows = append(rows, []string{grouped(t.edits), liveHeap().String(), duration(elapsed)})
	}
	fmt.Print(markdown(rows))
	return nil
}

func liveHeap() byteCount {
	runtime.GC()
	runtime.GC() // pools let go only in the second
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return byteCount(stats.HeapAlloc)
}
