package nilflow

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A handover is the nil being followed, as one operand of a call.
type handover struct {
	index int
	value ssa.Value
	form  form
	field field // if the form says so
}

func (h handover) nilType() types.Type {
	if h.form.inField() {
		return h.field.Type()
	}
	return h.value.Type()
}

// handovers returns the ways in which call is given the nil of p.
func (f *function) handovers(p *path, call check.Call) (list []handover) {
	for i, v := range call.Operands() {
		if boxed, ok := v.(*ssa.MakeInterface); ok && i == check.Receiver && !call.Callee.Dynamic() {
			v = boxed.X // the method is known
		}
		switch n := p.Know(v); {
		case isNil(n):
			list = append(list, handover{index: i, value: v})
		case n.Mark == markBoxed:
			list = append(list, handover{index: i, value: v, form: form{boxed: true}})
		default:
			for _, index := range f.nilFields(p, v) {
				for _, field := range f.fields(v.Type()) {
					if field.index == index {
						list = append(list, handover{i, v, field.form, field})
					}
				}
			}
		}
	}
	return list
}

// pass states the faults of a call that is about to be made, and forks the
// paths on which it returns. A call that is given the nil returns only in ways
// that its summary allows, which is how guards and first faults end a path.
func (f *function) pass(p *path, instr ssa.CallInstruction) {
	if !hasBody(instr.Common()) {
		return
	}
	call := f.index.Call(instr.Common())
	_, async := instr.(*ssa.Go)
	if p.CanEnter(call.Literal) {
		if async && p.State.origin != nil && len(f.handovers(p, call)) > 0 {
			p.Visit(call.Literal, call.Args)
		}
		if instr, ok := instr.(*ssa.Call); ok && p.State.origin == nil && instr.Call.Signature().Results().Len() > 0 {
			q := p.Skip(instr) // a nil that the literal itself returns is in its summary
			f.resultSources(q, instr)
			q.End()
		}
		return
	}
	if p.State.origin == nil {
		f.passConstants(p, instr, call)
		return
	}
	if q := f.splitOnError(p, call); q != nil {
		f.give(q, instr, call)
	}
	f.give(p, instr, call)
}

func (f *function) give(p *path, instr ssa.CallInstruction, call check.Call) {
	_, async := instr.(*ssa.Go)
	_, later := instr.(*ssa.Defer)
	given := f.handovers(p, call)
	if len(given) > 0 && f.isOwn(call) && !p.State.origin.admit(instr) {
		p.End()
		return
	}
	for _, h := range given {
		if !later || !h.form.inField() {
			f.handOver(p, instr, call, h)
		}
		if async && h.form.inField() {
			f.escape(p, h.value)
		}
	}
	if instr, ok := instr.(*ssa.Call); ok {
		f.cross(p, instr, call, given)
	}
}

// admit reports whether the nil is followed into one more call. A value that is
// handed around a lot is seldom nil, and each call costs productions.
func (o *origin) admit(call ssa.Instruction) bool {
	limit := 6
	if o.param != nil {
		limit = 3
	}
	if len(o.asked) < limit && !slices.Contains(o.asked, call) {
		o.asked = append(o.asked, call)
	}
	return slices.Contains(o.asked, call)
}

// splitOnError tells apart the two cases of an error parameter that is handed
// to a helper, as in "func must(v *T, err error) *T { check(err); return v }".
func (f *function) splitOnError(p *path, call check.Call) *path {
	if o := p.State.origin; o.param == nil || o.truth != flow.Unknown || o.form != plain || !f.isOwn(call) {
		return nil
	}
	for _, v := range call.Args {
		if i := f.paramIndex(f.index.Source(v)); i != noParam && flow.IsError(v.Type()) && p.Know(v).Truth == flow.Unknown {
			q := p.Fork()
			q.Assume(v, flow.NonZero)
			q.State.condition = condition{kind: isNonZero, index: i, firm: true}
			p.Assume(v, flow.Zero)
			p.State.condition = condition{kind: isZero, index: i, firm: true}
			return q
		}
	}
	return nil
}

// deferred states the faults of a deferred call on fields that are nil by now.
func (f *function) deferred(p *path, instr *ssa.Defer) {
	if p.State.origin == nil || !hasBody(&instr.Call) {
		return
	}
	if call := f.index.Call(&instr.Call); !p.CanEnter(call.Literal) {
		for _, h := range f.handovers(p, call) {
			if h.form.inField() {
				f.handOver(p, instr, call, h)
			}
		}
	}
}

