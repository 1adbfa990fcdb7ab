package lock

import (
	"go/constant"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// An event is a call as it concerns one mutex.
type event struct {
	*call
	does    action   // if it is a call of the mutex's own method
	targets []target // the functions that it runs and that can reach the mutex
	// blurs is set for an Unlock under another name of what may be the same mutex.
	blurs bool
}

// A target is a function that an event runs.
type target struct {
	subject
	// complete is set if the function states keeps whenever that is true.
	// Otherwise it is taken to keep the lock.
	complete bool
	// indirect is set if the function is not the callee, but one that the callee calls.
	indirect bool
	given    check.Fact // what else must hold for it to run, if not the zero Fact
	// nearOnly is set if the callee's targets are too uncertain to tell this
	// function's callers about.
	nearOnly bool
	// alias is set if the function reaches a mutex that only may be this one.
	alias bool
}

// events returns the calls that concern m, in order.
func (e *emitter) events(m *mutex) (events []*event) {
	for _, c := range e.calls {
		ev := event{call: c}
		switch {
		case c.action == noAction:
			ev.targets = e.targets(m, c)
		case len(c.operands) > 0 && c.operands[0].ref == m.ref:
			ev.does = c.action
		case c.action == unlocking && len(c.operands) > 0:
			ev.blurs = m.direct && e.mayBe(m, c)
		}
		if ev.does != noAction || ev.blurs || len(ev.targets) > 0 {
			events = append(events, new(ev))
		}
	}
	return events
}

// mayBe reports whether the Unlock c, which names another mutex, may release m.
func (e *emitter) mayBe(m *mutex, c *call) bool {
	home, none := e.homeOf(c.Receiver), check.Key{}
	if home != m.home && home != none && m.home != none && !types.IsInterface(c.Receiver.Type()) && !strings.HasSuffix(m.path, ".L") {
		return false
	}
	if _, varies := c.operands[0].ref.root.(*ssa.Phi); varies && home == m.home {
		return true // hand over hand
	}
	return len(e.calls) > maxPairing || !slices.ContainsFunc(e.calls, func(other *call) bool {
		return other.action != noAction && other.action != unlocking && len(other.operands) > 0 && other.operands[0].ref == c.operands[0].ref
	})
}

// targets returns the functions that c runs and that can reach m.
func (e *emitter) targets(m *mutex, c *call) (targets []target) {
	if c.Literal != nil && e.encloses(c.Literal) {
		return nil // the walker steps into it
	}
	if c.library && !c.Callee.Dynamic() {
		return e.formatted(m, c, e.methodsCalled(m, c, nil))
	}
	for _, o := range c.operands {
		if path, ok := e.pathTo(m, o); ok {
			targets = append(targets, target{subject: subject{c.Callee, o.index, path}, complete: e.speaksOf(c, o, path)})
		} else if m.direct && isCloser(c) && c.Func != nil {
			for _, r := range e.reach(o.value.Type(), c.Func.Pkg()) {
				if r.home == m.home && strings.Count(r.path, ".") > 1 && e.speaksOf(c, o, r.path) { // by a pointer back, as from a transaction
					targets = append(targets, target{subject: subject{c.Callee, o.index, r.path}, complete: true, alias: true})
				}
			}
		}
	}
	if m.variable != "" {
		own := c.Func != nil && samePackage(c.Func.Pkg(), m.pkg) && !c.Callee.Dynamic()
		if own || m.direct && !c.library {
			complete := own && c.sig.Results().Len() == 0 && e.isShared(m)
			targets = append(targets, target{subject: subject{c.Callee, inVariable, m.variable}, complete: complete, nearOnly: c.Callee.Dynamic()})
		}
	}
	if c.Func == nil && c.Literal == nil {
		targets = e.callbacks(m, c, targets)
	}
	return e.methodsCalled(m, c, targets)
}

func (e *emitter) isShared(m *mutex) bool {
	return samePackage(m.pkg, e.pass.Package()) && slices.ContainsFunc(sharedIn(e.pass.Package()), func(s shared) bool {
		return variableName(m.pkg, s.variable, s.path) == m.variable
	})
}

// isCloser reports whether c has the form of a helper that unlocks.
func isCloser(c *call) bool {
	results := c.sig.Results()
	return results.Len() == 0 || results.Len() == 1 && flow.IsError(results.At(0).Type()) && c.sig.Params().Len() == 0
}

// pathTo returns the path from an operand to m, if there is one. It also looks
// into a new struct, as in (&worker{pool: p}).run().
func (e *emitter) pathTo(m *mutex, o operand) (string, bool) {
	if path, ok := m.within(o.ref); ok {
		return path, !strings.Contains(path, "[")
	}
	fresh, ok := o.ref.root.(*ssa.Alloc)
	if !ok || o.ref.path != "" || len(*fresh.Referrers()) > maxPairing {
		return "", false
	}
	for _, use := range *fresh.Referrers() {
		field, ok := use.(*ssa.FieldAddr)
		if !ok || len(*field.Referrers()) != 1 {
			continue
		}
		if store, ok := (*field.Referrers())[0].(*ssa.Store); ok && store.Addr == field && isPointer(store.Val.Type()) {
			if path, ok := m.within(e.ref(store.Val)); ok && !strings.Contains(path, "[") {
				return fieldStep(structOf(fresh.Type()), field.Field) + path, true
			}
		}
	}
	return "", false
}

// speaksOf reports whether the callee of c states all summaries of the mutex
// at path in its parameter o.
func (e *emitter) speaksOf(c *call, o operand, path string) bool {
	if c.Func == nil || c.Callee.Dynamic() {
		return false
	}
	param := c.Func.Signature().Recv()
	if o.index != check.Receiver {
		param = c.Func.Signature().Params().At(o.index)
	}
	return slices.ContainsFunc(e.reach(param.Type(), c.Func.Pkg()), func(r reached) bool { return r.path == path })
}

// callbacks adds what a call of a function value can run: an iterator that a
// method has returned, or a callback that was given to the receiver.
func (e *emitter) callbacks(m *mutex, c *call, targets []target) []target {
	instr, ok := c.instr.(ssa.CallInstruction)
	if !ok {
		return targets
	}
	value := e.ref(instr.Common().Value)
	if maker, ok := value.root.(*ssa.Call); ok && value.path == "" {
		made := e.pass.Call(&maker.Call)
		for i, v := range made.Operands() {
			if path, ok := m.within(e.ref(v)); ok && !flow.Library(e.pass, made.Func) {
				targets = append(targets, target{subject: subject{made.Callee, inIterator + i, path}, indirect: true})
			}
		}
		return targets
	}
	method := declared(e.pass.Function)
	if method.Signature.Recv() == nil || m.root != method.Params[0] {
		return targets
	}
	_, given := value.root.(*ssa.Parameter)
	if name := ownerName(m.root.Type(), m.path); name != "" && (given || m.direct) {
		targets = append(targets, target{subject: subject{c.Callee, inOwner, name}, nearOnly: value.root != m.root})
	}
	return targets
}

// methodsCalled adds the methods that the callee can call on a value that it
// takes as an interface, and a method value that it takes as a callback.
func (e *emitter) methodsCalled(m *mutex, c *call, targets []target) []target {
	for i, arg := range c.Args {
		switch arg := arg.(type) {
		case *ssa.MakeInterface:
			path, ok := m.within(e.ref(arg))
			iface, _ := arg.Type().Underlying().(*types.Interface)
			if !ok || iface == nil || c.library && !callsMethods(c.Func) || !c.library && smallInterface(iface) == nil {
				continue
			}
			for method := range iface.Methods() {
				if t, ok := methodTarget(arg.X.Type(), method.Pkg(), method.Name(), path); ok {
					if !c.library {
						t.given = invokes.Of(c.Callee, i).With(check.NameKey(method.Name()))
					}
					targets = append(targets, t)
				}
			}
			if c.library && c.Func.Pkg().Path() == "encoding/json" {
				if t, ok := methodTarget(arg.X.Type(), nil, "MarshalJSON", path); ok {
					targets = append(targets, t)
				}
			}
		case *ssa.MakeClosure, *ssa.Function:
			bound := e.pass.Call(&ssa.CallCommon{Value: arg, Args: []ssa.Value{nil}})
			if bound.Func == nil {
				continue
			}
			t := target{subject: subject{bound.Callee, inVariable, m.variable}, indirect: true}
			ok := m.variable != "" && samePackage(bound.Func.Pkg(), m.pkg)
			if bound.Receiver != nil && !ok {
				t.slot = check.Receiver
				t.name, ok = m.within(e.ref(bound.Receiver))
			}
			var may bool
			if may, t.given = flow.Runs(e.pass, c.Call, i); ok && may {
				targets = append(targets, t)
			}
		}
	}
	return targets
}

// callsMethods reports whether a standard function calls the methods of the
// interfaces that it is given before it returns.
func callsMethods(fn *types.Func) bool {
	if fn.Pkg() == nil || strings.HasPrefix(fn.Name(), "New") || strings.HasSuffix(fn.Name(), "Reader") || strings.HasSuffix(fn.Name(), "Closer") {
		return false
	}
	switch fn.Pkg().Path() {
	case "fmt", "io", "container/heap":
		return true
	case "sort":
		return fn.Name() != "Reverse"
	case "encoding/json":
		return strings.HasPrefix(fn.Name(), "Marshal") || fn.Name() == "Encode"
	}
	return false
}

func methodTarget(t types.Type, pkg *types.Package, name, path string) (target, bool) {
	obj, index, _ := types.LookupFieldOrMethod(t, false, pkg, name)
	method, ok := obj.(*types.Func)
	if !ok || len(index) > 1 || isMutex(t) {
		return target{}, false
	}
	return target{subject: subject{check.FuncKey(method), check.Receiver, path}, indirect: true}, true
}

// formatted adds the Error and String methods that fmt and log call on their arguments.
func (e *emitter) formatted(m *mutex, c *call, targets []target) []target {
	if pkg := c.Func.Pkg(); !c.sig.Variadic() || len(c.Args) == 0 || pkg.Path() != "fmt" && pkg.Path() != "log" {
		return targets
	}
	args, ok := c.Args[len(c.Args)-1].(*ssa.Slice)
	if !ok || args.X.Referrers() == nil {
		return targets
	}
	for _, use := range *args.X.Referrers() {
		element, ok := use.(*ssa.IndexAddr)
		if !ok || len(*element.Referrers()) != 1 {
			continue
		}
		store, ok := (*element.Referrers())[0].(*ssa.Store)
		if !ok {
			continue
		}
		boxed, ok := store.Val.(*ssa.MakeInterface)
		if !ok {
			continue
		}
		if path, ok := m.within(e.ref(boxed)); ok && printsAsText(c, element.Index) {
			for _, name := range []string{"Error", "String"} {
				if t, ok := methodTarget(boxed.X.Type(), nil, name, path); ok {
					targets = append(targets, t)
					break
				}
			}
		}
	}
	return targets
}

// printsAsText reports whether c formats an argument with a verb that uses its String method.
func printsAsText(c *call, index ssa.Value) bool {
	if !strings.HasSuffix(c.Func.Name(), "f") {
		return true
	}
	format, known := c.Args[len(c.Args)-2].(*ssa.Const)
	n, fixed := index.(*ssa.Const)
	if !known || !fixed {
		return false
	}
	verbs := strings.Split(strings.ReplaceAll(constant.StringVal(format.Value), "%%", ""), "%")[1:]
	if int(n.Int64()) >= len(verbs) {
		return false
	}
	verb := strings.TrimLeft(verbs[n.Int64()], "+- .0123456789")
	return verb != "" && strings.Contains("vsqw", verb[:1])
}
