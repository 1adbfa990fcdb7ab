package taint

import (
	"go/token"
	"strconv"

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
	case "url.Parse", "url.ParseRequestURI":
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
