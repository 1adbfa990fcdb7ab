package lock

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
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
		} else if path, ok := e.pathBack(m, o); ok {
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
	if boxed, ok := c.Receiver.(*ssa.MakeInterface); ok {
		if path, ok := m.within(e.ref(boxed)); ok {
			if t, ok := methodTarget(boxed.X.Type(), c.Func.Pkg(), c.Func.Name(), path); ok {
				targets = append(targets, t)
			}
		}
	}
	if c.Func == nil && c.Literal == nil {
		targets = e.callbacks(m, c, targets)
	} else if c.Callee.Dynamic() && !c.library && len(c.operands) > 0 {
		if container := e.containerOf(c.operands[0].ref); container.root == m.root && container.path != "" && e.isReceiver(m.root) {
			targets = append(targets, target{subject: subject{c.Callee, inOwner, ownerName(m.root.Type(), m.path)}, indirect: true})
		}
	}
	return e.formatted(m, c, e.methodsCalled(m, c, targets))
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
		if store, ok := (*field.Referrers())[0].(*ssa.Store); ok && store.Addr == field && flow.IsPointer(store.Val.Type()) {
			if path, ok := m.within(e.ref(store.Val)); ok && !strings.Contains(path, "[") {
				return fieldStep(callee.StructOf(fresh.Type()), field.Field) + path, true
			}
		}
	}
	return "", false
}

// pathBack returns the path to m from a member of its owner that has one
// pointer to the owner's type, as a hub's client has. That is taken to point back.
func (e *emitter) pathBack(m *mutex, o operand) (string, bool) {
	member := callee.StructOf(o.value.Type())
	if _, ok := m.root.(*ssa.Parameter); !ok || member == nil || member == callee.StructOf(m.root.Type()) || !flow.IsPointer(m.root.Type()) {
		return "", false
	}
	if container := e.containerOf(o.ref); container.root != m.root || container.path == "" || strings.Contains(m.path, "[") {
		return "", false
	}
	// A field with a name such as peer or target points elsewhere.
	field := onlyField(member, m.root.Type())
	return field + m.path, field != "" && pointsBack(field, m.root.Type())
}

// pointsBack reports whether the field of a step is named after an owner of type t.
func pointsBack(step string, t types.Type) bool {
	field := strings.ToLower(step[1:])
	named := model.Named(t)
	if field == "parent" || field == "owner" || named == nil {
		return named != nil
	}
	name := strings.ToLower(named.Obj().Name())
	return strings.HasSuffix(name, field) || strings.HasPrefix(name, field) || field == "srv" || field == "mgr"
}

// containerOf returns the map that r is an element of, or else r.
func (e *emitter) containerOf(r ref) ref {
	element, ok := r.root.(*ssa.Extract)
	if !ok {
		return r
	}
	switch from := element.Tuple.(type) {
	case *ssa.Lookup:
		return e.ref(from.X)
	case *ssa.Next:
		return e.ref(from.Iter.(*ssa.Range).X)
	}
	return r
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
	return slices.ContainsFunc(e.reach(param.Type(), c.Func.Pkg()), func(r reached) bool { return r.path == path && !r.foreign })
}
