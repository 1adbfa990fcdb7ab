package analyses

import (
	"context"
	"fmt"

	"github.com/incranalyze/incranalyze/analyses/internal/store"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// results are all that a workspace reports. The cache holds them too, so that
// a run on unchanged files has no grammar to load.
type results struct {
	findings []Finding
	errors   []Error
	stats    Stats
}

func (r *results) code(c *wire.Codec) {
	position := func(p *Position) {
		c.String(&p.File)
		wire.Int(c, &p.Line)
		wire.Int(c, &p.Column)
	}
	wire.Slice(c, &r.findings, func(c *wire.Codec, f *Finding) {
		position(&f.Position)
		for _, s := range []*string{&f.Check, &f.Message, &f.Function, &f.Fingerprint} {
			c.String(s)
		}
		c.Bool(&f.Weak)
		wire.Slice(c, &f.Witness, func(c *wire.Codec, s *Step) {
			position(&s.Position)
			c.String(&s.Message)
		})
	})
	wire.Slice(c, &r.errors, func(c *wire.Codec, e *Error) {
		position(&e.Position)
		c.String(&e.Message)
	})
	for _, n := range []*int{&r.stats.Functions, &r.stats.Productions, &r.stats.Facts} {
		wire.Int(c, n)
	}
}

// storesResults reports whether the results can go to the cache. They must not
// depend on the history of edits.
func (w *Workspace) storesResults() bool { return w.program.Cache != nil && !w.options.KeepBroken }

func (w *Workspace) resultsKey(ctx context.Context) (store.Key, error) {
	return w.program.Key(ctx, fmt.Sprintf("%t %q %q", w.options.Strict, w.options.Config.Dir, w.options.Patterns))
}

// restore takes the results from the cache, if it has them for these very files.
func (w *Workspace) restore(ctx context.Context) error {
	if !w.storesResults() {
		return nil
	}
	key, err := w.resultsKey(ctx)
	if r := new(results); err == nil && w.program.Cache.Get(key, r.code) {
		w.results, w.asleep = *r, true
		w.noteRoots()
	}
	return err
}

// Save writes what the workspace has learned to the disk cache, if there is
// one and it can be written.
func (w *Workspace) Save() {
	if w.unsaved && w.storesResults() {
		if key, err := w.resultsKey(context.Background()); err == nil {
			w.program.Cache.Put(w.results.code, key)
		}
	}
	w.unsaved = false
	w.program.Save()
}

// Close saves the workspace, which must not be used afterwards.
func (w *Workspace) Close() error {
	w.Save()
	return nil
}

// CleanCache removes all entries from the disk cache in dir, and no other file.
func CleanCache(dir string) error { return store.Clean(dir) }
