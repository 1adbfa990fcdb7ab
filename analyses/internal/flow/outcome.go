package flow

import (
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// An Outcome is how a call ended, as its last error result and its first
// boolean result tell. As an argument of a summary it ties what a callee did
// to the branch that its caller takes next.
type Outcome uint8

// The zero Outcome has a nil error and true, where there are such results.
const (
	Failed  Outcome = 1 << iota // the error is not nil
	Refused                     // the boolean is false
)

// verdicts returns the indices of the results that tell the outcome, or -1.
func verdicts(sig *types.Signature) (err, flag int) {
	err, flag = -1, -1
	for i := range sig.Results().Len() {
		switch t := sig.Results().At(i).Type(); {
		case IsError(t):
			err = i
		case IsBool(t) && flag < 0:
			flag = i
		}
	}
	return err, flag
}

// Outcomes returns the outcomes that a function of type sig can have.
func Outcomes(sig *types.Signature) []Outcome {
	err, flag := verdicts(sig)
	return possible(err >= 0, flag >= 0, Unknown, Unknown)
}

// Outcomes returns the outcomes that ret can have on the path, the best first.
func (k *Knowledge) Outcomes(ret *ssa.Return) []Outcome {
	err, flag := verdicts(ret.Parent().Signature)
	truth := func(i int) Truth {
		if i < 0 {
			return Unknown
		}
		return k.Likely(ret.Results[i])
	}
	return possible(err >= 0, flag >= 0, truth(err), truth(flag))
}

func possible(hasErr, hasFlag bool, err, flag Truth) (outcomes []Outcome) {
	for o := range Failed | Refused + 1 {
		failed, refused := o&Failed != 0, o&Refused != 0
		if (hasErr || !failed) && (hasFlag || !refused) && err != truthOf(!failed) && flag != truthOf(refused) {
			outcomes = append(outcomes, o)
		}
	}
	return outcomes
}

// AssumeOutcome adds what o says of the results of call, which has just returned.
func (k *Knowledge) AssumeOutcome(call *ssa.Call, o Outcome) {
	assume := func(i int, t Truth) {
		if i < 0 {
			return
		}
		if v := Result(call, i); v != nil {
			k.learn(v, Known{Truth: t}, 0)
		}
	}
	err, flag := verdicts(call.Call.Signature())
	assume(err, truthOf(o&Failed != 0))
	assume(flag, truthOf(o&Refused == 0))
}

// A Mode is the value of a boolean parameter that a path depends on, as in
// get(key, lock bool), or whether an error parameter is set. The zero Mode depends on none.
type Mode uint8

// maxModeParam bounds the index of a parameter that gives a mode.
const maxModeParam = 100

func modeOf(param int, value bool) Mode {
	if value {
		return Mode(2*param + 2)
	}
	return Mode(2*param + 1)
}

// EdgeMode returns the mode that the edge needs, if its condition is a
// parameter of the function being read. source is [Index.Source].
func EdgeMode(p *check.Pass, source func(ssa.Value) ssa.Value, from, to *ssa.BasicBlock) Mode {
	cond, holds := Condition(from, to)
	if cond == nil {
		return 0
	}
	if test, ok := cond.(*ssa.BinOp); ok && NilTested(test) != nil && IsError(test.X.Type()) {
		cond, holds = NilTested(test), holds == (test.Op == token.NEQ)
	}
	return ParameterMode(p, source(cond), holds)
}

// ParameterMode returns the mode in which v has the given value, if v is a
// parameter of the function being read.
func ParameterMode(p *check.Pass, v ssa.Value, value bool) Mode {
	if i, ok := ParamIndex(p.Function, v); ok && i >= 0 && i < maxModeParam {
		return modeOf(i, value)
	}
	return 0
}

// Parameter returns the index and the value of the parameter of m, which must not be zero.
func (m Mode) Parameter() (index int, value bool) { return int(m-1) / 2, m%2 == 0 }

// Modes returns the modes of a callee that its arguments allow, the zero one first.
func Modes(args []ssa.Value, truth func(ssa.Value) Truth) []Mode {
	modes := []Mode{0}
	for i, arg := range args[:min(len(args), maxModeParam)] {
		if !IsBool(arg.Type()) && !IsError(arg.Type()) {
			continue
		}
		for _, value := range []bool{false, true} {
			if truth(arg) != truthOf(!value) {
				modes = append(modes, modeOf(i, value))
			}
		}
	}
	return modes
}

// answers holds of a predicate such as failed(err) that can give some answer
// when its error is nil.
var answers = check.Summary("flow.answers")

// errorPredicate returns the index of the first error that a function with one
// boolean result takes, or -1.
func errorPredicate(sig *types.Signature) int {
	if sig.Results().Len() != 1 || !IsBool(sig.Results().At(0).Type()) {
		return -1
	}
	for i := range sig.Params().Len() {
		if IsError(sig.Params().At(i).Type()) {
			return i
		}
	}
	return -1
}

// StateAnswers states what p.Function says of a nil error, if it is a
// predicate of one. A check that uses [Path.FollowErrors] must call it for every function.
func StateAnswers(p *check.Pass) {
	i := errorPredicate(p.Function.Signature)
	if i < 0 || len(p.Function.Blocks) == 0 {
		return
	}
	w := &Walker[struct{}]{Index: NewIndex(p)}
	w.After = (*Path[struct{}]).FollowErrors
	w.Before = func(path *Path[struct{}], instr ssa.Instruction) {
		if ret, ok := instr.(*ssa.Return); ok {
			for _, o := range path.Outcomes(ret) {
				p.Derive(answers.Of(p.Self(), int(o)), check.Given(path.Fact))
			}
		}
	}
	params := p.Function.Params
	w.Start(struct{}{}, p.All()).Assume(params[len(params)-p.Function.Signature.Params().Len()+i], Zero)
	w.Run()
}

// FollowErrors is for an After hook. It carries what is known of an error
// through the functions that wrap it and the predicates that test it.
func (p *Path[S]) FollowErrors(instr ssa.Instruction) {
	call, ok := instr.(*ssa.Call)
	if !ok || p.Know(call).Truth != Unknown {
		return
	}
	if IsError(call.Type()) {
		if t := p.madeError(p.x.pass.Call(&call.Call), variableName(call.Call.Value)); t != Unknown {
			p.Assume(call, t)
		}
		return
	}
	if calls(call, "errors", "AsType") && p.Know(call.Call.Args[0]).Truth == Zero {
		p.AssumeOutcome(call, Refused)
	}
	i := errorPredicate(call.Call.Signature())
	if i < 0 {
		return
	}
	c := p.x.pass.Call(&call.Call)
	if p.Know(c.Args[i]).Truth != Zero {
		return
	}
	if c.Callee.Dynamic() { // such as backend.IsNotExist(err)
		p.AssumeOutcome(call, Refused)
		return
	}
	no := p.Fork()
	no.Extend(check.Given(answers.Of(c.Callee, int(Refused))))
	no.AssumeOutcome(call, Refused)
	p.Extend(check.Given(answers.Of(c.Callee, 0)))
	p.AssumeOutcome(call, 0)
}

// madeError guesses whether the error that c returns is set: a new one is, and
// a wrapped one is if what it wraps is. name is that of the variable that c goes through, if any.
func (k *Knowledge) madeError(c check.Call, name string) Truth {
	if c.Func != nil {
		name = c.Func.Name()
	}
	if strings.HasSuffix(name, "rrorf") || c.Receiver == nil && (name == "New" || name == "Error") {
		return NonZero
	}
	for _, arg := range c.Args {
		if IsError(arg.Type()) {
			return k.Likely(arg)
		}
	}
	return Unknown
}
