package nilflow

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// leave states what a path that returns tells the function's callers.
func (f *function) leave(p *path, ret *ssa.Return) {
	o := p.State.origin
	if o != nil && o.param != nil && !o.form.boxed {
		f.stateSurvival(p, ret)
	}
	if o != nil && (o.truth != flow.Unknown || o.private) {
		return
	}
	if o != nil && o.cleared && !p.State.doubt {
		f.stateCleared(p, ret)
	}
	for r, v := range ret.Results {
		switch n := p.Know(v); {
		case !nilable(v.Type()) && callee.StructOf(v.Type()) == nil:
		case n.Mark == markBoxed:
			if !f.boxes(v.Type()) {
				continue
			}
			f.yield(p, ret, r, form{boxed: true})
		case flow.IsError(v.Type()):
		case isNil(n):
			f.yield(p, ret, r, plain)
		case n.Truth == flow.Zero && (o == nil && isNilConst(v) || o != nil && o.param != nil && o.form == plain && p.State.excused):
			f.yield(p, ret, r, plain)
		case o != nil:
			for _, i := range f.nilFields(p, v) {
				for _, field := range f.fields(v.Type()) {
					if field.index == i {
						f.yield(p, ret, r, field.form)
					}
				}
			}
		default:
			f.yieldZeroStruct(p, ret, r)
		}
	}
}

// settleVerdict fixes the verdict of a return statement that gives nil, before
// a deferred call that tests the verdict could make it seem a success.
func (f *function) settleVerdict(p *path, instr *ssa.RunDefers) {
	last, failure := verdict(f.Function.Signature)
	instrs := instr.Block().Instrs
	ret, ok := instrs[len(instrs)-1].(*ssa.Return)
	if !ok || last < 1 || p.Inlined() || p.State.origin == nil {
		return
	}
	cell := func(v ssa.Value) flow.Place { return f.index.Origin(v) }
	if place := cell(ret.Results[last]); place != 0 && p.Get(place).Truth == flow.Unknown &&
		slices.ContainsFunc(ret.Results[:last], func(v ssa.Value) bool { return isNil(p.Get(cell(v))) }) {
		p.Put(place, flow.Known{Truth: failure})
	}
}

// stateSurvival says with which outcomes a path from a parameter returns.
func (f *function) stateSurvival(p *path, ret *ssa.Return) {
	o := p.State.origin
	if o.form.inField() && (len(f.nilFields(p, o.param)) == 0 && flow.IsPointer(o.param.Type()) || p.State.doubt && hasVerdict(f.Function.Signature)) {
		return
	}
	for _, outcome := range outcomes(f.Function.Signature) {
		if last, _ := verdict(f.Function.Signature); last >= 0 && !f.mayBe(p, ret.Results[last], outcome) {
			continue
		}
		if o.truth != flow.Unknown {
			f.Derive(accepts.Of(f.Self(), o.index, int(o.truth), int(outcome)), check.Given(p.Fact))
		} else {
			f.Derive(o.form.of(survives.Of(f.Self(), o.index, int(outcome))), check.Given(p.Fact))
		}
	}
}

func hasVerdict(sig *types.Signature) bool {
	last, _ := verdict(sig)
	return last >= 0
}

// mayBe reports whether the verdict v may have the given truth. An error that
// is made or fetched just to be returned is taken not to be nil.
func (f *function) mayBe(p *path, v ssa.Value, truth flow.Truth) bool {
	if known := p.Likely(v); known != flow.Unknown {
		return known == truth
	}
	if !flow.IsError(v.Type()) || truth == flow.NonZero {
		return true
	}
	o := p.State.origin
	return !p.State.excused && !flow.IsError(o.param.Type()) && !o.form.inField()
}

// stateCleared says which fields of the function's arguments a path leaves nil.
func (f *function) stateCleared(p *path, ret *ssa.Return) {
	if len(f.Function.Params) > 1 {
		return
	}
	for i, param := range check.Params(f.Function) {
		for _, index := range f.nilFields(p, param) {
			for _, field := range f.fields(param.Type()) {
				if last, failure := verdict(f.Function.Signature); field.index == index && flow.IsPointer(param.Type()) &&
					(last < 0 || p.Know(ret.Results[last]).Truth != failure) {
					f.Derive(field.form.of(clears.Of(f.Self(), i)), p.State.origin.evidence[strong], p.Fact)
				}
			}
		}
	}
}

