package leak

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// leave states what a return means for the resource that is still open on p.
func (e *emitter) leave(p *path, ret *ssa.Return) {
	var results resultSet
	for i, v := range ret.Results {
		if e.role(p, v).owns() {
			if i >= maxResults {
				e.settle(p)
				return
			}
			results |= 1 << i
		}
	}
	pass, s, sig := e.pass, p.State, ret.Parent().Signature
	step := func(what string) check.Step {
		return check.Step{Pos: pass.Pos(ret), Message: pass.Name(pass.Function) + what}
	}
	switch {
	case s.wholeMethod():
		e.receiverReturns = true
		e.receiverDrains = e.receiverDrains || s.drained
		if results != 0 || s.drained && p.Likely(ret.Results[0]) != flow.Zero {
			s.lose()
		}

	case s.param != nil:
		if results&^carrying(sig) != 0 {
			return
		}
		how := step(" returns without releasing it")
		if results != 0 {
			how = step(" returns it")
		}
		for _, o := range e.outcomesWith(p, ret, results) {
			pass.Derive(leaves.Of(pass.Self(), s.param.index, int(results), int(o), int(s.mode)), check.Given(s.param.stated), p.Fact, how)
		}

	case results != 0:
		s.site.minded = true
		if results&^e.releasable(sig) != 0 {
			return // inside something that its caller cannot release
		}
		if e.excusesCaller(p, ret, results) {
			return
		}
		if s.site.handedOver == (check.Fact{}) {
			s.site.handedOver = pass.Local()
		}
		outcomes := e.outcomesWith(p, ret, results)
		for _, o := range outcomes {
			// A caller may drop what comes with an error, so that must be certain.
			if o&flow.Failed == outcomes[0]&flow.Failed {
				pass.Derive(acquires.Of(pass.Self(), int(results), int(o)), check.Given(s.site.handedOver), p.Fact, step(" returns it"))
			}
		}

	case e.endsProcess():
		e.report(&s.site.atExit, s.site, "is left for the end of the process to release", true)
		pass.Derive(s.site.atExit, p.Fact, step(" returns without releasing it"))

	case slices.ContainsFunc(ret.Results, func(v ssa.Value) bool { return e.role(p, v) == view }):
		e.report(&s.site.viewed, s.site, "is not released on every path", false, keptForGood.Of(pass.Self()))
		pass.Derive(s.site.viewed, p.Fact, step(" returns without releasing it"))

	default:
		e.report(&s.site.dropped, s.site, "is not released on every path", false)
		pass.Derive(s.site.dropped, p.Fact, step(" returns without releasing it"))
	}
}

// outcomesWith returns the outcomes with which ret hands back the resource in
// results. A sentinel error beside it is a status, which callers tell from
// failures, and so is none. Callers need not expect one with a dependency's error either.
func (e *emitter) outcomesWith(p *path, ret *ssa.Return, results resultSet) []flow.Outcome {
	excused := e.pass.Dependency() || slices.ContainsFunc(ret.Results, func(v ssa.Value) bool {
		phi, ok := v.(*ssa.Phi)
		return flow.IsError(v.Type()) && (isVariable(v) || ok && slices.ContainsFunc(phi.Edges, isVariable))
	})
	return slices.DeleteFunc(p.Outcomes(ret), func(o flow.Outcome) bool { return results != 0 && excused && o&flow.Failed != 0 })
}

// excusesCaller reports whether ret hands over the resource, in results, in a
// way that lets callers drop it on some of their paths.
func (e *emitter) excusesCaller(p *path, ret *ssa.Return, results resultSet) bool {
	for i, v := range ret.Results {
		switch t := v.Type(); {
		case results.has(i):
			if flow.LiteralOf(e.index.Source(v)) != nil && e.optional(p, t) {
				return true
			}
		case !flow.IsFunc(t) && e.canClose(t) && p.Likely(v) == flow.Zero:
			// One of two results is set, and callers know or test which.
			return true
		}
	}
	return false
}

