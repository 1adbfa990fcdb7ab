package leak

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// enter handles a call that the walker is about to step into, or may be.
func (e *emitter) enter(p *path, call *ssa.Call) {
	// The walker skips the iterator of a loop over a function.
	if len(call.Call.Args) == 1 {
		if body := flow.LiteralOf(call.Call.Args[0]); body != nil && flow.IsLoopBody(body) {
			e.giveAway(p, call.Call.Value)
		}
	}
}

// An operand is a receiver or an argument that is related to the resource.
type operand struct {
	index int
	value ssa.Value
	role  role
}

// call follows the resource through a call, a go statement or a defer
// statement. It reports whether the call has anything to do with the resource.
func (e *emitter) call(p *path, instr ssa.CallInstruction) bool {
	common := instr.Common()
	called := unrelated
	if !common.IsInvoke() {
		called = e.role(p, common.Value)
	}
	var operands []operand
	c := e.pass.Call(common)
	for i, v := range c.Operands() {
		if r := e.role(p, v); r != unrelated {
			operands = append(operands, operand{i, v, r})
		}
	}
	builtin, _ := common.Value.(*ssa.Builtin)
	switch {
	case called == unrelated && len(operands) == 0:
		return false
	case builtin != nil:
		e.builtin(p, instr, builtin.Name(), operands)
	case c.Literal != nil:
		e.literal(p, instr, c, len(operands) > 0)
	case called.owns():
		e.settle(p)
	case len(operands) == 0:
	default:
		// Where several operands are related, one that owns the resource decides.
		slices.SortStableFunc(operands, func(a, b operand) int { return int(a.role.kind()) - int(b.role.kind()) })
		if len(operands) > 1 && operands[1].role.owns() && !flow.Library(e.pass, c.Func) {
			e.settle(p)
		} else {
			e.passOn(p, instr, c, operands[0])
		}
	}
	return true
}

func (e *emitter) builtin(p *path, instr ssa.CallInstruction, name string, operands []operand) {
	call, ok := instr.(*ssa.Call)
	switch {
	case operands[0].role == view:
		if ok && name == "append" {
			e.mark(p, call, view)
		}
	case ok && name == "append":
		e.mark(p, call, list)
	case name != "print" && name != "println":
		e.settle(p) // len(files) starts a loop over them
	}
}

// literal handles a function literal that the walker does not step into by itself.
func (e *emitter) literal(p *path, instr ssa.CallInstruction, c check.Call, given bool) {
	switch instr.(type) {
	case *ssa.Defer:
		// The walker runs it at the end, unless it has forgotten its operands by then.
		switch {
		case !e.index.Passing(instr.Block()) || !given && !e.capturesPassing(instr.Common().Value):
		case len(c.Literal.Blocks) > 1:
			e.settle(p) // what it does may depend on what happens later
		default:
			e.run(p, c.Literal, c.Args)
		}
	case *ssa.Go:
		e.spawn(p, c.Literal, c.Args)
	default:
		e.settle(p) // recursive, or nested too deeply
	}
}

// capturesPassing reports whether the walker may forget a variable of the
// literal v before it runs.
func (e *emitter) capturesPassing(v ssa.Value) bool {
	closure, ok := e.index.Source(v).(*ssa.MakeClosure)
	return ok && slices.ContainsFunc(closure.Bindings, func(binding ssa.Value) bool {
		cell := e.pass.Cell(binding)
		return cell != nil && e.isLocal(cell) && e.index.Passing(cell.Block())
	})
}

func (e *emitter) run(p *path, fn *ssa.Function, args []ssa.Value) {
	if !p.Enter(fn, args) {
		e.settle(p)
	}
}

// spawn follows a goroutine as if it ran at once.
func (e *emitter) spawn(p *path, fn *ssa.Function, args []ssa.Value) {
	if e.followsFunction(p) {
		e.settle(p)
	} else {
		e.run(p, fn, args)
	}
}

// followsFunction reports whether the resource is a function. A goroutine that
// has a cancel function rightly skips the call when the context ends first.
func (e *emitter) followsFunction(p *path) bool {
	if p.State.param != nil {
		return flow.IsFunc(p.State.param.Type())
	}
	s := p.State.site
	return s.results&resultsWhere(s.call.Call.Signature(), flow.IsFunc) != 0
}

