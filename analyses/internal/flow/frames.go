package flow

import (
	"golang.org/x/tools/go/ssa"
)

// A frame is a literal that has been stepped into. Frames are interned.
type frame struct {
	resume position  // where the caller goes on; its block is nil if nowhere
	call   *ssa.Call // what takes the results, or nil
	depth  int
}

// deferred is an interned stack of deferred calls.
type deferred struct {
	call    *ssa.Defer
	earlier *deferred
	count   int
}

// Inlined reports whether the path is inside a literal that it stepped into.
func (p *Path[S]) Inlined() bool { return p.frame != nil }

// Visit forks a path that runs the literal fn now, and ends when it returns.
// It is for literals that run elsewhere: goroutines and callbacks. It returns
// nil if literals are nested too deeply.
func (p *Path[S]) Visit(fn *ssa.Function, args []ssa.Value) *Path[S] {
	if !p.CanEnter(fn) {
		return nil
	}
	q := p.Fork()
	q.enter(fn, args, position{}, nil)
	return q
}

// CanEnter reports whether the walker steps into a call of fn made here.
func (p *Path[S]) CanEnter(fn *ssa.Function) bool {
	if fn == nil || fn == p.x.pass.Function || p.x.layouts[fn] == nil || p.block.Parent() == fn {
		return false
	}
	for f := p.frame; f != nil; f = f.resume.frame {
		if f.depth >= maxInline || f.resume.block != nil && f.resume.block.Parent() == fn {
			return false
		}
	}
	return true
}

func (p *Path[S]) push(call *ssa.Defer) {
	if p.x.InLoop(call.Block()) || isLoopBody(call.Parent()) {
		for d := p.defers; d != nil; d = d.earlier {
			if d.call == call {
				return
			}
		}
	}
	top := deferred{call, p.defers, 1}
	if p.defers != nil {
		top.count += p.defers.count
	}
	p.defers = intern(&p.w.defers, top)
}

func intern[T comparable](table *map[T]*T, v T) *T {
	if *table == nil {
		*table = map[T]*T{}
	}
	if (*table)[v] == nil {
		(*table)[v] = new(v)
	}
	return (*table)[v]
}

// stepInto enters the literal that call runs, and reports whether there is one.
func (p *Path[S]) stepInto(call *ssa.Call) bool {
	if len(p.x.layouts) == 1 {
		return false
	}
	if fn := p.x.Call(&call.Call).Literal; p.CanEnter(fn) {
		p.enter(fn, call.Call.Args, p.position, call)
		return true
	}
	if len(call.Call.Args) == 1 {
		if body, ok := call.Call.Args[0].(*ssa.MakeClosure); ok {
			if fn := body.Fn.(*ssa.Function); isLoopBody(fn) && p.CanEnter(fn) {
				if !splits(call.Call.Value, "SplitSeq", "SplitAfterSeq") {
					p.Fork() // the sequence is empty
				}
				p.enter(fn, nil, p.position, nil)
				return true
			}
		}
	}
	return false
}

func (p *Path[S]) enter(fn *ssa.Function, args []ssa.Value, resume position, call *ssa.Call) {
	f := frame{resume: resume, call: call, depth: 1}
	if p.frame != nil {
		f.depth += p.frame.depth
	}
	for i, arg := range args {
		p.set(entry{place: p.x.Of(fn.Params[i]), Known: p.eval(arg, 0)})
		p.putFields(p.x.Name(fn.Params[i]), p.fieldsOf(arg))
	}
	defers := p.defers
	if !isLoopBody(fn) { // whose deferred calls are its parent's
		defers = nil
	}
	p.position = position{block: fn.Blocks[0], frame: intern(&p.w.frames, f), defers: defers}
}

// leave returns from a literal to its caller, or ends the path.
func (p *Path[S]) leave(ret *ssa.Return) {
	f, fn := p.frame, ret.Parent()
	if f == nil || f.resume.block == nil {
		p.End()
		return
	}
	for i, v := range ret.Results {
		if f.call == nil {
			break
		}
		if result := Result(f.call, i); result != nil {
			p.set(entry{place: p.x.Of(result), Known: p.eval(v, 0)})
		}
	}
	again := isLoopBody(fn) && p.Likely(ret.Results[0]) != Zero
	p.drop(func(e entry) bool { return p.x.nodes[e.place].home.Parent() == fn })
	defers := p.defers
	if again {
		q := p.Fork()
		q.repeat()
		q.position = position{block: fn.Blocks[0], frame: f, defers: defers}
	}
	if p.position = f.resume; isLoopBody(fn) {
		p.defers = defers
	}
	p.w.merge(p)
}
