package program

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// prepare does the part of planning that needs no other package: it reads the
// files, finds a record to start from, and skims the files that differ from it.
func (p *Program) prepare(pk *pkg) {
	p.bindFiles(pk)
	if pk.rec == nil {
		pk.rec = p.restore(pk)
	}
	if !pk.eager() {
		return
	}
	for i, f := range pk.files {
		if pk.unchanged(i) == nil {
			f.heads()
		}
	}
}

func (p *Program) bindFiles(pk *pkg) {
	pk.files = pk.files[:0]
	for _, f := range pk.Files {
		pk.files = append(pk.files, p.files[cmp.Or(f.Compiled, f.Path)])
	}
}

// fileName returns the name of the i-th file, which holds no folder.
func (pk *pkg) fileName(i int) string {
	if pk.Files[i].Path == "" {
		return fmt.Sprint("cgo output ", i)
	}
	return filepath.Base(pk.Files[i].Path)
}

// unchanged returns the record of the i-th file if that is of its present text.
func (pk *pkg) unchanged(i int) *fileRecord {
	name, old := pk.fileName(i), pk.rec.files
	j := i
	if j >= len(old) || old[j].name != name {
		j = slices.IndexFunc(old, func(f *fileRecord) bool { return f.name == name })
	}
	if j < 0 || old[j].sum != pk.files[i].sum() || old[j].borrowed != pk.Files[i].Borrowed {
		return nil
	}
	return old[j]
}

// plan brings the record of pk up to date, but for the work that needs types,
// which it leaves pending. The imports of pk have been planned.
func (p *Program) plan(pk *pkg) {
	pk.dirty = false
	first := pk.types == nil
	pk.edited = !first
	imports, typesKey := summary.Hash(summary.Hash(0, pk.Name), pk.GoVersion), summary.Hash(0, pk.ID)
	for _, imp := range pk.Imports {
		imported := pk.imports[imp.Path]
		imports = summary.Mix(summary.Hash(imports, imp.Path), imported.api())
		typesKey = summary.Mix(typesKey, imported.typesKey)
	}
	head := pk.headSum()
	if typesKey = summary.Mix(summary.Mix(typesKey, head), imports); first || typesKey != pk.typesKey {
		pk.types, pk.typesKey, pk.typesBehind = p.newTypes(pk), typesKey, false
		for _, importer := range pk.importers {
			importer.dirty = true
		}
	}
	if pk.eager() {
		p.planFiles(pk, head, imports, first)
	} else {
		p.planDependency(pk, head, imports, first)
	}
}

// headSum digests what the declarations of pk are made from. For a
// dependency it digests all of the code.
func (pk *pkg) headSum() uint64 {
	h := summary.Hash(pk.pathHash, pk.Version)
	for i, f := range pk.files {
		h = summary.Hash(h, pk.fileName(i))
		switch {
		case pk.Version != "":
		case !pk.eager():
			h = summary.Mix(h, f.sum())
		default:
			if old := pk.unchanged(i); old != nil {
				h = summary.Mix(h, old.head)
			} else {
				h = summary.Mix(h, f.headSum())
			}
			if pk.Files[i].Borrowed {
				h++
			}
		}
	}
	return h
}

func (p *Program) newTypes(pk *pkg) *front.Package {
	t := &front.Package{
		Path: pk.Path, Name: pk.Name, GoVersion: pk.GoVersion, Sizes: p.sizes,
		Imports: make(map[string]*front.Package, len(pk.imports)),
		Files: func() (files []*skim.File) {
			for _, f := range pk.files {
				files = append(files, f.skimmed())
			}
			return files
		},
	}
	for path, imported := range pk.imports {
		t.Imports[path] = imported.types
	}
	return t
}

func (p *Program) planFiles(pk *pkg, head, imports uint64, first bool) {
	rec := pk.rec
	sameNames := rec.head == head && rec.imports == imports
	if !sameNames {
		names := pk.buildNames(p.Markers)
		pk.checkHeads = pk.checkHeads || rec.head != head || names.all != rec.names.all || len(rec.headErrors) > 0
		p.result.Declarations = true
		rec.head, rec.imports, rec.names = head, imports, names
	}
	files := make([]*fileRecord, len(pk.files))
	kept := map[*fileRecord]bool{}
	for i := range files {
		if files[i] = pk.unchanged(i); files[i] == nil {
			pk.typesBehind = pk.typesBehind || pk.types.Loaded()
			pk.checkHeads = pk.checkHeads || len(rec.headErrors) > 0 // they may have moved
		} else if sameNames {
			kept[files[i]] = true
		}
	}
	previous := map[uint64]*unit{}
	if !sameNames {
		for _, f := range rec.files {
			for _, u := range f.units {
				previous[u.decl] = u
			}
		}
	}
	declared := map[uint64]int{}
	for i, f := range files {
		switch {
		case kept[f]:
			continue
		case sameNames: // the same declarations in the same order
			files[i] = p.describeFile(pk, i)
			files[i].units = p.reviseUnits(pk, i, rec.files[i].units)
		default:
			files[i] = p.describeFile(pk, i)
			files[i].units = p.findUnits(pk, i, previous, declared)
		}
		pk.unsaved, pk.errorsStale = true, true
	}
	for _, u := range previous {
		p.remove(u)
	}
	rec.files, pk.ignoring = files, false
	for i, f := range files {
		pk.ignoring = pk.ignoring || len(f.ignores) > 0
		if kept[f] && !first {
			continue
		}
		for _, u := range f.units {
			if u.file = i; u.pkg == nil {
				p.add(u, pk, i)
			}
		}
	}
}

// describeFile returns the record of the i-th file, without its units.
func (p *Program) describeFile(pk *pkg, i int) *fileRecord {
	f, desc := pk.files[i], pk.Files[i]
	text := f.skimmed()
	rec := &fileRecord{name: pk.fileName(i), sum: pk.files[i].sum(), head: f.headSum(), generated: text.Generated, borrowed: desc.Borrowed}
	if desc.Borrowed {
		return rec
	}
	if why := f.read().Unreadable(); why != "" {
		rec.errors = []fileError{{1, 1, why}}
		return rec
	}
	if f.cgo {
		src := p.Files.Read(desc.Path).Data
		rec.generated, rec.ignores = skim.ReadPreamble(src).Generated, report.Ignores(src)
		return rec
	}
	rec.ignores = report.Ignores(text.Src)
	for _, spec := range text.Imports {
		name := pk.types.ImportName(spec)
		if name != "_" && name != "." && pk.imports[spec.Path] != nil && !text.Qualifies(name) {
			line, column := skim.LineColumn(text.Src, spec.Offset)
			rec.errors = append(rec.errors, fileError{line, column, fmt.Sprintf("%q imported and not used", spec.Path)})
		}
	}
	for _, d := range text.Decls {
		if d.TooDeep && !d.HasCode {
			rec.errors = append(rec.errors, fileError{d.Line, d.Column, front.TooDeep(d.Name)})
		}
	}
	return rec
}
