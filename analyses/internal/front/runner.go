package front

import (
	"fmt"
	"go/types"
	"sync"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/emit"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Runner runs a set of checks on declarations. It is safe for concurrent use.
type Runner struct {
	names    []string
	emits    []func(*check.Pass)
	builders sync.Pool
}

// NewRunner configures the checks.
func NewRunner(checks []*check.Check, cfg *config.Config) (*Runner, error) {
	r := &Runner{}
	for _, c := range checks {
		emit := c.Emit
		if c.Configure != nil {
			var err error
			if emit, err = c.Configure(cfg); err != nil {
				return nil, fmt.Errorf("configuring the check %s: %w", c.Name, err)
			}
		}
		if emit == nil {
			return nil, fmt.Errorf("the check %s has no Emit function", c.Name)
		}
		r.names, r.emits = append(r.names, c.Name), append(r.emits, emit)
	}
	return r, nil
}

// Summarize runs the checks on d. If one panics, that is the error.
func (r *Runner) Summarize(d emit.Decl) (s *summary.Summary, err error) {
	stage := "resolving calls"
	defer func() {
		if p := recover(); p != nil {
			s, err = nil, fmt.Errorf("internal error in %s: %v", stage, p)
		}
	}()
	out, ok := r.builders.Get().(*summary.Builder)
	if !ok {
		out = new(summary.Builder)
	}
	unit := emit.NewUnit(d, out)
	for i, emit := range r.emits {
		stage = r.names[i]
		check.Run(unit, stage, emit)
	}
	stage = "simplifying productions"
	s = out.Finish()
	r.builders.Put(out)
	return s, nil
}

// lookupFunc returns the function or method of pkg with the given names, or nil.
func lookupFunc(pkg *types.Package, receiver, name string) *types.Func {
	if receiver == "" {
		fn, _ := pkg.Scope().Lookup(name).(*types.Func)
		return fn
	}
	typeName, ok := pkg.Scope().Lookup(receiver).(*types.TypeName)
	if !ok {
		return nil
	}
	t := types.Unalias(typeName.Type())
	if pointer, ok := t.(*types.Pointer); ok {
		t = types.Unalias(pointer.Elem())
	}
	if named, ok := t.(*types.Named); ok {
		for m := range named.Methods() {
			if m.Name() == name {
				return m
			}
		}
	}
	return nil
}
