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

var nilMark = flow.Known{Truth: flow.Zero, Mark: markNil}

// sources forks a path for each nil that instr may have produced.
func (f *function) sources(p *path, instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Alloc:
		f.allocSources(p, instr)
	case *ssa.Store:
		f.storeSource(p, instr)
	case *ssa.MakeInterface:
		if isNilConst(instr.X) && isPointer(instr.X.Type()) && hasMethods(instr.Type()) && len(*instr.Referrers()) > 0 {
			q := f.follow(p, originKey{at: instr}, func() origin {
				return f.certain(f.step(instr, "a nil "+typeName(instr.X.Type())+" is used"))
			})
			f.box(q, instr)
		}
	case *ssa.Call:
		f.resultSources(p, instr)
		f.clearedSources(p, instr)
	case *ssa.Field:
		f.zeroFieldSource(p, instr)
	case *ssa.MakeSlice:
		f.madeSource(p, instr, instr.Len)
	case *ssa.Slice:
		if array, ok := instr.X.(*ssa.Alloc); ok && array.Comment == "makeslice" {
			f.madeSource(p, instr, instr.High)
		}
	case *ssa.Lookup:
		if instr.CommaOk {
			f.commaOkSource(p, instr)
		} else {
			f.lookupSource(p, instr)
		}
	case *ssa.TypeAssert:
		if instr.CommaOk {
			f.commaOkSource(p, instr)
		}
	case *ssa.UnOp:
		if instr.Op == token.ARROW && instr.CommaOk {
			f.commaOkSource(p, instr)
		}
	}
}

// mayBeNil reports whether v is worth following and not known to be set.
func mayBeNil(p *path, v ssa.Value) bool {
	return v != nil && len(*v.Referrers()) > 0 && p.Likely(v) != flow.NonZero
}

func isUsed(v ssa.Value) bool { return v != nil && len(*v.Referrers()) > 0 }

// setNil marks v, and the place that it was read from.
func (f *function) setNil(p *path, v ssa.Value) {
	p.Assume(v, flow.Zero)
	p.Mark(v, markNil)
}

// allocSources follows a variable that starts as nil, and the fields that a
// new struct leaves unset.
func (f *function) allocSources(p *path, cell *ssa.Alloc) {
	t := pointee(cell.Type())
	if setAtOnce(cell, cell) {
		return
	}
	if followed(t) {
		q := f.follow(p, originKey{at: cell}, func() origin {
			if cell.Comment == "new" || cell.Comment == "" {
				return f.certain(f.step(cell, "a new "+typeName(t)+" is nil"))
			}
			o := f.certain(f.step(cell, cell.Comment+" starts as nil"))
			o.chosen = true
			return o
		})
		q.Put(f.index.At(cell), nilMark)
		return
	}
	for _, field := range f.fields(t) {
		set := slices.ContainsFunc(*cell.Referrers(), func(use ssa.Instruction) bool {
			addr, ok := use.(*ssa.FieldAddr)
			return ok && addr.Field == field.index && setAtOnce(cell, addr)
		})
		if !set {
			q := f.follow(p, originKey{at: cell, form: field.form}, func() origin {
				o := f.certain(f.step(cell, f.Name(cell.Parent())+" leaves "+typeName(t)+"."+field.Name()+" unset"))
				o.form = field.form
				return o
			})
			q.Put(f.index.Field(cell, field.index), nilMark)
		}
	}
}

// zeroFieldSource follows a field that is read from an empty struct literal.
func (f *function) zeroFieldSource(p *path, read *ssa.Field) {
	if _, empty := f.index.Source(read.X).(*ssa.Const); !empty || !followed(read.Type()) {
		return
	}
	q := f.follow(p, originKey{at: read}, func() origin {
		t := read.X.Type()
		return f.certain(f.step(read, f.Name(read.Parent())+" leaves "+typeName(t)+"."+structOf(t).Field(read.Field).Name()+" unset"))
	})
	q.Put(f.index.Of(read), nilMark)
}

// setAtOnce reports whether the first use of addr is an assignment next to the
// declaration of cell.
func setAtOnce(cell *ssa.Alloc, addr ssa.Value) bool {
	uses := *addr.Referrers()
	if len(uses) == 0 {
		return false
	}
	store, ok := uses[0].(*ssa.Store)
	return ok && store.Addr == addr && store.Block() == cell.Block()
}

func (f *function) storeSource(p *path, store *ssa.Store) {
	if !isNilConst(store.Val) || !followed(store.Val.Type()) {
		return
	}
	if _, element := store.Addr.(*ssa.IndexAddr); element {
		return
	}
	q := f.follow(p, originKey{at: store}, func() origin {
		text := f.describeAddr(store.Addr) + " is set to nil"
		if cell, ok := store.Addr.(*ssa.Alloc); ok && (cell.Comment == "" || cell.Comment == "_") {
			text = f.Name(store.Parent()) + " returns nil"
		}
		o := f.certain(f.step(store, text))
		o.cleared = true
		return o
	})
	q.Put(f.index.At(store.Addr), nilMark)
}

