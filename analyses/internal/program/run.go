package program

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/incranalyze/incranalyze/analyses/internal/emit"
	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// batchSize is about how many bytes of source are analysed together. It
// spreads the cost of setting up, and bounds the memory that a worker holds.
const batchSize = 48 << 10

// A task is a batch of units of one file or, without units, the check of a
// package's declarations.
type task struct {
	pkg   *pkg
	types *front.Package // to check against
	units []*unit
	rank  int // among the tasks of its package
	done  bool
}

// run does the pending work.
func (p *Program) run(ctx context.Context) error {
	tasks := p.tasks()
	p.chooseTypes(tasks)
	left := map[*pkg]int{}
	for _, t := range tasks {
		left[t.pkg]++
	}
	var (
		mu       sync.Mutex
		finished int
	)
	err := parallel.Each(ctx, tasks, func(t *task) {
		if t.units == nil {
			t.pkg.findHeadErrors(t.types)
		} else {
			p.analyse(t)
		}
		mu.Lock()
		defer mu.Unlock()
		t.done = true
		if left[t.pkg]--; left[t.pkg] == 0 && t.pkg.eager() && p.Progress != nil {
			finished++
			p.Progress(finished, len(left))
		}
	})
	for _, t := range tasks {
		for _, u := range t.units {
			if t.done && u.isFunc {
				p.rechecked++
			}
			if t.done {
				delete(p.pending, u)
			}
		}
		t.pkg.unsaved, t.pkg.errorsStale = true, true
	}
	if len(p.pending) == 0 {
		p.pending = map[*unit]bool{} // ranging over a map that was once large stays slow
	}
	for pk := range left {
		pk.types.Tidy()
	}
	return err
}

// tasks groups the pending work. Neighbours in the list belong to different
// packages where they can, since one package's bodies are checked in turn.
func (p *Program) tasks() (tasks []*task) {
	byPkg := map[*pkg][]*unit{}
	for u := range maps.Keys(p.pending) {
		byPkg[u.pkg] = append(byPkg[u.pkg], u)
	}
	for _, pk := range p.pkgs {
		if pk.checkHeads {
			tasks = append(tasks, &task{pkg: pk})
		}
		units := byPkg[pk]
		slices.SortFunc(units, func(a, b *unit) int { return cmp.Or(a.file-b.file, a.index-b.index) })
		size, rank := 0, 0
		for i, u := range units {
			if i == 0 || u.file != units[i-1].file || size > batchSize {
				size, rank = 0, rank+1
				tasks = append(tasks, &task{pkg: pk, rank: rank})
			}
			d := u.declaration()
			size += d.End - d.Start
			last := tasks[len(tasks)-1]
			last.units = append(last.units, u)
		}
	}
	const window = 64 // tasks that are interleaved at a time, so that packages finish in about their order
	for group := range slices.Chunk(tasks, window) {
		slices.SortStableFunc(group, func(a, b *task) int { return a.rank - b.rank })
	}
	return tasks
}

func (u *unit) declaration() *skim.Decl { return &u.pkg.files[u.file].skimmed().Decls[u.index] }

func (p *Program) analyse(t *task) {
	pk, file := t.pkg, t.units[0].file
	batch := front.Batch{
		Package: t.types,
		File:    pk.files[file].skimmed(),
		Common: emit.Decl{
			Dependency:  !pk.eager(),
			Test:        pk.isTest(file),
			FollowLines: pk.files[file].cgo,
			Standard:    func(path string) bool { return p.standard[path] },
		},
	}
	for _, u := range t.units {
		batch.Jobs = append(batch.Jobs, &front.Job{Decl: u.declaration(), Key: summary.Key{Decl: u.decl}, Repeat: u.repeat})
	}
	p.Runner.Run(batch)
	for i, u := range t.units {
		u.finish(batch.Jobs[i].Summary, batch.Jobs[i].Faults)
	}
}

// finish records the result of analysing u. If there is no summary, one that
// u was given by its predecessor stays.
func (u *unit) finish(s *summary.Summary, faults []front.Fault) {
	u.faults, u.done = faults, true
	if u.stale = s == nil && u.summary != nil; !u.stale {
		u.summary, u.good = s, u.text
	}
}

func (pk *pkg) findHeadErrors(types *front.Package) {
	if types == pk.types && pk.typesBehind {
		types = types.Clone() // its errors have the positions of older text
	}
	pk.rec.headErrors, pk.checkHeads = nil, false
	for _, e := range types.Errors() {
		line, column := skim.LineColumn(pk.files[e.File].skimmed().Src, e.Offset)
		pk.rec.headErrors = append(pk.rec.headErrors, headError{e.File, fileError{line, column, e.Message}})
	}
}