// passOn handles a call that is given the resource as o.
func (e *emitter) passOn(p *path, instr ssa.CallInstruction, c check.Call, o operand) {
	effect := e.function(c.Func).effect
	_, async := instr.(*ssa.Go)
	switch literal := flow.LiteralOf(e.index.Source(o.value)); {
	case effect == keeping:
		e.settle(p)
	case effect == borrowing:
	case o.role == view:
		e.lendView(p, instr, c, o)
	case effect == releasing, async && e.followsFunction(p):
		e.settle(p)
	case literal != nil:
		e.callback(p, c, o.index, literal)
	case o.index == check.Receiver:
		e.method(p, instr, c, o, effect)
	case flow.Library(e.pass, c.Func):
		e.library(p, instr, c, o)
	default:
		e.summarised(p, instr, c, o)
	}
}

// lendView handles a call that is given a view. It can keep the resource in
// use, but not release it.
func (e *emitter) lendView(p *path, instr ssa.CallInstruction, c check.Call, o operand) {
	switch {
	case o.index == check.Receiver:
	case flow.Library(e.pass, c.Func):
		e.markViews(p, instr)
	case types.IsInterface(o.value.Type()) && e.roleOf(o.value.Type()) == handle && !e.canClose(o.value.Type()):
		e.summarised(p, instr, c, o)
	}
}

// callback handles a literal that captures the resource and is an argument.
func (e *emitter) callback(p *path, c check.Call, i int, literal *ssa.Function) {
	if c.Receiver != nil && (c.Func.Name() == "Go" || c.Func.Name() == "TryGo") { // sync.WaitGroup, errgroup and their like
		e.spawn(p, literal, nil)
		return
	}
	may, fact := flow.Runs(e.pass, c, i)
	if !may {
		e.settle(p) // kept for later, as by t.Cleanup or time.AfterFunc
		return
	}
	if fact != (check.Fact{}) {
		e.need(p, literal.Blocks[0].Instrs[0], fact)
	}
	e.run(p, literal, nil)
}

// method handles a call of a method of the resource, or of what holds it.
func (e *emitter) method(p *path, instr ssa.CallInstruction, c check.Call, o operand, effect effect) {
	sig, name := c.Func.Signature(), c.Func.Name()
	_, async := instr.(*ssa.Go)
	call, _ := instr.(*ssa.Call)
	opaque := c.Callee.Dynamic() || flow.Library(e.pass, c.Func)
	switch r := e.resource(o.value.Type()); {
	case o.role.kind() == carrier:
		if async || e.isCloser(name) || c.Callee.Dynamic() && sig.Params().Len() == 0 {
			e.settle(p)
		} else if call != nil {
			e.markResults(p, call, e.releasable(call.Call.Signature()))
		}
	case o.role == list, r != nil && slices.Contains(r.releasers, name), (opaque || r != nil) && e.isCloser(name), r != nil && !c.Func.Exported():
		e.noteChoice(p, instr, check.Fact{})
		e.settle(p)
	case effect == draining || c.Callee.Dynamic() && e.drainers[name] && isPredicate(sig):
		e.drain(p, call)
	case r != nil || flow.Library(e.pass, c.Func):
	case c.Callee.Dynamic() && !isCleanup(sig):
	default:
		if call != nil && isPredicate(sig) && !c.Callee.Dynamic() && !p.State.wholeMethod() {
			q := p.Fork()
			q.Extend(check.Given(drains.Of(c.Callee)))
			q.AssumeOutcome(call, 0)
		}
		if s := p.State.site; s != nil {
			s.minded = true
		}
		e.need(p, instr, borrows.Of(c.Callee))
	}
}

func isPredicate(sig *types.Signature) bool {
	return sig.Results().Len() == 1 && flow.IsBool(sig.Results().At(0).Type())
}

// drain handles a method that has released the resource when it returns false.
// call is nil for a go or defer statement.
func (e *emitter) drain(p *path, call *ssa.Call) {
	if call != nil && p.State.wholeMethod() && isPredicate(e.pass.Function.Signature) {
		q := p.Fork()
		q.State.drained = true
		q.AssumeOutcome(call, flow.Refused)
	} else {
		p.State.lose()
	}
	if call != nil {
		p.AssumeOutcome(call, 0)
	}
}

