package nilflow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A field or a package variable that nothing assigns is nil wherever it is used.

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
	s := callee.StructOf(t)
	if _, named := callee.Pointee(t).(*types.Named); s == nil || !named || s.Field(i).Exported() || s.Field(i).Pkg().Path() != f.Package().Path() || !followed(s.Field(i).Type()) {
		return holder{}, false
	}
	return holder{check.FieldKey(t, i), s.Field(i), callee.Pointee(t)}, true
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

func (f *function) reportUnassigned(instr ssa.Instruction, h holder, use []check.Part) {
	if h.Exported() && f.Standard(h.Pkg()) {
		return // its importers state nothing of it
	}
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
		Weak:    h.owner != nil && isDouble(callee.StructOf(h.owner)),
	})
	// The tests that a package of helpers serves may not be among the files that are read.
	if h.owner == nil && !f.Standard(h.Pkg()) && !imports(h.Pkg(), "testing") {
		parts = append([]check.Part{f.step(instr, name+" is assigned only by a function that is never called")}, use...)
		f.Report(check.Report{
			Fact:    f.All(append(parts, check.Given(assigned.Of(h.key)), check.Given(visible.Of(check.NameKey("main"))))...),
			Unless:  []check.Fact{setUp.Of(h.key), tested.Of(h.key)},
			Message: message,
		})
	}
}

// isDouble reports whether s holds several functions and nothing else, as a test
// double does. The tests that set them may not be among the files that are read.
func isDouble(s *types.Struct) bool {
	for field := range s.Fields() {
		if !flow.IsFunc(field.Type()) {
			return false
		}
	}
	return s.NumFields() > 1
}

func imports(pkg *types.Package, path string) bool {
	return slices.ContainsFunc(pkg.Imports(), func(other *types.Package) bool { return other.Path() == path })
}
