package nilflow

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// survey states what needs no path: which results, fields and package
// variables the function tests and assigns, and where it relies on a field or
// a variable that nothing in the program may assign.
func (f *function) survey() {
	if fn := f.Object(); fn != nil && fn.Exported() && fn.Signature().Recv() == nil && !f.Dependency() && f.Function.Parent() == nil {
		f.Derive(visible.Of(check.NameKey(f.Package().Path())))
	}
	if fn := f.Object(); fn != nil && fn.Name() == "main" && f.Package().Name() == "main" {
		f.once(visible.Of(check.NameKey("main"))) // a program, whose variables no importer sets
	}
	first := firstUses{}
	var operands []*ssa.Value
	for _, b := range f.Function.DomPreorder() {
		for _, instr := range b.Instrs {
			if call, ok := instr.(ssa.CallInstruction); ok && call.Common().IsInvoke() {
				f.callsError = f.callsError || flow.IsError(call.Common().Value.Type())
				f.surveyInvoke(call)
			}
			if ret, ok := instr.(*ssa.Return); ok {
				f.surveyReturn(ret)
			}
			if f.Dependency() {
				continue
			}
			operands = instr.Operands(operands[:0])
			for _, operand := range operands {
				f.surveyOperand(instr, *operand)
			}
			f.surveyInstruction(instr)
			f.surveyUse(instr, first)
		}
	}
}

func (f *function) surveyOperand(instr ssa.Instruction, v ssa.Value) {
	switch v := v.(type) {
	case *ssa.Function:
		if fn, ok := v.Object().(*types.Func); ok && isSetup(fn) && f.isNear(fn.Pkg()) {
			f.once(mentioned.Of(check.FuncKey(fn)))
		}
		return
	case *ssa.FieldAddr:
		f.surveyChange(instr, v)
	}
	h, ok := f.holder(v)
	if !ok || !assigns(instr, v) {
		return
	}
	if f.once(assigned.Of(h.key)); h.owner != nil {
		return
	}
	if fn := f.Object(); fn != nil && isSetup(fn) {
		f.once(setUp.Of(h.key), check.Given(mentioned.Of(check.FuncKey(fn))))
	} else {
		f.once(setUp.Of(h.key))
	}
}

// isSetup reports whether fn has the form of a function that sets a package
// up, and that a program can forget to call.
func isSetup(fn *types.Func) bool {
	results := fn.Signature().Results()
	return fn.Signature().Recv() == nil && fn.Name() != "main" && fn.Name() != "init" &&
		(results.Len() == 0 || results.Len() == 1 && flow.IsError(results.At(0).Type()))
}

func (f *function) surveyInstruction(instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.BinOp:
		f.surveyTest(instr)
	case *ssa.Call:
		f.surveyNames(instr)
	case *ssa.Next:
		f.surveyKeys(instr)
	case *ssa.ChangeType:
		f.surveyConversion(instr.Type())
		f.surveyConversion(instr.X.Type())
	case *ssa.MakeInterface:
		if flow.IsPointer(instr.X.Type()) && (!hasMethods(instr.Type()) && !isOnlyPrinted(instr) || f.goesAbroad(instr)) {
			f.surveyExposure(instr.X.Type(), 0)
		}
	case *ssa.Alloc:
		if instr.Comment == "complit" {
			f.surveyLiteral(instr)
		}
	case *ssa.IndexAddr:
		if array, ok := instr.X.(*ssa.Alloc); ok && array.Comment == "slicelit" {
			f.surveyLiteral(instr)
		}
	}
}

// surveyKeys notes the parameters that a loop over a map gives its keys to.
func (f *function) surveyKeys(next *ssa.Next) {
	key := flow.Result(next, 1)
	if key == nil || next.IsString {
		return
	}
	for _, use := range *key.Referrers() {
		if site, ok := use.(ssa.CallInstruction); ok && hasBody(site.Common()) {
			if call := f.index.Call(site.Common()); call.Func != nil && !call.Func.Exported() {
				f.once(givenKeys.Of(call.Callee, slices.Index(call.Args, key)))
			}
		}
	}
}

// isOnlyPrinted reports whether v is only a variadic argument.
func isOnlyPrinted(v *ssa.MakeInterface) bool {
	return !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		store, ok := use.(*ssa.Store)
		return !ok || !isArgument(store.Addr)
	})
}

// goesAbroad reports whether v is an argument of another project's function.
func (f *function) goesAbroad(v *ssa.MakeInterface) bool {
	return slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		site, ok := use.(*ssa.Call)
		if !ok || !hasBody(&site.Call) || site.Call.Value == v {
			return false
		}
		fn := f.index.Call(&site.Call).Func
		return fn != nil && flow.Foreign(f.Pass, fn.Pkg())
	})
}

