package taint

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A subject is what a test vouches for. Two loads of one field, or two calls
// of one getter, are different values with the same subject.
type subject struct {
	base  ssa.Value
	path  string
	index ssa.Value // the variable index in path, if there is one
}

func (s subject) field(i int) subject { return s.extend("." + strconv.Itoa(i)) }

func (s subject) extend(path string) subject { return subject{s.base, s.path + path, s.index} }

// subject returns the subject of v. A pointer shares it with what it points to.
func (r *reader) subject(v ssa.Value) subject { return r.subjectWithin(v, 8) }

func (r *reader) subjectWithin(v ssa.Value, depth int) subject {
	if v = r.resolve(v); depth == 0 {
		return subject{base: v}
	}
	of := func(inner ssa.Value) subject { return r.subjectWithin(inner, depth-1) }
	indexed := func(list, index ssa.Value) subject {
		s := of(list)
		if c, ok := index.(*ssa.Const); ok {
			return s.extend("[" + c.String() + "]")
		} else if s.index == nil {
			return subject{s.base, s.path + "[]", index}
		}
		return subject{base: v}
	}
	switch v := v.(type) {
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return of(v.X)
		}
	case *ssa.Convert:
		return of(v.X)
	case *ssa.FieldAddr:
		return of(v.X).field(v.Field)
	case *ssa.Field:
		return of(v.X).field(v.Field)
	case *ssa.IndexAddr:
		return indexed(v.X, v.Index)
	case *ssa.Lookup:
		if !v.CommaOk {
			return indexed(v.X, v.Index)
		}
	case *ssa.Alloc: // a struct parameter is copied into a variable
		if stores, _ := r.pass.Stores(v); len(stores) == 1 && r.isFresh(v) {
			if param, ok := stores[0].Val.(*ssa.Parameter); ok {
				return subject{base: param}
			}
		}
	case *ssa.Call:
		if c := r.call(v); !c.summarised && c.Func != nil && c.Receiver != nil && len(c.Args) <= 1 {
			if len(c.Args) == 0 && c.library == "URL.Query" {
				return of(c.Receiver).extend(".Query()")
			} else if key, ok := r.constant(firstOr(c.Args, v)); ok {
				return of(c.Receiver).extend("." + c.Func.Name() + "(" + key + ")")
			}
		}
	}
	return subject{base: v}
}

// A risk says what is left open on the paths to some point. Its low byte holds
// the kinds that the subject may still harm. Each higher bit stands for a test
// whose worth depends on other code, and is clear if every path has passed it.
type risk uint64

const (
	fullRisk       = ^risk(0)
	firstCondition = 8
)

// normal returns no risk at all if no kind is left, so that such a path takes
// no condition away from the others.
func (k risk) normal() risk {
	if kinds(k)&allKinds == 0 {
		return 0
	}
	return k
}

// A test is what one outcome of a condition proves of a subject.
type test struct {
	subject subject
	outcome bool
	left    risk
	// each is set for the end of a loop over the subject, which is then as
	// safe as this element is at the end of every round.
	each *subject
	loop *ssa.BasicBlock
}

// guards holds the tests of one declaration.
type guards struct {
	tests      map[ssa.Value][]test // by condition
	tested     map[subject]bool
	bases      map[ssa.Value]bool     // of the tested subjects
	conditions map[ssa.Value][]family // by the subject's base: the fact that makes a test worthless
	risks      map[subjectIn][]risk   // at the start of each block
}

type subjectIn struct {
	subject
	fn *ssa.Function
}

// findTests records the tests that a condition is made of.
func (r *reader) findTests(cond ssa.Value, depth int) {
	if _, done := r.tests[cond]; done || depth > 4 || isConstant(cond) {
		return
	}
	if r.tests == nil {
		r.guards = guards{map[ssa.Value][]test{}, map[subject]bool{}, map[ssa.Value]bool{}, map[ssa.Value][]family{}, map[subjectIn][]risk{}}
	}
	switch v := cond.(type) {
	case *ssa.Phi:
		r.tests[cond] = nil
		for _, operand := range v.Edges {
			r.findTests(operand, depth+1)
		}
	case *ssa.UnOp:
		if v.Op == token.NOT {
			r.findTests(v.X, depth)
			return
		}
	}
	t := tester{reader: r}
	t.condition(cond)
	if len(t.found) > 0 {
		r.tests[cond] = t.found
	}
}

