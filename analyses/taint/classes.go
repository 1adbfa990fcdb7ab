package taint

import (
	"cmp"
	"go/types"
	"reflect"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A class says how the values of a type are followed.
type class uint8

const (
	// inert values hold no request data themselves, as numbers do, or hold it
	// in fields that all their instances share.
	inert class = iota
	// text values hold request data as a whole: strings, carriers, and
	// containers of them or pointers to them.
	text
	// record values are small structs with text fields, or pointers to them.
	// Their instances are told apart.
	record
)

// maxRecordFields is the size past which a struct is taken for a service or a
// context, whose few instances are not worth the facts that would tell them apart.
const maxRecordFields = 10

// maxTypeDepth bounds walks through types, which may be recursive.
const maxTypeDepth = 6

func (r *reader) class(t types.Type) class {
	if basic, ok := t.(*types.Basic); ok && basic.Info()&types.IsString == 0 {
		return inert
	}
	c, ok := r.classes[t]
	if !ok {
		if r.isText(t, 0) {
			c = text
		} else if r.isRecord(t) {
			c = record
		}
		r.classes[t] = c
	}
	return c
}

func (r *reader) isText(t types.Type, depth int) bool {
	if depth > maxTypeDepth {
		return false
	}
	switch u := t.Underlying().(type) {
	case *types.Basic:
		return u.Info()&types.IsString != 0
	case *types.Pointer:
		return r.isText(u.Elem(), depth+1)
	case *types.Slice:
		return isCharacter(u.Elem()) || r.isText(u.Elem(), depth+1)
	case *types.Array: // a longer array of bytes is a digest or an id
		return isCharacter(u.Elem()) && u.Len() < 16 || r.isText(u.Elem(), depth+1)
	case *types.Chan:
		return r.isText(u.Elem(), depth+1)
	case *types.Map:
		return r.isText(u.Elem(), depth+1) || isString(u.Key()) && structOf(u.Elem()).NumFields() == 0 && !types.IsInterface(u.Elem())
	case *types.Interface:
		return u.NumMethods() == 0 || r.isCarrier(t)
	case *types.Struct:
		return r.isCarrier(t)
	case *types.Signature:
		named := model.Named(t)
		if named == nil || named.Obj().Pkg() == nil || named.Obj().Pkg().Path() != "iter" {
			return false
		}
		return r.isText(named.TypeArgs().At(named.TypeArgs().Len()-1), depth+1)
	}
	return false
}

func (r *reader) isCarrier(t types.Type) bool {
	b := r.models.Type(t)
	return b != nil && b.carrier
}

func (r *reader) isRecord(t types.Type) bool {
	s := structOf(t)
	if s.NumFields() == 0 || s.NumFields() > maxRecordFields || r.libraryType(t) {
		return false
	}
	for field := range s.Fields() {
		if r.isText(field.Type(), 0) {
			return true
		}
	}
	return false
}

// libraryType reports whether t is, or points to, a type of a library that
// the models speak for. Its fields are not followed between functions.
func (r *reader) libraryType(t types.Type) bool {
	named := model.Named(t)
	return named != nil && r.library(named.Obj().Pkg())
}

// library reports whether the models speak for pkg, in place of its code.
func (r *reader) library(pkg *types.Package) bool {
	if pkg == nil {
		return true
	}
	if own := r.pass.Package().Path(); pkg.Path() == own {
		return false
	}
	if r.pass.Standard(pkg) {
		return !strings.HasPrefix(pkg.Path(), "cmd/") // the toolchain's commands are programs
	}
	return r.models.libraries.Package(pkg) != nil
}

// structOf is [callee.StructOf], with a struct without fields in place of nil.
func structOf(t types.Type) *types.Struct {
	return cmp.Or(callee.StructOf(t), noFields)
}

var noFields = types.NewStruct(nil, nil)

func is[T types.Type](t types.Type) bool {
	_, ok := callee.Core(t).(T)
	return ok
}

func isBasic(t types.Type, info types.BasicInfo) bool {
	basic, ok := callee.Core(t).(*types.Basic)
	return ok && basic.Info()&info != 0
}

func isString(t types.Type) bool { return isBasic(t, types.IsString) }

func isBool(t types.Type) bool { return isBasic(t, types.IsBoolean) }

func isCharacter(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && (basic.Kind() == types.Byte || basic.Kind() == types.Rune)
}

// decodable reports whether a decoder may set the i-th field of s.
func decodable(s *types.Struct, i int) bool {
	tag := reflect.StructTag(s.Tag(i))
	hidden := tag.Get("json") == "-" && strings.Count(string(tag), `:"`) == strings.Count(string(tag), `:"-"`)
	return (s.Field(i).Exported() || s.Field(i).Embedded()) && !hidden && !constrained(tag)
}

// constrained reports whether a field's tag has a rule, in the notation of
// gin and of go-playground/validator, that leaves only harmless values.
func constrained(tag reflect.StructTag) bool {
	for rule := range strings.SplitSeq(tag.Get("binding")+","+tag.Get("validate"), ",") {
		switch name, _, _ := strings.Cut(rule, "="); name {
		case "oneof", "alpha", "alphanum", "numeric", "number", "hexadecimal", "uuid", "uuid4", "boolean", "datetime":
			return true
		}
	}
	return false
}

// fieldName returns a name such as "Order.Status" for the i-th field of t.
func fieldName(t types.Type, i int) string {
	if named := model.Named(t); named != nil {
		return named.Obj().Name() + "." + structOf(t).Field(i).Name()
	}
	return "field " + structOf(t).Field(i).Name()
}
