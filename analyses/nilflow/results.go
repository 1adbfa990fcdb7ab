package nilflow

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// resultSources follows each nil that a call may return, once for each outcome.
func (f *function) resultSources(p *path, instr *ssa.Call) {
	sig := instr.Call.Signature()
	if !hasBody(&instr.Call) || sig.Results().Len() == 0 {
		return
	}
	call := f.index.Call(&instr.Call)
	last, failure := verdict(sig)
	for r := range sig.Results().Len() {
		t := sig.Results().At(r).Type()
		var fields []field
		if isConstructor(call) {
			fields = f.fields(t)
		}
		if !nilable(t) && len(fields) == 0 {
			continue
		}
		v := flow.Result(instr, r)
		if !isUsed(v) {
			continue
		}
		for _, outcome := range outcomes(sig) {
			failed := last >= 0 && r != last && outcome == failure
			if failed && returnsAtOnce(instr, v, last) {
				continue
			}
			if followed(t) && mayBeNil(p, v) && (failed || f.isOwn(call) || listed(documentedNil, call.Func) || listed(optional, call.Func)) {
				if q := f.followResult(p, instr, call, r, form{}, outcome); q != nil {
					q.Put(f.index.Of(v), nilMark)
				}
			}
			if failed || r == last && outcome == flow.Zero {
				continue
			}
			if f.boxes(t) && f.isOwn(call) {
				if q := f.followResult(p, instr, call, r, form{boxed: true}, outcome); q != nil {
					q.Put(f.index.Of(v), flow.Known{Truth: flow.NonZero, Mark: markBoxed})
				}
			}
			for _, field := range fields {
				if q := f.followResult(p, instr, call, r, field.form, outcome); q != nil {
					q.Put(f.index.Field(v, field.index), nilMark)
				}
			}
		}
	}
}

// returnsAtOnce reports whether the call is followed by "if err != nil { return }"
// with no use of its result v. That saves most walks.
func returnsAtOnce(call *ssa.Call, v ssa.Value, last int) bool {
	b := call.Block()
	cond, _ := flow.Condition(b, nil)
	err, _ := nilTest(cond, true)
	if err == nil || err != flow.Result(call, last) || cond.(*ssa.BinOp).Op != token.NEQ || len(b.Succs[0].Succs) > 0 {
		return false
	}
	return !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool { return use.Block() == b || use.Block() == b.Succs[0] })
}

// isConstructor reports whether call may be what makes a struct, as opposed to
// one of the many methods that hand out a struct that exists.
func isConstructor(call check.Call) bool {
	return call.Func != nil && !call.Callee.Dynamic() && (call.Receiver == nil || strings.HasPrefix(strings.ToLower(call.Func.Name()), "new") || call.Func.Name() == "Build")
}

// isOwn reports whether call may go outside the standard library.
func (f *function) isOwn(call check.Call) bool {
	return call.Func == nil || !f.Standard(call.Func.Pkg()) || call.Func.Pkg() != nil && call.Func.Pkg().Path() == f.Package().Path()
}

// followResult forks a path on which a call has returned nil with an outcome.
func (f *function) followResult(p *path, instr *ssa.Call, call check.Call, r int, form form, outcome flow.Truth) *path {
	last, failure := verdict(instr.Call.Signature())
	failed := last >= 0 && last != r && outcome == failure
	fact := func(g grade) check.Fact { return form.of(yields.Of(call.Callee, r, int(outcome), int(g))) }
	best := fact(strong)
	if !failed {
		best = f.selected(p, best, call, noParam)
	}
	q := f.follow(p, originKey{at: instr, n: r, form: form, outcome: outcome, evidence: best}, func() origin {
		step := f.receiveStep(instr, call, form, r, outcome, failed)
		o := origin{form: form, call: instr, lone: last < 0 && form == plain, failed: failed && failure == flow.NonZero}
		o.evidence[strong] = f.All(best, step)
		if o.lone && call.Receiver != nil && len(call.Args) == 0 && !call.Callee.Dynamic() && !f.Dependency() {
			f.Derive(o.evidence[strong], stub.Of(call.Callee), step)
		}
		if o.lone && !f.hasOpenKey(instr, call) {
			o.custom = check.Vote{Fact: trusted.Of(call.Callee), Quorum: customQuorum}
		} else if o.lone || form == plain && r != last && isUsed(flow.Result(instr, last)) {
			o.admitted = instr
			if o.lone && len(call.Args) == 1 && isRequest(call.Args[0].Type()) {
				o.custom = check.Vote{Fact: trusted.Of(call.Callee), Quorum: requestQuorum}
			}
		}
		if !failed && form == plain {
			o.evidence[weak] = f.All(fact(weak), step)
		}
		if form == plain {
			f.connectRelays(&o, instr, call, r, outcome, step)
		}
		if !failed && form == plain {
			f.weighResult(&o, instr, call)
			if other, unless := f.unhandled(p, fact(strong), call); unless != nil && o.evidence[strong] != (check.Fact{}) {
				o.unhandled, o.unless = f.All(other, step), unless
			}
		} else if failed {
			f.weighFailure(&o, instr, call, last)
		}
		return o
	})
	if last >= 0 {
		if v := flow.Result(instr, last); v != nil && !q.Assume(v, outcome) {
			q.End()
			return nil
		}
	}
	return q
}

// clearedSources follows the fields that a call may set to nil, as Close often does.
func (f *function) clearedSources(p *path, instr *ssa.Call) {
	results := instr.Call.Signature().Results()
	if !hasBody(&instr.Call) || results.Len() > 1 || results.Len() == 1 && !flow.IsError(results.At(0).Type()) {
		return
	}
	call := f.index.Call(&instr.Call)
	if call.Callee.Dynamic() || len(call.Args) > 1 || call.Receiver != nil && len(call.Args) > 0 {
		return // one that takes more is doing something else than to tear down
	}
	for i, v := range call.Operands() {
		if _, pointer := v.Type().Underlying().(*types.Pointer); !pointer || !f.index.UsedAfter(v, instr) {
			continue
		}
		for _, field := range f.fields(v.Type()) {
			// One origin serves all calls, so that their paths can merge.
			q := f.follow(p, originKey{form: field.form}, func() origin {
				return origin{evidence: [2]check.Fact{strong: f.always}, form: field.form, private: true}
			})
			q.Extend(field.form.of(clears.Of(call.Callee, i)),
				f.note(instr, f.calleeName(instr, call)+" leaves "+f.argument(instr, i, v)+"."+field.Name()+" nil"))
			q.Put(f.index.Field(v, field.index), nilMark)
		}
	}
}
