package leak

import (
	_ "embed"
	"go/types"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

//go:embed resources.toml
var builtinModels []byte

// A resource is a kind of value that must be released.
type resource struct {
	name  string
	field string // the field that is closed in its place, if any
	// The bare names of its methods, by which they are known behind interfaces
	// and on all of its types.
	acquirers, releasers []string
}

// An effect is what a modelled function does with a resource that it is given.
type effect uint8

const (
	unmodelled effect = iota
	borrowing
	releasing
	draining
	keeping
)

// A function is the model of a function or method.
type function struct {
	acquires *resource
	effect   effect
}

// models are the built-in and configured models. They are not changed once built.
type models struct {
	types     model.Table[*resource]
	functions model.Table[function]
	closers   map[string]bool // lower-case names of methods that release their receiver
	drainers  map[string]bool
}

// usualClosers are names that say of an interface's method that it ends its
// receiver, and of a type that it is worth following.
var usualClosers = []string{
	"close", "closewitherror", "stop", "shutdown", "release", "cancel", "cleanup", "finish", "abort", "disconnect", "destroy", "dispose",
}

func newModels(cfg *config.Config) (*models, error) {
	builtin, err := config.Parse("resources.toml", builtinModels)
	if err != nil {
		return nil, err
	}
	m := &models{closers: map[string]bool{}, drainers: map[string]bool{}}
	for _, name := range usualClosers {
		m.closers[name] = true
	}
	if err := m.add(builtin.Leak); err != nil || cfg == nil {
		return m, err
	}
	return m, m.add(cfg.Leak)
}

func (m *models) add(leak config.Leak) (err error) {
	each := func(texts []string, do func(model.Name)) {
		for _, text := range texts {
			if name, bad := model.Parse(text); bad != nil {
				err = bad
			} else {
				do(name)
			}
		}
	}
	for _, r := range leak.Resources {
		res := &resource{name: strings.TrimSpace(r.Name), field: strings.TrimSpace(r.Field)}
		var own []model.Name
		each(r.Types, func(n model.Name) {
			own = append(own, n)
			// Another entry for a known type adds to what is known of it.
			if known := *m.types.At(n); known != nil && res.field == "" {
				res.field = known.field
			}
			*m.types.At(n) = res
		})
		each(r.Acquire, func(n model.Name) {
			m.functions.At(n).acquires = res
			if n.Type != "" {
				res.acquirers = append(res.acquirers, n.Member)
			}
		})
		each(r.Release, func(n model.Name) {
			m.functions.At(n).effect = releasing
			if slices.Contains(own, model.Name{Package: n.Package, Member: n.Type}) {
				res.releasers = append(res.releasers, n.Member)
				m.closers[strings.ToLower(n.Member)] = true
			}
		})
		each(r.Drain, func(n model.Name) {
			m.functions.At(n).effect = draining
			m.drainers[n.Member] = true
		})
	}
	each(leak.Keep, func(n model.Name) { m.functions.At(n).effect = keeping })
	each(leak.Borrow, func(n model.Name) { m.functions.At(n).effect = borrowing })
	return err
}

// resource returns the resource that has the type t, or nil.
func (m *models) resource(t types.Type) *resource {
	if r := m.types.Type(t); r != nil {
		return *r
	}
	return nil
}

// function returns the model of fn, which may be nil.
func (m *models) function(fn *types.Func) function {
	if f := m.functions.Func(fn); f != nil {
		return *f
	}
	return function{}
}

// acquired returns the resource that fn is modelled to acquire, or nil. An
// interface's method that has the name and result of a modelled method, as
// Do has in a stand-in for http.Client, acquires the same.
func (m *models) acquired(fn *types.Func) *resource {
	if r := m.function(fn).acquires; r != nil || fn == nil {
		return r
	}
	sig := fn.Signature()
	if sig.Recv() != nil && types.IsInterface(sig.Recv().Type()) && sig.Results().Len() == 2 {
		if r := m.resource(sig.Results().At(0).Type()); r != nil && slices.Contains(r.acquirers, fn.Name()) {
			return r
		}
	}
	return nil
}

// isCloser reports whether a method's name says that it releases its receiver.
func (m *models) isCloser(name string) bool {
	var lower [16]byte // longer names are rare, and this allocates nothing for the others
	buffer := append(lower[:0], name...)
	for i, c := range buffer {
		if 'A' <= c && c <= 'Z' {
			buffer[i] = c + 'a' - 'A'
		}
	}
	return m.closers[string(buffer)]
}
