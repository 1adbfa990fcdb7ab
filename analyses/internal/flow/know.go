package flow

import (
	"go/constant"
	"go/token"
	"go/types"
	"iter"
	"slices"
	"strings"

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
	}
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

func (k *Knowledge) eval(v ssa.Value, depth int) Known {
	if c, ok := v.(*ssa.Const); ok && c.Value == nil {
		return Known{Truth: Zero}
	}
	p := k.x.Of(v)
	if node := &k.x.nodes[p]; node.kind == kindConst {
		return knownOf(node.konst, p)
	}
	n := k.entry(p).Known
	if n.Truth != Unknown || depth > maxTestDepth {
		return n
	}
	switch v := k.x.nodes[p].value.(type) {
	case *ssa.Alloc, *ssa.MakeInterface, *ssa.MakeClosure, *ssa.MakeMap, *ssa.MakeChan,
		*ssa.Function, *ssa.Global, *ssa.FieldAddr, *ssa.IndexAddr:
		n.Truth = NonZero
	case *ssa.Slice:
		if array, ok := v.X.(*ssa.Alloc); ok && v.Low == nil && v.High == nil {
			if t, ok := array.Type().Underlying().(*types.Pointer).Elem().Underlying().(*types.Array); ok && t.Len() > 0 {
				n.Truth, n.konst = NonZero, filled
			}
		}
	case *ssa.UnOp:
		if v.Op == token.NOT {
			n = k.eval(v.X, depth+1)
			n.Truth = n.Truth.Not()
		} else if _, ok := v.X.(*ssa.Global); ok && IsError(v.Type()) && !comparedWithNil(v) {
			n.Truth = NonZero // a sentinel such as io.EOF
		}
	case *ssa.BinOp:
		return k.evalBinary(v, depth+1)
	case *ssa.Call:
		if m := k.evalCall(v, depth+1); m.Truth != Unknown {
			m.Mark = n.Mark
			return m
		}
	}
	return n
}

func (k *Knowledge) evalCall(v *ssa.Call, depth int) Known {
	switch {
	case isBuiltin(v, "len"):
		switch n := k.eval(v.Call.Args[0], depth); {
		case n.Truth == Zero || n.konst == empty:
			return k.known(zeroInt)
		case n.konst == filled || n.Truth == NonZero && isBasic(v.Call.Args[0].Type()):
			return Known{Truth: NonZero}
		}
	case isBuiltin(v, "append"):
		if k.eval(v.Call.Args[1], depth).konst == filled {
			return Known{Truth: NonZero, konst: filled}
		}
	case isErrorTest(v):
		if n := k.eval(v.Call.Args[0], depth); n.Truth == Zero {
			return Known{Truth: Zero, stale: n.stale}
		}
	case calls(v, "errors", "Join"):
		for _, err := range variadic(v.Call.Args[0]) {
			if n := k.eval(err, depth); n.Truth == NonZero {
				return Known{Truth: NonZero, stale: n.stale}
			}
		}
	case calls(v, "errors", "New") || formatsError(v):
		return Known{Truth: NonZero}
	}
	return Known{}
}

// formatsError reports whether v calls fmt.Errorf or a function that is named
// after it, and that is given no error that it could hand back.
func formatsError(v *ssa.Call) bool {
	fn, ok := v.Call.Value.(*ssa.Function)
	return ok && fn.Signature.Results().Len() == 1 && strings.HasSuffix(fn.Name(), "Errorf") && types.AssignableTo(v.Type(), errorType) &&
		!slices.ContainsFunc(v.Call.Args, func(arg ssa.Value) bool { return IsError(arg.Type()) })
}

