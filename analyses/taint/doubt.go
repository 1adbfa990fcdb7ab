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

// maxGuessedSteps is the longest witness that may rest on a guess. The further
// apart a request and a sink are, the likelier they deal with different instances.
const maxGuessedSteps = 14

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
// instance is not known. The larger the struct, the more code shares its fields.
// A setting has too much: a request that changes it is an administrator's. So
// has a row of a database, which would have been followed if it were handed down.
func (r *reader) readDoubt(base ssa.Value, t types.Type, field int) doubt {
	d, tag := doubt(1), reflect.StructTag(structOf(t).Tag(field))
	if r.class(t) == record && isRow(structOf(t), field) {
		return anyDoubt
	}
	for range maxHops {
		isLarge := structOf(t).NumFields() > maxRecordFields
		if isLarge && hasTag(tag, settingTags) || tag != "" && r.isDocument(callee.Pointee(t)) {
			return anyDoubt
		} else if isLarge {
			d = maxDoubt
		}
		outer, ok := base.(*ssa.FieldAddr)
		if !ok || !decodable(structOf(outer.X.Type()), outer.Field) {
			break
		}
		base, t = r.resolve(outer.X), outer.X.Type()
	}
	return d
}

// The keys of tags that say where a field is read from.
var (
	settingTags = []string{"yaml", "toml", "ini", "hcl", "mapstructure", "koanf", "env", "envconfig", "flag"}
	rowTags     = []string{"db", "gorm", "xorm", "bun", "bson"}
)

// isRow reports whether a field of s is kept in a database. Mappers need tags on only some fields.
func isRow(s *types.Struct, field int) bool {
	for i := range s.NumFields() {
		if hasTag(reflect.StructTag(s.Tag(i)), rowTags) {
			return s.Field(field).Exported()
		}
	}
	return false
}

func hasTag(tag reflect.StructTag, keys []string) bool {
	return slices.ContainsFunc(keys, func(key string) bool {
		name, ok := tag.Lookup(key)
		return ok && name != "-"
	})
}
