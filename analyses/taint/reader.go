package taint

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A reader builds the graph of one declaration, its literals included.
type reader struct {
	graph
	models  *models
	classes map[types.Type]class

	values      map[valueAt]*node
	decodings   map[ssa.Value]*node // the data that is decoded into each value
	documents   map[types.Type]bool
	entries     map[*ssa.Parameter]*node
	answers     map[int]*node // see fromCallback
	calls       map[*ssa.CallCommon]*call
	events      map[location][]event
	positions   map[ssa.Instruction]int // in their blocks, if those are long
	closures    map[*ssa.Function]*ssa.MakeClosure
	fresh       []*ssa.Alloc // the structs that the declaration makes
	escaped     map[check.Key]bool
	prefixes    map[ssa.Value]prefix
	uses        map[ssa.Value][]ssa.Instruction // of structs as a whole
	escapers    map[*ssa.Function]kinds
	hosts       []hostWrite
	assignments []*ssa.Store // of text to variables and fields
	guards

	// sendsRequests is set if the declaration has a sink for addresses that is no redirect.
	sendsRequests bool
	// readsHost is set if it uses the Host of a request.
	readsHost bool
	// budget is the number of blocks and events that walks may still visit.
	budget int
}

// walkBudget keeps the time for a huge function linear. Past it, variables and
// tested values count as harmless.
const walkBudget = 500_000

// read states the productions of the declaration whose function p has.
func read(p *check.Pass, m *models) {
	r := &reader{
		graph:     graph{pass: p, active: m.active},
		models:    m,
		classes:   map[types.Type]class{},
		values:    map[valueAt]*node{},
		decodings: map[ssa.Value]*node{},
		documents: map[types.Type]bool{},
		entries:   map[*ssa.Parameter]*node{},
		answers:   map[int]*node{},
		calls:     map[*ssa.CallCommon]*call{},
		events:    map[location][]event{},
		positions: map[ssa.Instruction]int{},
		closures:  map[*ssa.Function]*ssa.MakeClosure{},
		escaped:   map[check.Key]bool{},
		prefixes:  map[ssa.Value]prefix{},
		uses:      map[ssa.Value][]ssa.Instruction{},
		escapers:  map[*ssa.Function]kinds{},
		budget:    walkBudget,
	}
	functions := []*ssa.Function{p.Function}
	for i := 0; i < len(functions); i++ {
		functions = append(functions, functions[i].AnonFuncs...)
	}
	// Nodes are only expanded once every write and every test is known.
	for _, fn := range functions {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				r.instruction(instr)
			}
		}
	}
	for _, alloc := range r.fresh {
		r.publish(alloc)
	}
	for _, fn := range functions {
		r.summarise(fn)
		r.summarisePredicate(fn)
		r.stateCuts(fn)
		r.stateUnescaped(fn)
	}
	r.stateSinkMethod()
	r.stateSinkFunction()
	r.emit()
}

// spend takes n from the budget, and reports whether there was that much.
func (r *reader) spend(n int) bool {
	r.budget -= n
	return r.budget >= 0
}

// instruction records the effects of instr.
func (r *reader) instruction(instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Alloc:
		if r.isFresh(instr) {
			r.fresh = append(r.fresh, instr)
		}
	case *ssa.FieldAddr:
		r.readsHost = r.readsHost || isRequestField(instr, "Host")
	case *ssa.Store:
		r.store(instr)
	case *ssa.MapUpdate:
		r.updateMap(instr)
	case *ssa.Send:
		r.put(instr.Chan, instr.X, instr, sent)
	case *ssa.Select:
		for _, state := range instr.States {
			if state.Send != nil {
				r.put(state.Chan, state.Send, instr, sent)
			}
		}
	case *ssa.MakeInterface:
		if instr.Type().Underlying().(*types.Interface).NumMethods() > 0 {
			r.box(instr)
		}
	case *ssa.ChangeType:
		r.convert(instr)
	case *ssa.MakeClosure:
		fn := instr.Fn.(*ssa.Function)
		r.closures[fn] = instr
		if fn.Parent() == nil { // a method value
			r.escape(instr.Bindings[0].Type())
		}
	case *ssa.If:
		r.findTests(instr.Cond, 0)
	case ssa.CallInstruction:
		r.effects(r.call(instr))
	}
}