// variadic returns the arguments that were packed into the slice v.
func variadic(v ssa.Value) (args []ssa.Value) {
	slice, ok := v.(*ssa.Slice)
	if !ok {
		return nil
	}
	if array, ok := slice.X.(*ssa.Alloc); ok {
		for _, use := range *array.Referrers() {
			if element, ok := use.(*ssa.IndexAddr); ok && len(*element.Referrers()) == 1 {
				if store, ok := (*element.Referrers())[0].(*ssa.Store); ok {
					args = append(args, store.Val)
				}
			}
		}
	}
	return args
}

func calls(v *ssa.Call, path string, names ...string) bool {
	fn, ok := v.Call.Value.(*ssa.Function)
	if !ok || fn.Object() == nil || fn.Object().Pkg() == nil {
		return false
	}
	return fn.Object().Pkg().Path() == path && slices.Contains(names, fn.Object().Name())
}

// isErrorTest reports whether v is false when its first argument is a nil error.
func isErrorTest(v *ssa.Call) bool {
	return calls(v, "errors", "Is", "As") || calls(v, "os", "IsExist", "IsNotExist", "IsPermission", "IsTimeout")
}

func isBasic(t types.Type) bool {
	_, ok := t.Underlying().(*types.Basic)
	return ok
}

func (k *Knowledge) evalBinary(v *ssa.BinOp, depth int) Known {
	p, same := k.x.comparison(v)
	if p == 0 && v.Op != token.ADD {
		return Known{}
	}
	a, b := k.eval(v.X, depth), k.eval(v.Y, depth)
	ca, cb := k.constOf(a), k.constOf(b)
	if p == 0 {
		// Counting is followed only as far as "none" and "some", so that loops end.
		switch {
		case cb == nil || cb.Kind() != constant.Int || constant.Sign(cb) <= 0:
		case ca != nil && constant.Sign(ca) < 0:
			return k.known(constant.BinaryOp(ca, token.ADD, cb))
		case a.Truth != Unknown:
			return Known{Truth: NonZero}
		}
		return Known{}
	}
	n := Known{stale: a.stale || b.stale}
	switch {
	case ca != nil && cb != nil && ca.Kind() == cb.Kind():
		n.Truth = truthOf(constant.Compare(ca, v.Op, cb))
	case v.Op == token.EQL || v.Op == token.NEQ:
		if a.Truth != Unknown && b.Truth != Unknown && (a.Truth == Zero || b.Truth == Zero || IsBool(v.X.Type())) {
			n.Truth = truthOf((a.Truth == b.Truth) == same)
		}
	default:
		count, op, limit := bound(v, ca, cb)
		if count == nil {
			break
		}
		if truth := k.eval(count, depth).Truth; truth == Zero {
			n.Truth = truthOf(constant.Compare(zeroInt, op, limit))
		} else if truth == NonZero && isCount(count) { // so it is at least one
			if atOne := constant.Compare(constant.MakeInt64(1), op, limit); atOne == (op == token.GTR || op == token.GEQ) {
				n.Truth = truthOf(atOne)
			}
		}
	}
	if n.Truth == Unknown {
		if n = k.entry(p).Known; !same {
			n.Truth = n.Truth.Not()
		}
	}
	return n
}

// bound rewrites an ordering with one constant integer side as "x op limit".
func bound(v *ssa.BinOp, ca, cb constant.Value) (x ssa.Value, op token.Token, limit constant.Value) {
	switch {
	case cb != nil && cb.Kind() == constant.Int:
		return v.X, v.Op, cb
	case ca != nil && ca.Kind() == constant.Int:
		return v.Y, mirrored[v.Op], ca
	}
	return nil, 0, nil
}

var mirrored = map[token.Token]token.Token{token.LSS: token.GTR, token.GTR: token.LSS, token.LEQ: token.GEQ, token.GEQ: token.LEQ}

// isCount reports whether v is taken never to be negative.
func isCount(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Call:
		return isBuiltin(v, "len")
	case *ssa.Phi, *ssa.BinOp:
		return true
	}
	return false
}

