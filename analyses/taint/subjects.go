package taint

import (
	"go/token"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A subject is what a test vouches for. Two loads of one field, or two calls
// of one getter, are different values with the same subject.
type subject struct {
	base  ssa.Value
	path  string
	index ssa.Value // the variable index in path, if there is one
}

func (s subject) field(i int) subject { return s.extend("." + strconv.Itoa(i)) }

func (s subject) extend(path string) subject { return subject{s.base, s.path + path, s.index} }

// subject returns the subject of v. A pointer shares it with what it points to.
func (r *reader) subject(v ssa.Value) subject { return r.subjectWithin(v, 8) }

func (r *reader) subjectWithin(v ssa.Value, depth int) subject {
	if v = r.resolve(v); depth == 0 {
		return subject{base: v}
	}
	of := func(inner ssa.Value) subject { return r.subjectWithin(inner, depth-1) }
	indexed := func(list, index ssa.Value) subject {
		s := of(list)
		if c, ok := index.(*ssa.Const); ok {
			return s.extend("[" + c.String() + "]")
		} else if s.index == nil {
			return subject{s.base, s.path + "[]", index}
		}
		return subject{base: v}
	}
	switch v := v.(type) {
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return of(v.X)
		}
	case *ssa.Convert:
		return of(v.X)
	case *ssa.FieldAddr:
		return of(v.X).field(v.Field)
	case *ssa.Field:
		return of(v.X).field(v.Field)
	case *ssa.IndexAddr:
		return indexed(v.X, v.Index)
	case *ssa.Index:
		return indexed(v.X, v.Index)
	case *ssa.Lookup:
		if !v.CommaOk {
			return indexed(v.X, v.Index)
		}
	case *ssa.Alloc: // a struct parameter is copied into a variable
		if stores, _ := r.pass.Stores(v); len(stores) == 1 && r.isFresh(v) {
			if param, ok := stores[0].Val.(*ssa.Parameter); ok {
				return subject{base: param}
			}
		}
	case *ssa.Call:
		if c := r.call(v); !c.summarised && c.Func != nil && c.Receiver != nil && len(c.Args) <= 1 {
			if len(c.Args) == 0 && c.library == "URL.Query" {
				return of(c.Receiver).extend(".Query()")
			} else if key, ok := r.constant(firstOr(c.Args, v)); ok {
				return of(c.Receiver).extend("." + c.Func.Name() + "(" + key + ")")
			}
		}
	}
	return subject{base: v}
}

// forSources calls prove for v and for the values that are safe if v is: the
// text that it is the lower case of, the URL that it is the host of, and so on.
func (t *tester) forSources(v ssa.Value, safe kinds, prove func(subject, kinds)) {
	for range maxHops {
		if v = t.resolve(v); safe == 0 || isConstant(v) || t.class(v.Type()) != text {
			return
		}
		prove(t.subject(v), safe)
		c := t.producer(v)
		if sum, ok := v.(*ssa.BinOp); ok && isConstant(sum.Y) {
			v = sum.X
		} else if url := t.hostOwner(v); url != nil {
			v, safe = url, safe&urlKind
		} else if c == nil {
			return
		} else if v, safe = t.source(c, safe); v == nil {
			return
		}
	}
}

// source returns the argument of c that is safe for some of the kinds that its result is safe for.
func (t *tester) source(c *call, safe kinds) (ssa.Value, kinds) {
	switch c.library {
	case "strings.ToLower", "strings.ToUpper", "strings.TrimSpace", "filepath.ToSlash", "filepath.FromSlash":
		return c.Args[0], safe
	case "url.Parse", "url.ParseRequestURI", "net.SplitHostPort":
		return c.Args[0], safe & urlKind
	case "path.Clean", "filepath.Clean", "filepath.Abs", "filepath.EvalSymlinks":
		return c.Args[0], safe & pathKind
	case "filepath.Rel":
		return c.Args[1], safe & pathKind
	}
	return nil, 0
}

// hostOwner returns the URL that v is the host of, or nil.
func (r *reader) hostOwner(v ssa.Value) ssa.Value {
	if owner, name := selection(v); name == "Host" && model.IsNamed(owner.Type(), "net/url", "URL") {
		return owner
	}
	if c := r.producer(v); c != nil && c.library == "URL.Hostname" {
		return c.Receiver
	}
	return nil
}

func (r *reader) isHost(v ssa.Value) bool {
	v = r.resolve(v)
	if c := r.producer(v); c != nil && c.library == "strings.ToLower" {
		v = r.resolve(c.Args[0])
	}
	return r.hostOwner(v) != nil
}

// handed returns the parameter of a predicate that v is, is part of, or is trimmed from, or nil.
func (r *reader) handed(v ssa.Value) *ssa.Parameter {
	for range maxHops {
		v = r.subject(v).base
		if slice, ok := v.(*ssa.Slice); ok {
			v = slice.X
		} else if c := r.producer(v); c != nil && (strings.HasPrefix(c.library, "strings.Trim") || c.library == "strings.ToLower") {
			v = c.Args[0]
		} else {
			break
		}
	}
	if param, ok := v.(*ssa.Parameter); ok && isPredicate(param.Parent().Signature) {
		return param
	}
	return nil
}

// isListed reports whether a predicate compares its parameter x with a part of
// another parameter, such as an entry in a list or a field of its receiver.
func (r *reader) isListed(x, y ssa.Value) bool {
	tested, list := r.handed(x), r.handed(y)
	return tested != nil && list != nil && tested != list && r.subject(x).path == "" && r.resolve(y) != list
}

// isDomain reports whether a suffix that is no constant is evidently a domain
// with the dot before it, so that it cannot be the end of a longer name.
func (r *reader) isDomain(suffix ssa.Value) bool {
	if sum, ok := r.resolve(suffix).(*ssa.BinOp); ok {
		start, _ := r.constant(sum.X)
		return start == "." && r.handed(sum.Y) != nil
	}
	param := r.handed(suffix)
	return param != nil && slices.ContainsFunc(*param.Referrers(), func(use ssa.Instruction) bool {
		test, ok := use.(*ssa.Call)
		if !ok || r.call(test).library != "strings.HasPrefix" {
			return false
		}
		start, _ := r.constant(test.Call.Args[1])
		return strings.HasSuffix(start, ".")
	})
}
