package program

import (
	"iter"

	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// An Error says why some code could not be analysed.
type Error = load.Error

// Errors returns all errors, those of the go command first. It may repeat some.
func (p *Program) Errors() []Error {
	if p.graph == nil {
		return nil
	}
	list := append([]Error(nil), p.graph.Errors...)
	for _, pk := range p.pkgs {
		if pk.errorsStale && !pk.dirty && !pk.checkHeads {
			pk.errors, pk.errorsStale = pk.collectErrors(), false
		}
		list = append(list, pk.errors...)
	}
	return list
}

func (pk *pkg) collectErrors() (list []Error) {
	add := func(file int, e fileError) {
		list = append(list, Error{File: pk.Files[file].Path, Line: e.line, Column: e.column, Message: e.message})
	}
	for _, e := range pk.rec.headErrors {
		add(e.file, e.fileError)
	}
	for i, f := range pk.rec.files {
		for _, e := range f.errors {
			add(i, e)
		}
		for _, u := range f.units {
			for _, fault := range u.faults {
				line, column := fault.At.From(u.line, u.column)
				add(i, fileError{line, column, fault.Message})
			}
		}
	}
	return list
}

// A Decl describes a declaration that has a summary.
type Decl struct {
	File         string
	Line, Column int
	Name         string // empty in a dependency
	Checked      bool   // its package was asked for
	Generated    bool
	// Stale is set if its summary was made from text that has since changed.
	Stale bool
}

// Decl describes a declaration. The result is zero if there is none.
func (p *Program) Decl(decl uint64) Decl {
	u := p.units[decl]
	if u == nil {
		return Decl{}
	}
	d := Decl{File: u.pkg.Files[u.file].Path, Line: u.line, Column: u.column, Name: u.name}
	if u.pkg.Role == load.Checked {
		d.Checked, d.Generated, d.Stale = true, u.pkg.rec.files[u.file].generated, u.good != u.text
	}
	return d
}

// Summaries yields the summaries of the user's declarations, in no fixed order.
func (p *Program) Summaries() iter.Seq2[uint64, *summary.Summary] {
	return func(yield func(uint64, *summary.Summary) bool) {
		for decl, u := range p.units {
			if u.summary != nil && u.pkg.eager() && !yield(decl, u.summary) {
				return
			}
		}
	}
}

// An Ignoring is a checked file that has ignore comments.
type Ignoring struct {
	File      string
	Package   string
	Main      bool // nothing can import its package
	Generated bool
	Ignores   []report.Ignore
}

// Ignoring returns the checked files that have ignore comments.
func (p *Program) Ignoring() (files []Ignoring) {
	for _, pk := range p.pkgs {
		if !pk.ignoring || pk.Role != load.Checked {
			continue
		}
		for i, f := range pk.rec.files {
			if len(f.ignores) > 0 {
				files = append(files, Ignoring{pk.Files[i].Path, pk.Path, pk.Name == "main", f.generated, f.ignores})
			}
		}
	}
	return files
}

// Roots returns the folders of the user's modules.
func (p *Program) Roots() []string {
	if p.graph == nil {
		return nil
	}
	return p.graph.Roots
}

// Functions returns how many functions have been read, and how many times one
// has been analysed since the last call.
func (p *Program) Functions() (total, rechecked int) {
	rechecked, p.rechecked = p.rechecked, 0
	return p.functions, rechecked
}
