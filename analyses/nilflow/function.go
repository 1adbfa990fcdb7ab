package nilflow

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A function is the state of the check while it reads one function.
type function struct {
	*check.Pass
	index  *flow.Index
	walker flow.Walker[state]
	always check.Fact
	// hasResults is set if callers can get a nil from the function.
	hasResults bool
	callsError bool // it calls the Error method of an error

	cases    []condition // the constants that parameters are compared with
	defaults []int       // the parameters for which other constants give nil

	onlyNil *bool // every return gives nil; set once that is known

	decisions  map[stretch]int
	origins    map[originKey]*origin
	findings   map[findingKey]check.Fact
	selections map[selectionKey]check.Fact
	voted      map[*ssa.Call]bool // the calls that have been counted as trusting their result
	stated     map[check.Fact]bool
	fieldLists map[*types.Named][]field
	steps      map[stepKey]check.Step
}

// An origin is where the nil on a path comes from: a parameter, or a source
// in the function.
type origin struct {
	// For a parameter:
	param *ssa.Parameter
	index int
	form  form
	// truth is set if the path follows no nil, but asks whether the function
	// can return when given this bool or error.
	truth flow.Truth

	// For a source, the facts that it yields nil, by grade. Either may be zero.
	evidence [2]check.Fact
	// unhandled, if set, is strong evidence unless the facts in unless hold.
	unhandled check.Fact
	unless    []check.Fact
	excuses   []check.Fact      // any of these makes the evidence weak
	custom    check.Vote        // so does this, if many calls trust the same result
	relays    []relay           // the callbacks that it may come from
	admitted  ssa.Instruction   // where it is shown that it can be missing, if anywhere
	call      *ssa.Call         // the call that returned it, if any
	passing   *ssa.BasicBlock   // where it goes on, if it was found by a mere part of a condition
	lone      bool              // it is a result that nothing else marks as missing
	asked     []ssa.Instruction // the calls that it has been followed into
	claimed   bool              // its caller drops the error
	chosen    bool              // the function's own branches made it nil
	written   bool              // it is an argument that is written as nil
	failed    bool              // it came with an error
	private   bool              // it is no evidence for the function's callers
	cleared   bool              // it was assigned to a field
}

type originKey struct {
	at       ssa.Instruction
	n        int
	form     form
	outcome  flow.Truth
	evidence check.Fact
	argument bool // n is an argument's index, not a result's
}

// A state is what the check keeps for one path.
type state struct {
	// origin is nil on the paths that follow no nil yet. They fork at each source.
	origin *origin
	// condition is what the path needs of the function's other arguments.
	condition condition
	// excused is set once a parameter has been found nil. A nil that is
	// returned then is the caller's own.
	excused bool
	// doubt is set after a test that may well rule the nil out.
	doubt bool
	// guard, if set, ends the doubt outside the blocks that it dominates.
	guard *ssa.BasicBlock
	// matched is the sentinel that the error which came with the nil has been
	// found to be, if any.
	matched *ssa.Global
	// renewed is set from where a loop declares a variable until it defers the
	// literal that captures it. Literals of earlier rounds have their own.
	renewed bool
}

type path = flow.Path[state]

func emit(p *check.Pass) {
	flow.StateReturns(p)
	if len(p.Function.Blocks) == 0 || isRuntime(p.Package()) {
		return
	}
	f := &function{Pass: p, always: p.All(), stated: map[check.Fact]bool{}, fieldLists: map[*types.Named][]field{}}
	for r := range p.Function.Signature.Results().Variables() {
		f.hasResults = f.hasResults || nilable(r.Type()) || len(f.fields(r.Type())) > 0
	}
	if !f.hasResults && onlyBuildsData(p.Function) {
		f.survey()
		return
	}
	f.index = flow.NewIndex(p)
	f.origins, f.findings = map[originKey]*origin{}, map[findingKey]check.Fact{}
	f.selections, f.steps = map[selectionKey]check.Fact{}, map[stepKey]check.Step{}
	f.decisions, f.voted = map[stretch]int{}, map[*ssa.Call]bool{}
	f.survey()
	f.walker = flow.Walker[state]{Index: f.index, Always: f.always, Before: f.before, After: f.after, Edge: f.edge, Deferred: f.deferred}
	if !p.Dependency() || f.hasResults {
		f.walker.Start(state{}, f.always)
	}
	for i, param := range check.Params(p.Function) {
		f.startParam(i, param)
	}
	f.walker.Run()
	f.stateCases()
}

// onlyBuildsData reports whether fn has nothing for a walk to find, like the
// initializer of a table, which may be huge.
func onlyBuildsData(fn *ssa.Function) bool {
	return len(fn.Params) == 0 && len(fn.Blocks) == 1 && !slices.ContainsFunc(fn.Blocks[0].Instrs, func(instr ssa.Instruction) bool {
		switch instr.(type) {
		case ssa.CallInstruction, *ssa.BinOp, *ssa.MakeClosure:
			return true
		}
		v, _ := dereferenced(instr)
		return v != nil
	})
}