// overwrite ends a path that comes back to the call that acquired its
// resource, with nothing left that refers to it.
func (e *emitter) overwrite(p *path, s *site) {
	e.report(&s.overwritten, s, "is lost unreleased when the loop comes round", false)
	step := check.Step{Pos: e.pass.Pos(s.call), Message: "the loop calls " + s.name + " again without having released it"}
	e.pass.Derive(s.overwritten, p.Fact, step)
	p.End()
}

// atLimit reports whether the edge says that the counter of a loop around s has
// reached a limit. A retry loop may close each response but the last in that way.
func (s *site) atLimit(from, to *ssa.BasicBlock) bool {
	cond, holds := flow.Condition(from, to)
	test, ok := cond.(*ssa.BinOp)
	if !ok {
		return false
	}
	counter := test.X
	if sum, ok := counter.(*ssa.BinOp); ok && sum.Op == token.ADD {
		counter = sum.X
	}
	phi, ok := counter.(*ssa.Phi)
	if !ok || phi.Parent() != s.call.Parent() || !phi.Block().Dominates(s.call.Block()) || !slices.ContainsFunc(phi.Edges, func(v ssa.Value) bool {
		next, ok := v.(*ssa.BinOp)
		return ok && next.Op == token.ADD && next.X == phi
	}) {
		return false
	}
	if limit, ok := test.Y.(*ssa.Const); ok && (limit.Value == nil || limit.Value.Kind() != constant.Int || limit.Int64() < 2) {
		return false // a test for the first round
	}
	return holds == (test.Op == token.EQL || test.Op == token.GEQ || test.Op == token.GTR)
}

// singlesOut reports whether the edge says that a string which the wrapper at s
// was given is "" or "-", for which it may well return os.Stdin.
func (e *emitter) singlesOut(s *site, from, to *ssa.BasicBlock) bool {
	cond, holds := flow.Condition(from, to)
	test, ok := cond.(*ssa.BinOp)
	if !ok || s.resource != nil || test.Op != token.EQL && test.Op != token.NEQ || holds != (test.Op == token.EQL) {
		return false
	}
	c, ok := test.Y.(*ssa.Const)
	if !ok || c.Value == nil || !slices.Contains([]string{`""`, `"-"`}, c.Value.ExactString()) {
		return false
	}
	return slices.ContainsFunc(s.call.Call.Args, func(arg ssa.Value) bool { return e.index.Name(arg) == e.index.Name(test.X) })
}

// report makes *fact a finding at s, unless it is one already.
func (e *emitter) report(fact *check.Fact, s *site, what string, weak bool, unless ...check.Fact) {
	if *fact == (check.Fact{}) {
		*fact = e.pass.Local()
		where := " from "
		if s.results&resultsWhere(s.call.Call.Signature(), func(t types.Type) bool { return e.roleOf(t) == holder }) == s.results {
			where = " inside the result of "
		}
		r := check.Report{Fact: *fact, Pos: e.pass.Pos(s.call), Message: "the {first}" + where + s.name + " " + what, Weak: weak, Unless: unless}
		if !weak && s.resource == nil { // a custom leaves only a weak finding
			outvoted := r
			outvoted.Weak = true
			e.pass.Report(outvoted)
			r.Vote = check.Vote{Fact: ignored.Of(e.index.Call(&s.call.Call).Callee), Quorum: customQuorum}
		}
		e.pass.Report(r)
	}
}

func (e *emitter) endsProcess() bool {
	obj := e.pass.Object()
	return obj != nil && e.pass.Function.Parent() == nil && obj.Name() == "main" && obj.Pkg().Name() == "main" && obj.Signature().Recv() == nil
}

// calleeName returns what call calls, as the source has it.
func (e *emitter) calleeName(call ssa.CallInstruction) string {
	if expr, ok := e.pass.Node(call.Common().Pos()).(*ast.CallExpr); ok {
		if _, literal := ast.Unparen(expr.Fun).(*ast.FuncLit); !literal {
			return check.Source(expr.Fun)
		}
	}
	return "a function literal"
}
