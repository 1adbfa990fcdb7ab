package flow

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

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
	case splits(v, "Split", "SplitAfter"):
		return Known{Truth: NonZero, konst: filled}
	}
	return Known{}
}

// splits reports whether v calls one of the named functions of package strings
// with a fixed separator, so that there is at least one piece.
func splits(v ssa.Value, names ...string) bool {
	call, ok := v.(*ssa.Call)
	if !ok || !calls(call, "strings", names...) {
		return false
	}
	separator, ok := call.Call.Args[1].(*ssa.Const)
	return ok && constant.StringVal(separator.Value) != ""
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
