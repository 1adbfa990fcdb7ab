package lock

import (
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A ref names an instance by the way to it. A pointer has the ref of what it
// points to, and an embedded mutex that of its struct.
type ref struct {
	root ssa.Value
	// path has ".name" for each field, and "[n]" for each element, where n
	// numbers the index values of one function.
	path string
}

// within returns the path from outer to r, if r is outer or a part of it.
func (r ref) within(outer ref) (path string, ok bool) {
	path, ok = strings.CutPrefix(r.path, outer.path)
	return path, ok && r.root == outer.root && (path == "" || path[0] == '.' || path[0] == '[')
}

// maxRefDepth bounds the steps from a root.
const maxRefDepth = 16

// ref returns the name of v.
func (e *emitter) ref(v ssa.Value) ref {
	path := ""
	for range maxRefDepth {
		v = e.source(v)
		var next ssa.Value
		switch v := v.(type) {
		case *ssa.FieldAddr:
			next, path = v.X, fieldStep(callee.StructOf(v.X.Type()), v.Field)+path
		case *ssa.Field:
			next, path = v.X, fieldStep(callee.StructOf(v.X.Type()), v.Field)+path
		case *ssa.IndexAddr:
			next, path = v.X, e.elementStep(v.Index)+path
		case *ssa.Lookup:
			next, path = v.X, e.elementStep(v.Index)+path
		case *ssa.UnOp:
			if v.Op == token.MUL {
				next = v.X
			}
		case *ssa.MakeInterface:
			next = v.X
		case *ssa.ChangeType:
			next = v.X
		case *ssa.TypeAssert:
			next = v.X
		case *ssa.Alloc:
			next = e.spilled(v)
		case *ssa.Parameter:
			next = e.argument(v)
		}
		if next == nil {
			break
		}
		v = next
	}
	return ref{v, path}
}

func fieldStep(s *types.Struct, i int) string {
	switch {
	case s == nil: // of a type parameter
		return "." + strconv.Itoa(i)
	case s.Field(i).Embedded() && isMutex(s.Field(i).Type()):
		return ""
	}
	return "." + s.Field(i).Name()
}

func (e *emitter) elementStep(index ssa.Value) string {
	index = e.source(index)
	if c, ok := index.(*ssa.Const); ok && c.Value != nil {
		return "[=" + c.Value.ExactString() + "]"
	}
	n, ok := e.indices[index]
	if !ok {
		if n = len(e.indexValues); n == 0 {
			e.indices = map[ssa.Value]int{}
		}
		e.indices[index], e.indexValues = n, append(e.indexValues, index)
	}
	return "[" + strconv.Itoa(n) + "]"
}

// inputs returns the values that decide which instance r is.
func (e *emitter) inputs(r ref) []ssa.Value {
	inputs := []ssa.Value{r.root}
	for _, step := range strings.Split(r.path, "[")[1:] {
		number, _, _ := strings.Cut(step, "]")
		if n, err := strconv.Atoi(number); err == nil && n >= 0 && n < len(e.indexValues) {
			inputs = append(inputs, e.indexValues[n])
		}
	}
	return inputs
}

// spilled returns the parameter that cell is the copy of, or nil.
func (e *emitter) spilled(cell *ssa.Alloc) ssa.Value {
	if stores, _ := e.pass.Stores(cell); len(stores) == 1 {
		if param, ok := stores[0].Val.(*ssa.Parameter); ok && param.Name() == cell.Comment {
			return param
		}
	}
	return nil
}

// argument returns the value of a parameter of an inner literal that is called
// in one place, or nil.
func (e *emitter) argument(param *ssa.Parameter) ssa.Value {
	fn := param.Parent()
	if fn == e.pass.Function || !e.encloses(fn) {
		return nil
	}
	literal, uses := usesOf(fn)
	if len(uses) == 1 {
		if call, ok := uses[0].(ssa.CallInstruction); ok && call.Common().Value == literal {
			return call.Common().Args[slices.Index(fn.Params, param)]
		}
	}
	return nil
}

// encloses reports whether fn is the function being read or a literal in it.
func (e *emitter) encloses(fn *ssa.Function) bool {
	for fn != nil && fn != e.pass.Function {
		fn = fn.Parent()
	}
	return fn != nil
}

// usesOf returns the value of the literal fn, and the instructions that use it.
func usesOf(fn *ssa.Function) (ssa.Value, []ssa.Instruction) {
	uses := fn.Referrers()
	if uses == nil {
		return fn, nil
	}
	if len(*uses) == 1 {
		if closure, ok := (*uses)[0].(*ssa.MakeClosure); ok {
			return closure, *closure.Referrers()
		}
	}
	return fn, *uses
}

// isMutex reports whether t is a Mutex, an RWMutex or a Locker, or points to one.
func isMutex(t types.Type) bool {
	named := model.Named(t)
	if named == nil || named.Obj().Pkg() == nil || named.Obj().Pkg().Path() != "sync" {
		return false
	}
	name := named.Obj().Name()
	return name == "Mutex" || name == "RWMutex" || name == "Locker"
}

// homeOf returns the key of the field or variable that the mutex v is read
// from, which all instances share. It is the zero Key for any other mutex.
func (e *emitter) homeOf(v ssa.Value) check.Key {
	for range maxRefDepth {
		switch u := e.source(v).(type) {
		case *ssa.FieldAddr:
			return check.FieldKey(u.X.Type(), u.Field)
		case *ssa.Field:
			return check.FieldKey(u.X.Type(), u.Field)
		case *ssa.Global:
			if u.Object() != nil {
				return check.GlobalKey(u.Object())
			}
		case *ssa.UnOp:
			v = u.X
		case *ssa.IndexAddr:
			v = u.X
		case *ssa.MakeInterface:
			v = u.X
		default:
			return check.Key{}
		}
	}
	return check.Key{}
}

// An action is what a call does to a mutex.
type action uint8

const (
	noAction action = iota
	locking
	trying
	unlocking
)

// actionOf returns what the method fn, which may be nil, does to its receiver.
func actionOf(fn *types.Func) action {
	if fn == nil || fn.Signature().Recv() == nil || !isMutex(fn.Signature().Recv().Type()) {
		return noAction
	}
	switch fn.Name() {
	case "Lock", "RLock":
		return locking
	case "TryLock", "TryRLock":
		return trying
	case "Unlock", "RUnlock":
		return unlocking
	}
	return noAction
}

// declared returns the declared function that is, or encloses, fn.
func declared(fn *ssa.Function) *ssa.Function {
	for fn.Parent() != nil {
		fn = fn.Parent()
	}
	return fn
}

// proper returns the function whose code fn is, looking out of loop bodies.
func proper(fn *ssa.Function) *ssa.Function {
	for flow.IsLoopBody(fn) {
		fn = fn.Parent()
	}
	return fn
}
