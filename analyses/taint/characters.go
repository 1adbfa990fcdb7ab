package taint

import (
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A byte or a rune is followed only within a function, from the text that it
// is taken from to the text that it is put in. So a loop that converts a name
// passes the data on, and one that keeps only letters does not.

// character returns the node of the text that v was taken from, unless v has been tested.
func (r *reader) character(v ssa.Value, at ssa.Instruction, depth int) *node {
	if depth == 0 || isConstant(v) {
		return nil
	}
	var n *node
	switch v := v.(type) {
	case *ssa.Extract:
		if next, ok := v.Tuple.(*ssa.Next); ok && next.IsString {
			n = r.text(next.Iter.(*ssa.Range).X, at)
		}
	case *ssa.Index:
		n = r.text(v.X, at)
	case *ssa.UnOp:
		if addr, ok := v.X.(*ssa.IndexAddr); ok {
			n = r.text(addr.X, at)
		}
	case *ssa.Convert:
		n = r.character(v.X, at, depth-1)
	case *ssa.Call:
		if c := r.call(v); strings.HasPrefix(c.library, "unicode.To") {
			n = r.character(c.Args[len(c.Args)-1], at, depth-1)
		}
	case *ssa.Phi:
		n = lazyText(func(n *node) {
			for i, operand := range v.Edges[:min(len(v.Edges), 4)] {
				pred := v.Block().Preds[i]
				r.flow(n, r.guardedEdge(r.character(operand, last(pred), depth-1), operand, pred, v.Block()))
			}
		})
	}
	return r.guarded(r.through(edge{from: n, safe: r.escapedCharacters(at.Parent())}), v, at)
}

// characterTest finds what cond proves of a character: that it is of a class,
// is a given one, lies in a range that ends with a letter or a digit, or is not
// the one that would do harm.
func (t *tester) characterTest(cond ssa.Value) {
	proves := func(v ssa.Value, outcome bool, safe kinds) {
		if converted, ok := v.(*ssa.Convert); ok {
			v = converted.X
		}
		if isCharacter(v.Type()) && !isConstant(v) {
			t.add(test{subject: t.subject(v), outcome: outcome, left: (^risk(safe)).normal()})
		}
	}
	switch v := cond.(type) {
	case *ssa.Call:
		if c := t.call(v); len(c.Args) > 0 && c.library != "unicode.IsPrint" && c.library != "unicode.IsGraphic" {
			proves(c.Args[len(c.Args)-1], true, allKinds)
		}
	case *ssa.BinOp:
		slash, equal := comparedWith(v, '/')
		quote, then := characterTested(v.Block(), '\'')
		switch {
		case slash != nil && !isClassified(slash):
			proves(slash, !equal, pathKind)
			proves(slash, equal, allKinds&^pathKind)
		case quote == v.X && isNumber(v.Y, '\'') && t.doubles(then):
			proves(quote, true, sqlKind)
			proves(quote, false, sqlKind)
		case (v.Op == token.EQL || v.Op == token.NEQ) && isConstant(v.Y):
			proves(v.X, v.Op == token.EQL, allKinds)
		case endsRange(v):
			proves(v.X, v.Op == token.LEQ, allKinds)
		}
	}
}

func endsRange(v *ssa.BinOp) bool {
	return (v.Op == token.LEQ || v.Op == token.GTR) && isCharacter(v.Y.Type()) &&
		strings.ContainsFunc("zZ9fF", func(end rune) bool { return isNumber(v.Y, int64(end)) })
}

// isClassified reports whether a character is tested for a class or a range. Then
// a comparison of it is part of a list of what to keep, and not of what to drop.
func isClassified(char ssa.Value) bool {
	return char.Referrers() != nil && slices.ContainsFunc(*char.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.BinOp:
			return endsRange(use)
		case *ssa.Call:
			return isBool(use.Type())
		}
		return false
	})
}
