package leak

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

var (
	// acquires(f, results, outcome): f may return a new, open resource in these results.
	acquires = check.Summary("leak.acquires")
	// leaves(f, parameter, results, outcome, mode): f may return with its
	// argument open, and kept nowhere but in these results.
	leaves = check.Summary("leak.leaves")
	// borrows(method): on no path does the method release or give away what
	// its receiver holds. It says "must" where leaves says "may", because a
	// Close method that returns early if it has run before still closes.
	borrows = check.Summary("leak.borrows")
	// drains(method): it is like borrows, but only when the method returns true.
	drains = check.Summary("leak.drains")
)

// A state says which resource a path follows. With neither a site nor a
// parameter the path follows none yet, and only gathers knowledge.
type state struct {
	site  *site
	param *parameter
	mode  flow.Mode
	// lastRound is set once a test has found a loop's counter at its limit.
	lastRound bool
	// drained is set once a receiver's resource has released itself by running out.
	drained bool
}

// A parameter is one that may be given a resource.
type parameter struct {
	*ssa.Parameter
	index int
	role  role
	// lost is set if some path releases the resource or gives it away. What
	// becomes of a holder's resource then depends on the holder's own state,
	// which callers know better than paths do, so nothing is stated of it.
	lost bool
	// stated holds if the summaries of the parameter do.
	stated check.Fact
}

type path = flow.Path[state]

// A site is a call that may acquire a resource.
type site struct {
	call     *ssa.Call
	resource *resource // nil if the callee's summary decides
	results  resultSet
	name     string // of the callee, as written
	// Each holds if the resource is lost in one way; the zero Fact until then.
	dropped, viewed, overwritten, atExit check.Fact
	// minded is set if some path releases the resource, returns it, or passes it to what may release it.
	minded bool
	// handedOver holds if callers are responsible for what is returned; the zero
	// Fact until something is. It is derived from needs, unless closedOnWish.
	handedOver   check.Fact
	needs        []check.Part
	closedOnWish bool
}

// An emitter states the productions of one function.
type emitter struct {
	*models
	pass    *check.Pass
	index   *flow.Index
	sites   map[ssa.Instruction]*site
	ordered []*site // as they were found
	spawns  *bool   // see startsGoroutine

	// For borrows: whether some path through the method returns, and what the
	// calls on the way must do.
	receiverReturns bool
	receiverDrains  bool
	receiverNeeds   []check.Part
	needed          map[ssa.Instruction]bool
}

func (m *models) emit(p *check.Pass) {
	flow.StateReturns(p)
	fn := p.Function
	if len(fn.Blocks) == 0 || flow.IsLoopBody(fn) { // whose parent walks it
		return
	}
	flow.StateAnswers(p)
	flow.StateCallbacks(p)
	e := &emitter{models: m, pass: p}
	modelled := e.stateModel()
	if modelled && p.Dependency() {
		return
	}
	if !p.Dependency() {
		e.stateKept()
	}
	// The standard library acquires what the models say, also behind an interface.
	if !p.Dependency() || m.releasable(fn.Signature) != 0 && !flow.InLibrary(p) {
		e.findSites(fn)
	}
	var params []*parameter
	for i, param := range check.Params(fn) {
		if m.follows(fn.Signature, param.Type()) && (i != check.Receiver || m.resource(param.Type()) == nil) {
			r := m.roleOf(param.Type())
			if r == carrier { // a type parameter
				r = handle
			}
			params = append(params, &parameter{Parameter: param, index: i, role: r, stated: p.Local()})
		}
	}
	if len(e.sites) == 0 && len(params) == 0 {
		return
	}

	e.index, e.needed = flow.NewIndex(p), map[ssa.Instruction]bool{}
	w := &flow.Walker[state]{Index: e.index, Before: e.before, After: e.after, Edge: e.edge}
	for _, param := range params {
		e.mark(w.Start(state{param: param}, p.All()), param.Parameter, param.role)
	}
	if len(e.sites) > 0 {
		w.Start(state{}, p.All())
	}
	complete := w.Run()
	for _, s := range e.ordered {
		e.conclude(s)
	}
	for _, param := range params {
		switch {
		case param.index == check.Receiver:
			if complete && !param.lost && e.receiverReturns {
				summary := borrows
				if e.receiverDrains {
					summary = drains
				}
				p.Derive(summary.Of(p.Self()), e.receiverNeeds...)
			}
		case param.role != holder || complete && !param.lost:
			p.Derive(param.stated)
		}
	}
}

