package callee

import (
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Resolver names the functions and callees of one declaration.
type Resolver struct {
	// Functions are the declared function and the literals in it, outermost first.
	Functions []*ssa.Function

	out      *summary.Builder
	keys     map[*ssa.Function]summary.Key
	bindings map[*ssa.FreeVar]ssa.Value
	stores   map[*ssa.Alloc][]*ssa.Store
	escapes  map[*ssa.Alloc]bool
	places   map[ssa.Value]summary.Key // of phis and variables that hold functions
}

// NewResolver indexes the declaration whose function is root. Links go to out.
func NewResolver(root *ssa.Function, key summary.Key, out *summary.Builder) *Resolver {
	r := &Resolver{
		Functions: []*ssa.Function{root},
		out:       out,
		keys:      map[*ssa.Function]summary.Key{root: key},
		bindings:  map[*ssa.FreeVar]ssa.Value{},
		stores:    map[*ssa.Alloc][]*ssa.Store{},
		escapes:   map[*ssa.Alloc]bool{},
		places:    map[ssa.Value]summary.Key{},
	}
	for i := 0; i < len(r.Functions); i++ {
		fn := r.Functions[i]
		for n, literal := range fn.AnonFuncs {
			r.keys[literal] = r.keys[fn].Sub(kindLiteral, n)
			r.Functions = append(r.Functions, literal)
		}
		for _, free := range fn.FreeVars {
			if cell := r.Cell(free); cell != nil {
				r.indexUses(cell, free)
			}
		}
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				switch instr := instr.(type) {
				case *ssa.Alloc:
					r.indexUses(instr, instr)
				case *ssa.MakeClosure:
					for n, free := range instr.Fn.(*ssa.Function).FreeVars {
						r.bindings[free] = instr.Bindings[n]
					}
				}
			}
		}
	}
	return r
}

// indexUses records what is done with cell through addr.
func (r *Resolver) indexUses(cell *ssa.Alloc, addr ssa.Value) {
	for _, use := range *addr.Referrers() {
		switch use := use.(type) {
		case *ssa.Store:
			if use.Addr == addr {
				r.stores[cell] = append(r.stores[cell], use)
			} else {
				r.escapes[cell] = true
			}
		case *ssa.MakeClosure:
			if use.Fn.(*ssa.Function).Parent() == nil { // a method value
				r.escapes[cell] = true
			}
		case *ssa.UnOp, *ssa.DebugRef:
		default:
			r.escapes[cell] = true
		}
	}
}

// Cell returns the variable that addr is the address of, looking through
// captures, or nil if addr is not that of a local variable.
func (r *Resolver) Cell(addr ssa.Value) *ssa.Alloc {
	for {
		free, ok := addr.(*ssa.FreeVar)
		if !ok {
			cell, _ := addr.(*ssa.Alloc)
			return cell
		}
		addr = r.bindings[free]
	}
}

// Stores returns the assignments to cell in the whole declaration, and whether
// they are all: that is, whether its address goes nowhere but into literals.
func (r *Resolver) Stores(cell *ssa.Alloc) (stores []*ssa.Store, all bool) {
	return r.stores[cell], !r.escapes[cell]
}

// Key returns the key of fn: a function of this declaration, or any function
// that it names.
func (r *Resolver) Key(fn *ssa.Function) summary.Key {
	if key, ok := r.keys[fn]; ok {
		return key
	}
	if obj := objectOf(fn); obj != nil {
		return FuncKey(obj)
	}
	return unknown
}

// unknown is a dynamic key that has no targets.
var unknown = summary.Named(0).AsDynamic()

func objectOf(fn *ssa.Function) *types.Func {
	if obj, ok := fn.Object().(*types.Func); ok && fn.Parent() == nil {
		return obj.Origin()
	}
	return nil
}

func isThunk(fn *ssa.Function) bool { return strings.HasPrefix(fn.Synthetic, "thunk") }

// A Call is a resolved call. The fields are those of check.Call.
type Call struct {
	Callee   summary.Key
	Func     *types.Func
	Literal  *ssa.Function
	Receiver ssa.Value
	Args     []ssa.Value
}