// summarise states what comes out of fn.
func (r *reader) summarise(fn *ssa.Function) {
	results := fn.Signature.Results()
	for i := range results.Len() {
		c := r.class(results.At(i).Type())
		if c == inert {
			continue
		}
		apart := c == text && mayFail(fn.Signature)
		state := func(slot int, failing bool) {
			r.output(output{summary: fn, slot: slot, from: &node{record: c == record, expand: func(n *node) {
				for _, ret := range returns(fn) {
					if !apart || r.isFailure(ret) == failing {
						r.flow(n, edge{from: r.use(ret.Results[i], ret, c), step: r.returned(ret)})
					} else if failing {
						r.flow(n, edge{from: r.failureBehind(ret, i), step: r.returned(ret)})
					}
				}
			}}})
		}
		if state(i, false); apart {
			state(failureSlot(i), true)
		}
	}
	if recv := fn.Signature.Recv(); recv != nil && takesResponseWriter(fn.Signature) {
		r.escape(recv.Type()) // a handler is called by code that may not be in the program
	}
	for i, param := range check.Params(fn) {
		if events := r.events[whole(param)]; len(events) > 0 && r.mutable(param.Type()) {
			r.output(output{summary: fn, slot: outputOf(i), from: &node{record: r.class(param.Type()) == record, expand: func(n *node) {
				for _, e := range events {
					r.flow(n, edge{from: e.data})
				}
			}}})
		}
	}
}

func returns(fn *ssa.Function) (all []*ssa.Return) {
	for _, block := range fn.Blocks {
		if ret, ok := block.Instrs[len(block.Instrs)-1].(*ssa.Return); ok && block != fn.Recover {
			all = append(all, ret)
		}
	}
	return all
}

// The words for steps that need no more.
const (
	sent      = "it is sent on a channel"
	putInMap  = "it is put in a map"
	formatted = "it is formatted into a string"
	joined    = "it is joined to other text"
)

// stepAt returns a step at instr.
func (r *reader) stepAt(instr ssa.Instruction, message func() string) step {
	return step{instr.Pos(), func() check.Step {
		s := check.Step{Message: message()}
		if !instr.Pos().IsValid() {
			s.Pos = r.pass.Pos(instr)
		}
		return s
	}}
}

func (r *reader) plainStep(instr ssa.Instruction, message string) step {
	if message == "" {
		return step{}
	}
	return r.stepAt(instr, func() string { return message })
}

func (r *reader) returned(ret *ssa.Return) step {
	return r.stepAt(ret, func() string { return r.pass.Name(ret.Parent()) + " returns it" })
}

// sourceStep returns the first step of a witness. It quotes the whole of an
// expression such as r.URL.Query().Get("q"), though the source is r.URL.
func (r *reader) sourceStep(instr ssa.Instruction) step {
	return step{instr.Pos(), func() check.Step {
		label, pos := "the request", r.pass.Pos(instr)
		if expr, ok := r.pass.Node(instr.Pos()).(ast.Expr); ok {
			for v, ok := instr.(ssa.Value); ok && len(*v.Referrers()) == 1; {
				next := (*v.Referrers())[0]
				if outer, isExpr := r.pass.Node(next.Pos()).(ast.Expr); isExpr && outer.Pos() == expr.Pos() && selects(outer) {
					expr = outer
				} else if load, isLoad := next.(*ssa.UnOp); !isLoad || load.Op != token.MUL {
					break
				}
				v, ok = next.(ssa.Value)
			}
			label = check.Source(expr)
		}
		return check.Step{Pos: pos, Message: "request data comes from " + label, Label: label}
	}}
}

func selects(expr ast.Expr) bool {
	switch expr.(type) {
	case *ast.CallExpr, *ast.SelectorExpr, *ast.IndexExpr:
		return true
	}
	return false
}