// outcome returns the outcome with which a path returns nil as its r-th result.
// In doubt it is failure: a verdict that is not known is there to explain the nil.
func (f *function) outcome(p *path, ret *ssa.Return, r int, form form) (outcome flow.Truth, failed bool) {
	last, failure := verdict(f.Function.Signature)
	if last < 0 {
		return flow.Unknown, false
	}
	v := ret.Results[last]
	outcome = p.Know(v).Truth
	if outcome == flow.Unknown && form.inField() && !flow.IsError(v.Type()) {
		return failure.Not(), false
	}
	if outcome == flow.Unknown || outcome == flow.Zero && flow.IsError(v.Type()) && (f.setInLoop(v, ret, 0) || f.isKept(ret)) {
		outcome = failure
	}
	return outcome, outcome == failure && r != last
}

// wrapsNil returns the fact that the error of ret is nil, if it is the result of
// wrapping an error that the path knows to be nil.
func (f *function) wrapsNil(p *path, ret *ssa.Return) (check.Fact, bool) {
	instr, ok := ret.Results[len(ret.Results)-1].(*ssa.Call)
	if !ok || !flow.IsError(instr.Type()) || !hasBody(&instr.Call) || instr.Block() != ret.Block() {
		return check.Fact{}, false
	}
	call := f.index.Call(&instr.Call)
	for i, v := range call.Args {
		if _, phi := v.(*ssa.Phi); flow.IsError(v.Type()) && !phi && !isNilConst(v) && p.Know(v).Truth == flow.Zero && f.isOwn(call) {
			return survives.Of(call.Callee, i, int(flow.Zero)), true
		}
	}
	return check.Fact{}, false
}

// isKept reports whether the error of ret is read from a field, whose invariants we
// do not know.
func (f *function) isKept(ret *ssa.Return) bool {
	base, _ := f.index.FieldOf(f.index.Origin(flow.Returned(ret, len(ret.Results)-1)))
	return base != 0
}

// isOverruled reports whether the error of ret comes from a call, and seems nil
// only because a deferred call works on it. None sets it to nil outright.
func (f *function) isOverruled(ret *ssa.Return) bool {
	err, ok := ret.Results[len(ret.Results)-1].(*ssa.UnOp)
	if !ok || !flow.IsError(err.Type()) {
		return false
	}
	_, made := flow.Returned(ret, len(ret.Results)-1).(*ssa.Call)
	stores, _ := f.Stores(f.Cell(err.X))
	return made && !slices.ContainsFunc(stores, func(s *ssa.Store) bool { return s.Parent() != ret.Parent() && isNilConst(s.Val) })
}

// setInLoop reports whether v is a variable that a loop assigns, as a retry
// loop does its last error. It is nil only if the loop never runs.
func (f *function) setInLoop(v ssa.Value, ret *ssa.Return, depth int) bool {
	switch v := v.(type) {
	case *ssa.Phi:
		return depth < 3 && slices.ContainsFunc(v.Edges, isNilConst) && slices.ContainsFunc(v.Block().Preds, f.index.InLoop) ||
			depth < 3 && len(v.Edges) <= 4 && slices.ContainsFunc(v.Edges, func(edge ssa.Value) bool { return f.setInLoop(edge, ret, depth+1) })
	case *ssa.UnOp:
		if v.Op != token.MUL || depth > 0 {
			return false
		}
		stores, _ := f.Stores(f.Cell(v.X))
		looped := false
		for _, store := range stores {
			if load, ok := store.Val.(*ssa.UnOp); store.Block() == ret.Block() && (!ok || load.X != v.X) {
				return f.setInLoop(store.Val, ret, depth+1)
			}
			looped = looped || f.index.InLoop(store.Block())
		}
		return looped
	}
	return false
}

