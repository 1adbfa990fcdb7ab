package nilflow

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

const message = "{here} but may be nil: {first}"

// dereferenced returns the operand that makes instr panic if it is nil, and
// what instr does with it.
func dereferenced(instr ssa.Instruction) (v ssa.Value, how string) {
	how = "is dereferenced"
	switch instr := instr.(type) {
	case *ssa.FieldAddr:
		v = instr.X
	case *ssa.UnOp:
		if instr.Op == token.MUL {
			v = instr.X
		}
	case *ssa.Store:
		v = instr.Addr
	case *ssa.IndexAddr:
		if flow.IsPointer(instr.X.Type()) {
			v = instr.X
		}
	case *ssa.Slice:
		if flow.IsPointer(instr.X.Type()) {
			v = instr.X
		}
	case *ssa.MapUpdate:
		v, how = instr.Map, "is written to"
	case *ssa.TypeAssert:
		if !instr.CommaOk {
			v, how = instr.X, "is asserted to have a type"
			if types.Identical(instr.AssertedType, instr.X.Type()) {
				how = "has a method taken"
			}
		}
	case ssa.CallInstruction:
		if c := instr.Common(); !c.IsInvoke() {
			v, how = c.Value, "is called"
		} else if !isTypeParam(c.Value.Type()) { // whose zero value need not be nil
			v, how = c.Value, "has a method called"
		}
	}
	switch v.(type) {
	case *ssa.Alloc, *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Global, *ssa.FreeVar, *ssa.Function, *ssa.Builtin, *ssa.MakeClosure, *ssa.MakeMap:
		return nil, ""
	}
	return v, how
}

// dereference ends a path on which v is nil, with a finding if it is the nil
// being followed.
func (f *function) dereference(p *path, instr ssa.Instruction, v ssa.Value, how string) {
	n := p.Know(v)
	if n.Truth != flow.Zero {
		p.Survive(v)
		return
	}
	if _, assertion := instr.(*ssa.TypeAssert); assertion && p.State.origin != nil && (p.State.origin.lone || p.State.origin.claimed || p.State.origin.param != nil) {
		p.State.doubt = true // who asserts a type without a test claims to know the value
	}
	if p.State.origin == nil && isNilConst(f.index.Source(v)) && !f.isDeliberate(instr) {
		s := p.State
		s.origin = new(f.certain(f.step(instr, "nothing but nil is assigned to "+f.operand(instr, v))))
		f.fault(s, instr, p.Fact, f.useStep(instr, v, how))
	} else if n.Mark == markNil {
		f.fault(p.State, instr, p.Fact, f.useStep(instr, v, how))
	}
	p.End()
}

type findingKey struct {
	at      ssa.Instruction
	origin  *origin
	doubt   bool
	matched *ssa.Global
}

// fault states that the nil of a path makes the program panic, if the parts
// hold. For a parameter that is a fact for callers, and else it is a finding.
func (f *function) fault(s state, at ssa.Instruction, parts ...check.Part) {
	o := s.origin
	if s.renewed && f.isDeferredInLoop(at.Parent()) {
		return
	}
	s.doubt = s.doubt || f.isIntricate(o, at) || isDeferredAside(o, at)
	if o.param != nil {
		if !s.doubt {
			f.stateHedges(o, at)
			f.reportCallback(s, parts)
			f.conclude(o.form.of(derefs.Of(f.Self(), o.index)), s.condition, o.index, parts...)
		} else if o.form == plain {
			f.conclude(mayDeref.Of(f.Self(), o.index), s.condition, o.index, parts...)
		}
		return
	}
	if f.Dependency() {
		return
	}
	f.noteTrust(o, at)
	key := findingKey{at, o, s.doubt, s.matched}
	rest, ok := f.findings[key]
	if !ok {
		rest = f.Local()
		f.findings[key] = rest
		f.report(s, at, rest)
	}
	f.Derive(rest, parts...)
}

