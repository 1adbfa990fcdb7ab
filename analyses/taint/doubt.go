package taint

import (
	"go/types"
	"reflect"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
)

// A doubt counts the guesses on the way from a request. The usual guess is that
// the instance whose field is read is one that was given request data. One or
// two are how data gets through a queue or a server object. A longer chain of
// them connects nearly any two places in a large program.
//
// Facts about data exist for each doubt, and say that the data gets there with
// at most that much.
type doubt uint8

const (
	// maxDoubt is the most that a finding may have and not be weak.
	maxDoubt doubt = 2
	// anyDoubt stands for all amounts.
	anyDoubt = maxDoubt + 1
)

// less returns the doubt that data may have before an edge that adds more, if
// it is to have d after it.
func (d doubt) less(more doubt) (doubt, bool) {
	if d == anyDoubt {
		return d, true
	}
	return d - more, more <= d
}

// maxMessageStructs is the number of struct types past which a decoded value is
// taken for a document, such as an application's settings or its schema. The
// types in a document are the program's own model, and most of their instances
// come from elsewhere. So its data starts with all the doubt that is allowed.
const maxMessageStructs = 6

// isDocument reports whether a decoder fills too many struct types in a t for a message.
func (r *reader) isDocument(t types.Type) bool {
	large, ok := r.documents[t]
	if !ok {
		structs := 0
		for _, part := range r.decodedParts(t) {
			if is[*types.Struct](part) {
				structs++
			}
		}
		large = structs > maxMessageStructs
		r.documents[t] = large
	}
	return large
}

// decoded returns the node of data once it has been decoded into a t.
func (r *reader) decoded(t types.Type, data *node) *node {
	if r.isDocument(t) {
		return r.through(edge{from: data, doubt: maxDoubt})
	}
	return data
}

// readDoubt returns the doubt of reading a field of the struct at base, whose
// instance is not known. Much code shares the fields of a struct that is large
// or embedded. A setting has too much: a request that changes it is an administrator's.
func (r *reader) readDoubt(base ssa.Value, t types.Type, field int) doubt {
	d, tag := doubt(1), reflect.StructTag(structOf(t).Tag(field))
	for range maxHops {
		isLarge := structOf(t).NumFields() > maxRecordFields
		if isLarge && isConfigured(tag) || tag != "" && r.isDocument(callee.Pointee(t)) {
			return anyDoubt
		} else if isLarge {
			d = maxDoubt
		}
		outer, ok := base.(*ssa.FieldAddr)
		if !ok || !decodable(structOf(outer.X.Type()), outer.Field) {
			break
		}
		if base, t = r.resolve(outer.X), outer.X.Type(); structOf(t).Field(outer.Field).Embedded() {
			d = maxDoubt
		}
	}
	return d
}

// isConfigured reports whether a field's tag says that it is read from a
// configuration file or from the environment.
func isConfigured(tag reflect.StructTag) bool {
	return slices.ContainsFunc([]string{"yaml", "toml", "ini", "hcl", "mapstructure", "koanf", "env", "envconfig"}, func(format string) bool {
		name, ok := tag.Lookup(format)
		return ok && name != "-"
	})
}

// documentAround returns the data that the declaration decodes into a document
// of which the struct at base is a part, or nil. To read that is no guess.
func (r *reader) documentAround(base ssa.Value) *node {
	for range maxHops {
		switch v := base.(type) {
		case *ssa.FieldAddr:
			if !decodable(structOf(v.X.Type()), v.Field) {
				return nil
			}
			if base = r.resolve(v.X); r.decodings[base] != nil {
				return r.decodings[base]
			}
		case *ssa.IndexAddr:
			base = r.resolve(v.X)
		case *ssa.UnOp:
			base = r.resolve(v.X)
		default:
			return nil
		}
	}
	return nil
}
