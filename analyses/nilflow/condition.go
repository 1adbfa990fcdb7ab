package nilflow

import (
	"encoding/binary"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// What a function does with nil often depends on another argument: it logs
// only if verbose, or returns nil only for an unknown kind. So a fact has
// variants, one for each condition on a parameter, and a caller that knows
// its arguments asks only for the variants that they allow. A path keeps one
// condition, which keeps the number of variants linear.

const noParam = -2

type conditionKind uint8

const (
	free      conditionKind = iota
	isZero                  // nil, false, empty
	isNonZero               //
	equals                  // a constant
	otherwise               // none of the constants that it is compared with
	judged                  // a number that a function has been asked about; no constant selects it
	anyValue                // only in facts: any of the above
)

type condition struct {
	kind  conditionKind
	firm  bool // on a bool or an error, and not to be displaced by a lesser one
	index int
	value uint64 // for equals
}

func (c condition) of(fact check.Fact) check.Fact {
	if c.kind == free {
		return fact.With(variantKey)
	}
	key := variantKey
	key.Part += uint64(c.index+2)<<8 | uint64(c.kind)<<1
	if fact = fact.With(key); c.kind == equals {
		fact = fact.With(check.Key{Part: c.value})
	}
	return fact
}

// hashOf stands for c in conditions. It is never zero.
func hashOf(c constant.Value) uint64 { return check.NameKey(c.ExactString()).Part | 1 }

var variantKey = check.NameKey("variant")

// selects reports whether a fact about the parameter subject, or about the
// results if that is noParam, has variants for a parameter of type t.
func selects(t types.Type, subject int) bool {
	if flow.IsBool(t) || flow.IsError(t) || subject != noParam {
		return flow.IsBool(t) || flow.IsError(t)
	}
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return t.Info()&(types.IsBoolean|types.IsInteger|types.IsString) != 0
	case *types.Slice:
		return true
	}
	return false
}

// conclude derives a fact about the function, in the variant for c. The
// parameter that the fact is about, if any, is subject.
func (f *function) conclude(fact check.Fact, c condition, subject int, parts ...check.Part) {
	others := false
	for i, param := range check.Params(f.Function) {
		others = others || i != subject && i != check.Receiver && selects(param.Type(), subject)
	}
	if !others {
		f.Derive(fact, parts...)
		return
	}
	variant := c.of(fact)
	f.Derive(variant, parts...)
	if !f.stated[variant] {
		f.stated[variant] = true
		f.Derive(fact, variant)
		if c.kind == otherwise {
			f.defaults = append(f.defaults, c.index)
		}
		if c.kind != free {
			f.Derive(condition{kind: anyValue, index: c.index}.of(fact), variant)
		}
	}
}

// argumentOf says what a path knows of an argument, in a call that may also be given nil.
func (f *function) argumentOf(p *path, v ssa.Value, withNil bool) (truth flow.Truth, value uint64) {
	if c := p.Const(v); c != nil {
		value = hashOf(c)
	}
	if _, basic := v.Type().Underlying().(*types.Basic); basic && value == 0 && !flow.IsBool(v.Type()) {
		return flow.Unknown, 0
	}
	if truth = p.Know(v).Truth; isMirror(f.index.Source(v)) {
		return flow.NonZero, 0
	}
	if _, param := v.(*ssa.Parameter); truth == flow.Unknown && flow.IsError(v.Type()) && withNil && !param {
		return flow.NonZero, 0 // it is there to explain the nil
	}
	return truth, value
}

// isMirror reports whether the slice v has an element for each of some other
// collection. Whoever builds it is taken to know that there are some.
func isMirror(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.MakeSlice:
		return isLen(v.Len)
	case *ssa.Phi:
		return len(v.Edges) == 2 && slices.ContainsFunc(v.Edges, func(edge ssa.Value) bool {
			call, ok := edge.(*ssa.Call)
			return ok && isAppend(call) && call.Call.Args[0] == v
		})
	}
	return false
}

type selectionKey struct {
	fact      check.Fact
	arguments string
}

// selected returns a fact that holds if fact does for the arguments of call.
func (f *function) selected(p *path, fact check.Fact, call check.Call, subject int) check.Fact {
	var known []byte
	for i, v := range call.Args {
		if i != subject && selects(v.Type(), subject) {
			if truth, value := f.argumentOf(p, v, subject != noParam); truth != flow.Unknown {
				known = binary.AppendUvarint(append(known, byte(i), byte(truth)), value)
			}
		}
	}
	if known == nil {
		return fact
	}
	key := selectionKey{fact, string(known)}
	some, ok := f.selections[key]
	if ok {
		return some
	}
	some = f.All(condition{}.of(fact))
	f.selections[key] = some
	for i, v := range call.Args {
		if i == subject || !selects(v.Type(), subject) {
			continue
		}
		truth, value := f.argumentOf(p, v, subject != noParam)
		kind := [...]conditionKind{flow.Unknown: anyValue, flow.Zero: isZero, flow.NonZero: isNonZero}[truth]
		f.Derive(some, condition{kind: kind, index: i}.of(fact))
		if value != 0 {
			f.Derive(some, condition{kind: equals, index: i, value: value}.of(fact))
		}
	}
	return some
}