// need makes the rest of the path depend on fact, which is about the call at.
func (e *emitter) need(p *path, at ssa.Instruction, fact check.Fact) {
	if !p.State.wholeMethod() {
		p.Extend(check.Given(fact))
	} else if !e.needed[at] && fact != borrows.Of(e.pass.Self()) {
		e.needed[at] = true
		e.receiverNeeds = append(e.receiverNeeds, check.Given(fact))
	}
}

// printers are the packages that only look at the values they take as any.
var printers = []string{"fmt", "log", "log/slog", "testing", "encoding/json", "errors"}

// library handles an argument of a standard function, by its parameter's type.
func (e *emitter) library(p *path, instr ssa.CallInstruction, c check.Call, o operand) {
	t := o.value.Type()
	if slice, ok := t.Underlying().(*types.Slice); ok {
		t = slice.Elem()
	}
	iface, _ := t.Underlying().(*types.Interface)
	call, _ := instr.(*ssa.Call)
	switch {
	case iface != nil && iface.Empty() && slices.Contains(printers, c.Func.Pkg().Path()):
	case iface != nil && e.roleOf(t) == handle && !e.canClose(t) && c.Func.Signature().TypeParams() == nil:
		e.markViews(p, instr)
	case call != nil && o.role == handle && e.canClose(t) && e.wraps(call):
		e.markResults(p, call, 1) // as tls.Client does
		if len(flow.Outcomes(call.Call.Signature())) > 1 {
			p.AssumeOutcome(call, 0)
		}
	default:
		e.settle(p)
	}
}

// wraps reports whether the first result of a standard function stands for the
// resource that the function took over.
func (e *emitter) wraps(call *ssa.Call) bool {
	results := call.Call.Signature().Results()
	return results.Len() > 0 && e.roleOf(results.At(0).Type()) == handle
}

// markViews marks the result of a standard function that was lent the resource.
func (e *emitter) markViews(p *path, instr ssa.CallInstruction) {
	if call, ok := instr.(*ssa.Call); ok && carrying(call.Call.Signature()).has(0) {
		v := flow.Result(call, 0)
		if v == nil {
			return
		}
		// A logger that outlives the call rightly keeps its file open.
		if named := model.Named(v.Type()); named != nil && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == "log" {
			e.mark(p, v, carrier)
		} else {
			p.Mark(v, uint8(view))
		}
	}
}

// summarised handles an argument by the callee's summary, with a fork for each
// way in which the callee can leave it open.
func (e *emitter) summarised(p *path, instr ssa.CallInstruction, c check.Call, o operand) {
	sig := instr.Common().Signature()
	if c.Func != nil {
		sig = c.Func.Signature()
	}
	if o.role == list || !e.follows(sig, sig.Params().At(o.index).Type()) {
		e.settle(p)
		return
	}
	modes := flow.Modes(c.Args, p.Likely)
	left := func(results resultSet, outcomes ...flow.Outcome) check.Fact {
		some := e.pass.Local()
		for _, outcome := range outcomes {
			for _, mode := range modes {
				e.pass.Derive(some, leaves.Of(c.Callee, o.index, int(results), int(outcome), int(mode)))
			}
		}
		return some
	}
	outcomes := flow.Outcomes(sig)
	if p.State.wholeMethod() {
		e.need(p, instr, left(0, outcomes...))
		return
	}
	if s := p.State.site; s != nil {
		s.minded = true
		e.noteChoice(p, instr, left(0, outcomes...))
	}
	step := check.Step{Pos: e.pass.Pos(instr), Message: "it is passed to " + e.calleeName(instr)}
	call, ok := instr.(*ssa.Call)
	if !ok && slices.ContainsFunc(c.Args, pointsToVerdict) {
		e.settle(p) // what it does depends on how the function ends
		return
	} else if !ok {
		p.Extend(step, left(0, outcomes...))
		return
	}
	for _, results := range append(carrying(sig).subsets(), 0) {
		for _, outcome := range outcomes {
			q := p.Fork()
			q.Extend(step, left(results, outcome))
			q.AssumeOutcome(call, outcome)
			e.markResults(q, call, results)
		}
	}
	p.End()
}

func pointsToVerdict(v ssa.Value) bool {
	t := callee.Pointee(v.Type())
	return t != types.Unalias(v.Type()) && (flow.IsError(t) || flow.IsBool(t))
}