// isTested reports whether any test concerns v, and returns its subject if so.
func (r *reader) isTested(v ssa.Value) (subject, bool) {
	if len(r.tested) == 0 && len(r.hosts) == 0 {
		return subject{}, false
	}
	s := r.subject(v)
	return s, r.tested[s]
}

// dependsOnTested reports whether v is computed from a tested value, which may
// have been tested only afterwards.
func (r *reader) dependsOnTested(v ssa.Value, depth int) bool {
	if len(r.tested) == 0 || depth == 0 {
		return false
	}
	var operands []ssa.Value
	switch v := v.(type) {
	case *ssa.BinOp:
		operands = []ssa.Value{v.X, v.Y}
	case *ssa.Extract:
		return r.dependsOnTested(v.Tuple, depth)
	case *ssa.Call:
		if c := r.call(v); c.builtin == "" && !c.summarised {
			operands, _ = r.arguments(c)
		}
	}
	return slices.ContainsFunc(operands, func(operand ssa.Value) bool {
		if operand = r.resolve(operand); isConstant(operand) || !isString(operand.Type()) {
			return false
		}
		_, tested := r.isTested(operand)
		return tested || r.dependsOnTested(operand, depth-1)
	})
}

// guarded returns n, the node of v, less what the tests before at rule out.
func (r *reader) guarded(n *node, v ssa.Value, at ssa.Instruction) *node {
	s, tested := r.isTested(v)
	if tested {
		n = r.through(r.riskEdge(n, s, r.riskAt(s, at.Block())))
	}
	return r.withHost(n, s, at)
}

// guardedEdge returns an edge for the value v, whose node is n, going from one block to the next.
func (r *reader) guardedEdge(n *node, v ssa.Value, from, to *ssa.BasicBlock) edge {
	if s, tested := r.isTested(v); tested && n != nil && !n.record {
		return r.riskEdge(n, s, r.riskAcross(s, from, to))
	}
	return edge{from: n}
}

func (r *reader) riskEdge(from *node, s subject, left risk) edge {
	e := edge{from: from, safe: ^kinds(left)}
	for i, worthless := range r.conditions[s.base] {
		if left&(1<<(firstCondition+i)) == 0 {
			e.given = append(e.given, worthless)
		}
	}
	return e
}

// riskAt returns what is left of s throughout a block.
func (r *reader) riskAt(s subject, block *ssa.BasicBlock) risk {
	if !r.tested[s] {
		return fullRisk
	}
	key := subjectIn{s, block.Parent()}
	if r.risks[key] == nil {
		r.solveRisks(key)
	}
	if len(r.risks[key]) == 0 {
		return 0 // out of budget
	}
	return r.risks[key][block.Index]
}

// solveRisks finds the least risks that the edges of the function allow.
func (r *reader) solveRisks(key subjectIn) {
	blocks := key.fn.Blocks
	if r.budget -= len(blocks); r.budget < 0 {
		r.risks[key] = []risk{}
		return
	}
	risks := make([]risk, len(blocks))
	r.risks[key] = risks
	risks[0] = fullRisk
	if made := r.closures[key.fn]; made != nil && key.base.Parent() != key.fn {
		risks[0] = r.riskAt(key.subject, made.Block())
	}
	for _, v := range []ssa.Value{key.base, key.index} {
		if instr, ok := v.(ssa.Instruction); ok && instr.Parent() == key.fn {
			risks[instr.Block().Index] = fullRisk
		}
	}
	for _, store := range r.assignments {
		if r.budget--; r.budget > 0 && store.Parent() == key.fn && r.subject(store.Addr) == key.subject {
			risks[store.Block().Index] = fullRisk
		}
	}
	for changed := true; changed && r.budget > 0; r.budget -= len(blocks) {
		changed = false
		for _, block := range blocks {
			for _, pred := range block.Preds {
				if left := (risks[pred.Index] & r.riskAcross(key.subject, pred, block)).normal(); left&^risks[block.Index] != 0 {
					risks[block.Index] |= left
					changed = true
				}
			}
		}
	}
}

