package recursion

import (
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A flow reduces one function to its outline.
type flow struct {
	outline
	pass          *check.Pass
	blocks        []block // by index
	calleeIndex   map[target]int
	beforeReturns *ssa.BasicBlock   // the last block that dominates all returns; nil until needed
	pending       []*ssa.BasicBlock // have nodes that are not filled in yet
}

func emit(p *check.Pass) {
	fn := p.Function
	if p.Dependency() || len(fn.Blocks) == 0 {
		return
	}
	f := flow{pass: p, blocks: make([]block, len(fn.Blocks))}
	f.self = functionTarget(p.Self(), fn.Signature)
	f.bare, f.relays, f.named = isBare(p), relays(p), namedFunctions(p)
	if p.Initializer() && fn.Parent() == nil && p.Object() == nil { // nothing can call it
		if len(f.named) > 0 {
			p.Note(f.encode())
		}
		return
	}
	if obj := p.Object(); obj != nil && fn.Parent() == nil && obj.Signature().Recv() != nil {
		f.method = check.NameKey(obj.Name())
	}
	for _, b := range fn.Blocks {
		f.scan(b)
	}
	f.findEndlessLoops()
	f.findFreeBlocks()
	f.nodeOf(nil, fn.Blocks[0])
	for i := 0; i < len(f.pending); i++ {
		f.fill(f.pending[i])
	}
	if f.exits && len(f.nodes) == 0 {
		f.callees = nil // nothing that they do could add to that
	}
	p.Note(f.encode())
}

// findEndlessLoops marks the loops that no edge leaves. To go once round one
// counts as an exit: it never returns, but it does not fill the stack either.
func (f *flow) findEndlessLoops() {
	blocks := f.pass.Function.Blocks
	goesBack := func(b *ssa.BasicBlock) bool {
		return slices.ContainsFunc(b.Succs, func(s *ssa.BasicBlock) bool { return s.Index <= b.Index })
	}
	if !slices.ContainsFunc(blocks, goesBack) {
		return
	}
	succs := make([][]int, len(blocks))
	for i, b := range blocks {
		for _, s := range b.Succs {
			if deadEnd := len(s.Succs) == 0 && !f.blocks[s.Index].ends; !deadEnd && !f.blocks[i].ends {
				succs[i] = append(succs[i], s.Index)
			}
		}
	}
	for _, loop := range bottomCycles(succs) {
		header := blocks[loop[0]]
		for _, i := range loop {
			if blocks[i].Dominates(header) {
				header = blocks[i]
			}
		}
		for _, i := range loop {
			f.blocks[i].endless = header
		}
		f.exits = true
	}
}

func (f *flow) findFreeBlocks() {
	var queue []*ssa.BasicBlock
	mark := func(b *ssa.BasicBlock) {
		if at := &f.blocks[b.Index]; !at.free && !at.recurs {
			at.free = true
			queue = append(queue, b)
		}
	}
	for _, b := range f.pass.Function.Blocks {
		if at := &f.blocks[b.Index]; at.ends || slices.Contains(b.Succs, at.endless) {
			mark(b)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, pred := range queue[0].Preds {
			mark(pred)
		}
	}
}

// nodeOf returns the node that the edge between two blocks leads to, and
// reserves nodes for a block that is met for the first time.
func (f *flow) nodeOf(from, to *ssa.BasicBlock) int {
	at := &f.blocks[to.Index]
	switch {
	case at.free || from != nil && f.blocks[from.Index].endless == to:
		return end
	case len(to.Succs) == 0 && len(at.sites) == 0 && from != nil:
		return never
	case at.node == 0:
		at.node = len(f.nodes) + 1
		count := len(at.sites)
		if count == 0 || f.branches(to) {
			count++
		}
		f.nodes = append(f.nodes, make([]node, count)...)
		f.pending = append(f.pending, to)
	}
	return at.node - 1
}

func (f *flow) branches(b *ssa.BasicBlock) bool { return len(b.Succs) == 2 && !f.blocks[b.Index].ends }

// fill states the nodes of a block: one for each call, and one for its branch.
func (f *flow) fill(b *ssa.BasicBlock) {
	at := &f.blocks[b.Index]
	after := node{op: opBranch, next: never}
	if at.ends {
		after.next = end
	} else if len(b.Succs) > 0 {
		after.next = f.nodeOf(b, b.Succs[0])
	}
	after.alt = after.next
	if f.branches(b) {
		after.alt = f.nodeOf(b, b.Succs[1])
	}

	i := at.node - 1
	for _, s := range at.sites {
		f.nodes[i] = node{op: s.op, callee: s.callee, next: i + 1}
		if s.op != opMayExit {
			f.nodes[i].step = f.keep(s)
		}
		i++
	}
	if len(at.sites) == 0 || f.branches(b) {
		f.nodes[i] = after
	} else {
		f.nodes[i-1].next = after.next
	}
}

func (f *flow) keep(s site) int {
	p := f.pass
	caller, verb, callee := p.Name(p.Function), " calls ", "itself"
	if s.op == opDefer {
		verb = " defers a call of "
	}
	if call := p.Call(s.instr.Common()); call.Callee != f.self.key {
		if call.Func != nil {
			callee = check.Name(call.Func)
		} else {
			callee = p.Name(call.Literal)
		}
	}
	return p.Keep(check.Step{Pos: p.Pos(s.instr), Message: caller + verb + callee, Label: caller})
}