func (f *function) handOver(p *path, instr ssa.CallInstruction, call check.Call, h handover) {
	var fact check.Fact
	switch {
	case h.index == check.Receiver && h.form.boxed:
		fact = derefsBoxed.Of(call.Callee)
	case h.index == check.Receiver && isTypeParam(h.value.Type()):
		return
	case h.form != plain && !f.isOwn(call), h.form.boxed && !f.boxes(h.value.Type()):
		return
	case h.index != check.Receiver && !f.isOwn(call) && !isCommon(h.value.Type()):
		return
	default:
		fact = f.selected(p, h.form.of(derefs.Of(call.Callee, h.index)), call, h.index)
	}
	step, s := f.passStep(instr, call, h), p.State
	// Of the stages that a loop runs on a struct, an earlier one may set the field.
	s.doubt = s.doubt || s.origin.isIncidental(instr) || h.form.inField() && call.Callee.Dynamic() && h.index != check.Receiver && f.index.InLoop(instr.Block())
	f.fault(s, instr, p.Fact, step, fact)
	f.tellCallbacks(p, instr, call, h, step)
	if s.origin.param == nil && h.form == plain && f.isOwn(call) && !s.origin.lone {
		// The callee's own tests are unlikely to know of a failure elsewhere.
		s.doubt = s.doubt || s.origin.call == nil
		f.fault(s, instr, p.Fact, step, f.selected(p, mayDeref.Of(call.Callee, h.index), call, h.index))
	}
}

// passConstants follows each argument that is written as nil, and the fields
// of one that is an empty struct.
func (f *function) passConstants(p *path, instr ssa.CallInstruction, call check.Call) {
	for i, v := range call.Operands() {
		c, ok := f.index.Source(v).(*ssa.Const)
		switch {
		case !ok || c.Value != nil:
		case nilable(c.Type()):
			f.passConstant(p, instr, call, handover{index: i, value: v})
		default:
			for _, field := range f.fields(v.Type()) {
				f.passConstant(p, instr, call, handover{i, v, field.form, field})
			}
		}
	}
}

func (f *function) passConstant(p *path, instr ssa.CallInstruction, call check.Call, h handover) {
	q := f.follow(p, originKey{at: instr, n: h.index, form: h.form, argument: true}, func() origin {
		what := "nil"
		if h.form.inField() {
			what = "a " + typeName(h.value.Type()) + " with " + h.field.Name() + " unset"
		}
		o := f.certain(f.step(instr, f.Name(instr.Parent())+" passes "+what+" to "+f.calleeName(instr, call)))
		o.form, o.written = h.form, true
		return o
	})
	if !f.Dependency() {
		f.handOver(q, instr, call, h)
	}
	if instr, ok := instr.(*ssa.Call); ok {
		f.forward(q, instr, call, h)
	}
	q.End()
}

// cross takes a path over a call.
func (f *function) cross(p *path, instr *ssa.Call, call check.Call, given []handover) {
	if isAssertion(call) {
		p.End()
		return
	}
	f.unmatched(p, instr, call)
	sig := instr.Call.Signature()
	last, _ := verdict(sig)
	var result ssa.Value
	if last >= 0 {
		if result = flow.Result(instr, last); result != nil && len(*result.Referrers()) == 0 {
			result = nil
		}
	}
	var needs []func(outcome flow.Truth) check.Fact
	var kept []flow.Place
	for _, h := range given {
		f.forward(p, instr, call, h)
		if h.form == plain && last < 0 && sig.Results().Len() == 1 && (h.index == check.Receiver || f.isOwn(call)) && decides(instr) {
			p.State.doubt = true // its answer, such as a length, may tell of the nil
		}
		switch {
		case h.form.boxed:
			if isReflection(call) || result != nil && f.isOwn(call) && flow.IsBool(result.Type()) {
				p.End() // the answer may be about the nil inside
				return
			}
			p.State.doubt = p.State.doubt || f.isOwn(call) && !hasMethods(h.value.Type())
			if h.index == check.Receiver {
				needs = append(needs, func(o flow.Truth) check.Fact { return survives.Of(call.Callee, h.index, int(o)) })
			}
		case h.form.inField() && (call.Callee.Dynamic() || !f.isOwn(call)):
			// Some of its targets leave the field alone, but maybe not this one.
		case !f.isOwn(call) && (h.index != check.Receiver || call.Callee.Dynamic()), f.Dependency() && result == nil:
		default:
			needs = append(needs, func(o flow.Truth) check.Fact { return h.form.of(survives.Of(call.Callee, h.index, int(o))) })
			if h.form.inField() {
				kept = append(kept, f.index.Field(h.value, h.field.index))
			}
		}
	}
	kept = append(kept, f.decoded(p, instr, call)...)
	if result != nil && flow.IsBool(result.Type()) && p.State.origin.admitted != nil &&
		slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return flow.IsBool(v.Type()) && isResultOf(v, p.State.origin.admitted) }) {
		p.State.doubt = true // the flag that came with the nil may be what the call returns
	}
	if f.isOwn(call) || sig.Results().Len() == 0 && f.Standard(f.Package()) && !f.Dependency() {
		for i, v := range call.Args {
			if truth := f.telling(p, v, sig); truth != flow.Unknown {
				needs = append(needs, func(o flow.Truth) check.Fact { return accepts.Of(call.Callee, i, int(truth), int(o)) })
			}
		}
	}
	if len(needs)+len(kept) == 0 {
		return
	}
	for _, outcome := range outcomes(sig) {
		q := p.Skip(instr)
		for _, need := range needs {
			q.Extend(check.Given(need(outcome)))
		}
		for _, place := range kept {
			q.Put(place, nilMark)
		}
		if result != nil {
			q.Put(f.index.Of(result), flow.Known{Truth: outcome})
			if p.State.origin.param != nil && outcome == flow.NonZero && flow.IsError(result.Type()) {
				q.State.excused = true
			}
		}
	}
	p.End()
}

