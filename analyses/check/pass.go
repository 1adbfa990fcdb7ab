package check

import (
	"go/types"
	"iter"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/emit"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Pass gives a check one function, and takes what the check says of it.
// Its methods accept values of any function in the same declaration. Nothing
// that it gives may be kept after Emit returns.
type Pass struct {
	// Function is the function to read. Functions that it calls have no body,
	// but for literals. Its own name and package are stand-ins: use Object,
	// Package and Self.
	Function *ssa.Function

	unit  *emit.Unit
	check string
}

// Run calls the Emit function of the named check on each function of u. It is
// the workspace's way in, and of no use outside this module.
func Run(u *emit.Unit, name string, emit func(*Pass)) {
	for _, fn := range u.Calls.Functions {
		emit(&Pass{Function: fn, unit: u, check: name})
	}
}

// Self returns the key of the function being read.
func (p *Pass) Self() Key { return p.Key(p.Function) }

// Key returns the key of a function or literal that the declaration names.
func (p *Pass) Key(fn *ssa.Function) Key { return Key(p.unit.Calls.Key(fn)) }

// Object returns the declared function that is, or encloses, the one being
// read. It is nil for an initializer and for a function named _.
func (p *Pass) Object() *types.Func { return p.unit.Object }

// Package returns the package of the declaration. Read only the declarations
// that the function itself names: a change to others does not read it again.
func (p *Pass) Package() *types.Package { return p.unit.Package }

// Info returns the types of the declaration's syntax.
func (p *Pass) Info() *types.Info { return p.unit.Info }

// Initializer reports whether the declaration is an init function or a
// variable initializer.
func (p *Pass) Initializer() bool { return p.unit.Initializer }

// Exposed reports whether an export, wasmexport or linkname directive stands
// above the declaration, so that it may have callers that no check sees.
func (p *Pass) Exposed() bool { return p.unit.Exposed }

// Test reports whether the declaration is in a test file.
func (p *Pass) Test() bool { return p.unit.Test }

// Dependency reports whether the declaration lies in a dependency. Then only
// its own [Summary] facts are kept, and a check may skip all else.
func (p *Pass) Dependency() bool { return p.unit.Dependency }

// Standard reports whether pkg is part of the standard library. A nil
// package, as that of the error type, is.
func (p *Pass) Standard(pkg *types.Package) bool { return pkg == nil || p.unit.Standard(pkg.Path()) }

// Local returns a new fact that only this declaration can name. Local facts
// are cheap: those that lead nowhere or only pass another fact on are folded
// away before the solver sees them.
func (p *Pass) Local() Fact { return Fact{p.unit.Out.NewLocal()} }

// Derive states that head holds if all the facts in body do. Its witness is
// then the body's steps and its facts' witnesses, in the order given.
func (p *Pass) Derive(head Fact, body ...Part) {
	parts := p.unit.Parts[:0]
	for _, part := range body {
		parts = append(parts, part.index(p))
	}
	p.unit.Out.Rule(head.fact, parts)
	p.unit.Parts = parts
}

// All returns a new local fact that is derived from body.
func (p *Pass) All(body ...Part) Fact {
	f := p.Local()
	p.Derive(f, body...)
	return f
}

// Cast casts one vote for fact, which counts if condition holds. All the votes
// for one fact must have the same condition, and nothing else may derive it.
func (p *Pass) Cast(fact, condition Fact) { p.unit.Out.Vote(fact.fact, condition.fact) }

// Report states that there is a finding if r.Fact holds.
func (p *Pass) Report(r Report) {
	out := p.unit.Out
	stored := summary.Report{Check: p.check, Message: r.Message, Fact: out.Fact(r.Fact.fact), MaxSteps: max(r.MaxSteps, 0), Weak: r.Weak}
	if r.If != (Fact{}) { // it goes first
		stored.Unless, stored.Gated = append(stored.Unless, out.Fact(r.If.fact)), true
	}
	for _, f := range r.Unless {
		stored.Unless = append(stored.Unless, out.Fact(f.fact))
	}
	if r.Vote.Quorum > 0 { // its fact goes last
		stored.Unless, stored.Quorum = append(stored.Unless, out.Fact(r.Vote.Fact.fact)), r.Vote.Quorum
	}
	if r.Pos.IsValid() {
		stored.At, stored.Pinned = p.unit.Offset(r.Pos), true
	}
	out.Report(stored)
}

// Note appends data to the declaration's input for the check's [Solver].
func (p *Pass) Note(data []byte) { p.unit.Out.Note(p.check, data) }

// Keep stores a step for the check's [Solver], and returns its number.
func (p *Pass) Keep(s Step) int { return p.unit.Out.Keep(p.stored(s)) }

func (p *Pass) stored(s Step) summary.Step {
	return summary.Step{At: p.unit.Offset(s.Pos), Message: s.Message, Label: s.Label}
}

// Receiver is the index of a method's receiver. Other parameters count from zero.
const Receiver = callee.Receiver

// Params yields the parameters of fn with their indices, the receiver first.
func Params(fn *ssa.Function) iter.Seq2[int, *ssa.Parameter] { return callee.Params(fn) }

// A Call is a resolved call.
type Call struct {
	// Callee is the subject of facts about what is called. It is dynamic for
	// a built-in function too.
	Callee Key
	// Func is the function, method or interface method that is called, before
	// instantiation. It is nil for literals, function values and built-ins.
	Func *types.Func
	// Literal is the function literal that is called, or nil.
	Literal *ssa.Function
	// Receiver is nil unless Func is a method. For a method value it may
	// belong to an enclosing function.
	Receiver ssa.Value
	Args     []ssa.Value
}

// Operands yields the receiver and the arguments with their parameters' indices.
func (c Call) Operands() iter.Seq2[int, ssa.Value] {
	return func(yield func(int, ssa.Value) bool) {
		if c.Receiver != nil && !yield(Receiver, c.Receiver) {
			return
		}
		for i, arg := range c.Args {
			if !yield(i, arg) {
				return
			}
		}
	}
}

// Call resolves a call, a go statement or a defer statement.
func (p *Pass) Call(common *ssa.CallCommon) Call {
	c := p.unit.Calls.Call(common)
	return Call{Callee: Key(c.Callee), Func: c.Func, Literal: c.Literal, Receiver: c.Receiver, Args: c.Args}
}

// Callee returns the key that a call of the function value v would go to.
func (p *Pass) Callee(v ssa.Value) Key { return Key(p.unit.Calls.Value(v)) }

// Cell returns the local variable that addr is the address of, looking through
// the captures of function literals, or nil.
func (p *Pass) Cell(addr ssa.Value) *ssa.Alloc { return p.unit.Calls.Cell(addr) }

// Stores returns the assignments to a local variable in the whole declaration.
// They are all there are if its address is only loaded, stored to and captured.
func (p *Pass) Stores(cell *ssa.Alloc) (stores []*ssa.Store, all bool) {
	return p.unit.Calls.Stores(cell)
}
