package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/baseline"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

// A run is what check, diff and watch share: their flags, and the way from
// the flags to a workspace and from a report to an exit status.
type run struct {
	*Program
	flags   *flag.FlagSet
	printer output.Printer
	dir     string    // the working directory
	start   time.Time // of the run, or of the round of watch

	checks, tags, baseline       string
	tests, strict, stats, verify bool
}

func (p *Program) newRun(command string) *run {
	r := &run{Program: p, flags: flag.NewFlagSet(command, flag.ContinueOnError), start: time.Now()}
	r.printer = output.Printer{Format: output.Text, Stdout: p.Stdout, Stderr: p.Stderr, Version: version()}
	r.flags.StringVar(&r.dir, "C", "", "run as if started in this `folder`")
	r.flags.StringVar(&r.checks, "checks", "", "run only the checks in this comma-separated `list`, or all")
	r.flags.Var(&r.printer.Format, "format", "the `format` of the output: text, json, sarif or github")
	r.flags.StringVar(&r.tags, "tags", "", "a comma-separated `list` of build tags")
	r.flags.StringVar(&r.baseline, "baseline", "", "leave out the findings that this `file` lists")
	r.flags.BoolVar(&r.tests, "test", false, "check test files too")
	r.flags.BoolVar(&r.strict, "strict", false, "report weak findings too")
	r.flags.BoolVar(&r.stats, "stats", false, "print the size of the problem and the work done")
	r.flags.BoolVar(&r.verify, "verify", false, "solve from scratch as well, and fail on any difference")
	return r
}

// begin parses the command line. If ok is false, the command is over.
func (r *run) begin(usage string, args []string) (status int, ok bool) {
	if err := r.parse(r.flags, usage, args); err != nil {
		if !errors.Is(err, flag.ErrHelp) {
			// Parsing may have stopped short of -format.
			for i, arg := range args {
				if name, value, joined := strings.Cut(strings.TrimLeft(arg, "-"), "="); name == "format" {
					if !joined && i+1 < len(args) {
						value = args[i+1]
					}
					_ = r.printer.Format.Set(value)
				}
			}
		}
		return r.refuse(err), false
	}
	var err error
	if r.dir, err = filepath.Abs(r.dir); err != nil {
		return r.fail(err), false
	}
	if info, err := os.Stat(r.dir); err != nil || !info.IsDir() {
		return r.fail(fmt.Errorf("cannot run in %s: it is not a folder", r.dir)), false
	}
	r.printer.Dir = r.dir
	return 0, true
}

// refuse reports a fault in the command line, in the chosen format.
func (r *run) refuse(err error) int {
	if r.printer.Format == output.Text || errors.Is(err, flag.ErrHelp) {
		return r.misuse(r.flags.Name(), err)
	}
	return r.fail(err)
}

// options returns the options of a workspace in dir, with the configuration found from there.
func (r *run) options(dir string, patterns []string) (analyses.Options, error) {
	cfg, err := config.Find(dir)
	if err != nil {
		return analyses.Options{}, err
	}
	checks, err := analyses.Select(r.Checks, cfg, splitList(r.checks))
	return analyses.Options{
		Dir: dir, Patterns: patterns, Checks: checks, Config: cfg,
		Tags: splitList(r.tags), Tests: r.tests, Strict: r.strict, CacheDir: cacheDir(),
	}, err
}

func splitList(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// open opens a workspace, with a progress line.
func (r *run) open(ctx context.Context, opts analyses.Options) (*analyses.Workspace, error) {
	progress := output.StartProgress(r.Stderr)
	defer progress.Stop()
	opts.Progress = progress.Set
	return analyses.Open(ctx, opts)
}

// close closes a workspace. The results stand even if the cache is not written.
func (r *run) close(w *analyses.Workspace) {
	if err := w.Close(); err != nil {
		r.note("warning: %v", err)
	}
}

// report returns all that there is to say of a workspace, but for its findings.
func (r *run) report(ctx context.Context, w *analyses.Workspace, opts analyses.Options) *output.Report {
	report := &output.Report{Errors: w.Errors(), Checks: opts.Checks, Source: w.Source}
	if r.stats {
		report.Stats = new(w.Stats())
		report.Stats.Elapsed = time.Since(r.start)
	}
	if r.verify {
		if err := w.Verify(ctx); err != nil {
			report.Errors = append(report.Errors, errorOf(fmt.Errorf("-verify: %w", err)))
		}
	}
	return report
}

// readBaseline returns the entries of -baseline, or none without it.
func (r *run) readBaseline() ([]baseline.Entry, error) {
	if r.baseline == "" {
		return nil, nil
	}
	return baseline.Read(r.abs(r.baseline))
}

func (r *run) abs(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(r.dir, path)
}

func fingerprint(f output.Finding) string { return f.Fingerprint }

// print prints a report, and returns the exit status that goes with it.
func (r *run) print(report *output.Report) int {
	switch err := r.printer.Print(report); {
	case err != nil:
		r.note("writing the results: %v", err)
		return ExitFailed
	case len(report.Errors) > 0:
		return ExitFailed
	case len(report.Findings) > 0:
		return ExitFindings
	}
	return ExitClean
}

// fail ends a run that has no findings to give.
func (r *run) fail(err error) int {
	return r.print(&output.Report{Errors: []analyses.Error{errorOf(err)}})
}

// errorOf keeps the position of an error that has one.
func errorOf(err error) analyses.Error {
	if e, ok := errors.AsType[*config.Error](err); ok && filepath.IsAbs(e.File) {
		return analyses.Error{Position: analyses.Position{File: e.File, Line: e.Line}, Message: e.Message}
	}
	if e, ok := errors.AsType[analyses.Error](err); ok {
		return e
	}
	if errors.Is(err, context.Canceled) {
		return analyses.Error{Message: "interrupted"}
	}
	return analyses.Error{Message: err.Error()}
}

// summarize tells a reader at a terminal the outcome in a line. The noun names the findings.
func (r *run) summarize(report *output.Report, noun string, accepted int) {
	if output.IsTerminal(r.Stderr) {
		fmt.Fprintln(r.Stderr, r.summary(report, noun, accepted))
	}
}

func (r *run) summary(report *output.Report, noun string, accepted int) string {
	line := output.Count(len(report.Findings), noun)
	if n := len(report.Fixed); n > 0 {
		line += fmt.Sprintf(", %d fixed", n)
	}
	if accepted > 0 {
		line += fmt.Sprintf(", %d in the baseline", accepted)
	}
	if n := len(report.Errors); n > 0 {
		line += ", " + output.Count(n, "error") + ", so not everything was checked"
	}
	return fmt.Sprintf("%s (%v)", line, time.Since(r.start).Round(time.Millisecond))
}
