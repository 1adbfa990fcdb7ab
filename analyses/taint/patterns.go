package taint

import (
	"regexp/syntax"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A patternUse is a way of making text safe with a regular expression.
type patternUse uint8

const (
	matching patternUse = iota // text that matches is kept whole
	finding                    // the part that matches is kept
	removing                   // what matches is removed, or text that matches is refused
	numPatternUses
)

// letsThrough returns the kinds that text may still harm after a use of pattern.
func letsThrough(pattern string, use patternUse) kinds {
	re, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return allKinds
	}
	if use == removing {
		for re.Op == syntax.OpPlus || re.Op == syntax.OpCapture {
			re = re.Sub[0]
		}
		if re.Op != syntax.OpCharClass {
			return allKinds
		}
		return harmedBy(func(c rune) bool { return !admits(re, c) })
	}
	harms := harmedBy(func(c rune) bool { return admits(re, c) })
	if use == matching && (!anchored(re, syntax.OpBeginText) || !anchored(re, syntax.OpEndText)) {
		harms = allKinds
	}
	if re.Op == syntax.OpConcat && len(re.Sub) > 1 && re.Sub[0].Op == syntax.OpBeginText && re.Sub[1].Op == syntax.OpLiteral {
		if empty.then(string(re.Sub[1].Rune)) == fixed {
			harms &^= urlKind
		}
	}
	return harms
}

// harmedBy returns the kinds that text of the characters in has can harm.
func harmedBy(has func(rune) bool) (harms kinds) {
	if strings.ContainsFunc(`'"();`, has) {
		harms |= sqlKind | otherKind
	}
	if strings.ContainsFunc("'\";|&$`<>\n", has) {
		harms |= commandKind | otherKind
	}
	if has('.') && has('/') {
		harms |= pathKind
	}
	if has('.') {
		harms |= urlKind
	}
	return harms
}

// admits reports whether the sender may choose to put c in text that re matches.
// The characters that re spells out are the program's choice.
func admits(re *syntax.Regexp, c rune) bool {
	switch re.Op {
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return true
	case syntax.OpCharClass:
		for bounds := range slices.Chunk(re.Rune, 2) {
			if bounds[0] <= c && c <= bounds[1] {
				return true
			}
		}
	}
	return slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return admits(sub, c) })
}

// anchored reports whether every match of re has the given anchor at that end.
func anchored(re *syntax.Regexp, anchor syntax.Op) bool {
	switch re.Op {
	case syntax.OpConcat, syntax.OpCapture:
		if anchor == syntax.OpBeginText {
			return anchored(re.Sub[0], anchor)
		}
		return anchored(re.Sub[len(re.Sub)-1], anchor)
	case syntax.OpAlternate:
		return !slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return !anchored(sub, anchor) })
	}
	return re.Op == anchor
}

// patternOf returns the source of a regular expression that is compiled in this declaration.
func (r *reader) patternOf(re ssa.Value) (string, bool) {
	if c := r.producer(r.resolve(re)); c != nil && (c.library == "regexp.MustCompile" || c.library == "regexp.Compile") {
		return r.constant(c.Args[0])
	}
	return "", false
}

// settingKey returns the key of the variable or field that is at, or was loaded into, v.
func (r *reader) settingKey(v ssa.Value) (check.Key, bool) {
	if global := globalOf(v); global != nil {
		return check.GlobalKey(global), true
	}
	if load, ok := v.(*ssa.UnOp); ok {
		v = load.X
	}
	if addr, ok := v.(*ssa.FieldAddr); ok {
		return check.FieldKey(addr.X.Type(), addr.Field), true
	}
	return check.Key{}, false
}

// statePattern states what the regular expression that s stores lets through.
func (r *reader) statePattern(s *ssa.Store) {
	if !model.IsNamed(s.Val.Type(), "regexp", "Regexp") {
		return
	}
	key, ok := r.settingKey(s.Addr)
	if !ok {
		return
	}
	pattern, isFixed := r.patternOf(s.Val)
	for use := range numPatternUses {
		harms := allKinds
		if isFixed {
			harms = letsThrough(pattern, use)
		} else if use == matching {
			continue // a pattern that is tested for was written to be strict
		}
		r.stateLax(key, use, harms)
	}
}

func (r *reader) stateLax(key check.Key, use patternUse, harms kinds) {
	for harms &= r.active; harms != 0; harms &= harms - 1 {
		r.pass.Derive(perKind(lax.Of(key, int(use))).at(first(harms), anyDoubt))
	}
}

// filtered returns an edge from data through a use of the regular expression re.
func (r *reader) filtered(data *node, re ssa.Value, use patternUse) edge {
	if pattern, ok := r.patternOf(re); ok {
		return edge{from: data, safe: ^letsThrough(pattern, use)}
	}
	if key, ok := r.settingKey(re); ok {
		return edge{from: data, given: []family{perKind(lax.Of(key, int(use)))}}
	}
	return edge{from: data}
}