// yield states that the function may return the nil of a path.
func (f *function) yield(p *path, ret *ssa.Return, r int, form form) {
	s := p.State
	outcome, failed := f.outcome(p, ret, r, form)
	why := p.Fact
	if failed && s.origin == nil && form == plain && !f.Dependency() {
		if empty, ok := f.wrapsNil(p, ret); ok {
			why, outcome, failed = f.All(why, check.Given(empty)), flow.Zero, false
			f.Derive(yields.Of(f.Self(), r, int(flow.NonZero), int(strong)), p.Fact, f.returnStep(ret, r, form, flow.NonZero, true))
		}
	}
	if failed && form != plain || form.inField() && (s.origin.param == nil && !isConstructor(f.asCallee())) {
		return
	}
	step := f.returnStep(ret, r, form, outcome, s.origin == nil)
	if form == plain && (s.origin != nil || outcome == flow.Unknown && !f.takesKey()) {
		s.doubt = s.doubt || f.isIntricate(s.origin, ret)
	}
	if o := s.origin; o != nil && o.param != nil {
		if !s.doubt {
			fact := form.of(o.form.of(forwards.Of(f.Self(), o.index, r, int(outcome))).With(resultKey))
			f.conclude(fact, s.condition, o.index, p.Fact, step)
		}
		return
	}
	if s.excused && !failed || form == plain && f.stateRelays(s, r, outcome, why, step) {
		return
	}
	evidence := [2]check.Fact{strong: f.always}
	if s.origin != nil {
		evidence = s.origin.evidence
	}
	if given, ok := f.passesOn(ret.Block()); ok && !failed && form == plain && (s.origin == nil || s.origin.cleared) {
		evidence = [2]check.Fact{weak: evidence[strong], strong: f.All(evidence[strong], check.Given(given))}
	}
	// In a dependency, a path that cannot be is likelier than a lost error.
	s.doubt = s.doubt || !failed && (f.Dependency() && s.origin != nil && s.origin.failed || s.matched != nil || f.isOverruled(ret)) ||
		outcome == flow.Unknown && form == plain && (f.isPartial(ret) || !f.takesKey() && f.isAlgorithm())
	f.stateYield(s, evidence, form, r, outcome, failed, why, step)
}

func (f *function) stateYield(s state, evidence [2]check.Fact, form form, r int, outcome flow.Truth, failed bool, why check.Fact, step check.Step) {
	fact := func(g grade) check.Fact { return form.of(yields.Of(f.Self(), r, int(outcome), int(g))) }
	best, some := evidence[strong], cmp.Or(evidence[weak], evidence[strong])
	switch none := (check.Fact{}); {
	case failed:
		if best != none {
			f.Derive(fact(strong), best, why, step)
		}
		return
	case s.doubt:
	case best != none && f.vouches(form, outcome):
		f.conclude(fact(strong), s.condition, noParam, best, why, step)
	case form == plain && (s.origin == nil || s.origin.call == nil || best != none):
		// That some caller tests the result makes up for weak evidence.
		f.conclude(fact(strong), s.condition, noParam, cmp.Or(best, some), why, step, tested.Of(f.Self(), r))
	}
	if form == plain && outcome == flow.Unknown {
		f.stateLoneNil(why, step)
	}
	if form == plain {
		f.Derive(fact(weak), some, why, step)
	}
}

// yieldZeroStruct states that the fields of an empty struct literal are nil.
func (f *function) yieldZeroStruct(p *path, ret *ssa.Return, r int) {
	v, ok := ret.Results[r].(*ssa.Const)
	if !ok {
		return
	}
	if _, isStruct := v.Type().Underlying().(*types.Struct); !isStruct || p.State.excused || !isConstructor(f.asCallee()) {
		return
	}
	for _, field := range f.fields(v.Type()) {
		if outcome, failed := f.outcome(p, ret, r, field.form); !failed {
			step := f.step(ret, f.Name(f.Function)+" leaves "+typeName(v.Type())+"."+field.Name()+" unset")
			f.stateYield(p.State, [2]check.Fact{strong: f.always}, field.form, r, outcome, false, p.Fact, step)
		}
	}
}

// asCallee describes the function as its callers see it.
func (f *function) asCallee() (call check.Call) {
	if f.Function.Parent() == nil {
		call.Func = f.Object()
	}
	if f.Function.Signature.Recv() != nil {
		call.Receiver = f.Function.Params[0]
	}
	return call
}
