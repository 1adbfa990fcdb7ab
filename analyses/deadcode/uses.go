package deadcode

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A use is a function, a type or a method name that a declaration keeps alive.
type use struct {
	relation check.Relation
	subject  check.Key
}

// uses collects each use once, in the order met.
type uses struct {
	pass  *check.Pass
	list  []use
	seen  map[use]bool
	types map[check.Key]bool // the named types that box has walked
}

func newUses(p *check.Pass) *uses {
	return &uses{pass: p, seen: map[use]bool{}, types: map[check.Key]bool{}}
}

// usesOf returns the uses of the declaration being read.
func usesOf(p *check.Pass) *uses {
	u := newUses(p)
	var operands []*ssa.Value
	for functions := []*ssa.Function{p.Function}; len(functions) > 0; functions = functions[1:] {
		functions = append(functions, functions[0].AnonFuncs...)
		for _, block := range functions[0].Blocks {
			for _, instr := range block.Instrs {
				u.instruction(instr)
				operands = instr.Operands(operands[:0])
				for _, operand := range operands {
					if fn, ok := (*operand).(*ssa.Function); ok && fn.Parent() == nil {
						u.function(fn)
					}
				}
			}
		}
	}
	return u
}

// derive states that the uses are alive, for one set of roots, if user is.
func (u *uses) derive(roots int, user check.Fact) {
	for _, used := range u.list {
		u.pass.Derive(used.relation.Of(used.subject, roots), user)
	}
}

// add records a use of something that pkg declares.
func (u *uses) add(pkg *types.Package, r check.Relation, subject check.Key) {
	if used := (use{r, subject}); !u.foreign(pkg) && !u.seen[used] {
		u.seen[used] = true
		u.list = append(u.list, used)
	}
}

// foreign reports whether pkg is surely not among the packages that are checked.
func (u *uses) foreign(pkg *types.Package) bool {
	return pkg == nil || u.pass.Standard(pkg) && !u.pass.Standard(u.pass.Package())
}

func (u *uses) instruction(instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.MakeInterface:
		u.box(instr.X.Type())
	case ssa.CallInstruction:
		if call := instr.Common(); call.IsInvoke() {
			u.interfaceMethod(call.Method)
		}
	}
}

func (u *uses) function(fn *ssa.Function) {
	obj, ok := fn.Object().(*types.Func)
	if !ok {
		return
	}
	if key := check.FuncKey(obj); key.Dynamic() {
		u.interfaceMethod(obj)
	} else {
		u.add(obj.Pkg(), live, key)
	}
	// Generic code can call the methods of its type arguments, as if they were in an interface.
	for _, t := range fn.TypeArgs() {
		u.box(t)
	}
	if recv := obj.Signature().Recv(); recv != nil {
		u.boxTypeArgs(model.Named(recv.Type()))
	}
}

func (u *uses) interfaceMethod(m *types.Func) {
	if !m.Exported() {
		u.add(m.Pkg(), invoked, check.NameKey(m.Id()))
	}
}

// box records t, and every type whose methods reflection can reach from a value of t.
func (u *uses) box(t types.Type) {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		key := check.TypeKey(t)
		if u.types[key] {
			return
		}
		u.types[key] = true
		u.boxTypeArgs(t)
		if !u.foreign(t.Obj().Pkg()) && !types.IsInterface(t) {
			u.add(t.Obj().Pkg(), boxed, typeKey(t))
			u.box(t.Origin().Underlying())
		}
	case *types.Struct:
		for field := range t.Fields() {
			if field.Exported() || field.Embedded() {
				u.box(field.Type())
			}
		}
	case *types.Map:
		u.box(t.Key())
		u.box(t.Elem())
	case interface{ Elem() types.Type }: // a pointer, slice, array or channel
		u.box(t.Elem())
	case *types.Signature:
		for v := range t.Params().Variables() {
			u.box(v.Type())
		}
		for v := range t.Results().Variables() {
			u.box(v.Type())
		}
	}
}

func (u *uses) boxTypeArgs(t *types.Named) {
	if t != nil {
		for arg := range t.TypeArgs().Types() {
			u.box(arg)
		}
	}
}

// typeKey returns the key that a named type shares with its instances and pointers to them.
func typeKey(t types.Type) check.Key { return check.GlobalKey(model.Named(t).Obj()) }
