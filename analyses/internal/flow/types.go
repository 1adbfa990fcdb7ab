package flow

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

var errorType = types.Universe.Lookup("error").Type()

// IsError reports whether t is the type error.
func IsError(t types.Type) bool { return types.Unalias(t) == errorType }

// IsBool reports whether t is a boolean type.
func IsBool(t types.Type) bool { return hasInfo(t, types.IsBoolean) }

// IsInteger reports whether t is an integer type.
func IsInteger(t types.Type) bool { return hasInfo(t, types.IsInteger) }

// IsString reports whether t is a string type.
func IsString(t types.Type) bool { return hasInfo(t, types.IsString) }

func hasInfo(t types.Type, info types.BasicInfo) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&info != 0
}

// IsFunc reports whether t is a function type.
func IsFunc(t types.Type) bool {
	_, ok := t.Underlying().(*types.Signature)
	return ok
}

// IsPointer reports whether t is a pointer type.
func IsPointer(t types.Type) bool {
	_, ok := t.Underlying().(*types.Pointer)
	return ok
}

// ParamIndex returns the index that [check.Params] gives v, if v is a parameter of fn.
func ParamIndex(fn *ssa.Function, v ssa.Value) (index int, ok bool) {
	if param, ok := v.(*ssa.Parameter); ok && param.Parent() == fn {
		for i, other := range check.Params(fn) {
			if other == param {
				return i, true
			}
		}
	}
	return 0, false
}
