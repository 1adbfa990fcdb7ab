package nilflow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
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
	first := map[check.Key]*ssa.BasicBlock{}
	var operands []*ssa.Value
	for _, b := range f.Function.DomPreorder() {
		for _, instr := range b.Instrs {
			if call, ok := instr.(ssa.CallInstruction); ok && call.Common().IsInvoke() {
				f.callsError = f.callsError || flow.IsError(call.Common().Value.Type())
				f.surveyInvoke(call)
			}
			if f.Dependency() {
				continue
			}
			operands = instr.Operands(operands[:0])
			for _, operand := range operands {
				if h, ok := f.holder(*operand); ok && assigns(instr, *operand) {
					f.once(assigned.Of(h.key))
				}
			}
			switch instr := instr.(type) {
			case *ssa.BinOp:
				f.surveyTest(instr)
			case *ssa.ChangeType:
				f.surveyConversion(instr.Type())
				f.surveyConversion(instr.X.Type())
			}
			if v, how := dereferenced(instr); v != nil {
				f.surveyUse(instr, v, how, first)
			} else if call, ok := instr.(ssa.CallInstruction); ok && hasBody(call.Common()) {
				f.surveyCall(call, first)
			}
		}
	}
}

// once derives a fact that needs nothing, unless it has been.
func (f *function) once(fact check.Fact, parts ...check.Part) {
	if !f.aliases[fact] {
		f.aliases[fact] = true
		f.Derive(fact, parts...)
	}
}

// A holder is a field or a package variable whose assignments can all be seen.
type holder struct {
	key check.Key
	*types.Var
	owner types.Type // of a field
}

// holder returns the holder that addr is the address of.
func (f *function) holder(addr ssa.Value) (h holder, ok bool) {
	switch addr := addr.(type) {
	case *ssa.Global:
		if h.Var, _ = addr.Object().(*types.Var); h.Var == nil || !followed(h.Type()) ||
			h.Pkg().Path() != f.Package().Path() && f.Standard(h.Pkg()) {
			return h, false
		}
		h.key = check.GlobalKey(h.Var)
		return h, true
	case *ssa.FieldAddr:
		return f.fieldHolder(addr.X.Type(), addr.Field)
	}
	return h, false
}

// fieldHolder leaves out exported fields, which decoders and importers can set.
func (f *function) fieldHolder(t types.Type, i int) (holder, bool) {
	s := structOf(t)
	if _, named := pointee(t).(*types.Named); s == nil || !named || s.Field(i).Exported() || s.Field(i).Pkg().Path() != f.Package().Path() || !followed(s.Field(i).Type()) {
		return holder{}, false
	}
	return holder{check.FieldKey(t, i), s.Field(i), pointee(t)}, true
}

// source returns the holder that v is read from.
func (f *function) source(v ssa.Value) (holder, bool) {
	switch v := f.index.Source(v).(type) {
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return f.holder(v.X)
		}
	case *ssa.Field:
		return f.fieldHolder(v.X.Type(), v.Field)
	}
	return holder{}, false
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
	if s := structOf(t); s != nil {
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
	if h, ok := f.source(v); ok {
		f.once(tested.Of(h.key))
		return
	}
	result, r := f.index.Source(v), 0
	if e, ok := result.(*ssa.Extract); ok {
		result, r = e.Tuple, e.Index
	}
	if instr, ok := result.(*ssa.Call); ok && hasBody(&instr.Call) {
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

func (f *function) surveyUse(instr ssa.Instruction, v ssa.Value, how string, first map[check.Key]*ssa.BasicBlock) {
	if h, ok := f.unassignable(instr, v, first); ok {
		f.reportUnassigned(instr, h, f.useStep(instr, v, how))
	}
}

func (f *function) surveyCall(instr ssa.CallInstruction, first map[check.Key]*ssa.BasicBlock) {
	if call := f.index.Call(instr.Common()); call.Receiver != nil {
		if h, ok := f.unassignable(instr, call.Receiver, first); ok {
			step := f.passStep(instr, call, handover{index: check.Receiver, value: call.Receiver})
			f.reportUnassigned(instr, h, step, derefs.Of(call.Callee, check.Receiver))
		}
	}
}

// unassignable returns the holder of v, if instr is its first use and nothing
// but Go code that we read can assign it.
func (f *function) unassignable(instr ssa.Instruction, v ssa.Value, first map[check.Key]*ssa.BasicBlock) (holder, bool) {
	h, ok := f.source(v)
	if !ok || first[h.key] != nil && first[h.key].Dominates(instr.Block()) || f.aliases[assigned.Of(h.key)] {
		return h, false
	}
	first[h.key] = instr.Block()
	// Assembly, linkname directives and casts assign what no statement does.
	return h, !slices.ContainsFunc(h.Pkg().Imports(), func(pkg *types.Package) bool { return pkg.Path() == "unsafe" })
}

func (f *function) reportUnassigned(instr ssa.Instruction, h holder, use ...check.Part) {
	name := h.Name()
	if h.owner != nil {
		name = typeName(h.owner) + "." + name
	}
	parts := append([]check.Part{f.step(instr, "nothing in the program assigns "+name)}, use...)
	if h.Exported() && h.Pkg().Name() != "main" {
		if h.Pkg().Path() == f.Package().Path() {
			parts = append(parts, check.Given(visible.Of(check.NameKey("main"))))
		} else {
			parts = append(parts, check.Given(visible.Of(check.NameKey(h.Pkg().Path()))))
		}
	}
	f.Report(check.Report{
		Fact:    f.All(parts...),
		Unless:  []check.Fact{assigned.Of(h.key), tested.Of(h.key), explained.Of(h.key)},
		Message: message,
	})
}
