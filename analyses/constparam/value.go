package constparam

import (
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/framework/lattice"
)

// A value is nil while nothing is known to arrive, then a constant, and then varying.
type value = constant.Value

var varying = constant.MakeUnknown()

// values is the flat lattice of constants. Its height is two, so it needs no widening.
var values = lattice.Lattice[value]{Equal: equal, Join: join}

func isConstant(v value) bool { return v != nil && v.Kind() != constant.Unknown }

func equal(a, b value) bool {
	if !isConstant(a) || !isConstant(b) {
		return a == b
	}
	return a.Kind() == b.Kind() && constant.Compare(a, token.EQL, b)
}

func join(a, b value) value {
	switch {
	case a == nil:
		return b
	case b == nil || equal(a, b):
		return a
	}
	return varying
}

func joinAll(args []value) (v value) {
	for _, a := range args {
		v = join(v, a)
	}
	return v
}

// kindOf returns the basic kind of t, if its values are followed.
func kindOf(t types.Type) (types.BasicKind, bool) {
	basic, ok := t.Underlying().(*types.Basic)
	if !ok || basic.Info()&(types.IsBoolean|types.IsInteger|types.IsFloat|types.IsString) == 0 {
		return types.Invalid, false
	}
	return types.Default(basic).(*types.Basic).Kind(), true
}

// maxString bounds strings, which a chain of functions could double again and again.
const maxString = 1024

var sizes = types.SizesFor("gc", "amd64")

// fit returns the value that v has as one of the given kind at run time.
func fit(v value, kind types.BasicKind) value {
	basic := types.Typ[kind]
	switch info := basic.Info(); {
	case info&types.IsInteger != 0:
		return fitInteger(constant.ToInt(v), basic)
	case info&types.IsFloat != 0 && (v.Kind() == constant.Int || v.Kind() == constant.Float):
		f, _ := constant.Float64Val(v)
		if kind == types.Float32 {
			f32, _ := constant.Float32Val(v)
			f = float64(f32)
		}
		if !math.IsInf(f, 0) {
			return constant.ToFloat(constant.MakeFloat64(f))
		}
	case kind == types.Bool && v.Kind() == constant.Bool,
		kind == types.String && v.Kind() == constant.String && len(constant.StringVal(v)) <= maxString:
		return v
	}
	return varying
}

func fitInteger(v value, basic *types.Basic) value {
	if v.Kind() != constant.Int {
		return varying
	}
	one := constant.MakeInt64(1)
	modulus := constant.Shift(one, token.SHL, uint(8*sizes.Sizeof(basic)))
	wrapped := constant.BinaryOp(v, token.AND, constant.BinaryOp(modulus, token.SUB, one))
	if basic.Info()&types.IsUnsigned == 0 && constant.BitLen(wrapped) == constant.BitLen(modulus)-1 {
		wrapped = constant.BinaryOp(wrapped, token.SUB, modulus)
	}
	if k := basic.Kind(); (k == types.Int || k == types.Uint || k == types.Uintptr) && !equal(v, wrapped) {
		return varying // where these wrap round depends on the machine
	}
	return wrapped
}

// calculate returns the value of a term that is an operation.
func (t term) calculate(args []value) value {
	for _, a := range args {
		if a == nil {
			return nil
		}
	}
	for _, a := range args {
		if !isConstant(a) {
			return varying
		}
	}
	return fit(t.exact(args), t.Kind)
}

func (t term) exact(args []value) value {
	x := args[0]
	switch t.Op {
	case opUnary:
		return constant.UnaryOp(t.Token, x, 0)
	case opBinary:
		return binary(x, t.Token, args[1])
	case opLen:
		return constant.MakeInt64(int64(len(constant.StringVal(x))))
	case opExtreme:
		for _, y := range args[1:] {
			if constant.Compare(y, t.Token, x) {
				x = y
			}
		}
	case opConvert:
		if x.Kind() == constant.Float && types.Typ[t.Kind].Info()&types.IsInteger != 0 {
			f, _ := constant.Float64Val(x)
			x = constant.ToInt(constant.MakeFloat64(math.Trunc(f)))
			if !equal(x, fit(x, t.Kind)) {
				return varying // Go leaves the result open
			}
		}
	}
	return x
}

func binary(x value, op token.Token, y value) value {
	switch op {
	case token.EQL, token.NEQ, token.LSS, token.LEQ, token.GTR, token.GEQ:
		return constant.MakeBool(constant.Compare(x, op, y))
	case token.SHL, token.SHR:
		count, ok := constant.Uint64Val(y)
		if !ok {
			return varying // a negative count panics
		}
		return constant.Shift(x, op, uint(min(count, 64)))
	case token.QUO, token.REM:
		if constant.Sign(y) == 0 {
			return varying
		}
		if op == token.QUO && x.Kind() == constant.Int {
			op = token.QUO_ASSIGN // go/constant's name for truncated division
		}
	}
	return constant.BinaryOp(x, op, y)
}

// format returns v as Go source, from which parse gets it back.
func format(v value) string {
	if v.Kind() == constant.Float {
		f, _ := constant.Float64Val(v)
		return strconv.FormatFloat(f, 'g', -1, 64)
	}
	return v.ExactString()
}

func parse(text string, kind types.BasicKind) value {
	switch info := types.Typ[kind].Info(); {
	case info&types.IsBoolean != 0:
		return constant.MakeBool(text == "true")
	case info&types.IsString != 0:
		return constant.MakeFromLiteral(text, token.STRING, 0)
	case info&types.IsFloat != 0:
		return fit(constant.MakeFromLiteral(text, token.FLOAT, 0), kind)
	}
	return constant.MakeFromLiteral(text, token.INT, 0)
}

// literally keeps a message's placeholders out of a quoted string, without changing its value.
var literally = strings.NewReplacer("{first}", `\x7bfirst}`, "{last}", `\x7blast}`, "{here}", `\x7bhere}`)

// display returns v for a message, with a long string cut short.
func display(v value, kind types.BasicKind) string {
	switch kind {
	case types.String:
		return literally.Replace(v.String())
	case types.Float32:
		f, _ := constant.Float64Val(v)
		return strconv.FormatFloat(f, 'g', -1, 32)
	}
	return format(v)
}
