package constparam

import (
	"encoding/json"
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A reader makes the note of one declaration.
type reader struct {
	note
	pass    *check.Pass
	terms   map[ssa.Value]int
	pending []pending
}

// A pending term has yet to be given its operands. They are met through this
// queue and not by recursion, since they may form cycles and long chains.
type pending struct {
	term     int
	operands []ssa.Value
}

func emit(p *check.Pass) {
	if p.Dependency() || p.Function.Parent() != nil {
		return
	}
	r := &reader{pass: p, terms: map[ssa.Value]int{}}
	r.declareParams()
	if p.Exposed() {
		r.open(p.Object())
	}
	for functions := []*ssa.Function{p.Function}; len(functions) > 0; functions = functions[1:] {
		functions = append(functions, functions[0].AnonFuncs...)
		for _, block := range functions[0].Blocks {
			for _, instr := range block.Instrs {
				r.instruction(instr)
			}
		}
	}
	for i := 0; i < len(r.pending); i++ {
		for _, operand := range r.pending[i].operands {
			arg := r.term(operand)
			t := &r.Terms[r.pending[i].term-1]
			t.Args = append(t.Args, arg)
		}
	}
	if len(r.Feeds)+len(r.Params) == 0 {
		return
	}
	r.Name = p.Name(p.Function)
	data, err := json.Marshal(r.note)
	if err != nil {
		panic(err) // a note holds only numbers and text
	}
	p.Note(data)
}

// slotOf returns the slot for a parameter of fn, if fn is unexported and the parameter's type is followed.
func slotOf(fn *types.Func, i int) (slotKey, bool) {
	if fn == nil || fn.Exported() || i == check.Receiver {
		return slotKey{}, false
	}
	key := check.FuncKey(fn)
	if key.Dynamic() {
		return dispatchSlot(fn), true
	}
	kind, ok := kindOf(fn.Origin().Signature().Params().At(i).Type())
	return slotKey{key, parameter, i, kind}, ok
}

func dispatchSlot(m *types.Func) slotKey { return slotKey{Of: check.NameKey(m.Id()), Role: dispatch} }

func (r *reader) declareParams() {
	p, fn := r.pass, r.pass.Object()
	for i, v := range check.Params(p.Function) {
		slot, ok := slotOf(fn, i)
		if !ok {
			continue
		}
		t := term{Op: opJoin, Slots: []slotKey{slot}}
		if fn.Signature().Recv() != nil {
			t.Slots = append(t.Slots, dispatchSlot(fn))
		}
		r.terms[v] = r.add(t)
		if name := fn.Signature().Params().At(i).Name(); name != "" && name != "_" {
			label := name + " of " + check.Name(fn)
			step := p.Keep(check.Step{Pos: v.Pos(), Message: "no call gives " + name + " another value", Label: label})
			r.Params = append(r.Params, param{slot, r.terms[v], step})
		}
	}
}

func (r *reader) instruction(instr ssa.Instruction) {
	var called *ssa.Value
	switch instr := instr.(type) {
	case ssa.CallInstruction:
		called = &instr.Common().Value
		r.call(instr)
	case *ssa.Return:
		r.returns(instr)
	case *ssa.MakeInterface:
		r.implement(instr.Type())
	case *ssa.TypeAssert:
		r.implement(instr.AssertedType)
	}
	for _, operand := range instr.Operands(nil) {
		if fn, ok := (*operand).(*ssa.Function); ok && operand != called && fn.Parent() == nil {
			obj, _ := fn.Object().(*types.Func)
			r.open(obj)
		}
	}
}

// open states that fn has callers that are out of sight.
func (r *reader) open(fn *types.Func) {
	if fn == nil {
		return
	}
	for i := range fn.Signature().Params().Len() {
		if slot, ok := slotOf(fn, i); ok {
			r.Feeds = append(r.Feeds, feed{Slot: slot})
		}
	}
}

// implement opens the methods of an interface: their parameters cannot be removed.
func (r *reader) implement(t types.Type) {
	if iface, ok := t.Underlying().(*types.Interface); ok {
		for m := range iface.Methods() {
			r.open(m)
		}
	}
}

func (r *reader) call(instr ssa.CallInstruction) {
	p, common := r.pass, instr.Common()
	if common.IsInvoke() {
		r.open(common.Method)
		return
	}
	call := p.Call(common)
	if call.Func != nil && call.Callee.Dynamic() {
		r.open(call.Func)
		return
	}
	for i, arg := range call.Args {
		slot, ok := slotOf(call.Func, i)
		if !ok {
			continue
		}
		f := feed{Slot: slot, Term: r.term(arg)}
		if f.Term != varies {
			what := "it"
			if expr, ok := p.Node(common.Pos()).(*ast.CallExpr); ok && len(expr.Args) == len(call.Args) {
				what = check.Source(expr.Args[i])
			}
			message := p.Name(instr.Parent()) + " passes " + what + " to " + check.Name(call.Func)
			f.Step = p.Keep(check.Step{Pos: p.Pos(instr), Message: message})
		}
		r.Feeds = append(r.Feeds, f)
	}
}

func (r *reader) returns(ret *ssa.Return) {
	fn := ret.Parent()
	if fn.Recover != nil {
		return // a deferred function can change the results; a slot without feeds varies
	}
	for i, v := range ret.Results {
		if kind, ok := kindOf(fn.Signature.Results().At(i).Type()); ok {
			r.Feeds = append(r.Feeds, feed{Slot: slotKey{r.pass.Key(fn), result, i, kind}, Term: r.term(v)})
		}
	}
}

func (r *reader) add(t term, operands ...ssa.Value) int {
	r.Terms = append(r.Terms, t)
	if len(operands) > 0 {
		r.pending = append(r.pending, pending{len(r.Terms), operands})
	}
	return len(r.Terms)
}

// term returns the term for v.
func (r *reader) term(v ssa.Value) int {
	id, ok := r.terms[v]
	if !ok {
		if kind, followed := kindOf(v.Type()); followed {
			id = r.newTerm(v, kind)
		}
		r.terms[v] = id
	}
	return id
}

func (r *reader) newTerm(v ssa.Value, kind types.BasicKind) int {
	switch v := v.(type) {
	case *ssa.Const:
		if v.Value != nil && isConstant(fit(v.Value, kind)) {
			return r.add(term{Op: opConstant, Kind: kind, Text: format(fit(v.Value, kind))})
		}
	case *ssa.Phi:
		return r.add(term{Op: opJoin}, v.Edges...)
	case *ssa.BinOp:
		return r.add(term{Op: opBinary, Kind: kind, Token: v.Op}, v.X, v.Y)
	case *ssa.Convert:
		return r.add(term{Op: opConvert, Kind: kind}, v.X)
	case *ssa.ChangeType:
		return r.add(term{Op: opJoin}, v.X)
	case *ssa.UnOp:
		if v.Op != token.MUL && v.Op != token.ARROW {
			return r.add(term{Op: opUnary, Kind: kind, Token: v.Op}, v.X)
		}
		if stored := r.onlyValue(v.X); stored != nil {
			return r.add(term{Op: opJoin}, stored)
		}
	case *ssa.Call:
		return r.result(v, 0, kind)
	case *ssa.Extract:
		if call, ok := v.Tuple.(*ssa.Call); ok {
			return r.result(call, v.Index, kind)
		}
	}
	return varies
}

// onlyValue returns the value of a captured variable that is set once, before anything can read it.
func (r *reader) onlyValue(addr ssa.Value) ssa.Value {
	cell := r.pass.Cell(addr)
	if cell == nil {
		return nil
	}
	stores, all := r.pass.Stores(cell)
	if !all || len(stores) != 1 || stores[0].Block() != cell.Block() || (*cell.Referrers())[0] != stores[0] {
		return nil
	}
	return stores[0].Val
}

func (r *reader) result(v *ssa.Call, i int, kind types.BasicKind) int {
	if builtin, ok := v.Call.Value.(*ssa.Builtin); ok {
		switch builtin.Name() {
		case "len":
			return r.add(term{Op: opLen, Kind: kind}, v.Call.Args...)
		case "min":
			return r.add(term{Op: opExtreme, Kind: kind, Token: token.LSS}, v.Call.Args...)
		case "max":
			return r.add(term{Op: opExtreme, Kind: kind, Token: token.GTR}, v.Call.Args...)
		}
	}
	if callee := r.pass.Call(&v.Call).Callee; !callee.Dynamic() {
		return r.add(term{Op: opJoin, Slots: []slotKey{{callee, result, i, kind}}})
	}
	return varies
}
