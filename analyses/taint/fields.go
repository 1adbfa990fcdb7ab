package taint

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// Between functions, a field holds request data if two things are so: that
// field of some instance does (stored), and some field of this instance does
// (the record's node). Once instances of a type go where they are not
// followed, such as into a slice or another struct, the first alone decides
// (escapes), which is a guess and adds doubt. Within a function, a field is a
// location like any other.

// isFresh reports whether v is a struct that the declaration makes. Its fields
// concern other functions only from where it is handed on.
func (r *reader) isFresh(v ssa.Value) bool {
	alloc, ok := v.(*ssa.Alloc)
	return ok && is[*types.Struct](callee.Pointee(alloc.Type())) && r.class(alloc.Type()) != text
}

// tracked reports whether the record v comes from a place whose node is known.
func (r *reader) tracked(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Alloc, *ssa.Parameter, *ssa.Phi:
		return r.class(v.Type()) == record
	case *ssa.UnOp:
		return v.Op == token.MUL && r.class(v.X.Type()) == record && r.tracked(r.resolve(v.X))
	case *ssa.Call:
		return r.returnsRecord(r.call(v), 0)
	case *ssa.Extract:
		call, ok := v.Tuple.(*ssa.Call)
		return ok && r.returnsRecord(r.call(call), v.Index)
	}
	return false
}

func (r *reader) returnsRecord(c *call, i int) bool {
	return c.summarised && r.class(c.signature.Results().At(i).Type()) == record
}

// escape states that instances of t, if it is a record, are no longer followed.
func (r *reader) escape(t types.Type) {
	if r.class(t) != record {
		return
	}
	if key := recordKey(t); !r.escaped[key] {
		r.escaped[key] = true
		r.pass.Derive(escapes.Of(key))
	}
}

// recordKey returns a key that the instances of a generic type share.
func recordKey(t types.Type) check.Key { return check.FieldKey(t, 0) }

// writeField records e at a field of the struct that owner is or points to.
func (r *reader) writeField(owner ssa.Value, field int, e event, hops int) {
	t := owner.Type()
	if r.class(t) == text {
		r.writeCarrier(owner, field, e, hops)
		return
	}
	base := r.resolve(owner)
	e.data = r.through(edge{from: e.data, step: r.stepAt(e.at, func() string { return "it is stored in " + fieldName(t, field) })})
	r.events[location{base, field}] = append(r.events[location{base, field}], e)
	if e.data == nil || r.libraryType(t) {
		return
	}
	if !r.isFresh(base) {
		r.share(base, field, e)
	}
}

// share lets other functions see what e writes to a field of the struct at base.
func (r *reader) share(base ssa.Value, field int, e event) {
	r.output(output{from: e.data, head: perDoubt(stored.Of(check.FieldKey(base.Type(), field)))})
	if r.tracked(base) {
		r.hold(base, event{at: e.at, data: lazyRecord(func(n *node) { r.flow(n, edge{from: e.data}) })}, maxHops)
	} else {
		r.escape(base.Type())
	}
}

// writeCarrier records a write to a field of a carrier, which counts for all of it.
func (r *reader) writeCarrier(owner ssa.Value, field int, e event, hops int) {
	var safe kinds
	if b := r.models.Member(owner.Type(), structOf(owner.Type()).Field(field).Name()); b != nil {
		safe = b.sanitises
	}
	if e.replaces && model.IsNamed(owner.Type(), "net/url", "URL") && structOf(owner.Type()).Field(field).Name() == "Host" {
		r.hosts = append(r.hosts, hostWrite{r.subject(owner), e})
	}
	r.write(owner, event{at: e.at, data: r.through(edge{from: e.data, safe: safe})}, hops)
}

// fieldOf returns the node of a field of v, a struct or a pointer to one.
func (r *reader) fieldOf(v ssa.Value, field int, at ssa.Instruction) *node {
	if load, ok := r.resolve(v).(*ssa.UnOp); ok && load.Op == token.MUL && is[*types.Struct](load.Type()) {
		return r.readField(load.X, field, load)
	}
	return r.readField(v, field, at)
}

// readField returns the node of a field when at runs.
func (r *reader) readField(owner ssa.Value, field int, at ssa.Instruction) *node {
	t := owner.Type()
	if r.class(t) == text {
		return r.text(owner, at)
	}
	base := r.resolve(owner)
	if isConstant(base) {
		return nil
	}
	loc, s := location{base, field}, r.subject(base).field(field)
	foreign := r.foreignField(base, t, field, at)
	events := r.events[loc]
	if len(events) == 0 && !r.isFresh(base) {
		return foreign
	}
	if !r.spend(len(events)) {
		return nil
	}
	events = slices.Clip(events)
	for _, use := range r.wholeUses(base) {
		if store, ok := use.(*ssa.Store); ok && r.resolve(store.Addr) == base {
			copied := lazyText(func(n *node) { r.flow(n, edge{from: r.fieldOf(store.Val, field, store)}) })
			events = append(events, event{at: use, data: copied, replaces: true})
		} else if r.sharesMemory(use) && !r.libraryType(t) {
			events = append(events, event{at: use, data: foreign})
		}
	}
	if r.isFresh(base) {
		return r.readEvents(loc, events, s, at, nil)
	}
	return r.readEvents(loc, events, s, at, foreign)
}

