package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/baseline"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/fswatch"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

const watchUsage = `usage: incranalyze watch [flags] [PACKAGES]

Watch checks the packages, ./... by default, and again on each save of a source
file, redoing only what the edit changes. Each round prints all the current
findings and those just fixed; with -format=json, as one object on a line.
Ctrl-C ends it.
`

// clearScreen leaves the terminal's scrollback as it is.
const clearScreen = "\x1b[H\x1b[2J"

// A watch is a running watch command.
type watch struct {
	*run
	files     *fswatch.Watcher
	opts      analyses.Options
	workspace *analyses.Workspace
	outdated  bool             // the workspace is not yet open with the current configuration
	accepted  []baseline.Entry // as last read
	previous  []output.Finding // of the last round, accepted ones included
}

func (p *Program) watch(ctx context.Context, args []string) int {
	w := &watch{run: p.newRun("watch")}
	w.printer.OneLine = true
	if status, ok := w.begin(watchUsage, args); !ok {
		return status
	}
	if err := w.loop(ctx); ctx.Err() == nil {
		return w.fail(err)
	}
	return ExitClean
}

// loop returns when the watching cannot go on. After the first round, faults
// in the user's files are reported and waited out.
func (w *watch) loop(ctx context.Context) (err error) {
	if w.accepted, err = w.readBaseline(); err != nil {
		return err
	}
	if w.files, err = fswatch.New(); err != nil {
		return err
	}
	defer w.files.Close()
	// Watching starts first, so that a save during the first run is not lost.
	if err := w.files.Watch(w.likelyRoots()); err != nil {
		return err
	}
	if err := w.reopen(ctx); err != nil {
		return err
	}
	defer func() { w.close(w.workspace) }()

	var faults []error
	for {
		if err := w.files.Watch(w.workspace.Roots()); err != nil {
			return err
		}
		if err := w.show(ctx, faults); err != nil {
			return err
		}
		changed, err := w.files.Next(ctx)
		if err != nil {
			return err
		}
		w.start = time.Now()
		faults = w.update(ctx, changed)
	}
}

// likelyRoots returns the folders to watch before the workspace can say: the
// module around the working directory, and the folders that patterns name.
func (w *watch) likelyRoots() []string {
	var roots []string
	for dir := w.dir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			roots = append(roots, dir, w.dir)
			break
		}
	}
	for _, pattern := range w.flags.Args() {
		if roots != nil && isFolderPattern(pattern) {
			folder, _, _ := strings.Cut(pattern, "...")
			if strings.HasSuffix(folder, ".go") {
				folder = filepath.Dir(folder)
			}
			roots = append(roots, w.abs(folder))
		}
	}
	return roots
}

// reopen replaces the workspace, if the configuration on disk allows.
func (w *watch) reopen(ctx context.Context) error {
	opts, err := w.options(w.dir, w.flags.Args())
	if err != nil {
		return err
	}
	workspace, err := w.open(ctx, opts)
	if err != nil {
		return err
	}
	if w.workspace != nil {
		w.close(w.workspace)
	}
	w.opts, w.workspace, w.outdated = opts, workspace, false
	return nil
}

// update brings the workspace up to date, and returns what stood in the way.
// While the configuration is faulty, the last good one stays in use.
func (w *watch) update(ctx context.Context, changed []string) (faults []error) {
	if accepted, err := w.readBaseline(); err != nil {
		faults = append(faults, err)
	} else {
		w.accepted = accepted
	}
	var edits []analyses.Edit
	for _, path := range changed {
		if filepath.Base(path) == config.FileName {
			w.outdated = true
		} else {
			edits = append(edits, analyses.Edit{Path: path, Op: analyses.Reread})
		}
	}
	if w.outdated {
		err := w.reopen(ctx)
		if err == nil {
			return faults
		}
		faults = append(faults, err)
	}
	if _, err := w.workspace.Apply(ctx, edits...); err != nil {
		faults = append(faults, err)
	}
	return faults
}

// show prints one round.
func (w *watch) show(ctx context.Context, faults []error) error {
	report := w.report(ctx, w.workspace, w.opts)
	if err := ctx.Err(); err != nil {
		return err
	}
	for _, err := range faults {
		if e := errorOf(err); !slices.Contains(report.Errors, e) {
			report.Errors = append(report.Errors, e)
		}
	}
	current := output.Plain(w.workspace.Findings())
	remaining := make([]baseline.Entry, len(current))
	for i, f := range current {
		remaining[i].Fingerprint = f.Fingerprint
	}
	gone, _ := baseline.Filter(remaining, w.previous, fingerprint)
	report.Findings, _ = baseline.Filter(w.accepted, current, fingerprint)
	report.Fixed, w.previous = gone, current

	text := w.printer.Format == output.Text
	if text && output.IsTerminal(w.Stdout) {
		fmt.Fprint(w.Stdout, clearScreen)
	}
	if err := w.printer.Print(report); err != nil {
		return err
	}
	if text {
		fmt.Fprintf(w.Stderr, "%s %s; watching for changes\n",
			time.Now().Format(time.TimeOnly), w.summary(report, "finding", len(current)-len(report.Findings)))
	}
	return nil
}