// phiSources follows the variables that are nil on the edge being taken.
func (f *function) phiSources(p *path, from, to *ssa.BasicBlock) {
	if len(to.Preds) < 2 {
		return
	}
	edge := -1
	for _, instr := range to.Instrs {
		phi, ok := instr.(*ssa.Phi)
		if !ok {
			return
		}
		if !nilable(phi.Type()) || flow.IsError(phi.Type()) && !f.callsError {
			continue
		}
		if edge < 0 {
			edge = slices.Index(to.Preds, from)
		}
		if isNilConst(phi.Edges[edge]) {
			q := f.follow(p, originKey{at: phi}, func() origin {
				text := f.describe(phi) + " is nil unless it is assigned"
				o := f.certain(check.Step{Pos: phi.Pos(), Message: text, Label: text})
				if o.chosen = true; f.retried(phi, edge) || f.isExhaustive(from) || f.searchesByType(phi) {
					o.weaken()
				}
				return o
			})
			q.MarkPhi(phi, markNil)
		}
	}
}

// nilTest returns the value that cond compares with nil, and whether the value
// is nil when cond is as holds says.
func nilTest(cond ssa.Value, holds bool) (v ssa.Value, isNil bool) {
	test, ok := cond.(*ssa.BinOp)
	if !ok {
		return nil, false
	}
	if v = flow.NilTested(test); v == nil || !nilable(v.Type()) {
		return nil, false
	}
	return v, holds == (test.Op == token.EQL)
}

// testedSource follows a value along the branch on which a test found it nil.
func (f *function) testedSource(p *path, cond ssa.Value, holds bool) {
	v, found := nilTest(cond, holds)
	if !found || f.Dependency() || flow.IsError(v.Type()) && !f.callsError {
		return
	}
	if _, constant := f.index.Source(v).(*ssa.Const); constant {
		return
	}
	test := cond.(*ssa.BinOp)
	q := f.follow(p, originKey{at: test}, func() origin {
		o := f.certain(f.step(test, "a test finds "+f.operand(test, v)+" nil, and the code goes on"))
		o.private, o.chosen, o.admitted = true, true, test
		return o
	})
	q.Mark(v, markNil)
}

// commaOkSource follows the nil that a look-up, an assertion or a receive
// gives together with false.
func (f *function) commaOkSource(p *path, instr ssa.Instruction) {
	pair := instr.(ssa.Value)
	v, ok := flow.Result(pair, 0), flow.Result(pair, 1)
	if !mayBeNil(p, v) || !nilable(v.Type()) || ok != nil && p.Likely(ok) == flow.NonZero {
		return
	}
	q := f.follow(p, originKey{at: instr}, func() origin {
		text := f.describe(pair) + " is nil when the channel is closed"
		switch instr.(type) {
		case *ssa.Lookup:
			text = f.describe(pair) + " is nil when the key is missing"
		case *ssa.TypeAssert:
			text = f.describe(pair) + " is nil when the assertion fails"
		}
		o := f.certain(f.step(instr, text))
		if isUsed(ok) {
			o.admitted = instr
		} else if o.private = narrows(pair); o.private && !f.isGiven(pair.(*ssa.TypeAssert).X) {
			o.weaken()
		}
		return o
	})
	if f.setNil(q, v); ok != nil {
		q.Assume(ok, flow.Zero)
	}
}

// lookupSource follows the nil that a map gives for a missing key.
func (f *function) lookupSource(p *path, lookup *ssa.Lookup) {
	if !followed(lookup.Type()) || !mayBeNil(p, lookup) || p.Present(lookup) {
		return
	}
	q := f.follow(p, originKey{at: lookup}, func() origin {
		miss := f.All(f.step(lookup, f.describe(lookup)+" is nil when the key is missing"))
		o := origin{lone: true, evidence: [2]check.Fact{weak: miss, strong: f.missEvidence(lookup, miss)}}
		if i := f.paramIndex(f.index.Source(lookup.Index)); i != noParam && f.Object() != nil && !f.Object().Exported() {
			o.excuses = []check.Fact{givenKeys.Of(f.Self(), i)}
		}
		return o
	})
	if _, basic := lookup.Index.Type().Underlying().(*types.Basic); !basic && q.State.origin.evidence[strong] == (check.Fact{}) {
		q.State.doubt = true // a table about the program's own objects, whoever else tests it
	}
	f.setNil(q, lookup)
}

// hasBody reports whether the callee of c can have facts.
func hasBody(c *ssa.CallCommon) bool {
	_, builtin := c.Value.(*ssa.Builtin)
	return !builtin
}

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
		if v == nil || len(*v.Referrers()) == 0 {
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

var plain form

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
