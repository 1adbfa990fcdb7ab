package taint

import (
	"go/constant"
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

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
		if set := r.flagSetTo(v); set != nil {
			r.findTests(set, depth+1)
		}
	}
	t := tester{reader: r}
	t.condition(cond)
	t.characterTest(cond)
	if len(t.found) > 0 {
		r.tests[cond] = t.found
	}
}

// flagSetTo returns the outcome of a look-up in a map, if that is all that the
// boolean variable read by load is ever set to, as by a literal that holds a lock.
func (r *reader) flagSetTo(load *ssa.UnOp) ssa.Value {
	cell := r.pass.Cell(load.X)
	if cell == nil || load.Op != token.MUL {
		return nil
	}
	if stores, all := r.pass.Stores(cell); all && len(stores) == 1 && isBool(load.Type()) {
		if found, ok := stores[0].Val.(*ssa.Extract); ok {
			if _, isLookup := found.Tuple.(*ssa.Lookup); isLookup {
				return found
			}
		}
	}
	return nil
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
	if !r.spend(len(blocks) + len(r.assignments)) {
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
		if store.Parent() == key.fn && r.subject(store.Addr) == key.subject {
			risks[store.Block().Index] = fullRisk
		}
	}
	for changed := true; changed && r.spend(len(blocks)); {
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
		if set := r.flagSetTo(v); set != nil && outcome {
			return r.riskGiven(s, set, true, open)
		}
	case *ssa.Phi:
		if slices.Contains(open, v) {
			return 0
		}
		if len(open) > 4 || !r.spend(len(v.Edges)) {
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
