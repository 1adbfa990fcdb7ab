// Package analyses finds faults in whole Go programs, and keeps the findings
// up to date as the code is edited.
//
// A [Workspace] holds one program. Each edit analyses only the declarations
// that can see it, and gives the difference in their productions to the solver
// as one batch.
//
// Invariant: after any sequence of edits, the findings, their witnesses and
// their order are those of a workspace that is opened on the same files.
package analyses

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/engine"
	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/program"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
	"github.com/incranalyze/incranalyze/analyses/internal/store"
)

// A Workspace is a program under analysis. It is not safe for concurrent use.
type Workspace struct {
	options Options // with the defaults filled in
	files   *source.FS
	program *program.Program
	engine  *engine.Engine
	roots   []root

	results
	// asleep is set if the results came from the cache, and nothing has been analysed.
	asleep bool
	// unsaved is set if the cache lacks the results, and they are of the present files.
	unsaved bool
}

// Open loads and analyses a program. It fails only if nothing can be analysed;
// code that does not compile is listed by [Workspace.Errors].
func Open(ctx context.Context, options Options) (*Workspace, error) {
	return open(ctx, options, source.New())
}

func open(ctx context.Context, options Options, files *source.FS) (*Workspace, error) {
	if err := options.complete(); err != nil {
		return nil, err
	}
	runner, err := front.NewRunner(options.Checks, options.Config)
	if err != nil {
		return nil, err
	}
	settings, err := json.Marshal(options.Config)
	if err != nil {
		return nil, fmt.Errorf("encoding the configuration: %w", err)
	}
	cfg := program.Config{
		Request:    load.Request{Dir: options.Dir, Patterns: options.Patterns, Tags: options.Tags, Env: options.Env, Tests: options.Tests},
		Runner:     runner,
		Settings:   string(settings),
		KeepBroken: options.KeepBroken,
		Files:      files,
		Cache:      store.Open(options.CacheDir),
		Progress:   options.Progress,
	}
	for _, c := range options.Checks {
		cfg.Settings += " " + c.Name
		cfg.Markers = append(cfg.Markers, c.Globals...)
	}
	w := &Workspace{options: options, files: files, program: program.New(cfg)}
	w.engine = engine.New(options.Checks, w.program)
	if options.Strict {
		w.engine.WantWeak()
	}
	w.options.Overlay = nil
	start := time.Now()
	if err := w.record(options.Overlay); err != nil {
		return nil, err
	}
	if err := w.restore(ctx); err != nil {
		return nil, err
	}
	if !w.asleep {
		if err := w.update(ctx); err != nil {
			return nil, err
		}
	}
	w.stats.Elapsed = time.Since(start)
	return w, nil
}

// complete fills in the defaults.
func (o *Options) complete() (err error) {
	if o.Dir, err = filepath.Abs(o.Dir); err != nil {
		return err
	}
	if len(o.Patterns) == 0 {
		o.Patterns = []string{"./..."}
	}
	o.Config = cmp.Or(o.Config, &config.Config{})
	if o.Checks == nil {
		o.Checks, err = Select(Builtin(), o.Config, nil)
	}
	return err
}

// Apply makes the edits as one batch, and returns the findings that came and
// went. Edits to files that play no part are ignored.
//
// If it fails, because ctx was cancelled or go.mod is broken, the results stay
// as they were, but the edits are kept: the next call goes on from them.
func (w *Workspace) Apply(ctx context.Context, edits ...Edit) (Delta, error) {
	if w.asleep {
		// First the state before the edits, so that they are a batch of their own.
		_ = w.update(ctx) // if this fails, so does the next
	}
	start, before := time.Now(), w.findings
	if err := w.record(edits); err != nil {
		return Delta{}, err
	}
	if err := w.update(ctx); err != nil {
		return Delta{}, err
	}
	delta := Delta{New: without(w.findings, before), Fixed: without(before, w.findings)}
	w.stats.Elapsed = time.Since(start)
	return delta, nil
}