// unhandled returns the fact that the callee yields nil for the constants that
// it has no case for, and the fact that it has one for the constant in call.
func (f *function) unhandled(p *path, fact check.Fact, call check.Call) (check.Fact, []check.Fact) {
	for i, v := range call.Args {
		if _, value := f.argumentOf(p, v, false); value != 0 {
			return condition{kind: otherwise, index: i}.of(fact), []check.Fact{handles.Of(call.Callee, i).With(check.Key{Part: value})}
		}
	}
	return check.Fact{}, nil
}

// subject returns what cond is a test of, if it tests one thing against a
// constant, and that constant.
func (f *function) subject(cond ssa.Value) (v ssa.Value, against *ssa.Const) {
	for {
		switch c := f.index.Source(cond).(type) {
		case *ssa.UnOp:
			if c.Op != token.NOT {
				return c, against
			}
			cond = c.X
		case *ssa.BinOp:
			if k, ok := c.Y.(*ssa.Const); ok {
				cond, against = c.X, k
			} else if k, ok := c.X.(*ssa.Const); ok {
				cond, against = c.Y, k
			} else if isLen(c.Y) {
				cond = c.Y
			} else {
				return c, nil
			}
		default:
			return c, against
		}
	}
}

func isLen(v ssa.Value) bool {
	call, ok := v.(*ssa.Call)
	if !ok {
		return false
	}
	b, ok := call.Call.Value.(*ssa.Builtin)
	return ok && b.Name() == "len"
}

func (f *function) paramIndex(v ssa.Value) int {
	if i, ok := flow.ParamIndex(f.Function, v); ok {
		return i
	}
	return noParam
}

// noteCondition records what a branch needs of a parameter.
func (f *function) noteCondition(p *path, cond ssa.Value, holds bool, to *ssa.BasicBlock) {
	s := &p.State
	fromParam := s.origin != nil && s.origin.param != nil
	if !fromParam && !f.hasResults || fromParam && s.origin.truth != flow.Unknown {
		return
	}
	tested, against := f.subject(cond)
	v := tested
	if isLen(v) {
		v, against = f.index.Source(v.(*ssa.Call).Call.Args[0]), nil
	}
	i := f.paramIndex(v)
	if fromParam && isNil(p.Know(v)) {
		s.excused = true
		return
	}
	if number := f.judgedParam(v); number >= 0 && !fromParam && !s.condition.firm && len(to.Succs) == 0 {
		s.condition = condition{kind: judged, index: number}
	}
	if i == noParam || fromParam && i == s.origin.index {
		return
	}
	truth := p.Know(tested).Truth
	if !fromParam && truth == flow.Zero && followed(v.Type()) && tested == v {
		s.excused = true
		return
	}
	subject := noParam
	if fromParam {
		subject = s.origin.index
	}
	c := condition{index: i, firm: flow.IsBool(v.Type()) || flow.IsError(v.Type())}
	test, _ := cond.(*ssa.BinOp)
	switch {
	case i == check.Receiver || !selects(v.Type(), subject) || s.condition.firm && !c.firm:
		return
	case s.condition.kind == isZero && test != nil && isLen(test.Y):
		return // the end of a loop says less than a branch
	case s.condition.firm && s.condition.index != i && flow.IsError(f.Function.Signature.Params().At(s.condition.index).Type()):
		return
	case against != nil && against.Value != nil && !c.firm && test != nil && (test.Op == token.EQL || test.Op == token.NEQ) && test.X == v &&
		(against.Value.Kind() == constant.String || against.Value.Kind() == constant.Int):
		if c.kind = otherwise; holds == (test.Op == token.EQL) {
			c.kind, c.value = equals, hashOf(against.Value)
		} else if s.origin == nil {
			f.cases = append(f.cases, condition{index: i, value: hashOf(against.Value)})
		}
	case truth == flow.Zero, test != nil && test.X == v && isNotPositive(test, holds):
		c.kind = isZero
	case truth == flow.NonZero && c.firm:
		c.kind = isNonZero
	default:
		return
	}
	s.condition = c
}

// judgedParam returns the parameter of an integer type that is all that the call
// v is given. A caller that writes a constant for it knows the answer.
func (f *function) judgedParam(v ssa.Value) int {
	call, ok := v.(*ssa.Call)
	if !ok || len(call.Call.Args) != 1 || call.Call.StaticCallee() == nil || !flow.IsInteger(call.Call.Args[0].Type()) {
		return noParam
	}
	return f.paramIndex(call.Call.Args[0])
}

// isNotPositive reports whether test, being as holds says, finds a size to be none.
func isNotPositive(test *ssa.BinOp, holds bool) bool {
	limit, ok := test.Y.(*ssa.Const)
	return ok && limit.Value != nil && limit.Value.Kind() == constant.Int && constant.Sign(limit.Value) == 0 &&
		(test.Op == token.GTR && !holds || test.Op == token.LEQ && holds)
}

// stateCases says which constants the function has a case for, where a caller may ask.
func (f *function) stateCases() {
	for _, c := range f.cases {
		if slices.Contains(f.defaults, c.index) {
			f.once(handles.Of(f.Self(), c.index).With(check.Key{Part: c.value}))
		}
	}
}

// expireCondition forgets the case of a switch once it is left, so that its
// paths can merge.
func (f *function) expireCondition(p *path, to *ssa.BasicBlock) {
	c := &p.State.condition
	if c.kind != equals || len(to.Preds) < 2 || len(to.Succs) == 0 {
		return
	}
	*c = condition{}
}
