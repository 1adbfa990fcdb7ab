package recursion

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// exits lists, by package, the functions and methods of the standard library that never return.
var exits = map[string][]string{
	"log":     {"Fatal", "Fatalf", "Fatalln", "Panic", "Panicf", "Panicln"},
	"os":      {"Exit"},
	"runtime": {"Goexit"},
	"syscall": {"Exit", "Exec", "ExitProcess"},
	"testing": {"FailNow", "Fatal", "Fatalf", "Skip", "SkipNow", "Skipf"},
}

// A site is a call that matters.
type site struct {
	op     op
	callee int
	instr  ssa.CallInstruction
}

// A block is a basic block reduced to its calls.
type block struct {
	sites   []site          // up to the first exit
	recurs  bool            // one of them may close a cycle
	ends    bool            // in a return or an exit
	endless *ssa.BasicBlock // the header of the endless loop that it is part of, or nil
	free    bool            // it can reach an end without a call that may close a cycle
	node    int             // 1 + the index of its first node; 0 if it has none yet
}

// scan reduces one basic block.
func (f *flow) scan(b *ssa.BasicBlock) {
	out := &f.blocks[b.Index]
	for _, instr := range b.Instrs {
		exit := false
		switch instr := instr.(type) {
		case *ssa.Return:
			out.ends = true
		case *ssa.Panic:
			// The builder's own panics, after a select or a range over a function, do not happen.
			exit = instr.Pos().IsValid()
		case *ssa.Select:
			exit = instr.Blocking && len(instr.States) == 0
		case *ssa.Call:
			exit = f.call(out, instr, opCall)
		case *ssa.Defer:
			// A deferred exit comes too late to stop this function's own calls.
			f.exits = f.call(out, instr, opDefer) || f.exits
		}
		if exit {
			out.ends, f.exits = true, true
			return
		}
	}
}

// call adds the sites of a call or a defer statement, and reports whether it may be an exit itself.
func (f *flow) call(b *block, instr ssa.CallInstruction, kind op) (exit bool) {
	common := instr.Common()
	if builtin, ok := common.Value.(*ssa.Builtin); ok {
		return builtin.Name() == "panic"
	}
	mayExit := func(t target) {
		if i := f.callee(t); kind == opCall {
			b.sites = append(b.sites, site{opMayExit, i, instr})
		}
	}
	call, loopBody := f.pass.Call(common), false
	for _, arg := range call.Args { // a function that is passed on is likely to be called
		if sig, ok := arg.Type().Underlying().(*types.Signature); ok {
			if key := f.pass.Callee(arg); !key.Dynamic() && !f.standardValue(arg) {
				mayExit(functionTarget(key, sig))
			}
			loopBody = loopBody || isLoopBody(arg)
		}
	}

	fn, void := call.Func, common.Signature().Results().Len() == 0
	switch {
	case neverReturns(fn):
		return true
	case call.Callee.Dynamic() && fn == nil:
		return void && !loopBody
	case call.Callee.Dynamic():
		mayExit(target{check.NameKey(fn.Name()), methodsNamed})
		// "if err != nil { logger.Fatal(err) }", where the method is a dependency's.
		return void && !f.unconditional(instr.Block())
	case fn == nil || fn.Pkg().Path() == f.pass.Package().Path():
		b.sites = append(b.sites, site{kind, f.callee(functionTarget(call.Callee, common.Signature())), instr})
		b.recurs = true
	case !f.pass.Standard(fn.Pkg()):
		mayExit(functionTarget(call.Callee, common.Signature()))
	}
	return false
}

func neverReturns(fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && slices.Contains(exits[fn.Pkg().Path()], fn.Name())
}

func functionTarget(key check.Key, sig *types.Signature) target {
	if sig.Results().Len() == 0 {
		return target{key, withoutResults}
	}
	return target{key, withResults}
}

func functionOf(v ssa.Value) *ssa.Function {
	if closure, ok := v.(*ssa.MakeClosure); ok {
		v = closure.Fn
	}
	fn, _ := v.(*ssa.Function)
	return fn
}

// standardValue reports whether v is a function of the standard library that returns.
func (f *flow) standardValue(v ssa.Value) bool {
	fn := functionOf(v)
	if fn == nil || fn.Parent() != nil {
		return false
	}
	obj, ok := fn.Object().(*types.Func)
	return ok && f.pass.Standard(obj.Pkg()) && !neverReturns(obj)
}

// isLoopBody reports whether v is the body of a range over a function.
func isLoopBody(v ssa.Value) bool {
	fn := functionOf(v)
	if fn == nil {
		return false
	}
	_, ok := fn.Syntax().(*ast.RangeStmt)
	return ok
}

// unconditional reports whether every path to a return goes through b.
func (f *flow) unconditional(b *ssa.BasicBlock) bool {
	if f.beforeReturns == nil {
		fn := f.pass.Function
		for _, r := range fn.Blocks {
			if _, ok := r.Instrs[len(r.Instrs)-1].(*ssa.Return); !ok || r == fn.Recover {
				continue
			}
			if f.beforeReturns == nil {
				f.beforeReturns = r
			}
			for !f.beforeReturns.Dominates(r) {
				f.beforeReturns = f.beforeReturns.Idom()
			}
		}
		if f.beforeReturns == nil {
			f.beforeReturns = fn.Blocks[0]
		}
	}
	return b.Dominates(f.beforeReturns)
}

// callee returns the index of t in the outline's callees.
func (f *flow) callee(t target) int {
	i, ok := f.calleeIndex[t]
	if !ok {
		if f.calleeIndex == nil {
			f.calleeIndex = map[target]int{}
		}
		i = len(f.callees)
		f.calleeIndex[t], f.callees = i, append(f.callees, t)
	}
	return i
}
