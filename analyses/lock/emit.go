package lock

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// An emitter states the productions of one function.
type emitter struct {
	pass   *check.Pass
	source func(ssa.Value) ssa.Value
	index  *flow.Index // built for the first walk

	calls   []*call // in the function and its literals
	mutexes []*mutex
	walked  int // see maxWalked

	reached map[viewpoint][]reached // see reach

	indices     map[ssa.Value]int
	indexValues []ssa.Value
}

// A call is a call, a go or defer statement, or a method value.
type call struct {
	check.Call
	instr    ssa.Instruction
	sig      *types.Signature
	action   action
	library  bool
	operands []operand // those that can lead to a mutex
}

type operand struct {
	index int
	value ssa.Value
	ref   ref
}

// A mutex is one instance, as the function sees it.
type mutex struct {
	ref
	home check.Key // see homeOf
	// variable is the name for inVariable, and pkg the variable's package, if
	// the root is one. The root is nil if the function never names the variable.
	variable string
	pkg      *types.Package
	subjects []subject // under which this function speaks of it
	far      bool      // it is behind a pointer in a parameter
	foreign  bool      // see reached
	direct   bool      // the function or a literal calls its methods
}

// maxMutexes bounds the instances that are followed in one function.
const maxMutexes = 32

func emit(p *check.Pass) {
	flow.StateReturns(p)
	if len(p.Function.Blocks) == 0 {
		return
	}
	flow.StateAnswers(p)
	flow.StateCallbacks(p)
	e := &emitter{pass: p, source: flow.Sources(p)}
	e.findParameters()
	e.findVariables()
	e.findOwner()
	if !e.scan() && len(e.mutexes) == 0 {
		return
	}
	e.findCalls()
	e.findNamed()
	for _, m := range e.mutexes {
		e.follow(m)
	}
}

// mutex returns the instance with the name r, adding it if need be. It returns
// nil if there are too many.
func (e *emitter) mutex(r ref, home check.Key) *mutex {
	m := &mutex{ref: r, home: home}
	if global, ok := r.root.(*ssa.Global); ok && global.Object() != nil && !strings.Contains(r.path, "[") {
		m.pkg = global.Object().Pkg()
		m.variable = variableName(m.pkg, global.Name(), r.path)
	}
	for _, known := range e.mutexes {
		if known.ref == r || m.variable != "" && known.variable == m.variable {
			known.ref = r
			return known
		}
	}
	if len(e.mutexes) == maxMutexes {
		return nil
	}
	e.mutexes = append(e.mutexes, m)
	if m.variable != "" {
		m.subjects = append(m.subjects, subject{e.pass.Self(), inVariable, m.variable})
	}
	if param, ok := r.root.(*ssa.Parameter); ok && !strings.Contains(r.path, "[") {
		for i, candidate := range check.Params(param.Parent()) {
			if candidate == param && param.Parent() == e.pass.Function {
				m.subjects = append(m.subjects, subject{e.pass.Self(), i, r.path})
			} else if candidate == param && e.returnedBy(param.Parent()) {
				m.subjects = append(m.subjects, subject{e.pass.Key(param.Parent()), inIterator + i, r.path})
			}
		}
	}
	return m
}

// returnedBy reports whether the function being read is a literal that its parent fn returns.
func (e *emitter) returnedBy(fn *ssa.Function) bool {
	if e.pass.Function.Parent() != fn {
		return false
	}
	_, uses := usesOf(e.pass.Function)
	if len(uses) == 1 {
		if conversion, ok := uses[0].(*ssa.ChangeType); ok {
			uses = *conversion.Referrers()
		}
	}
	return slices.ContainsFunc(uses, func(use ssa.Instruction) bool {
		_, ok := use.(*ssa.Return)
		return ok
	})
}

func (e *emitter) findParameters() {
	for _, param := range e.pass.Function.Params {
		for _, r := range e.reach(param.Type(), e.pass.Package()) {
			if m := e.mutex(ref{param, r.path}, r.home); m != nil {
				m.far, m.foreign = r.far, r.foreign
			}
		}
	}
}

