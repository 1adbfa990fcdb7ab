package program

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/store"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// keys returns the cache keys of the record of pk. The first is for its
// present contents. The second is for whatever it held last, which is where an
// edited package starts from. Neither holds a path.
func (p *Program) keys(pk *pkg) []store.Key {
	env := p.graph.Env
	inputs := []string{p.Settings, env.GOVERSION, env.GOOS, env.GOARCH, env.GOEXPERIMENT, pk.ID, pk.Version}
	key := func(contents uint64) store.Key {
		return store.NewKey("package", func(c *wire.Codec) {
			wire.Slice(c, &inputs, (*wire.Codec).String)
			eager := pk.eager()
			c.Bool(&eager)
			c.Bool(&pk.Standard)
			c.Hash(&contents)
		})
	}
	if !pk.eager() {
		return []store.Key{key(pk.headSum())}
	}
	contents := uint64(1)
	for i, f := range pk.files {
		contents = summary.Mix(summary.Hash(contents, pk.fileName(i)), f.sum())
	}
	return []store.Key{key(contents), key(0)}
}

// Key returns a cache key for the program as it is now, on which nothing
// needs to have been analysed. The key stands for all its packages and files,
// and for extra.
func (p *Program) Key(ctx context.Context, extra string) (store.Key, error) {
	if err := p.load(ctx); err != nil {
		return store.Key{}, err
	}
	var files []*file
	for _, pk := range p.pkgs {
		if pk.Version == "" {
			p.bindFiles(pk)
			files = append(files, pk.files...)
		}
	}
	if err := parallel.Each(ctx, files, func(f *file) { f.sum() }); err != nil {
		return store.Key{}, err
	}
	extra = fmt.Sprint(p.Settings, p.graph.Errors, extra)
	return store.NewKey("program", func(c *wire.Codec) {
		c.String(&extra)
		p.graph.Code(c)
		for _, f := range files {
			sum := f.sum()
			c.Hash(&sum)
		}
	}), nil
}

// restore returns a record of pk from the cache, or an empty one.
func (p *Program) restore(pk *pkg) *record {
	if p.Cache != nil {
		for _, key := range p.keys(pk) {
			if rec := new(record); p.Cache.Get(key, rec.code) {
				return rec
			}
		}
	}
	return new(record)
}

// recall takes the results of pending work from the cache, if that has seen
// the packages as they are now, as after a switch of branch. It looks only
// where the work would first have to load types, which is slower than looking.
func (p *Program) recall(ctx context.Context) error {
	if p.Cache == nil {
		return nil
	}
	pending := map[*pkg][]*unit{}
	for u := range p.pending {
		if u.pkg.edited && !u.pkg.types.Loaded() {
			pending[u.pkg] = append(pending[u.pkg], u)
		}
	}
	err := parallel.Each(ctx, slices.Collect(maps.Keys(pending)), func(pk *pkg) {
		rec := new(record)
		if !p.Cache.Get(p.keys(pk)[0], rec.code) {
			return
		}
		if rec.head == pk.rec.head && rec.imports == pk.rec.imports {
			pk.rec.headErrors, pk.checkHeads = rec.headErrors, false
		}
		known := map[uint64]*unit{}
		for _, f := range rec.files {
			for _, u := range f.units {
				known[u.decl] = u
			}
		}
		for _, u := range pending[pk] {
			if k := known[u.decl]; k != nil && k.input == u.input {
				u.finish(k.summary, k.faults)
			}
		}
	})
	maps.DeleteFunc(p.pending, func(u *unit, _ bool) bool { return u.done })
	return err
}

// Save writes the records that have changed, and are complete, to the cache.
func (p *Program) Save() {
	if p.Cache == nil {
		return
	}
	busy := map[*pkg]bool{}
	for u := range p.pending {
		busy[u.pkg] = true
	}
	unsaved := slices.DeleteFunc(slices.Clone(p.pkgs), func(pk *pkg) bool { return !pk.unsaved || pk.dirty || pk.checkHeads || busy[pk] })
	_ = parallel.Each(context.Background(), unsaved, func(pk *pkg) { // cannot be cancelled
		p.Cache.Put(pk.rec.code, p.keys(pk)...)
		pk.unsaved = false
	})
	p.Cache.Trim()
}
