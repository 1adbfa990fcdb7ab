package leak

import (
	"go/constant"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// This file knows the resources that hold on to nothing, and those that are
// meant to last as long as the program.

// keptForGood(f): some caller of f puts its result in a package variable.
var keptForGood = check.Global("leak.keptForGood")

// stateKept states which functions' results the function being read keeps for
// good, if they may be views.
func (e *emitter) stateKept() {
	for instr := range flow.Instructions(e.pass.Function) {
		store, ok := instr.(*ssa.Store)
		if !ok {
			continue
		}
		if _, global := store.Addr.(*ssa.Global); !global || !e.isLibraryType(store.Val.Type()) {
			continue
		}
		if c, ok := e.maker(store.Val); ok && !flow.Library(e.pass, c.Func) {
			e.pass.Derive(keptForGood.Of(c.Callee))
		}
	}
}

// maker returns the call of a declared function that v is a result of.
func (e *emitter) maker(v ssa.Value) (check.Call, bool) {
	call, _ := flow.CallOf(v)
	if call == nil {
		return check.Call{}, false
	}
	c := e.pass.Call(&call.Call)
	return c, c.Func != nil
}

// madeBy returns the arguments of the call that v is a result of, if that is
// one of the named functions of a package.
func (e *emitter) madeBy(v ssa.Value, path string, names ...string) ([]ssa.Value, bool) {
	c, ok := e.maker(flow.Sources(e.pass)(v))
	return c.Args, ok && c.Func.Pkg() != nil && c.Func.Pkg().Path() == path && slices.Contains(names, c.Func.Name())
}

// holdsNothing reports whether what c acquires has no descriptor behind it.
func (e *emitter) holdsNothing(c check.Call) bool {
	return len(c.Args) == 1 && e.isHeadRequest(c.Args[0]) || e.dialsInMemory(c.Receiver)
}

// isHeadRequest reports whether v is a request to which the response has no body.
func (e *emitter) isHeadRequest(v ssa.Value) bool {
	args, ok := e.madeBy(v, "net/http", "NewRequest", "NewRequestWithContext")
	if !ok {
		return false
	}
	method, ok := args[len(args)-3].(*ssa.Const)
	return ok && constant.StringVal(method.Value) == "HEAD"
}

// dialsInMemory reports whether v is a struct that is built here, with a
// literal that supplies its resources and only builds them.
func (e *emitter) dialsInMemory(v ssa.Value) bool {
	built, ok := v.(*ssa.Alloc)
	if !ok || len(*built.Referrers()) > maxUses {
		return false
	}
	return slices.ContainsFunc(*built.Referrers(), func(use ssa.Instruction) bool {
		field, ok := use.(*ssa.FieldAddr)
		if !ok || len(*field.Referrers()) != 1 {
			return false
		}
		store, ok := (*field.Referrers())[0].(*ssa.Store)
		return ok && e.buildsStandIn(flow.LiteralOf(store.Val))
	})
}

// buildsStandIn reports whether fn, which may be nil, returns as a resource a
// new struct that has no room for a real one.
func (e *emitter) buildsStandIn(fn *ssa.Function) bool {
	if fn == nil || len(fn.Blocks) != 1 {
		return false
	}
	ret, ok := fn.Blocks[0].Instrs[len(fn.Blocks[0].Instrs)-1].(*ssa.Return)
	if !ok || len(ret.Results) == 0 || e.resource(ret.Results[0].Type()) == nil {
		return false
	}
	boxed, ok := ret.Results[0].(*ssa.MakeInterface)
	if !ok || e.resource(boxed.X.Type()) != nil || callee.StructOf(boxed.X.Type()) == nil {
		return false
	}
	return !slices.ContainsFunc(slices.Collect(callee.StructOf(boxed.X.Type()).Fields()), func(f *types.Var) bool { return e.canClose(f.Type()) })
}

// isDetached reports whether call makes a context that neither a parent nor a timer refers to.
func (e *emitter) isDetached(call *ssa.Call) bool {
	args, ok := e.madeBy(call, "context", "WithCancel", "WithCancelCause")
	if ok {
		_, ok = e.madeBy(args[0], "context", "Background", "TODO", "WithoutCancel")
	}
	return ok
}

// optional reports whether p follows a cancel function that need never be
// called once it lies in a value of type t. Such a function only stops work.
// That is owed if the work starts here, or if t has a method to end it.
func (e *emitter) optional(p *path, t types.Type) bool {
	if s := p.State.site; s == nil || s.resource == nil || !e.isDetached(s.call) || e.startsGoroutine() {
		return false
	}
	named := model.Named(t)
	return named == nil || !slices.ContainsFunc(slices.Collect(named.Origin().Methods()), func(m *types.Func) bool {
		return e.isCloser(m.Name()) && !strings.EqualFold(m.Name(), "cancel")
	})
}

func (e *emitter) startsGoroutine() bool {
	if e.spawns == nil {
		e.spawns = new(false)
		for instr := range flow.Instructions(e.pass.Function) {
			if _, ok := instr.(*ssa.Go); ok {
				*e.spawns = true
			}
		}
	}
	return *e.spawns
}