func (f *function) report(s state, at ssa.Instruction, rest check.Fact) {
	o, doubt := s.origin, s.doubt
	if o.unless != nil && !doubt {
		f.Report(check.Report{Fact: f.All(o.unhandled, rest), Unless: o.unless, Message: message})
	}
	if evidence := o.evidence[strong]; evidence != (check.Fact{}) && !doubt {
		finding := f.All(evidence, rest)
		excuses, proofs := f.hedged(o, at)
		if excuses = append(excuses, o.excuses...); s.matched != nil {
			excuses = append(excuses, salvages.Of(f.index.Call(&o.call.Call).Callee), benign.Of(check.GlobalKey(s.matched.Object())))
		}
		f.Report(check.Report{Fact: finding, Unless: excuses, Vote: o.custom, Message: message})
		for _, proof := range proofs {
			f.Report(check.Report{Fact: f.All(finding, check.Given(proof)), Message: message})
		}
		if o.form.inField() {
			f.Derive(explained.Of(o.form.field), check.Given(finding))
		}
		if len(excuses) == 0 && o.evidence[weak] == (check.Fact{}) {
			return
		}
	}
	if evidence := cmp.Or(o.evidence[weak], o.evidence[strong]); evidence != (check.Fact{}) {
		f.Report(check.Report{Fact: f.All(evidence, rest), Message: message, Weak: true})
	}
}

// box marks an interface that has been given the nil pointer being followed.
func (f *function) box(p *path, conversion *ssa.MakeInterface) {
	named, ok := callee.Pointee(conversion.X.Type()).(*types.Named)
	if !ok || !flow.IsPointer(conversion.X.Type()) {
		return
	}
	p.Put(f.index.Of(conversion), flow.Known{Truth: flow.NonZero, Mark: markBoxed})
	if !hasMethods(conversion.Type()) {
		return
	}
	p.State.doubt = p.State.doubt || p.State.origin.failed // it is often wrapped before the error is tested
	p.Extend(f.note(conversion, "the nil "+typeName(conversion.X.Type())+" becomes a value of type "+
		typeName(conversion.Type())+" that is not equal to nil"))
	parts := []check.Part{check.Given(p.Fact)}
	if o := p.State.origin; o.param == nil {
		if o.failed || o.evidence[strong] == (check.Fact{}) {
			return
		}
		parts = append(parts, check.Given(o.evidence[strong]))
	}
	f.Derive(boxedNil.Of(check.GlobalKey(named.Obj())), parts...)
}

// unbox follows a nil pointer out of an interface again.
func (f *function) unbox(p *path, assert *ssa.TypeAssert) {
	v := flow.Result(assert, 0)
	if p.Know(assert.X).Mark != markBoxed || v == nil {
		return
	}
	if types.IsInterface(assert.AssertedType) {
		p.Put(f.index.Of(v), flow.Known{Truth: flow.NonZero, Mark: markBoxed})
	} else if boxed, ok := f.index.Source(assert.X).(*ssa.MakeInterface); ok && types.Identical(boxed.X.Type(), assert.AssertedType) {
		p.Put(f.index.Of(v), nilMark)
	} else {
		p.End() // whether it succeeds depends on a type that we have lost
	}
}

// nilFields returns the fields of v that hold the nil being followed.
func (f *function) nilFields(p *path, v ssa.Value) (indices []int) {
	var name flow.Place
	for place, n := range p.Marks() {
		base, i := f.index.FieldOf(place)
		if base == 0 || !isNil(n) {
			continue
		}
		if name == 0 {
			name = f.index.Name(v)
		}
		if base == name {
			indices = append(indices, i)
		}
	}
	return indices
}

// escape stops following the fields of a struct that goes where other code
// can set them unseen.
func (f *function) escape(p *path, v ssa.Value) {
	if _, copied := v.Type().Underlying().(*types.Struct); copied || p.State.origin == nil {
		return
	}
	for _, i := range f.nilFields(p, v) {
		p.Put(f.index.Field(v, i), flow.Known{})
	}
}