// update brings the results up to date with the edits recorded so far.
func (w *Workspace) update(ctx context.Context) error {
	w.asleep, w.unsaved = false, false
	declarations := false
	err := w.program.Update(ctx, func(update program.Update) {
		declarations = declarations || update.Declarations
		w.engine.Update(update.Summaries, update.Dependencies)
	})
	if err != nil {
		return err
	}
	if err := w.engine.Solve(ctx); err != nil {
		return err
	}
	w.noteRoots()
	errors := w.collectErrors()
	findings, err := w.collectFindings(ctx, len(errors) == 0)
	if err != nil {
		return err
	}
	misspelt := w.modelErrors()
	w.findings, w.errors = findings, append(errors, misspelt...)
	slices.SortStableFunc(w.errors, func(a, b Error) int { return a.compare(b.Position) })
	solved := w.engine.Stats()
	w.stats = Stats{
		Productions: solved.Productions, ProductionsChanged: solved.ProductionsChanged,
		Facts: solved.Nonterminals, FactsChanged: solved.NonterminalsChanged,
		DeclarationsChanged: declarations,
	}
	w.stats.Functions, w.stats.FunctionsRechecked = w.program.Functions()
	w.unsaved = misspelt == nil // the cache's key does not cover the lines of the configuration
	return nil
}

func (w *Workspace) record(edits []Edit) error {
	for _, edit := range edits {
		if edit.Op < Write || edit.Op > Reread {
			return fmt.Errorf("%s: unknown kind of edit %d", edit.Path, edit.Op)
		}
	}
	for _, edit := range edits {
		w.recordOne(edit)
	}
	return nil
}

func (w *Workspace) recordOne(edit Edit) {
	path := w.resolve(edit.Path)
	w.program.Change(path, func() {
		switch edit.Op {
		case Write:
			w.files.Write(path, edit.Content)
		case Remove:
			w.files.Remove(path)
		case Reread:
			w.files.Forget(path)
		}
	})
	if edit.Op != Reread {
		return
	}
	if info, err := os.Stat(path); err != nil || info.IsDir() { // it is, or may have been, a folder
		w.files.Forget(path)
		w.program.ChangeBelow(path)
	}
}

// A root is the folder of a module, which may be reached through a link.
type root struct{ named, real string }

func (w *Workspace) noteRoots() {
	dirs := w.program.Roots()
	if slices.EqualFunc(w.roots, dirs, func(r root, dir string) bool { return r.named == dir }) {
		return
	}
	w.roots = nil
	for _, dir := range dirs {
		real, err := filepath.EvalSymlinks(dir)
		if err != nil {
			real = dir
		}
		w.roots = append(w.roots, root{dir, real})
	}
}

// resolve spells path as the go command does.
func (w *Workspace) resolve(path string) string {
	if !filepath.IsAbs(path) {
		path = filepath.Join(w.options.Dir, path)
	}
	path = filepath.Clean(path)
	for _, r := range w.roots {
		if source.Within(r.real, path) && !source.Within(r.named, path) {
			return r.named + path[len(r.real):]
		}
	}
	return path
}

// without returns the findings whose fingerprints are not among the others.
func without(findings, others []Finding) (rest []Finding) {
	known := make(map[string]bool, len(others))
	for _, f := range others {
		known[f.Fingerprint] = true
	}
	for _, f := range findings {
		if !known[f.Fingerprint] {
			rest = append(rest, f)
		}
	}
	return rest
}

// Findings returns the current findings, sorted by position. Those that are
// ignored or excluded are left out. Their witnesses must not be modified.
func (w *Workspace) Findings() []Finding { return slices.Clone(w.findings) }

// Errors lists the code that could not be analysed, and the models that name
// nothing in their packages, sorted by position.
func (w *Workspace) Errors() []Error { return slices.Clone(w.errors) }

// Stats returns the size of the workspace and the work of the last update.
func (w *Workspace) Stats() Stats { return w.stats }

// Roots returns the folders of the user's own modules: those to watch for changes.
func (w *Workspace) Roots() []string { return slices.Clone(w.program.Roots()) }

// Source returns a file as the workspace sees it. The result must not be modified.
func (w *Workspace) Source(path string) ([]byte, error) {
	path = w.resolve(path)
	file, known := w.files.Known(path)
	if !known {
		file = source.ReadDisk(path)
	}
	return file.Data, file.Err
}