// telling returns the truth of an argument that may be what tells the callee
// about the nil: the error that came with it, or the outcome of a test.
func (f *function) telling(p *path, v ssa.Value, sig *types.Signature) flow.Truth {
	if _, constant := v.(*ssa.Const); constant {
		return flow.Unknown
	}
	o := p.State.origin
	if flow.IsBool(v.Type()) && sig.Results().Len() == 0 {
		return p.Know(v).Truth
	}
	if flow.IsError(v.Type()) && (o.failed || o.truth == flow.NonZero || o.param != nil && p.State.condition.firm) && p.Know(v).Truth == flow.NonZero {
		return flow.NonZero
	}
	return flow.Unknown
}

// forward forks the paths on which a call gives the nil back, in a result or
// in a field of one.
func (f *function) forward(p *path, instr *ssa.Call, call check.Call, h handover) {
	sig := instr.Call.Signature()
	if !f.isOwn(call) || flow.IsError(h.nilType()) {
		return
	}
	last, _ := verdict(sig)
	for r := range sig.Results().Len() {
		v := flow.Result(instr, r)
		if v == nil || len(*v.Referrers()) == 0 {
			continue
		}
		fork := func(to form, place flow.Place, n flow.Known) {
			for _, outcome := range outcomes(sig) {
				fact := to.of(h.form.of(forwards.Of(call.Callee, h.index, r, int(outcome))).With(resultKey))
				fact = f.selected(p, fact, call, h.index)
				q := p.Skip(instr)
				q.Extend(fact, f.note(instr, f.calleeName(instr, call)+" gives the nil back"))
				// A struct that is given the error too has methods that heed it.
				q.State.doubt = q.State.doubt || to.inField() && p.State.origin.failed &&
					slices.ContainsFunc(call.Args, func(v ssa.Value) bool { return flow.IsError(v.Type()) })
				if q.Put(place, n); last >= 0 && last != r {
					if result := flow.Result(instr, last); result != nil {
						q.Put(f.index.Of(result), flow.Known{Truth: outcome})
					}
				}
			}
		}
		switch {
		case h.form.boxed:
			if types.Identical(v.Type(), h.nilType()) {
				fork(h.form, f.index.Of(v), flow.Known{Truth: flow.NonZero, Mark: markBoxed})
			}
			continue
		case followed(v.Type()) && (h.form == plain && p.State.origin.param == nil && !call.Callee.Dynamic() && len(call.Args) <= h.index+1 && h.index <= 0 || types.Identical(v.Type(), h.nilType())):
			if p.Likely(v) != flow.NonZero {
				fork(plain, f.index.Of(v), nilMark)
			}
		}
		for _, field := range f.fields(v.Type()) {
			sameStruct := h.form.inField() && callee.StructOf(v.Type()) == callee.StructOf(h.value.Type())
			if sameStruct && field.form == h.form || !sameStruct && types.Identical(field.Type(), h.nilType()) {
				fork(field.form, f.index.Field(v, field.index), nilMark)
			}
		}
	}
}

var resultKey = check.NameKey("result")

// isResultOf reports whether v is one of the several results of instr.
func isResultOf(v ssa.Value, instr ssa.Instruction) bool {
	result, ok := v.(*ssa.Extract)
	return ok && result.Tuple.(ssa.Instruction) == instr
}