// stateModel states the summary of a function that the models describe, for
// the calls that reach it through an interface or a function value. It reports
// whether there is no more to say of the function.
func (e *emitter) stateModel() bool {
	p, obj := e.pass, e.pass.Object()
	if obj == nil || p.Function.Parent() != nil {
		return false
	}
	sig, f := obj.Signature(), e.function(obj)
	if f.acquires != nil {
		step := check.Step{Pos: p.Function.Pos(), Message: check.Name(obj) + " returns a new " + f.acquires.name, Label: f.acquires.name}
		for i := range sig.Results().Len() {
			if e.resultsOf(f.acquires, sig).has(i) {
				p.Derive(acquires.Of(p.Self(), 1<<i, 0), step)
			}
		}
	}
	if sig.Recv() != nil && e.resource(sig.Recv().Type()) != nil {
		if f.effect <= borrowing && !e.isCloser(obj.Name()) {
			p.Derive(borrows.Of(p.Self()))
		}
		return true
	}
	return f != function{}
}

// resultsOf returns the results of sig that have one of the types of r.
func (m *models) resultsOf(r *resource, sig *types.Signature) resultSet {
	own := resultsWhere(sig, func(t types.Type) bool {
		other := m.resource(t)
		return other != nil && other.name == r.name
	})
	if own != 0 {
		return own
	}
	// A type that several entries list goes by the last.
	return resultsWhere(sig, func(t types.Type) bool { return m.resource(t) != nil })
}

// findSites records the calls in fn and in its loop bodies that may acquire a resource.
func (e *emitter) findSites(fn *ssa.Function) {
	for instr := range flow.Instructions(fn) {
		call, ok := instr.(*ssa.Call)
		if !ok || call.Call.Signature().Results().Len() == 0 {
			continue
		}
		if _, builtin := call.Call.Value.(*ssa.Builtin); builtin {
			continue
		}
		c := e.pass.Call(&call.Call)
		s := site{call: call, resource: e.acquired(c.Func)}
		switch {
		case s.resource != nil && e.holdsNothing(c):
		case s.resource != nil:
			s.results = e.resultsOf(s.resource, call.Call.Signature())
		case flow.Library(e.pass, c.Func):
		case c.Receiver != nil && e.resource(c.Receiver.Type()) != nil:
		default:
			s.results = e.releasable(call.Call.Signature())
		}
		if s.results != 0 {
			if e.sites == nil {
				e.sites = map[ssa.Instruction]*site{}
			}
			e.sites[call] = new(s)
			e.ordered = append(e.ordered, e.sites[call])
		}
	}
	for _, literal := range fn.AnonFuncs {
		if flow.IsLoopBody(literal) {
			e.findSites(literal)
		}
	}
}

func (s state) idle() bool { return s.site == nil && s.param == nil }

// wholeMethod reports whether the path follows a receiver, for borrows.
func (s state) wholeMethod() bool { return s.param != nil && s.param.index == check.Receiver }

func (e *emitter) edge(p *path, from, to *ssa.BasicBlock) {
	if p.State.param != nil && p.State.mode == 0 {
		p.State.mode = flow.EdgeMode(e.pass, e.index.Source, from, to)
	}
	if p.State.site != nil && p.State.site.atLimit(from, to) {
		p.State.lastRound = true
	}
	if p.State.site != nil && e.singlesOut(p.State.site, from, to) || p.State.param != nil && !p.State.wholeMethod() && e.overridesDefault(from, to) {
		p.End()
	}
}

