package flow

import (
	"go/constant"
	"go/token"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A Truth says whether a value is the zero value of its type.
type Truth uint8

const (
	Unknown Truth = iota
	Zero          // nil, false, 0 or ""
	NonZero       // not nil, true, and so on
)

// Not returns the opposite of t.
func (t Truth) Not() Truth { return [...]Truth{Unknown, NonZero, Zero}[t] }

func truthOf(b bool) Truth {
	if b {
		return NonZero
	}
	return Zero
}

// Known is what a path knows of a value.
type Known struct {
	Truth Truth
	// Mark is the check's own. It follows the value through phis, variables,
	// fields and the literals that the walker enters.
	Mark uint8

	// stale is set once a call may have changed the place. It then still
	// decides branches, but is not told to the check.
	stale bool
	konst Place // the constant that it equals, or filled or empty
}

// What is known of the length of a slice or a map.
const (
	filled Place = -1
	empty  Place = -2
)

var zeroInt = constant.MakeInt64(0)

type entry struct {
	place Place
	link  Place // for a value: the variable or field that still holds it
	Known
	stored bool // known from an assignment, not from a test
}

const (
	maxEntries   = 40 // known at once on one path
	maxTestDepth = 6  // operators in one condition
)

// Knowledge is what is known on one path.
type Knowledge struct {
	x       *Index
	entries []entry // sorted by place
}

func (k *Knowledge) find(p Place) (int, bool) {
	for i := range k.entries {
		if k.entries[i].place >= p {
			return i, k.entries[i].place == p
		}
	}
	return len(k.entries), false
}

func (k *Knowledge) entry(p Place) entry {
	if i, ok := k.find(p); ok {
		return k.entries[i]
	}
	return entry{place: p}
}

func (k *Knowledge) set(e entry) {
	i, ok := k.find(e.place)
	switch blank := e.Known == (Known{}) && e.link == 0; {
	case ok && blank:
		k.entries = slices.Delete(k.entries, i, i+1)
	case ok:
		k.entries[i] = e
	case !blank && (e.Mark != 0 || len(k.entries) < maxEntries):
		k.entries = slices.Insert(k.entries, i, e)
	case !blank && k.makeRoom():
		k.set(e)
	}
}

// makeRoom forgets one field or element that no branch looks at, if there is one.
// Else a long literal would crowd out the tests after it.
func (k *Knowledge) makeRoom() bool {
	i := slices.IndexFunc(k.entries, func(e entry) bool {
		n := &k.x.nodes[e.place]
		return e.Mark == 0 && n.need == (span{}) && !n.cell && (n.kind == kindContent || n.kind == kindHas)
	})
	if i >= 0 {
		k.entries = slices.Delete(k.entries, i, i+1)
	}
	return i >= 0
}

func (k *Knowledge) drop(gone func(entry) bool) { k.entries = slices.DeleteFunc(k.entries, gone) }

func (n Known) fresh() Known {
	if n.stale {
		return Known{Mark: n.Mark}
	}
	return n
}

// Get returns what is known of the content of p.
func (k *Knowledge) Get(p Place) Known { return k.entry(p).fresh() }

// Put replaces what is known of the content of p.
func (k *Knowledge) Put(p Place, n Known) { k.set(entry{place: p, Known: n, stored: true}) }

// Know returns what is known of v.
func (k *Knowledge) Know(v ssa.Value) Known { return k.eval(v, 0).fresh() }

// Likely returns what a test of v would find. Unlike Know, it trusts an
// earlier test of the same field even if a call has come between.
func (k *Knowledge) Likely(v ssa.Value) Truth { return k.eval(v, 0).Truth }

// Const returns the constant that v equals, or nil.
func (k *Knowledge) Const(v ssa.Value) constant.Value { return k.constOf(k.Know(v)) }

func (k *Knowledge) constOf(n Known) constant.Value { return k.x.nodes[max(n.konst, 0)].konst }

// Mark marks v, and the variable or field that it was just read from.
func (k *Knowledge) Mark(v ssa.Value, mark uint8) {
	k.update(k.x.Of(v), func(n *Known) { n.Mark = mark })
}

// Marks yields the marked places that the rest of the path can still read.
func (k *Knowledge) Marks() iter.Seq2[Place, Known] {
	return func(yield func(Place, Known) bool) {
		for _, e := range k.entries {
			if e.Mark != 0 && !yield(e.place, e.fresh()) {
				return
			}
		}
	}
}

// update changes what is known of p and of all that is known to equal it.
func (k *Knowledge) update(p Place, change func(*Known)) {
	e := k.entry(p)
	change(&e.Known)
	k.set(e)
	if e.link == 0 {
		return
	}
	held := k.entry(e.link)
	change(&held.Known)
	k.set(held)
	for i := range k.entries {
		if k.entries[i].link == e.link {
			change(&k.entries[i].Known)
		}
	}
}

func (k *Knowledge) known(c constant.Value) Known { return knownOf(c, k.x.constant(c)) }

// knownOf describes the constant c, whose place is p.
func knownOf(c constant.Value, p Place) Known {
	n := Known{Truth: Zero}
	if c == nil {
		return n
	}
	switch c.Kind() {
	case constant.Bool:
		return Known{Truth: truthOf(constant.BoolVal(c))}
	case constant.String:
		n.Truth = truthOf(constant.StringVal(c) != "")
	case constant.Int:
		n.Truth = truthOf(constant.Sign(c) != 0)
	default:
		return Known{}
	}
	n.konst = p
	return n
}

var mirrored = map[token.Token]token.Token{token.LSS: token.GTR, token.GTR: token.LSS, token.LEQ: token.GEQ, token.GEQ: token.LEQ}

func comparedWithNil(v ssa.Value) bool {
	return slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		test, ok := use.(*ssa.BinOp)
		return ok && NilTested(test) != nil
	})
}

// NilTested returns the value that cond compares with nil, or nil. The
// comparison is == or !=.
func NilTested(cond *ssa.BinOp) ssa.Value {
	if c, ok := cond.Y.(*ssa.Const); ok && c.Value == nil && c.IsNil() {
		return cond.X
	}
	if c, ok := cond.X.(*ssa.Const); ok && c.Value == nil && c.IsNil() {
		return cond.Y
	}
	return nil
}