func (e *emitter) findVariables() {
	pkg := e.pass.Package()
	for _, s := range sharedIn(pkg) {
		name := variableName(pkg, s.variable, s.path)
		e.mutexes = append(e.mutexes, &mutex{
			ref: ref{path: s.path}, home: s.home, variable: name, pkg: pkg,
			subjects: []subject{{e.pass.Self(), inVariable, name}},
		})
	}
}

// scan states what needs no mutex, and reports whether the function may have
// to do with one that is not in its parameters.
func (e *emitter) scan() (found bool) {
	for _, fn := range flow.Family(e.pass.Function) {
		for instr := range flow.Instructions(fn) {
			switch instr := instr.(type) {
			case ssa.CallInstruction:
				e.statePrints(instr)
				if common := instr.Common(); common.IsInvoke() {
					found = found || actionOf(common.Method) != noAction
					e.stateInvoke(instr)
				} else if callee, ok := common.Value.(*ssa.Function); ok && !found {
					obj, _ := callee.Object().(*types.Func)
					found = actionOf(obj) != noAction || e.mayLockForCaller(obj, common)
				}
			case *ssa.MakeInterface:
				if fn == e.pass.Function && !e.pass.Dependency() {
					e.stateObserver(instr)
				}
			case *ssa.MakeClosure:
				if method, ok := instr.Fn.(*ssa.Function).Object().(*types.Func); ok && flow.LiteralOf(instr) == nil {
					found = found || actionOf(method) != noAction
					if fn == e.pass.Function {
						e.stateMethodValue(instr, method)
					}
				}
			}
		}
	}
	return found
}

// mayLockForCaller reports whether a call has the form of s.lock() or of
// release := s.hold(), on something that has a mutex of its own.
func (e *emitter) mayLockForCaller(fn *types.Func, common *ssa.CallCommon) bool {
	if fn == nil || len(common.Args) != 1 || fn.Signature().Recv() == nil || !isBracket(fn.Signature()) && !soundsLikeLock(fn.Name()) || flow.Library(e.pass, fn) {
		return false
	}
	return len(e.reach(common.Args[0].Type(), e.pass.Package())) > 0
}

// isBracket reports whether sig takes nothing, and returns nothing or a function.
func isBracket(sig *types.Signature) bool {
	return sig.Params().Len() == 0 && (sig.Results().Len() == 0 || returnsFunc(sig))
}

func returnsFunc(sig *types.Signature) bool {
	for result := range sig.Results().Variables() {
		if inner, ok := result.Type().Underlying().(*types.Signature); ok && inner.Params().Len() == 0 {
			return true
		}
	}
	return false
}

// maxInvoked is the most methods of an interface whose calls are stated.
const maxInvoked = 3

func smallInterface(t types.Type) *types.Interface {
	if iface, ok := t.Underlying().(*types.Interface); ok && iface.NumMethods() <= maxInvoked && !flow.IsError(t) {
		return iface
	}
	return nil
}

func (e *emitter) stateInvoke(instr ssa.CallInstruction) {
	common := instr.Common()
	if _, async := instr.(*ssa.Go); async || instr.Parent() != e.pass.Function || smallInterface(common.Value.Type()) == nil {
		return
	}
	if i, ok := flow.ParamIndex(e.pass.Function, common.Value); ok {
		e.pass.Derive(invokes.Of(e.pass.Self(), i).With(check.NameKey(common.Method.Name())))
	}
}

// findCalls resolves the calls of the function and its literals.
func (e *emitter) findCalls() {
	for _, fn := range flow.Family(e.pass.Function) {
		off := switchedOff(fn)
		for instr := range flow.Instructions(fn) {
			if off != nil && off[instr.Block().Index] {
				continue
			}
			c := &call{instr: instr}
			switch instr := instr.(type) {
			case ssa.CallInstruction:
				if _, builtin := instr.Common().Value.(*ssa.Builtin); builtin {
					continue
				}
				c.Call, c.sig = e.pass.Call(instr.Common()), instr.Common().Signature()
			case *ssa.MakeClosure:
				if flow.LiteralOf(instr) != nil || onlyCalled(instr) {
					continue
				}
				c.Call = e.pass.Call(&ssa.CallCommon{Value: instr})
				c.sig = instr.Fn.(*ssa.Function).Signature
			default:
				continue
			}
			c.action, c.library = actionOf(c.Func), flow.Library(e.pass, c.Func)
			for i, v := range c.Operands() {
				if _, constant := v.(*ssa.Const); !constant && (callee.StructOf(v.Type()) != nil || types.IsInterface(v.Type())) {
					c.operands = append(c.operands, operand{i, v, e.ref(v)})
				}
			}
			e.calls = append(e.calls, c)
		}
	}
}

