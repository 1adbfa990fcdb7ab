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
	d := decoding{reader: r, data: data}
	if !is[*types.Pointer](t) || !is[*types.Struct](callee.Pointee(t)) || r.class(t) == text {
		if r.class(t) == text {
			r.write(target, event{at: at, data: data}, maxHops)
		}
		d.fill(t, 0)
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
			d.fill(s.Field(i).Type(), 1)
		}
	}
}

// A decoding states what follows for the types inside a decoded value.
type decoding struct {
	*reader
	data *node
	seen []types.Type
}

// maxDecoded bounds the structs and maps that one decoding fills.
const maxDecoded = 32

func (d *decoding) fill(t types.Type, depth int) {
	if depth > maxTypeDepth || len(d.seen) > maxDecoded || slices.Contains(d.seen, t) {
		return
	}
	if param, ok := types.Unalias(t).(*types.TypeParam); ok {
		d.output(output{from: d.data, head: perKind(fills.Of(d.pass.Key(d.pass.Function), param.Index()))})
		return
	}
	switch u := callee.Core(t).(type) {
	case *types.Map:
		d.seen = append(d.seen, t)
		d.stateKeys(t, d.data)
		d.fill(u.Elem(), depth+1)
	case *types.Pointer:
		d.fill(u.Elem(), depth+1)
	case *types.Slice:
		d.fill(u.Elem(), depth+1)
	case *types.Array:
		d.fill(u.Elem(), depth+1)
	case *types.Struct:
		if d.libraryType(t) {
			return
		}
		d.seen = append(d.seen, t)
		d.escape(t)
		for i := range u.NumFields() {
			if decodable(u, i) {
				if d.class(u.Field(i).Type()) == text {
					d.output(output{from: d.data, head: perKind(stored.Of(check.FieldKey(t, i)))})
				}
				d.fill(u.Field(i).Type(), depth+1)
			}
		}
	}
}
