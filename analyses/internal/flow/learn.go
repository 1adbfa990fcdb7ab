package flow

import (
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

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
		if other.Truth == NonZero && IsError(x.Type()) { // a sentinel, which no constant stands for
			k.set(entry{place: p, Known: Known{Truth: NonZero}})
		}
	case !equal && (other.Truth == Zero || other.Truth == NonZero && IsBool(x.Type())):
		k.learn(x, Known{Truth: other.Truth.Not()}, depth)
	default:
		k.set(entry{place: p, Known: Known{Truth: truthOf(equal)}})
	}
}
