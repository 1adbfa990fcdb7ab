// Package program keeps a summary of every declaration of a program up to date
// as its files change, and redoes as little as it can.
//
// An update goes through the packages in import order. A change inside a hole
// redoes its own declaration. A change to a head renews the fingerprints of the
// package's names, then those of its importers until one's exported names stay
// the same, and redoes the declarations that mention a changed name. Types are
// only a cache: they are dropped when out of date, and checked when next needed.
package program

import (
	"context"
	"go/types"
	"slices"
	"sync"

	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
	"github.com/incranalyze/incranalyze/analyses/internal/store"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Config is what stays the same for the life of a program.
type Config struct {
	Request load.Request
	Runner  *front.Runner
	// Settings stands for the checks and their configuration in cache keys.
	Settings string
	// Markers are the identifiers that make a variable an input of all its package.
	Markers    []string
	KeepBroken bool
	Files      *source.FS
	Cache      *store.Store
	Progress   func(done, total int)
}

// A Program is the user's packages and their dependencies.
type Program struct {
	Config

	graph    *load.Graph
	sizes    types.Sizes
	pkgs     []*pkg // each after its imports
	standard map[string]bool
	deps     map[uint64][]*pkg // by package bits
	files    map[string]*file  // by the path that is read
	users    map[string][]*pkg // by the path of a file that can change
	units    map[uint64]*unit  // of the user's packages, and those fetched

	// What is left to do. It outlives a cancelled update.
	reload  bool
	pending map[*unit]bool
	changed map[uint64]bool // declarations whose summary the caller has not seen
	result  Update

	functions, rechecked int
}

// A pkg is a package, or a variant of one for a test.
type pkg struct {
	*load.Package
	pathHash  uint64
	imports   map[string]*pkg
	importers []*pkg
	files     []*file

	rec      *record
	types    *front.Package
	typesKey uint64 // digests the heads that types stands for, those of imports too

	dirty       bool // it must be planned
	edited      bool // it has been planned more than once
	sliced      bool // it has been analysed against a slice of its imports
	checkHeads  bool // rec.headErrors are out of date
	typesBehind bool // files have changed since types was loaded, if only in holes
	unsaved     bool
	errors      []Error // all those in rec
	errorsStale bool
	ignoring    bool // some file has an ignore comment

	declared *members // built when a model names the package

	// For a dependency; both are built on first use.
	index map[uint64]declRef
	asked map[uint64]*unit // rec.fetched, by declaration
}

// eager reports whether all of pk's code is analysed.
func (pk *pkg) eager() bool { return pk.Role != load.Dependency }

// api digests all that importers can see of pk.
func (pk *pkg) api() uint64 {
	if pk.eager() {
		return summary.Hash(summary.Mix(pk.pathHash, pk.rec.names.api), pk.Name)
	}
	return summary.Mix(pk.rec.head, pk.rec.imports)
}

// New returns a program of which nothing has been read.
func New(cfg Config) *Program {
	return &Program{Config: cfg, reload: true, units: map[uint64]*unit{}, pending: map[*unit]bool{}, changed: map[uint64]bool{}}
}

// An Update is what changed since the last one.
type Update struct {
	// Summaries holds the new summary of each declaration that has one, and nil
	// for those that lost theirs.
	Summaries map[uint64]*summary.Summary
	// Dependencies is set if summaries that were fetched are out of date.
	Dependencies bool
	// Declarations is set if more than the insides of holes changed.
	Declarations bool
}

// Update brings all summaries up to date, and tells apply what changed. It
// may do that in parts: summaries from the cache are passed on while the
// others are still being made, from another goroutine that may call only Has.
// After an error, Update can be called again.
func (p *Program) Update(ctx context.Context, apply func(Update)) error {
	if err := p.load(ctx); err != nil {
		return err
	}
	dirty := slices.DeleteFunc(slices.Clone(p.pkgs), func(pk *pkg) bool { return !pk.dirty })
	if err := parallel.Each(ctx, dirty, p.prepare); err != nil {
		return err
	}
	for _, pk := range p.pkgs {
		if pk.dirty {
			p.plan(pk)
		}
	}
	if err := p.recall(ctx); err != nil {
		return err
	}
	var early sync.WaitGroup
	if len(p.changed) > 2*len(p.pending) {
		update := p.takeUpdate()
		early.Go(func() { apply(update) })
	}
	err := p.run(ctx)
	if early.Wait(); err == nil {
		apply(p.takeUpdate())
	}
	return err
}

// takeUpdate returns the changes that the caller has not seen, but for those still pending.
func (p *Program) takeUpdate() Update {
	update, pending := p.result, map[uint64]bool{}
	update.Summaries = make(map[uint64]*summary.Summary, len(p.changed))
	for decl := range p.changed {
		switch u := p.units[decl]; {
		case u == nil || !u.pkg.eager():
			update.Summaries[decl] = nil
		case u.done:
			update.Summaries[decl] = u.summary
		default:
			pending[decl] = true
		}
	}
	p.result, p.changed = Update{}, pending
	return update
}

func (p *Program) add(u *unit, pk *pkg, file int) {
	if old := p.units[u.decl]; old != nil {
		p.remove(old)
	}
	u.pkg, u.file = pk, file
	if p.units[u.decl] = u; u.isFunc {
		p.functions++
	}
	if pk.eager() {
		p.changed[u.decl] = true
	}
	if !u.done {
		p.pending[u] = true
	}
}

func (p *Program) remove(u *unit) {
	delete(p.pending, u)
	if p.units[u.decl] != u {
		return
	}
	if delete(p.units, u.decl); u.isFunc {
		p.functions--
	}
	p.changed[u.decl] = true
}