// startParam starts a path for each way in which a caller can pass nil.
func (f *function) startParam(i int, param *ssa.Parameter) {
	start := func(o origin) *path {
		o.param, o.index = param, i
		return f.walker.Start(state{origin: &o}, f.always)
	}
	t := param.Type()
	if nilable(t) {
		start(origin{}).Put(f.index.Of(param), flow.Known{Truth: flow.Zero, Mark: markNil})
	}
	if f.boxes(t) {
		start(origin{form: form{boxed: true}}).Put(f.index.Of(param), flow.Known{Truth: flow.NonZero, Mark: markBoxed})
	}
	for _, field := range f.fields(t) {
		if !reaches(param, field.index) {
			for _, outcome := range outcomes(f.Function.Signature) {
				f.Derive(field.form.of(survives.Of(f.Self(), i, int(outcome))))
			}
			continue
		}
		p := start(origin{form: field.form})
		p.Put(f.index.Field(param, field.index), flow.Known{Truth: flow.Zero, Mark: markNil})
		if flow.IsPointer(t) {
			p.Assume(param, flow.NonZero)
		}
	}
	if flow.IsError(t) {
		start(origin{truth: flow.NonZero}).Assume(param, flow.NonZero)
	} else if flow.IsBool(t) && f.Function.Signature.Results().Len() == 0 {
		for _, truth := range bothOutcomes {
			start(origin{truth: truth}).Assume(param, truth)
		}
	}
	if i == check.Receiver {
		f.stateBoxedReceiver(param)
	}
}

// stateBoxedReceiver says what the method does when called on a nil pointer
// through an interface. The caller does not know the pointer's type, so the
// methods of types that are never boxed while nil must keep out of it.
func (f *function) stateBoxedReceiver(receiver *ssa.Parameter) {
	named, ok := callee.Pointee(receiver.Type()).(*types.Named)
	if !ok {
		return
	}
	boxed := check.Given(boxedNil.Of(check.GlobalKey(named.Obj())))
	if flow.IsPointer(receiver.Type()) {
		f.Derive(derefsBoxed.Of(f.Self()), boxed, derefs.Of(f.Self(), check.Receiver))
	} else {
		f.Derive(derefsBoxed.Of(f.Self()), boxed)
	}
}

func (f *function) before(p *path, instr ssa.Instruction) {
	o := p.State.origin
	if o != nil && o.truth == flow.Unknown && !holdsNil(p) {
		// With the nil gone, all that is left to learn is whether the function returns.
		switch {
		case o.param == nil || o.form != plain:
			p.End()
			return
		case !p.State.excused && !p.Inlined() && !flow.IsError(o.param.Type()):
			for _, outcome := range outcomes(f.Function.Signature) {
				f.Derive(survives.Of(f.Self(), o.index, int(outcome)), check.Given(p.Fact))
			}
			p.End()
			return
		}
	}
	f.noteRound(p, instr)
	switch instr := instr.(type) {
	case *ssa.Return:
		f.leave(p, instr)
		return
	case *ssa.RunDefers:
		f.settleVerdict(p, instr)
		return
	}
	if o != nil && o.truth != flow.Unknown {
		if call, ok := instr.(*ssa.Call); ok {
			f.pass(p, call)
		}
		return
	}
	if v, how := dereferenced(instr); v != nil {
		if f.dereference(p, instr, v, how); p.Ended() {
			return
		}
	}
	switch instr := instr.(type) {
	case ssa.CallInstruction:
		f.pass(p, instr)
	case *ssa.MakeClosure:
		f.capture(p, instr)
	case *ssa.Store:
		f.store(p, instr)
	case *ssa.MapUpdate:
		f.abandon(p, instr, instr.Value)
		f.escape(p, instr.Value)
	case *ssa.Send:
		f.abandon(p, instr, instr.X)
		f.escape(p, instr.X)
	}
}

func (f *function) after(p *path, instr ssa.Instruction) {
	if p.State.origin == nil {
		f.sources(p, instr)
		return
	}
	switch instr := instr.(type) {
	case *ssa.MakeInterface:
		if isNil(p.Know(instr.X)) {
			f.box(p, instr)
		} else if hasMethods(instr.Type()) && !isCalledAtOnce(instr) {
			f.abandon(p, instr, instr.X)
		}
	case *ssa.TypeAssert:
		f.unbox(p, instr)
	case *ssa.Call, *ssa.UnOp:
		if p.State.origin.param == nil {
			f.moveElement(p, instr)
		}
	}
}

func (f *function) edge(p *path, from, to *ssa.BasicBlock) {
	if s := &p.State; s.guard != nil && s.guard.Parent() == to.Parent() && !s.guard.Dominates(to) {
		s.doubt, s.guard = false, nil
	}
	if cond, holds := flow.Condition(from, to); cond != nil {
		f.noteCondition(p, cond, holds, to)
		if p.State.origin == nil {
			f.testedSource(p, cond, holds, from, to)
		} else {
			f.noteSentinel(p, cond, holds)
			f.noteDoubt(p, cond, from, to)
		}
	}
	if o := p.State.origin; o != nil && o.chosen && o.private && to.Dominates(from) {
		p.End() // a test says little about the next round of a loop
	}
	f.expireCondition(p, to)
	if p.State.origin == nil {
		f.phiSources(p, from, to)
	}
}

func holdsNil(p *path) bool {
	for _, n := range p.Marks() {
		if isNil(n) || n.Mark > markNil {
			return true
		}
	}
	return false
}

// follow forks a path that follows the nil from a source. The origin is made
// once, however many paths get here.
func (f *function) follow(p *path, key originKey, describe func() origin) *path {
	o := f.origins[key]
	if o == nil {
		o = new(describe())
		f.origins[key] = o
	}
	q := p.Fork()
	q.State.origin = o
	return q
}

// certain returns the origin of a nil that the step shows for all to see.
func (f *function) certain(step check.Step) origin {
	return origin{evidence: [2]check.Fact{strong: f.All(step)}}
}

// reaches reports whether the function may do anything with a field of param.
func reaches(param *ssa.Parameter, field int) bool {
	return slices.ContainsFunc(*param.Referrers(), func(use ssa.Instruction) bool {
		addr, ok := use.(*ssa.FieldAddr)
		return !ok || addr.Field == field
	})
}