// switchedOff says by index which blocks of fn a constant condition keeps from
// running. It returns nil if there is no such condition.
func switchedOff(fn *ssa.Function) []bool {
	successors := func(b *ssa.BasicBlock) []*ssa.BasicBlock {
		if branch, ok := b.Instrs[len(b.Instrs)-1].(*ssa.If); ok {
			switch constantTruth(branch.Cond) {
			case flow.NonZero:
				return b.Succs[:1]
			case flow.Zero:
				return b.Succs[1:]
			}
		}
		return b.Succs
	}
	if !slices.ContainsFunc(fn.Blocks, func(b *ssa.BasicBlock) bool { return len(successors(b)) < len(b.Succs) }) {
		return nil
	}
	off := slices.Repeat([]bool{true}, len(fn.Blocks))
	for todo := []*ssa.BasicBlock{fn.Blocks[0]}; len(todo) > 0; todo = todo[1:] {
		if b := todo[0]; off[b.Index] {
			off[b.Index] = false
			todo = append(todo, successors(b)...)
		}
	}
	return off
}

func onlyCalled(v ssa.Value) bool {
	return !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		call, ok := use.(ssa.CallInstruction)
		return !ok || call.Common().Value != v
	})
}

// findNamed adds the mutexes that the function locks or unlocks, by itself or
// by what look like helpers, and ties package variables to their values.
func (e *emitter) findNamed() {
	harmless := e.screen()
	for _, c := range e.calls {
		switch {
		case len(c.operands) == 0:
		case c.action != noAction && harmless[c.operands[0].ref]:
		case c.action != noAction:
			if m := e.mutex(c.operands[0].ref, e.homeOf(c.Receiver)); m != nil {
				m.direct = true
			}
		case c.library:
		case c.Receiver != nil && (isBracket(c.sig) || len(c.Args) == 0 && soundsLikeLock(c.Func.Name())) && e.paired(c):
			outer := c.operands[0].ref
			for _, r := range e.reach(c.Receiver.Type(), e.pass.Package()) {
				if !r.far {
					e.mutex(ref{outer.root, outer.path + r.path}, r.home)
				}
			}
		}
		for _, o := range c.operands {
			if global, ok := o.ref.root.(*ssa.Global); ok && global.Object() != nil {
				for _, m := range e.mutexes {
					if m.root == nil && m.variable == variableName(global.Object().Pkg(), global.Name(), m.path) {
						m.root = global
					}
				}
			}
		}
	}
}

// maxPairing bounds the searches that compare each call with all the others.
const maxPairing = 200

// paired reports whether something may undo c: a function that it returns, or
// a later call of the same form on the same receiver.
func (e *emitter) paired(c *call) bool {
	if returnsFunc(c.sig) {
		return true
	}
	return len(e.calls) <= maxPairing && slices.ContainsFunc(e.calls, func(other *call) bool {
		return other.Callee != c.Callee && other.Receiver != nil && len(other.operands) > 0 &&
			other.operands[0].ref == c.operands[0].ref && isBracket(other.sig)
	})
}

// text returns the callee of c as the source has it, such as "s.mu.Lock".
func (e *emitter) text(c *call) string {
	if instr, ok := c.instr.(ssa.CallInstruction); ok {
		if expr, ok := e.pass.Node(instr.Common().Pos()).(*ast.CallExpr); ok {
			if _, literal := ast.Unparen(expr.Fun).(*ast.FuncLit); !literal {
				return check.Source(expr.Fun)
			}
		}
	}
	if c.Func != nil {
		return check.Name(c.Func)
	}
	return "a function"
}