// once derives a fact that needs nothing, unless it has been.
func (f *function) once(fact check.Fact, parts ...check.Part) {
	if !f.stated[fact] {
		f.stated[fact] = true
		f.Derive(fact, parts...)
	}
}

// assigns reports whether instr may put something other than nil at addr.
func assigns(instr ssa.Instruction, addr ssa.Value) bool {
	switch instr := instr.(type) {
	case *ssa.UnOp:
		return false
	case *ssa.Store:
		return instr.Addr != addr || !isNilConst(instr.Val)
	}
	return true
}

// surveyConversion notes that the fields of t may be set under another type's name.
func (f *function) surveyConversion(t types.Type) {
	if s := callee.StructOf(t); s != nil {
		f.surveyExposure(t, 0)
		for i := range s.NumFields() {
			if h, ok := f.fieldHolder(t, i); ok {
				f.once(assigned.Of(h.key))
			}
		}
	}
}

func (f *function) surveyTest(test *ssa.BinOp) {
	v := flow.NilTested(test)
	if v == nil || !followed(v.Type()) {
		return
	}
	if load, ok := f.index.Source(v).(*ssa.UnOp); ok {
		if addr, ok := load.X.(*ssa.FieldAddr); ok {
			if field, ok := f.field(addr.X.Type(), addr.Field); ok {
				f.once(tested.Of(field.form.field))
				if results := f.Function.Signature.Results(); results.Len() > 0 && callee.StructOf(results.At(0).Type()) == callee.StructOf(addr.X.Type()) {
					f.once(sifts.Of(f.Self()).With(field.form.field))
				}
			}
		}
	}
	if h, ok := f.source(v); ok {
		f.once(tested.Of(h.key))
		return
	}
	if instr, r := flow.CallOf(f.index.Source(v)); instr != nil {
		if call := f.index.Call(&instr.Call); f.isOwn(call) {
			f.once(tested.Of(call.Callee, r), f.note(test, f.Name(f.Function)+" tests the result of "+f.calleeName(instr, call)+" for nil"))
		}
	}
}

// surveyInvoke notes a method call on an interface in a field, for the sake of
// code that puts a nil pointer there.
func (f *function) surveyInvoke(instr ssa.CallInstruction) {
	c := instr.Common()
	load, ok := c.Value.(*ssa.UnOp)
	if !ok || f.Dependency() {
		return
	}
	if addr, ok := load.X.(*ssa.FieldAddr); ok && len(f.fields(addr.X.Type())) > 0 {
		h := handover{index: check.Receiver, value: load, form: form{boxed: true}}
		call := f.index.Call(c)
		f.Derive(invoked.Of(check.FieldKey(addr.X.Type(), addr.Field)), f.passStep(instr, call, h), derefsBoxed.Of(call.Callee))
	}
}

// firstUses remembers where the function first relies on each field or variable.
type firstUses map[check.Fact]*ssa.BasicBlock

// add reports whether no earlier use comes before instr on every path.
func (u firstUses) add(what check.Fact, instr ssa.Instruction) bool {
	if b := u[what]; b != nil && b.Dominates(instr.Block()) {
		return false
	}
	u[what] = instr.Block()
	return true
}

// surveyUse reports a dereference of, or a method call on, a field or a
// variable that may never be set.
func (f *function) surveyUse(instr ssa.Instruction, first firstUses) {
	v, how := dereferenced(instr)
	use := func() []check.Part { return []check.Part{f.useStep(instr, v, how)} }
	if site, ok := instr.(ssa.CallInstruction); ok && v == nil && hasBody(site.Common()) {
		call := f.index.Call(site.Common())
		v, use = call.Receiver, func() []check.Part {
			return []check.Part{f.passStep(site, call, handover{index: check.Receiver, value: v}), derefs.Of(call.Callee, check.Receiver)}
		}
	}
	if v == nil || f.rewritesEntry(instr) {
		return
	}
	f.reportAbandoned(instr, v, first, use)
	h, ok := f.source(v)
	if !ok || f.stated[assigned.Of(h.key)] || !first.add(assigned.Of(h.key), instr) {
		return
	}
	// Assembly, linkname directives and casts assign what no statement does.
	if !imports(h.Pkg(), "unsafe") {
		f.reportUnassigned(instr, h, use())
	}
}

// rewritesEntry reports whether instr writes to a map under a key that a loop has
// read from it. A nil map has none.
func (f *function) rewritesEntry(instr ssa.Instruction) bool {
	update, ok := instr.(*ssa.MapUpdate)
	return ok && f.isListedBy(update.Key, f.index.Name(update.Map))
}
