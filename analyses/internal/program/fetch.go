package program

import (
	"context"

	"github.com/incranalyze/incranalyze/analyses/internal/parallel"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A declRef locates a declaration in its package.
type declRef struct{ file, index int }

// planDependency keeps what was fetched of pk if neither it nor its imports changed.
func (p *Program) planDependency(pk *pkg, head, imports uint64, first bool) {
	if pk.rec.head != head || pk.rec.imports != imports {
		if !first {
			p.retire(pk)
		}
		pk.rec, pk.index, pk.asked = &record{head: head, imports: imports}, nil, nil
	}
}

// Has reports whether decl may be a declaration of a dependency.
func (p *Program) Has(decl uint64) bool { return p.deps[summary.PackageBitsOf(decl)] != nil }

// Fetch returns the summaries of declarations of dependencies, analysing those
// that it has not been asked for before.
func (p *Program) Fetch(ctx context.Context, decls []uint64) ([]*summary.Summary, error) {
	missing := map[*pkg][]uint64{}
	var unindexed []*pkg
	for _, decl := range decls {
		for _, pk := range p.deps[summary.PackageBitsOf(decl)] {
			if pk.asked == nil {
				pk.asked = make(map[uint64]*unit, len(pk.rec.fetched))
				for _, f := range pk.rec.fetched {
					pk.asked[f.decl] = f.unit
				}
			}
			if u, ok := pk.asked[decl]; !ok {
				if missing[pk] == nil && pk.index == nil {
					unindexed = append(unindexed, pk)
				}
				missing[pk] = append(missing[pk], decl)
			} else if u != nil && u.pkg == nil {
				p.add(u, pk, u.file)
			}
		}
	}
	if err := parallel.Each(ctx, unindexed, (*pkg).buildIndex); err != nil {
		return nil, err
	}
	for pk, decls := range missing {
		for _, decl := range decls {
			var u *unit
			if ref, ok := pk.index[decl]; ok {
				d := &pk.files[ref.file].skimmed().Decls[ref.index]
				u = &unit{decl: decl, line: d.Line, column: d.Column, index: ref.index, isFunc: true}
				p.add(u, pk, ref.file)
			}
			pk.asked[decl], pk.unsaved = u, true
			pk.rec.fetched = append(pk.rec.fetched, fetched{decl, u})
		}
	}
	if len(p.pending) > 0 {
		if err := p.run(ctx); err != nil {
			return nil, err
		}
	}
	summaries := make([]*summary.Summary, len(decls))
	for i, decl := range decls {
		if u := p.units[decl]; u != nil && !u.pkg.eager() {
			summaries[i] = u.summary
		}
	}
	return summaries, nil
}

func (pk *pkg) buildIndex() {
	index := map[uint64]declRef{}
	for i, f := range pk.files {
		for j, d := range f.skimmed().Decls {
			if d.Kind == skim.Func && d.HasCode {
				index[summary.Declared(pk.Path, d.Receiver, d.Name).Decl] = declRef{i, j}
			}
		}
	}
	pk.index = index
}
