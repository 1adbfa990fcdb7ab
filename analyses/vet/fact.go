package vet

import (
	"cmp"
	"context"
	"fmt"
	"go/ast"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// A fact is all that importers need to know of a package and of those below
// it, since go vet shows a package only the facts of its direct imports.
type fact struct {
	Parcels []parcel // sorted by path
}

func (*fact) AFact() {}

func (f *fact) String() string { return fmt.Sprintf("summaries of %d packages", len(f.Parcels)) }

// A parcel holds the contents of one package. Importers pass it on unopened,
// unless they need one of its summaries.
type parcel struct {
	Path     string
	Role     role
	Mentions []uint64 // the package bits of what its summaries mention
	Data     []byte
}

// contents are what a package contributes.
type contents struct {
	files []file
	decls []decl // sorted by key
	// settled are the findings that the package has reported or silenced, in
	// itself or below. Its importers see them again, and pass over them.
	settled []place
}

type file struct {
	name     string
	checked  bool // a finding may sit in it
	excluded bool
	ignores  []report.Ignore
}

type decl struct {
	key                uint64
	file, line, column int
	summary            *summary.Summary
}

// A place identifies a finding.
type place struct {
	check string
	decl  uint64
	at    summary.Offset
}

func (p *contents) code(c *wire.Codec) {
	wire.Slice(c, &p.files, func(c *wire.Codec, f *file) {
		c.String(&f.name)
		c.Bool(&f.checked)
		c.Bool(&f.excluded)
		wire.Slice(c, &f.ignores, report.CodeIgnore)
	})
	wire.Slice(c, &p.decls, func(c *wire.Codec, d *decl) {
		c.Hash(&d.key)
		wire.Int(c, &d.file)
		wire.Int(c, &d.line)
		wire.Int(c, &d.column)
		wire.Pointer(c, &d.summary, summary.Code)
	})
	wire.Slice(c, &p.settled, func(c *wire.Codec, p *place) {
		c.String(&p.check)
		c.Hash(&p.decl)
		summary.CodeOffset(c, &p.at)
	})
}

// mentions yields the declarations that the engine may ask about because of s.
func mentions(s *summary.Summary) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for _, f := range s.Facts {
			if !yield(f.Subject.Decl) {
				return
			}
		}
		for _, link := range s.Links {
			if !yield(link.Target.Decl) {
				return
			}
		}
	}
}

// fact returns what the package exports: its own parcel and those of the user's
// packages below it; of the dependencies, those whose methods importers can
// name; and all that the summaries in these mention.
func (u *unit) fact() *fact {
	slices.SortFunc(u.self.decls, func(a, b decl) int { return cmp.Compare(a.key, b.key) })
	mentioned := map[uint64]bool{}
	for _, d := range u.self.decls {
		for key := range mentions(d.summary) {
			mentioned[summary.PackageBitsOf(key)] = true
		}
	}
	parcels := []parcel{{u.Pkg.Path(), u.role, slices.Sorted(maps.Keys(mentioned)), wire.Encode(u.self.code)}}
	rest := map[uint64][]parcel{}
	for _, p := range u.imports.parcels {
		if bits := summary.PackageBits(p.Path); p.Role.whole() || u.surface.packages[p.Path] {
			parcels = append(parcels, p)
		} else {
			rest[bits] = append(rest[bits], p)
		}
	}
	for i := 0; i < len(parcels); i++ {
		for _, bits := range parcels[i].Mentions {
			parcels = append(parcels, rest[bits]...)
			delete(rest, bits)
		}
	}
	slices.SortFunc(parcels, func(a, b parcel) int { return strings.Compare(a.Path, b.Path) })
	return &fact{parcels}
}

// imports are the packages below a unit. They are the engine's dependencies.
type imports struct {
	parcels  map[string]parcel   // by path
	unopened map[uint64][]parcel // of dependencies, by package bits; emptied, not deleted, on opening
	decls    map[uint64]located  // of the parcels opened
}

// A located is a declaration with its file and package.
type located struct {
	*decl
	in   *file
	path string
}

// readImports gathers the facts of the packages that the unit's files import.
func (u *unit) readImports() *imports {
	im := &imports{parcels: map[string]parcel{}, unopened: map[uint64][]parcel{}, decls: map[uint64]located{}}
	for _, f := range u.importFacts() {
		for _, p := range f.Parcels {
			if _, known := im.parcels[p.Path]; known {
				continue
			}
			if im.parcels[p.Path] = p; !p.Role.whole() {
				bits := summary.PackageBits(p.Path)
				im.unopened[bits] = append(im.unopened[bits], p)
			}
		}
	}
	return im
}

// importFacts yields the unit's import declarations, each with its package's fact.
func (u *unit) importFacts() iter.Seq2[*ast.ImportSpec, *fact] {
	return func(yield func(*ast.ImportSpec, *fact) bool) {
		for _, file := range u.files {
			for _, spec := range file.Imports {
				var f fact
				if name := u.TypesInfo.PkgNameOf(spec); name != nil && u.ImportPackageFact(name.Imported(), &f) && !yield(spec, &f) {
					return
				}
			}
		}
	}
}

// isStandard reports whether an imported package is in the standard library.
// If there is no parcel, as under drivers that give the library no facts, its path must tell.
func (im *imports) isStandard(path string) bool {
	if p, ok := im.parcels[path]; ok {
		return p.Role == standard
	}
	first, _, _ := strings.Cut(path, "/")
	return !strings.Contains(first, ".")
}

// open decodes a parcel, and indexes its declarations.
func (im *imports) open(p parcel) (*contents, error) {
	c := new(contents)
	if err := wire.Decode(p.Data, c.code); err != nil {
		return nil, fmt.Errorf("reading the summaries of %s: %w", p.Path, err)
	}
	im.index(p.Path, c)
	return c, nil
}

func (im *imports) index(path string, c *contents) {
	for i := range c.decls {
		d := &c.decls[i]
		im.decls[d.key] = located{d, &c.files[d.file], path}
	}
}

// Has reports whether decl may be a declaration of a dependency.
func (im *imports) Has(decl uint64) bool {
	_, ok := im.unopened[summary.PackageBitsOf(decl)]
	return ok
}

// Fetch returns the summaries of declarations of dependencies.
func (im *imports) Fetch(_ context.Context, decls []uint64) ([]*summary.Summary, error) {
	summaries := make([]*summary.Summary, len(decls))
	for i, key := range decls {
		bits := summary.PackageBitsOf(key)
		for _, p := range im.unopened[bits] {
			if _, err := im.open(p); err != nil {
				return nil, err
			}
		}
		im.unopened[bits] = nil
		if d, ok := im.decls[key]; ok && im.isDependency(d.path) {
			summaries[i] = d.summary
		}
	}
	return summaries, nil
}

// isDependency tells a dependency from a package that only shares its bits.
func (im *imports) isDependency(path string) bool {
	p, ok := im.parcels[path]
	return ok && !p.Role.whole()
}
