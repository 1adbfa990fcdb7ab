// Package flow walks the paths through one function, for checks that turn
// paths into productions.
//
// A path carries a check's own state, a fact that says why the path is
// possible, and what is known on it: which values, variables and fields are
// nil, false, empty or constant. A branch that contradicts this knowledge is
// not taken. Knowledge that nothing later can ask for is dropped, and paths
// that then agree are merged through a local fact.
//
// Where it must guess, the walker errs towards fewer paths: a field that was
// tested is taken to give the same answer when it is tested again, and paths
// beyond the budget are dropped. Its cost is linear in the function's size.
package flow

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A Place is something of which a path can know the content: an SSA value, a
// variable, a field, an element, the outcome of a comparison. Places are named
// by access path, so that two loads of s.conn read the same one. Zero is no place.
type Place int32

type placeKind uint8

const (
	kindValue   placeKind = iota
	kindConst             // interned by value
	kindResult            // a's n-th component
	kindField             // the address of a's n-th field
	kindElement           // the address of a[b]
	kindContent           // what the address a holds
	kindHas               // whether the look-up or assertion a succeeds
	kindApply             // the result of a, given one more operand b
	kindCompare           // a n b, where n is a token
)

type shape struct {
	kind placeKind
	a, b Place
	n    int32
}

type node struct {
	shape
	value  ssa.Value       // for kindValue
	konst  constant.Value  // for kindConst
	home   *ssa.BasicBlock // the place means nothing outside what this block dominates
	origin Place           // one more than the Origin of value, once known
	depth  int8
	// cell is set for the content of a local variable, and shared too if code
	// that the walker does not see may assign it.
	cell, shared bool
	global       bool // reached from a package variable
	tested       bool
	use, need    span // where it is used at all, and where knowledge of it matters
}

// maxDepth bounds access paths; a longer one starts afresh.
const maxDepth = 12

// An Index names the places of a function and of the literals in it. One index
// serves any number of walks.
type Index struct {
	pass    *check.Pass
	nodes   []node
	shapes  map[shape]Place
	keys    map[ssa.Value]Place
	paths   map[ssa.Value]Place
	names   map[string]Place
	callees map[check.Key]Place
	fixed   map[*ssa.Alloc]ssa.Value
	layouts map[*ssa.Function]*layout
	calls   map[*ssa.CallCommon]check.Call
	size    int // instructions
}

// NewIndex indexes p.Function, which must have a body.
func NewIndex(p *check.Pass) *Index {
	size := 0
	for _, b := range p.Function.Blocks {
		size += len(b.Instrs)
	}
	x := &Index{
		pass: p, nodes: make([]node, 1, min(size, 4096)+8),
		shapes: map[shape]Place{}, keys: make(map[ssa.Value]Place, min(size, 4096)), paths: map[ssa.Value]Place{},
		names: map[string]Place{}, callees: map[check.Key]Place{},
		fixed: map[*ssa.Alloc]ssa.Value{}, calls: map[*ssa.CallCommon]check.Call{}, layouts: map[*ssa.Function]*layout{},
	}
	functions := []*ssa.Function{p.Function}
	for i := 0; i < len(functions); i++ {
		x.layouts[functions[i]] = newLayout(functions[i])
		functions = append(functions, functions[i].AnonFuncs...)
	}
	for _, fn := range functions {
		x.noteUses(fn)
	}
	return x
}

// Call is [check.Pass.Call], remembered for the many paths that meet one call.
func (x *Index) Call(c *ssa.CallCommon) check.Call {
	call, ok := x.calls[c]
	if !ok {
		call = x.pass.Call(c)
		x.calls[c] = call
	}
	return call
}

// inTable reports whether addr lies in the array behind a slice literal or a
// variadic call. Nothing reads such an array by that name, and they can be huge.
func inTable(addr ssa.Value) bool {
	for {
		switch a := addr.(type) {
		case *ssa.FieldAddr:
			addr = a.X
		case *ssa.IndexAddr:
			addr = a.X
		case *ssa.Alloc:
			return a.Comment == "varargs" || a.Comment == "slicelit"
		default:
			return false
		}
	}
}

func (x *Index) add(n node) Place {
	if n.home == nil || x.layouts[n.home.Parent()] == nil {
		n.home = x.pass.Function.Blocks[0]
	}
	if len(x.nodes) == cap(x.nodes) {
		x.nodes = slices.Grow(x.nodes, len(x.nodes)) // append would copy a long function's nodes five times over
	}
	x.nodes = append(x.nodes, n)
	return Place(len(x.nodes) - 1)
}

func (x *Index) derived(s shape) Place {
	if p, ok := x.shapes[s]; ok {
		return p
	}
	a, b := &x.nodes[s.a], &x.nodes[s.b]
	n := node{shape: s, home: a.home, depth: max(a.depth, b.depth) + 1, global: a.global}
	if s.b != 0 && b.home != x.pass.Function.Blocks[0] && (b.home.Parent() != a.home.Parent() || a.home.Dominates(b.home)) {
		n.home = b.home
	}
	if cell, ok := a.value.(*ssa.Alloc); ok && s.kind == kindContent {
		n.cell, n.shared = true, x.isShared(cell)
	}
	x.shapes[s] = x.add(n)
	return x.shapes[s]
}