// riskAcross returns what the branch from one block to another leaves of s.
func (r *reader) riskAcross(s subject, from, to *ssa.BasicBlock) risk {
	branch, ok := last(from).(*ssa.If)
	if !ok || !r.tested[s] || from.Succs[0] == from.Succs[1] {
		return fullRisk
	}
	return r.riskGiven(s, branch.Cond, to == from.Succs[0], nil)
}

// riskGiven returns what is left of s if cond has the given outcome. An error
// counts as true if it is nil. The phis in open are being looked into.
func (r *reader) riskGiven(s subject, cond ssa.Value, outcome bool, open []*ssa.Phi) risk {
	switch v := cond.(type) {
	case *ssa.Const:
		if truth := v.Value == nil || v.Value.Kind() == constant.Bool && constant.BoolVal(v.Value); truth != outcome {
			return 0
		}
	case *ssa.UnOp:
		if v.Op == token.NOT {
			return r.riskGiven(s, v.X, !outcome, open)
		}
	case *ssa.Phi:
		if slices.Contains(open, v) {
			return 0
		}
		if r.budget -= len(v.Edges); len(open) > 4 || r.budget < 0 {
			return fullRisk
		}
		var left risk
		for i, operand := range v.Edges {
			pred, open := v.Block().Preds[i], append(open, v)
			k := r.riskGiven(s, operand, outcome, open) & r.riskAt(s, pred)
			if branch, ok := last(pred).(*ssa.If); ok && k != 0 && pred.Succs[0] != pred.Succs[1] && branch.Cond != cond {
				k &= r.riskGiven(s, branch.Cond, v.Block() == pred.Succs[0], open)
			}
			left |= k.normal()
		}
		return left
	}
	left := fullRisk
	for _, t := range r.tests[cond] {
		switch {
		case t.subject != s || t.outcome != outcome:
		case t.each != nil:
			left &= r.riskOfRounds(*t.each, t.loop)
		default:
			left &= t.left
		}
	}
	return left
}

// riskOfRounds returns what is left of an element whenever a loop goes round again.
func (r *reader) riskOfRounds(element subject, loop *ssa.BasicBlock) (left risk) {
	for _, pred := range loop.Preds {
		if loop.Dominates(pred) {
			left |= (r.riskAt(element, pred) & r.riskAcross(element, pred, loop)).normal()
		}
	}
	return left
}

// isPredicate reports whether the one result of a function is a verdict.
func isPredicate(signature *types.Signature) bool {
	results := signature.Results()
	return results.Len() == 1 && (isBool(results.At(0).Type()) || isError(results.At(0).Type()))
}

// testable yields what a predicate may vouch for in a value of type t: the
// whole of it as noField, or the text fields of a record.
func (r *reader) testable(t types.Type, yield func(field int)) {
	switch r.class(t) {
	case text:
		if _, generic := t.(*types.TypeParam); generic || !types.IsInterface(t) {
			yield(noField)
		}
	case record:
		for i := range structOf(t).NumFields() {
			if field := structOf(t).Field(i); field.Exported() && r.class(field.Type()) == text {
				yield(i)
			}
		}
	}
}

func (s subject) part(field int) subject {
	if field == noField {
		return s
	}
	return s.field(field)
}

func acceptsFact(fn check.Key, param, field int, outcome bool) family {
	if outcome {
		return perKind(accepts.Of(fn, param, field, 1))
	}
	return perKind(accepts.Of(fn, param, field, 0))
}

// summarisePredicate states for which harmful arguments fn may give each verdict.
func (r *reader) summarisePredicate(fn *ssa.Function) {
	if !isPredicate(fn.Signature) {
		return
	}
	outcomes := []bool{true, false}
	if isError(fn.Signature.Results().At(0).Type()) {
		outcomes = outcomes[:1]
	}
	var exits []*ssa.Return
	for i, param := range check.Params(fn) {
		r.testable(param.Type(), func(field int) {
			if exits == nil {
				exits = returns(fn)
				for _, ret := range exits {
					r.findTests(r.verdict(ret), 0)
				}
			}
			s := subject{base: param}.part(field)
			for _, outcome := range outcomes {
				r.output(output{head: acceptsFact(r.pass.Key(fn), i, field, outcome), from: lazyText(func(n *node) {
					var stated []risk
					for _, ret := range exits {
						left := (r.riskAt(s, ret.Block()) & r.riskGiven(s, r.verdict(ret), outcome, nil)).normal()
						if left == fullRisk && !r.isFailure(ret) {
							stated = []risk{left}
							break
						} else if left != 0 && !r.isFailure(ret) && !slices.Contains(stated, left) {
							stated = append(stated, left)
						}
					}
					for _, left := range stated {
						r.start(n, r.riskEdge(nil, s, left))
					}
				})})
			}
		})
	}
}

