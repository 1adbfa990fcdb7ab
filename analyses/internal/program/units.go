package program

import (
	"fmt"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// reviseUnits returns the units of a file in which only holes and the space
// between declarations have changed.
func (p *Program) reviseUnits(pk *pkg, i int, old []*unit) []*unit {
	if pk.Files[i].Borrowed {
		return nil
	}
	text, heads := pk.files[i].skimmed(), pk.files[i].heads()
	units := make([]*unit, 0, len(old))
	for j := range text.Decls {
		d := &text.Decls[j]
		if !d.HasCode {
			continue
		}
		u := old[len(units)]
		if u.text != heads[j].sum {
			u = p.succeed(u, *u, heads[j].sum, pk.input(pk.scopeOf(i), text.Text(d), heads[j].sum))
		}
		u.line, u.column, u.index = d.Line, d.Column, j
		units = append(units, u)
	}
	return units
}

// findUnits returns the units of a file, taking from previous those whose
// inputs are the same. declared counts the keys given out in the package.
func (p *Program) findUnits(pk *pkg, i int, previous map[uint64]*unit, declared map[uint64]int) (units []*unit) {
	if pk.Files[i].Borrowed {
		return nil
	}
	text, heads := pk.files[i].skimmed(), pk.files[i].heads()
	scope := pk.scopeOf(i)
	for j := range text.Decls {
		d := &text.Decls[j]
		if !d.HasCode {
			continue
		}
		fresh := pk.identify(d, pk.fileName(i), declared)
		input := pk.input(scope, text.Text(d), heads[j].sum)
		u := previous[fresh.decl]
		delete(previous, fresh.decl)
		if u == nil || u.input != input {
			u = p.succeed(u, fresh, heads[j].sum, input)
		}
		u.line, u.column, u.index = d.Line, d.Column, j
		units = append(units, u)
	}
	return units
}

func (pk *pkg) isTest(file int) bool { return strings.HasSuffix(pk.Files[file].Path, "_test.go") }

// succeed returns a unit that is still to be analysed, with the identity of
// like, in place of old, which may be nil.
func (p *Program) succeed(old *unit, like unit, text, input uint64) *unit {
	u := &unit{decl: like.decl, name: like.name, isFunc: like.isFunc, repeat: like.repeat, text: text, input: input}
	if old != nil {
		if p.remove(old); p.KeepBroken {
			u.summary, u.good = old.summary, old.good
		}
	}
	return u
}

// identify returns a unit with the key and name of d.
func (pk *pkg) identify(d *skim.Decl, file string, declared map[uint64]int) unit {
	u := unit{isFunc: d.Kind == skim.Func, name: pk.Path + "." + d.Name}
	receiver := d.Receiver
	switch {
	case receiver != "":
		star := ""
		if d.Pointer {
			star = "*"
		}
		u.name = fmt.Sprintf("(%s%s.%s).%s", star, pk.Path, receiver, d.Name)
	case d.Kind == skim.Var:
		u.name, receiver = pk.Path+".init", "var "
	}
	// These names repeat, and other variants of the package declare them too.
	if d.Name == "_" || d.Name == "init" && receiver == "" {
		receiver += " in " + file
	}
	key := summary.Declared(pk.Path, receiver, d.Name).Decl
	u.decl, u.repeat = key, declared[key] > 0
	if u.repeat {
		u.decl = summary.Declared(pk.Path, receiver, fmt.Sprint(d.Name, " ", declared[key])).Decl
	}
	declared[key]++
	return u
}