// isShared reports whether cell may be assigned where the walker does not look.
func (x *Index) isShared(cell *ssa.Alloc) bool {
	stores, all := x.pass.Stores(cell)
	if !all || x.layouts[cell.Parent()] == nil {
		return true
	}
	for _, store := range stores {
		for fn := store.Parent(); fn != cell.Parent(); fn = fn.Parent() {
			if !RunsInPlace(fn) {
				return true
			}
		}
	}
	return false
}

// RunsInPlace reports whether the literal fn is only called or deferred where
// it stands, or is the body of a range over a function.
func RunsInPlace(fn *ssa.Function) bool {
	if isLoopBody(fn) {
		return true
	}
	var v ssa.Value = fn
	if refs := fn.Referrers(); refs != nil && len(*refs) == 1 {
		if closure, ok := (*refs)[0].(*ssa.MakeClosure); ok {
			v = closure
		}
	}
	if v.Referrers() == nil {
		return false
	}
	for _, use := range *v.Referrers() {
		call, ok := use.(ssa.CallInstruction)
		if _, async := use.(*ssa.Go); !ok || async || call.Common().Value != v {
			return false
		}
	}
	return true
}

func isLoopBody(fn *ssa.Function) bool { return fn.Synthetic == "range-over-func yield" }

// Source returns the value that v is a mere copy of. It looks through
// conversions that keep nil, and variables that only their declaration assigns.
func (x *Index) Source(v ssa.Value) ssa.Value {
	for range maxDepth {
		switch u := v.(type) {
		case *ssa.ChangeType:
			if types.IsInterface(u.Type()) != types.IsInterface(u.X.Type()) {
				return v
			}
			v = u.X
		case *ssa.ChangeInterface:
			v = u.X
		case *ssa.FreeVar:
			if cell := x.pass.Cell(u); cell != nil {
				return cell
			}
			return v
		case *ssa.UnOp:
			if u.Op != token.MUL {
				return v
			}
			only := x.onlyValue(x.pass.Cell(u.X))
			if only == nil {
				return v
			}
			v = only
		default:
			return v
		}
	}
	return v
}

// onlyValue returns the value of a variable that is assigned where it is
// declared and never again, or nil.
func (x *Index) onlyValue(cell *ssa.Alloc) ssa.Value {
	if cell == nil {
		return nil
	}
	v, ok := x.fixed[cell]
	if !ok {
		if stores, all := x.pass.Stores(cell); all && len(stores) == 1 && stores[0].Block() == cell.Block() && !readBefore(cell, stores[0]) {
			if c, ok := stores[0].Val.(*ssa.Const); !ok || c.Value != nil { // nil must be able to carry a mark
				v = stores[0].Val
			}
		}
		x.fixed[cell] = v
	}
	return v
}

func readBefore(cell *ssa.Alloc, store *ssa.Store) bool {
	for _, use := range *cell.Referrers() {
		if use.Block() == store.Block() {
			return use != store
		}
	}
	return false
}

// Of returns the place of the value v itself.
func (x *Index) Of(v ssa.Value) Place {
	if p, ok := x.keys[v]; ok {
		return p
	}
	var p Place
	switch s := x.Source(v).(type) {
	case *ssa.Extract:
		p = x.derived(shape{kind: kindResult, a: x.Of(s.Tuple), n: int32(s.Index)})
	case *ssa.Const:
		p = x.constant(s.Value)
	default:
		if p = x.keys[s]; p == 0 {
			n := node{value: s}
			if instr, ok := s.(ssa.Instruction); ok {
				n.home = instr.Block()
			} else if param, ok := s.(*ssa.Parameter); ok {
				n.home = param.Parent().Blocks[0]
			}
			_, n.global = s.(*ssa.Global)
			p = x.add(n)
			x.keys[s] = p
		}
	}
	x.keys[v] = p
	return p
}

func (x *Index) constant(c constant.Value) Place {
	name := "nil"
	if c != nil {
		name = c.ExactString()
	}
	if x.names[name] == 0 {
		x.names[name] = x.add(node{shape: shape{kind: kindConst}, konst: c})
	}
	return x.names[name]
}

// Name returns the access path of v, which is equal for values that are read
// in the same way. A struct has the name of its address.
func (x *Index) Name(v ssa.Value) Place { return x.name(v, 0) }