// Assume adds that v is zero or is not, and what follows from it. It reports
// false, and adds nothing, if the path knows otherwise.
func (k *Knowledge) Assume(v ssa.Value, t Truth) bool {
	if n := k.Know(v); n.Truth == t.Not() {
		return false
	}
	k.learn(v, Known{Truth: t}, 0)
	return true
}

// Survive adds that v, having been dereferenced, is not nil.
func (k *Knowledge) Survive(v ssa.Value) {
	if p := k.x.Of(v); k.x.nodes[p].tested {
		k.learn(v, Known{Truth: NonZero}, 0)
	} else if lookup, ok := v.(*ssa.Lookup); ok {
		k.set(entry{place: k.x.Origin(lookup), Known: Known{Truth: NonZero}})
	}
}

// Present reports whether the key of a look-up is known to be in the map.
func (k *Knowledge) Present(lookup *ssa.Lookup) bool {
	return k.entry(k.x.derived(shape{kind: kindHas, a: k.x.Origin(lookup)})).Truth == NonZero
}

func (k *Knowledge) learn(v ssa.Value, n Known, depth int) {
	p := k.x.Of(v)
	if k.x.nodes[p].kind == kindConst || depth > maxTestDepth {
		return
	}
	k.update(p, func(old *Known) {
		if n.konst != 0 || old.Truth != n.Truth {
			old.konst = n.konst
		}
		if n.Truth != Unknown {
			old.Truth, old.stale = n.Truth, false
		}
	})
	switch v := k.x.nodes[p].value.(type) {
	case *ssa.UnOp:
		if v.Op == token.NOT {
			k.learn(v.X, Known{Truth: n.Truth.Not()}, depth+1)
		}
	case *ssa.BinOp:
		k.learnComparison(v, n.Truth == NonZero, depth+1)
	case *ssa.Call:
		switch {
		case isErrorTest(v) && n.Truth == NonZero:
			k.learn(v.Call.Args[0], n, depth+1)
		case !isBuiltin(v, "len"):
		case isBasic(v.Call.Args[0].Type()):
			k.learn(v.Call.Args[0], Known{Truth: n.Truth}, depth+1)
		case n.Truth == NonZero:
			k.learn(v.Call.Args[0], Known{Truth: NonZero, konst: filled}, depth+1)
		default:
			if _, ok := v.Call.Args[0].Type().Underlying().(*types.Slice); ok {
				k.learn(v.Call.Args[0], Known{konst: empty}, depth+1)
			}
		}
	}
}

func (k *Knowledge) learnComparison(v *ssa.BinOp, holds bool, depth int) {
	p, same := k.x.comparison(v)
	if p == 0 {
		return
	}
	a, b := k.eval(v.X, depth), k.eval(v.Y, depth)
	if v.Op != token.EQL && v.Op != token.NEQ {
		if x, op, limit := bound(v, k.constOf(a), k.constOf(b)); x != nil {
			if constant.Compare(zeroInt, op, limit) != holds {
				k.learn(x, Known{Truth: NonZero}, depth)
			} else if call, ok := x.(*ssa.Call); ok && isBuiltin(call, "len") &&
				constant.Compare(constant.MakeInt64(1), op, limit) != holds {
				k.learn(x, Known{Truth: Zero}, depth)
			}
		}
		k.set(entry{place: p, Known: Known{Truth: truthOf(holds == same)}})
		return
	}
	x, other := v.X, b
	if _, ok := v.Y.(*ssa.Const); !ok && a.Truth != Unknown {
		x, other = v.Y, a
	}
	switch equal := holds == same; {
	case equal && other.Truth != Unknown:
		k.learn(x, Known{Truth: other.Truth, konst: other.konst}, depth)
	case !equal && (other.Truth == Zero || other.Truth == NonZero && IsBool(x.Type())):
		k.learn(x, Known{Truth: other.Truth.Not()}, depth)
	default:
		k.set(entry{place: p, Known: Known{Truth: truthOf(equal)}})
	}
}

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
