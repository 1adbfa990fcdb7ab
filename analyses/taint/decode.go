package taint

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
)

// decode records that a decoder fills what target points to with data.
func (r *reader) decode(target ssa.Value, data *node, at ssa.Instruction) {
	target = r.resolve(target)
	t := target.Type()
	data = r.decoded(callee.Pointee(t), data)
	earlier := r.decodings[target]
	r.decodings[target] = lazyText(func(n *node) {
		r.flow(n, edge{from: earlier})
		r.flow(n, edge{from: data})
	})
	if !is[*types.Pointer](t) || !is[*types.Struct](callee.Pointee(t)) || r.class(t) == text {
		if r.class(t) == text {
			r.write(target, event{at: at, data: data}, maxHops)
		}
		r.fill(t, data)
		return
	}
	if r.libraryType(t) {
		return
	}
	s := structOf(t)
	for i := range s.NumFields() {
		if decodable(s, i) {
			if r.class(s.Field(i).Type()) == text {
				r.writeField(target, i, event{at: at, data: data}, maxHops)
			}
			r.fill(s.Field(i).Type(), data)
		}
	}
}

// fill states that a decoder puts data in all the maps and structs in a t.
func (r *reader) fill(t types.Type, data *node) {
	for _, part := range r.decodedParts(t) {
		if param, ok := types.Unalias(part).(*types.TypeParam); ok {
			r.output(output{from: data, head: perDoubt(fills.Of(r.pass.Key(r.pass.Function), param.Index()))})
			continue
		}
		if is[*types.Map](part) {
			r.stateKeys(part, data)
			continue
		}
		r.escape(part)
		for i, s := 0, structOf(part); i < s.NumFields(); i++ {
			if decodable(s, i) && r.class(s.Field(i).Type()) == text {
				r.output(output{from: data, head: perDoubt(stored.Of(check.FieldKey(part, i)))})
			}
		}
	}
}

// maxDecoded bounds the parts that one decoding fills.
const maxDecoded = 32

// decodedParts returns the structs, maps and type parameters that a decoder reaches in a t.
func (r *reader) decodedParts(t types.Type) (parts []types.Type) {
	var visit func(t types.Type, depth int)
	visit = func(t types.Type, depth int) {
		if depth > maxTypeDepth || len(parts) > maxDecoded || slices.Contains(parts, t) {
			return
		}
		if _, ok := types.Unalias(t).(*types.TypeParam); ok {
			parts = append(parts, t)
			return
		}
		switch u := t.Underlying().(type) {
		case *types.Map:
			parts = append(parts, t)
			visit(u.Elem(), depth+1)
		case *types.Pointer:
			visit(u.Elem(), depth+1)
		case *types.Slice:
			visit(u.Elem(), depth+1)
		case *types.Array:
			visit(u.Elem(), depth+1)
		case *types.Struct:
			if r.libraryType(t) {
				return
			}
			parts = append(parts, t)
			for i := range u.NumFields() {
				if decodable(u, i) {
					visit(u.Field(i).Type(), depth+1)
				}
			}
		}
	}
	visit(t, 0)
	return parts
}

// decodedAround returns the data that the declaration decodes into a value of
// which the struct at base is a part, or nil. To read that is no guess.
func (r *reader) decodedAround(base ssa.Value) *node {
	for range maxHops {
		switch v := base.(type) {
		case *ssa.FieldAddr:
			if !decodable(structOf(v.X.Type()), v.Field) {
				return nil
			}
			base = v.X
		case *ssa.IndexAddr:
			base = v.X
		case *ssa.UnOp:
			base = v.X
		default:
			return nil
		}
		if base = r.resolve(base); r.decodings[base] != nil {
			return r.decodings[base]
		}
	}
	return nil
}