func (x *Index) name(v ssa.Value, depth int) Place {
	if p, ok := x.paths[v]; ok {
		return p
	}
	var p Place
	if depth < maxDepth {
		switch s := x.Source(v).(type) {
		case *ssa.FieldAddr:
			p = x.derived(shape{kind: kindField, a: x.name(s.X, depth+1), n: int32(s.Field)})
		case *ssa.IndexAddr:
			p = x.derived(shape{kind: kindElement, a: x.name(s.X, depth+1), b: x.name(s.Index, depth+1)})
		case *ssa.MakeInterface:
			p = x.name(s.X, depth+1)
		case *ssa.Call:
			if len(s.Call.Args) > 0 && isBuiltin(s, "len") {
				p = x.derived(shape{kind: kindApply, a: x.name(s.Call.Args[0], depth+1)})
			}
		default:
			p = x.origin(s, depth+1)
			if _, ok := s.Type().Underlying().(*types.Struct); ok && x.nodes[p].kind == kindContent {
				p = x.nodes[p].a
			}
		}
	}
	if p == 0 || x.nodes[p].depth > maxDepth {
		p = x.Of(v)
	}
	x.paths[v] = p
	return p
}

// Origin returns the place that v is read from: a variable, field or element,
// or for a comparison or a call that looks like a query, its outcome. It
// returns zero for other values.
func (x *Index) Origin(v ssa.Value) Place {
	switch v.(type) {
	case *ssa.UnOp, *ssa.Field, *ssa.Lookup, *ssa.Extract, *ssa.Call:
	default:
		return 0
	}
	p := x.Of(v)
	if x.nodes[p].value != v {
		return x.origin(v, 0)
	}
	if x.nodes[p].origin == 0 {
		from := x.origin(v, 0)
		x.nodes[p].origin = from + 1
	}
	return x.nodes[p].origin - 1
}

func (x *Index) origin(v ssa.Value, depth int) Place {
	switch v := v.(type) {
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return x.content(x.name(v.X, depth))
		}
	case *ssa.Field:
		return x.content(x.derived(shape{kind: kindField, a: x.name(v.X, depth), n: int32(v.Field)}))
	case *ssa.Lookup:
		return x.content(x.derived(shape{kind: kindElement, a: x.name(v.X, depth), b: x.name(v.Index, depth)}))
	case *ssa.Extract:
		if lookup, ok := v.Tuple.(*ssa.Lookup); ok {
			p := x.origin(lookup, depth)
			if v.Index == 1 {
				return x.derived(shape{kind: kindHas, a: p})
			}
			return p
		}
	case *ssa.Call:
		return x.query(v, depth)
	}
	return 0
}

// query returns the place shared by the calls of one function with the same
// operands, if it has one result that is not an error.
func (x *Index) query(v *ssa.Call, depth int) Place {
	if _, builtin := v.Call.Value.(*ssa.Builtin); builtin || v.Call.Signature().Results().Len() != 1 || len(v.Call.Args) > 3 || IsError(v.Type()) {
		return 0
	}
	call := x.Call(&v.Call)
	if call.Func == nil {
		return 0
	}
	p := x.callees[call.Callee]
	if p == 0 {
		p = x.add(node{})
		x.callees[call.Callee] = p
	}
	p = x.derived(shape{kind: kindApply, a: p})
	for _, operand := range call.Operands() {
		p = x.derived(shape{kind: kindApply, a: p, b: x.name(operand, depth)})
	}
	return p
}

func (x *Index) content(addr Place) Place { return x.derived(shape{kind: kindContent, a: addr}) }

// At returns the place that addr points to.
func (x *Index) At(addr ssa.Value) Place { return x.content(x.Name(addr)) }

// Field returns the place of the i-th field of v, a struct or a pointer to one.
func (x *Index) Field(v ssa.Value, i int) Place { return x.field(x.Name(v), i) }

func (x *Index) field(base Place, i int) Place {
	return x.content(x.derived(shape{kind: kindField, a: base, n: int32(i)}))
}

// FieldOf is the inverse of Field. It returns the Name of the struct and the
// field's index, or zero if p is not a field.
func (x *Index) FieldOf(p Place) (base Place, i int) {
	if n := &x.nodes[p]; n.kind == kindContent && x.nodes[n.a].kind == kindField {
		return x.nodes[n.a].a, int(x.nodes[n.a].n)
	}
	return 0, 0
}

// Under reports whether the access path p goes through base.
func (x *Index) Under(p, base Place) bool {
	for ; p != 0; p = x.nodes[p].a {
		if b := x.nodes[p].b; p == base || b != 0 && x.Under(b, base) {
			return true
		}
	}
	return false
}

// isValue reports whether p is an SSA value, which cannot change.
func (x *Index) isValue(p Place) bool { return x.nodes[p].kind <= kindResult }

// Result returns the i-th result of a call, or of an operation with a comma-ok
// form. It returns nil if the code does not take that result.
func Result(v ssa.Value, i int) ssa.Value {
	if _, ok := v.Type().(*types.Tuple); !ok {
		return v
	}
	for _, use := range *v.Referrers() {
		if e, ok := use.(*ssa.Extract); ok && e.Index == i {
			return e
		}
	}
	return nil
}

func isBuiltin(call *ssa.Call, name string) bool {
	b, ok := call.Call.Value.(*ssa.Builtin)
	return ok && b.Name() == name
}