// Call resolves c.
func (r *Resolver) Call(c *ssa.CallCommon) Call {
	if c.IsInvoke() {
		method := c.Method
		if boxed, ok := c.Value.(*ssa.MakeInterface); ok {
			if m := methodOf(boxed.X.Type(), method); m != nil {
				method = m
			}
		}
		return Call{Callee: FuncKey(method), Func: method.Origin(), Receiver: c.Value, Args: c.Args}
	}
	call := Call{Args: c.Args}
	switch v := r.source(c.Value).(type) {
	case *ssa.Builtin:
		call.Callee = unknown
	case *ssa.Function:
		call.Callee, call.Func = r.Key(v), objectOf(v)
		if call.Func == nil {
			call.Literal = v
		} else if call.Func.Signature().Recv() != nil {
			call.Receiver, call.Args = c.Args[0], c.Args[1:]
		}
	case *ssa.MakeClosure:
		fn := v.Fn.(*ssa.Function)
		call.Callee, call.Func = r.Key(fn), objectOf(fn)
		if call.Func == nil {
			call.Literal = fn
		} else {
			call.Receiver = v.Bindings[0]
		}
	default:
		call.Callee = r.Value(v)
	}
	return call
}

// methodOf returns the method of t that implements m.
func methodOf(t types.Type, m *types.Func) *types.Func {
	obj, _, _ := types.LookupFieldOrMethod(t, false, m.Pkg(), m.Name())
	fn, _ := obj.(*types.Func)
	return fn
}

// source looks through conversions and variables that are assigned once.
func (r *Resolver) source(v ssa.Value) ssa.Value {
	const maxHops = 16 // a variable can be assigned from itself
	for range maxHops {
		switch x := v.(type) {
		case *ssa.ChangeType:
			v = x.X
		case *ssa.UnOp:
			stores, all := r.Stores(r.Cell(x.X))
			if x.Op != token.MUL || !all || len(stores) != 1 {
				return v
			}
			v = stores[0].Val
		default:
			return v
		}
	}
	return v
}

// Value returns the key that a call of the function value v goes to.
func (r *Resolver) Value(v ssa.Value) summary.Key {
	switch v := r.source(v).(type) {
	case *ssa.Const:
		return unknown
	case *ssa.Function:
		if isThunk(v) {
			return unknown // its parameters are the method's, shifted by one
		}
		return r.Key(v)
	case *ssa.MakeClosure:
		return r.Key(v.Fn.(*ssa.Function))
	case *ssa.Parameter:
		for i, p := range Params(v.Parent()) {
			if p == v {
				return paramPlace(r.Key(v.Parent()), i)
			}
		}
	case *ssa.Phi:
		return r.localPlace(v)
	case *ssa.Field:
		return r.fieldPlace(v.X.Type(), v.Field)
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return r.placeAt(v.X)
		}
	case *ssa.Call:
		return r.resultOf(v, 0, v.Type())
	case *ssa.Extract:
		if call, ok := v.Tuple.(*ssa.Call); ok {
			return r.resultOf(call, v.Index, v.Type())
		}
	}
	return containerPlace(v.Type())
}

// resultOf returns the place of the i-th result of call, which has type t.
func (r *Resolver) resultOf(call *ssa.Call, i int, t types.Type) summary.Key {
	if key, ok := r.places[call]; ok {
		return resultPlace(key, i)
	}
	r.places[call] = unknown // in case the callee comes from the result
	c := r.Call(&call.Call)
	if c.Func != nil && signatureOf(c.Func.Signature().Results().At(i).Type()) == nil {
		delete(r.places, call)
		return containerPlace(t) // generic code treats it as any other value
	}
	r.places[call] = c.Callee
	return resultPlace(c.Callee, i)
}

// placeAt returns the place that addr points to.
func (r *Resolver) placeAt(addr ssa.Value) summary.Key {
	switch addr := addr.(type) {
	case *ssa.Global:
		if addr.Object() != nil {
			return GlobalKey(addr.Object()).AsDynamic()
		}
	case *ssa.FieldAddr:
		return r.fieldPlace(addr.X.Type(), addr.Field)
	}
	if cell := r.Cell(addr); cell != nil && !r.escapes[cell] {
		return r.localPlace(cell)
	}
	return containerPlace(Pointee(addr.Type()))
}

func (r *Resolver) fieldPlace(t types.Type, i int) summary.Key { return FieldKey(t, i).AsDynamic() }

func (r *Resolver) localPlace(v ssa.Value) summary.Key {
	key, ok := r.places[v]
	if !ok {
		key = r.keys[r.Functions[0]].Sub(kindLocal, len(r.places)).AsDynamic()
		r.places[v] = key
	}
	return key
}

func paramPlace(fn summary.Key, i int) summary.Key { return fn.Sub(kindParam, i).AsDynamic() }

func resultPlace(fn summary.Key, i int) summary.Key { return fn.Sub(kindResult, i).AsDynamic() }

// containerPlace stands for all slices, maps, channels, interfaces and
// pointers that hold functions of type t.
func containerPlace(t types.Type) summary.Key {
	return summary.Named(hashType(uint64(kindContainer), Core(t), 0)).AsDynamic()
}