func (f *function) store(p *path, store *ssa.Store) {
	if p.State.origin == nil || f.Cell(store.Addr) != nil {
		return
	}
	f.storeElement(p, store)
	if !types.IsInterface(store.Val.Type()) {
		f.abandon(p, store, store.Val)
	}
	f.escape(p, store.Val)
	if addr, ok := store.Addr.(*ssa.FieldAddr); ok && p.Know(store.Val).Mark == markBoxed && hasMethods(store.Val.Type()) && callee.StructOf(addr.X.Type()) != nil {
		f.fault(p.State, store, p.Fact, f.note(store, "it is kept in "+f.describeAddr(addr)),
			invoked.Of(check.FieldKey(addr.X.Type(), addr.Field)))
	}
	if o := p.State.origin; o.failed && flow.IsError(store.Val.Type()) && !isArgument(store.Addr) {
		p.State.doubt = true // the error is kept, to be tested in some other way
	}
}

// capture looks into a literal that runs elsewhere, as a goroutine or a
// callback, if it captures the nil for good.
func (f *function) capture(p *path, closure *ssa.MakeClosure) {
	fn := closure.Fn.(*ssa.Function)
	if p.State.origin == nil || fn.Parent() != nil && flow.RunsInPlace(fn) {
		return
	}
	if fn.Parent() == nil { // a method value
		f.escape(p, closure.Bindings[0])
		return
	}
	visit := false
	for _, binding := range closure.Bindings {
		cell := f.Cell(binding)
		if cell == nil {
			continue
		}
		stores, all := f.Stores(cell)
		n := p.Get(f.index.At(cell))
		for _, store := range stores {
			if len(stores) == 1 && n.Mark == 0 {
				n = p.Know(store.Val)
			}
			if len(stores) == 1 && n.Mark == 0 && startsAtOnce(closure) && len(f.nilFields(p, store.Val)) > 0 {
				n.Mark = markNil
			}
			all = all && store.Parent() == closure.Parent() && !f.follows(closure, store)
		}
		if n.Mark != 0 && !all {
			visit = false
			break
		}
		visit = visit || n.Mark != 0
	}
	if visit {
		if q := p.Visit(fn, nil); q != nil {
			q.Extend(f.note(closure, "a function literal captures it"))
			q.State.doubt = q.State.doubt || isShelved(closure)
		}
	}
	for _, binding := range closure.Bindings {
		f.escape(p, binding)
		stores, _ := f.Stores(f.Cell(binding))
		for _, store := range stores {
			f.escape(p, store.Val)
		}
		for place := range p.Marks() {
			if base, _ := f.index.FieldOf(place); base != 0 && base == f.index.At(binding) {
				p.Put(place, flow.Known{})
				break
			}
		}
	}
}

func startsAtOnce(closure *ssa.MakeClosure) bool {
	uses := *closure.Referrers()
	if len(uses) != 1 {
		return false
	}
	_, async := uses[0].(*ssa.Go)
	return async
}

// follows reports whether b may run after a, in the same function.
func (f *function) follows(a, b ssa.Instruction) bool {
	if a.Block() != b.Block() {
		return f.index.MayFollow(a.Block(), b.Block())
	}
	for _, instr := range a.Block().Instrs {
		if instr == a || instr == b {
			return instr == a
		}
	}
	return false
}

// isArgument reports whether addr is in the slice of a variadic call.
func isArgument(addr ssa.Value) bool {
	element, ok := addr.(*ssa.IndexAddr)
	if !ok {
		return false
	}
	array, ok := element.X.(*ssa.Alloc)
	return ok && array.Comment == "varargs"
}

// isDeliberate reports whether instr spells out a crash, as in *(*int)(nil) = 0,
// or in a function that recovers and does not even look at the panic.
func (f *function) isDeliberate(instr ssa.Instruction) bool {
	for _, literal := range instr.Parent().AnonFuncs {
		if call, ok := literal.Blocks[0].Instrs[0].(*ssa.Call); ok && !hasBody(&call.Call) && call.Call.Value.Name() == "recover" && !isUsed(call) {
			return true
		}
	}
	var x ast.Expr
	switch n := f.Node(instr.Pos()).(type) {
	case *ast.StarExpr:
		x = n.X
	case *ast.TypeAssertExpr:
		x = n.X
	}
	_, conversion := ast.Unparen(x).(*ast.CallExpr)
	return conversion
}