func (e *emitter) before(p *path, instr ssa.Instruction) {
	if p.State.idle() {
		if _, returning := instr.(*ssa.RunDefers); returning && !p.Inlined() {
			p.End() // no site lies ahead
		}
		return
	}
	switch instr := instr.(type) {
	case *ssa.Return:
		e.leave(p, instr)
	case *ssa.MapUpdate:
		e.giveAway(p, instr.Key, instr.Value)
	case *ssa.Send:
		e.giveAway(p, instr.X)
	case *ssa.Call:
		if s := p.State.site; s != nil && s.call == instr && p.State.lastRound {
			p.End()
		} else if s != nil && s.call == instr && !anyOwner(p) {
			e.overwrite(p, s)
		} else {
			e.enter(p, instr)
		}
	}
}

func (e *emitter) after(p *path, instr ssa.Instruction) {
	if p.State.idle() {
		if s := e.sites[instr]; s != nil {
			e.acquire(p, s)
		}
		return
	}
	switch instr := instr.(type) {
	case ssa.CallInstruction:
		if !e.call(p, instr) {
			p.FollowErrors(instr)
		}
	case *ssa.Store:
		e.store(p, instr)
	case *ssa.Select:
		e.offer(p, instr)
	case ssa.Value:
		e.derive(p, instr)
	}
}

// acquire forks a path for each way in which the call at s can return a resource.
func (e *emitter) acquire(p *path, s *site) {
	if s.name == "" {
		s.name = e.calleeName(s.call)
	}
	start := func(results resultSet, o flow.Outcome, why ...check.Part) {
		q := p.Fork()
		q.State, q.Fact = state{site: s}, e.pass.All(why...)
		q.AssumeOutcome(s.call, o)
		e.markResults(q, s.call, results)
	}
	pos := e.pass.Pos(s.call)
	if r := s.resource; r != nil {
		for i := range maxResults {
			if s.results.has(i) {
				start(1<<i, 0, check.Step{Pos: pos, Message: s.name + " returns a new " + r.name, Label: r.name})
			}
		}
		return
	}
	callee := e.pass.Call(&s.call.Call).Callee
	for _, results := range s.results.subsets() {
		for _, o := range flow.Outcomes(s.call.Call.Signature()) {
			message := s.name + " hands it to its caller"
			if o&flow.Failed != 0 {
				message += ", though with an error"
			}
			start(results, o, acquires.Of(callee, int(results), int(o)), check.Step{Pos: pos, Message: message})
		}
	}
}

func (e *emitter) markResults(p *path, call *ssa.Call, results resultSet) {
	for i := range maxResults {
		if !results.has(i) {
			continue
		}
		if v := flow.Result(call, i); v != nil {
			e.mark(p, v, e.roleOf(v.Type()))
		}
	}
}

// anyOwner reports whether the rest of the path can still reach the resource.
func anyOwner(p *path) bool {
	for _, known := range p.Marks() {
		if role(known.Mark).owns() {
			return true
		}
	}
	return false
}

// settle ends a path on which the resource is released, or is no longer this
// function's to release.
func (e *emitter) settle(p *path) {
	p.State.lose()
	p.End()
}

func (s state) lose() {
	if s.param != nil {
		s.param.lost = true
	} else if s.site != nil {
		s.site.minded = true
	}
}

func (e *emitter) giveAway(p *path, values ...ssa.Value) {
	for _, v := range values {
		if e.role(p, v).owns() {
			e.settle(p)
		}
	}
}

// offer handles a select. If a case sends the resource, the path goes on through the others.
func (e *emitter) offer(p *path, sel *ssa.Select) {
	for i, state := range sel.States {
		if state.Send == nil || !e.role(p, state.Send).owns() {
			continue
		}
		p.State.lose()
		if test := caseTest(sel, i); test == nil || e.followsFunction(p) || !p.Assume(test, flow.Zero) {
			p.End()
		}
	}
}

// caseTest returns the test that leads to the i-th case of sel, or nil.
func caseTest(sel *ssa.Select, i int) ssa.Value {
	if chosen := flow.Result(sel, 0); chosen != nil {
		for _, use := range *chosen.Referrers() {
			if test, ok := use.(*ssa.BinOp); ok && test.Y.(*ssa.Const).Int64() == int64(i) {
				return test
			}
		}
	}
	return nil
}