// foreignField returns the node of what other code has put in a field.
func (r *reader) foreignField(base ssa.Value, t types.Type, field int, at ssa.Instruction) *node {
	return lazyText(func(n *node) {
		b := r.models.Member(t, structOf(t).Field(field).Name())
		if b != nil && len(b.flows) > 0 {
			if _, isCall := at.(ssa.CallInstruction); !isCall && !r.outgoing(base) {
				safe := ^b.flows[0].harms
				if r.sendsRequests && model.IsNamed(t, "net/http", "Request") {
					safe &^= urlKind // the Host is harmless only to redirects
				}
				source := edge{safe: safe, step: r.sourceStep(at)}
				if addr, ok := at.(*ssa.FieldAddr); ok && (isRequestField(addr, "URL") || isRequestField(addr, "RequestURI")) {
					r.ownAddress(n, source, addr)
				} else {
					r.start(n, source)
				}
			}
			return
		}
		if r.libraryType(t) {
			return
		}
		e := edge{
			fact: perDoubt(stored.Of(check.FieldKey(t, field))),
			step: r.stepAt(at, func() string { return "it is read from " + fieldName(t, field) }),
		}
		if b != nil {
			e.safe = b.sanitises
		}
		if decodable(structOf(t), field) {
			r.flow(n, edge{from: r.decodedAround(base), safe: e.safe, step: e.step})
		}
		guess := e
		guess.doubt = r.readDoubt(base, t, field)
		if r.tracked(base) {
			e.from = r.value(valueAt{value: base})
			r.flow(n, e)
			guess.given = []family{single(escapes.Of(recordKey(base.Type())))}
		}
		r.start(n, guess)
	})
}

// wholeUses returns the instructions that use the struct at base as a whole,
// in literals that capture it too.
func (r *reader) wholeUses(base ssa.Value) []ssa.Instruction {
	uses, ok := r.uses[base]
	if !ok && base.Referrers() != nil {
		for names := []ssa.Value{base}; len(names) > 0; names = names[1:] {
			for _, use := range *names[0].Referrers() {
				switch use := use.(type) {
				case *ssa.FieldAddr, *ssa.Field, *ssa.BinOp:
					continue
				case *ssa.MakeClosure:
					if fn := use.Fn.(*ssa.Function); fn.Parent() != nil {
						names = append(names, fn.FreeVars[slices.Index(use.Bindings, names[0])])
						continue
					}
				}
				uses = append(uses, use)
			}
		}
		r.uses[base] = uses
	}
	if !r.spend(len(uses)) {
		return nil
	}
	return uses
}

// sharesMemory reports whether, after a use of a pointer to a struct, other
// code may write to the struct unseen. What a decoder does with it is seen.
func (r *reader) sharesMemory(use ssa.Instruction) bool {
	switch use := use.(type) {
	case *ssa.UnOp, *ssa.Return:
		return false
	case *ssa.MakeInterface:
		return r.class(use.Type()) != text
	}
	return true
}

// publish states what the fields of a fresh struct hold where it is handed on.
// So a field that was tested or cleaned first stays harmless.
func (r *reader) publish(alloc *ssa.Alloc) {
	t := alloc.Type()
	if r.libraryType(t) {
		return
	}
	for field := range structOf(t).NumFields() {
		loc := location{alloc, field}
		events := r.events[loc]
		if !slices.ContainsFunc(events, func(e event) bool { return e.data != nil }) {
			continue
		}
		r.share(alloc, field, event{at: alloc, data: lazyText(func(n *node) {
			uses := r.wholeUses(alloc)
			for _, use := range uses {
				if store, ok := use.(*ssa.Store); !ok || r.resolve(store.Addr) != alloc {
					r.flow(n, edge{from: r.read(loc, r.subject(alloc).field(field), use, nil), given: r.unvalidated(use, alloc, field)})
				}
			}
			for _, e := range events {
				if r.spend(len(uses)) && slices.ContainsFunc(uses, func(use ssa.Instruction) bool {
					store, ok := use.(*ssa.Store)
					return r.sharesMemory(use) && (!ok || r.resolve(store.Addr) != alloc) && r.precedes(use, e.at)
				}) {
					r.flow(n, edge{from: e.data})
				}
			}
		})})
	}
}

// convert carries fields over from one struct type to another.
func (r *reader) convert(v *ssa.ChangeType) {
	from, to := v.X.Type(), v.Type()
	if r.libraryType(from) || r.libraryType(to) || structOf(from).NumFields() != structOf(to).NumFields() {
		return
	}
	for i := range structOf(to).NumFields() {
		if source, target := check.FieldKey(from, i), check.FieldKey(to, i); source != target && r.class(structOf(to).Field(i).Type()) == text {
			r.escape(to)
			r.output(output{head: perDoubt(stored.Of(target)), from: lazyText(func(n *node) { r.start(n, edge{fact: perDoubt(stored.Of(source))}) })})
		}
	}
}
