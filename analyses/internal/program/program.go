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
	"cmp"
	"context"
	"errors"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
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

// Change runs edit, which changes the file at path in the program's FS.
func (p *Program) Change(path string, edit func()) {
	before, known := p.Files.Known(path)
	edit()
	name := filepath.Base(path)
	switch ext := filepath.Ext(name); {
	case name == "go.mod" || name == "go.sum" || name == "go.work" || name == "go.work.sum" || name == "modules.txt":
		after := p.Files.Read(path)
		p.reload = p.reload || !known || (before.Err == nil) != (after.Err == nil) || !slices.Equal(before.Data, after.Data)
	case ext == ".go":
		if strings.HasSuffix(name, "_test.go") && !p.Request.Tests && len(p.users[path]) == 0 {
			return
		}
		after := p.Files.Read(path)
		p.reload = p.reload || !known || errors.Is(before.Err, fs.ErrNotExist) != errors.Is(after.Err, fs.ErrNotExist) ||
			skim.ReadPreamble(before.Data).Outline != skim.ReadPreamble(after.Data).Outline
		p.renew(path)
	case slices.Contains([]string{".c", ".h", ".cc", ".cpp", ".s"}, ext):
		p.reload = true
	}
	// What the go command complained of may have moved, or been mended.
	p.reload = p.reload || p.graph != nil && slices.ContainsFunc(p.graph.Errors, func(e load.Error) bool { return e.File == path })
}

// ChangeBelow notes that anything on disk below dir may have changed.
func (p *Program) ChangeBelow(dir string) {
	paths := p.Files.ForgetBelow(dir)
	for _, path := range paths {
		p.renew(path)
	}
	info, err := os.Stat(dir)
	p.reload = p.reload || len(paths) > 0 || err == nil && info.IsDir()
}

// renew replaces the state of a file that may have changed.
func (p *Program) renew(path string) {
	old := p.files[path]
	if old != nil && len(p.users[path]) > 0 {
		p.files[path] = newFile(p.reader(path), false, old)
	}
	for _, user := range p.users[path] {
		user.dirty = true
		p.reload = p.reload || old == nil // cgo must run again
	}
}

func (p *Program) reader(path string) func() source.File {
	return func() source.File { return p.Files.Read(path) }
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

func (p *Program) load(ctx context.Context) error {
	if !p.reload {
		return nil
	}
	graph, err := load.Load(ctx, p.Request, p.Files, p.Cache)
	if err == nil {
		p.adopt(graph)
		p.reload = false
	}
	return err
}

// adopt replaces the graph, keeping what is known of packages that stay.
func (p *Program) adopt(graph *load.Graph) {
	old := map[string]*pkg{}
	for _, pk := range p.pkgs {
		old[pk.ID] = pk
	}
	oldFiles, sameEnv := p.files, p.graph != nil && p.graph.Env == graph.Env
	p.graph, p.sizes = graph, types.SizesFor("gc", graph.Env.GOARCH)
	p.pkgs, p.standard, p.deps = nil, map[string]bool{}, map[uint64][]*pkg{}
	p.files, p.users = map[string]*file{}, map[string][]*pkg{}
	for i := range graph.Packages {
		desc := &graph.Packages[i]
		pk := old[desc.ID]
		if sameEnv && pk != nil && pk.Role == desc.Role && pk.Version == desc.Version && pk.Dir == desc.Dir {
			delete(old, desc.ID)
		} else {
			pk = &pkg{pathHash: summary.Hash(0, desc.Path)}
			// A fact may have been wanted of it while it was not a dependency.
			p.result.Dependencies = p.result.Dependencies || desc.Role == load.Dependency && old[desc.ID] != nil
		}
		pk.Package, pk.dirty, pk.errorsStale, pk.imports, pk.importers = desc, true, true, map[string]*pkg{}, nil
		for _, imp := range desc.Imports {
			imported := p.pkgs[imp.Package]
			pk.imports[imp.Path], imported.importers = imported, append(imported.importers, pk)
		}
		for _, f := range desc.Files {
			p.addFile(pk, f, oldFiles)
		}
		p.pkgs = append(p.pkgs, pk)
		p.standard[desc.Path] = desc.Standard
		if bits := summary.PackageBits(desc.Path); !pk.eager() && desc.ID == desc.Path {
			p.deps[bits] = append(p.deps[bits], pk)
		}
	}
	for _, gone := range old {
		p.retire(gone)
	}
}

func (p *Program) addFile(pk *pkg, f load.File, old map[string]*file) {
	path := cmp.Or(f.Compiled, f.Path)
	if pk.Version == "" && f.Path != "" {
		p.users[f.Path] = append(p.users[f.Path], pk)
	}
	switch {
	case p.files[path] != nil:
	case old[path] != nil:
		p.files[path] = old[path]
	case pk.Version != "":
		p.files[path] = newFile(func() source.File { return source.ReadDisk(path) }, false, nil)
	default:
		p.files[path] = newFile(p.reader(path), f.Compiled != "", nil)
	}
}

// retire takes all of a package's units out of the program.
func (p *Program) retire(pk *pkg) {
	if pk.rec == nil {
		return
	}
	for _, f := range pk.rec.files {
		for _, u := range f.units {
			p.remove(u)
		}
	}
	for _, f := range pk.rec.fetched {
		p.result.Dependencies = true
		if f.unit != nil {
			p.remove(f.unit)
		}
	}
	p.result.Declarations = true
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