// verdict returns the result of a predicate. With a defer statement in the
// function, go/ssa passes it through a variable.
func (r *reader) verdict(ret *ssa.Return) ssa.Value {
	if load, ok := ret.Results[0].(*ssa.UnOp); ok && load.Op == token.MUL {
		for _, instr := range slices.Backward(ret.Block().Instrs) {
			if store, ok := instr.(*ssa.Store); ok && store.Addr == load.X {
				return store.Val
			}
		}
	}
	return ret.Results[0]
}

// isFailure reports whether ret evidently returns an error that is not nil.
func (r *reader) isFailure(ret *ssa.Return) bool {
	v := r.verdict(ret)
	if _, boxed := v.(*ssa.MakeInterface); boxed || !isError(v.Type()) || globalOf(v) != nil {
		return isError(v.Type())
	}
	if call, ok := v.(*ssa.Call); ok {
		// A constructor of errors takes a message first, or wraps another.
		if args := r.call(call).Args; slices.ContainsFunc(args, func(arg ssa.Value) bool {
			message, _ := r.constant(arg)
			return slices.Contains([]byte(message), ' ') || isError(arg.Type())
		}) || r.call(call).library == "errors.New" || r.call(call).library == "fmt.Errorf" {
			return true
		}
	}
	if v.Referrers() == nil {
		return false
	}
	for _, use := range *v.Referrers() { // if err != nil { return err }
		if compare, ok := use.(*ssa.BinOp); ok && compare.Op == token.NEQ {
			if branch, ok := last(compare.Block()).(*ssa.If); ok && branch.Cond == compare {
				if then := compare.Block().Succs[0]; len(then.Preds) == 1 && then.Dominates(ret.Block()) {
					return true
				}
			}
		}
	}
	return false
}

// unvalidated returns the condition under which a use hands on a harmful field
// of a fresh struct: if the use is a call of a predicate, that it accepts it.
func (r *reader) unvalidated(use ssa.Instruction, alloc *ssa.Alloc, field int) []family {
	if load, ok := use.(*ssa.UnOp); ok && len(*load.Referrers()) == 1 {
		use = (*load.Referrers())[0]
	}
	instr, ok := use.(*ssa.Call)
	if !ok || r.class(alloc.Type()) != record || !structOf(alloc.Type()).Field(field).Exported() {
		return nil
	}
	if c := r.call(instr); c.summarised && !c.Callee.Dynamic() && isPredicate(c.signature) {
		for i, v := range c.Operands() {
			if r.subject(v) == r.subject(alloc) && r.class(c.paramType(i)) == record {
				return []family{acceptsFact(c.Callee, i, field, true)}
			}
		}
	}
	return nil
}

// A hostWrite is an assignment to the Host of a URL.
type hostWrite struct {
	url subject
	event
}

// lastHost returns the last assignment to the host of the URL s that surely precedes at.
func (r *reader) lastHost(s subject, at ssa.Instruction) (event, bool) {
	for _, h := range slices.Backward(r.hosts[:min(len(r.hosts), maxElements)]) {
		if h.url == s {
			return h.event, r.precedes(h.at, at)
		}
	}
	return event{}, false
}

// withHost returns n, the node of s. If s is a URL that has been given
// another host, only that host can send it elsewhere.
func (r *reader) withHost(n *node, s subject, at ssa.Instruction) *node {
	e, ok := r.lastHost(s, at)
	if !ok {
		return n
	}
	return lazyText(func(both *node) {
		r.flow(both, edge{from: n, safe: urlKind})
		r.flow(both, edge{from: e.data})
	})
}
