package flow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// runs holds of a function that can call a parameter before it returns, on
// its caller's goroutine.
var runs = check.Summary("flow.runs")

// runsAtOnce lists the standard functions that call the functions they are
// given before they return. An empty list stands for the whole package.
var runsAtOnce = map[string][]string{
	"bytes": nil, "strings": nil, "sort": nil, "slices": nil, "maps": nil, "regexp": nil,
	"io/fs": nil, "path/filepath": nil,
	"go/ast":  {"Inspect"},
	"os":      {"Expand"},
	"sync":    {"Do", "Range"},
	"testing": {"Run"},
}

// Public reports whether pkg is public API of the standard library, seen from
// outside. Checks know such packages by tables and by their types, so that
// their bodies need not be read.
func Public(p *check.Pass, pkg *types.Package) bool {
	return pkg == nil || p.Standard(pkg) && !isInternal(p, pkg) && !strings.Contains(pkg.Path(), "internal")
}

// InLibrary reports whether the function being read is in a package that is [Public] to others.
func InLibrary(p *check.Pass) bool {
	path := p.Package().Path()
	return p.Standard(p.Package()) && !strings.HasPrefix(path, "cmd/") && !strings.Contains(path, "internal")
}

// Library reports whether fn, which may be nil, is in a [Public] package.
func Library(p *check.Pass, fn *types.Func) bool { return fn != nil && Public(p, fn.Pkg()) }

// Runs reports whether c can call its i-th argument before it returns. If that
// depends on the callee, fact is the condition; else it is the zero Fact.
func Runs(p *check.Pass, c check.Call, i int) (may bool, fact check.Fact) {
	if !Library(p, c.Func) {
		return true, runs.Of(c.Callee, i)
	}
	names, ok := runsAtOnce[c.Func.Pkg().Path()]
	return ok && (names == nil || slices.Contains(names, c.Func.Name())), fact
}

// StateCallbacks states which of its parameters p.Function runs. A check that
// uses [Runs] must call it for every function.
func StateCallbacks(p *check.Pass) {
	for i, param := range check.Params(p.Function) {
		if IsFunc(param.Type()) {
			stateRuns(p, runs.Of(p.Self(), i), param)
		}
	}
}

func stateRuns(p *check.Pass, head check.Fact, param *ssa.Parameter) {
	var conditions []check.Fact
	source := Sources(p)
	for _, fn := range Family(p.Function) {
		if fn != p.Function && !RunsInPlace(fn) {
			continue
		}
		for instr := range Instructions(fn) {
			call, ok := instr.(ssa.CallInstruction)
			if _, async := instr.(*ssa.Go); !ok || async {
				continue
			}
			if source(call.Common().Value) == param {
				p.Derive(head)
				return
			}
			if !slices.ContainsFunc(call.Common().Args, func(v ssa.Value) bool { return source(v) == param }) {
				continue
			}
			c := p.Call(call.Common())
			for i, arg := range c.Args {
				if source(arg) != param {
					continue
				}
				if may, fact := Runs(p, c, i); may && fact == (check.Fact{}) {
					p.Derive(head)
					return
				} else if may {
					conditions = append(conditions, fact)
				}
			}
		}
	}
	for _, fact := range conditions {
		p.Derive(head, check.Given(fact))
	}
}

// Enter is for an After hook. It runs the literal fn on this path, which then
// goes on. It reports false if literals are nested too deeply.
func (p *Path[S]) Enter(fn *ssa.Function, args []ssa.Value) bool {
	if !p.CanEnter(fn) {
		return false
	}
	p.enter(fn, args, p.position, nil)
	return true
}
