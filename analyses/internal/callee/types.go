package callee

import "go/types"

// Core returns the underlying type of t. For a type parameter it is that of
// the first type that its constraint lists, if it lists any.
func Core(t types.Type) types.Type {
	if _, ok := types.Unalias(t).(*types.TypeParam); ok {
		if term := firstTerm(t.Underlying().(*types.Interface)); term != nil {
			return term
		}
	}
	return t.Underlying()
}

func firstTerm(constraint *types.Interface) types.Type {
	for t := range constraint.EmbeddedTypes() {
		if union, ok := t.(*types.Union); ok {
			t = union.Term(0).Type()
		}
		inner, ok := t.Underlying().(*types.Interface)
		if !ok {
			return t.Underlying()
		}
		if term := firstTerm(inner); term != nil {
			return term
		}
	}
	return nil
}

// Pointee returns what t points to, or t if it is no pointer. The result is no alias.
func Pointee(t types.Type) types.Type {
	if p, ok := Core(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	return types.Unalias(t)
}

// StructOf returns the struct that t is or points to, or nil.
func StructOf(t types.Type) *types.Struct {
	s, _ := Core(Pointee(t)).(*types.Struct)
	return s
}

func signatureOf(t types.Type) *types.Signature {
	sig, _ := Core(t).(*types.Signature)
	return sig
}
