package flow

import (
	"go/token"
	"go/types"
	"math"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// Liveness is kept as one number for each place: the last block, in reverse
// postorder, that can ask for it. True liveness would cost blocks times
// places. Erring towards "live" only keeps apart paths that could be merged.

// A layout orders the blocks of one function. Its slices go by Block.Index.
type layout struct {
	passing []bool            // see Index.Passing; nil until it is asked for
	blocks  []*ssa.BasicBlock // in reverse postorder
	order   []int32           // from 1; 0 for a block that cannot be reached
	edges   map[[2]int]int    // see Index.EdgeIndex
	loop    []*loop           // the innermost loop around each block
}

// A loop is the range of the order from a header to its last back edge.
type loop struct {
	start, end int32
	outer      *loop
}

func newLayout(fn *ssa.Function) *layout {
	n := len(fn.Blocks)
	l := &layout{blocks: make([]*ssa.BasicBlock, 0, n), order: make([]int32, n), loop: make([]*loop, n)}
	next := make([]int, n) // one more than the successors visited
	next[0] = 1
	for stack := []*ssa.BasicBlock{fn.Blocks[0]}; len(stack) > 0; {
		b := stack[len(stack)-1]
		if next[b.Index] > len(b.Succs) {
			l.blocks, stack = append(l.blocks, b), stack[:len(stack)-1]
			continue
		}
		// Last successor first, which puts a loop's body before its exit.
		succ := b.Succs[len(b.Succs)-next[b.Index]]
		if next[b.Index]++; next[succ.Index] == 0 {
			next[succ.Index] = 1
			stack = append(stack, succ)
		}
	}
	slices.Reverse(l.blocks)
	for i, b := range l.blocks {
		l.order[b.Index] = int32(i + 1)
	}
	var inner *loop
	for _, b := range l.blocks {
		at, end := l.order[b.Index], int32(0)
		for inner != nil && inner.end < at {
			inner = inner.outer
		}
		for _, pred := range b.Preds {
			end = max(end, l.order[pred.Index])
		}
		if end >= at {
			inner = &loop{at, end, inner}
			for o := inner.outer; o != nil && o.end < end; o = o.outer {
				o.end = end
			}
		}
		l.loop[b.Index] = inner
	}
	return l
}

// EdgeIndex returns the index of from among the predecessors of to.
func (x *Index) EdgeIndex(from, to *ssa.BasicBlock) int {
	const few = 32
	if len(to.Preds) <= few {
		return slices.Index(to.Preds, from)
	}
	l, edge := x.layouts[to.Parent()], [2]int{from.Index, to.Index}
	if l.edges == nil {
		l.edges = map[[2]int]int{}
	}
	if _, ok := l.edges[edge]; !ok {
		for i, pred := range slices.Backward(to.Preds) {
			l.edges[[2]int{pred.Index, to.Index}] = i
		}
	}
	return l.edges[edge]
}

// InLoop reports whether b, a block of the indexed function or of a literal in
// it, lies between the start and the end of a loop.
func (x *Index) InLoop(b *ssa.BasicBlock) bool {
	l := x.layouts[b.Parent()]
	return l != nil && l.loop[b.Index] != nil
}

// MayFollow reports whether b may run after a, another block of its function.
func (x *Index) MayFollow(a, b *ssa.BasicBlock) bool {
	l := x.layouts[a.Parent()]
	if l == nil {
		return true
	}
	first := l.order[a.Index]
	for o := l.loop[a.Index]; o != nil; o = o.outer {
		first = o.start - 1
	}
	return l.order[b.Index] > first
}

// UsedAfter reports whether v, under any name, may be used after instr.
func (x *Index) UsedAfter(v ssa.Value, instr ssa.Instruction) bool {
	name, b := x.Name(v), instr.Block()
	if n := &x.nodes[name]; n.home.Parent() != b.Parent() || n.use.looped > x.layouts[b.Parent()].order[b.Index] {
		return true
	}
	const window = 200 // instructions looked at
	var operands []*ssa.Value
	for i, later := range slices.Backward(b.Instrs) {
		if later == instr || len(b.Instrs)-i > window {
			return later != instr
		}
		for _, operand := range later.Operands(operands[:0]) {
			if *operand != nil && x.paths[*operand] == name {
				return true
			}
		}
	}
	return false
}

// A span says how far into its function a place is used.
type span struct {
	last   int32 // the last block that uses it
	looped int32 // the same, counting later rounds of loops
	count  int32
}

func (x *Index) extend(s *span, home, b *ssa.BasicBlock) {
	s.count++
	if b == nil || b.Parent() != home.Parent() {
		s.last, s.looped = math.MaxInt32, math.MaxInt32
		return
	}
	l := x.layouts[b.Parent()]
	s.last = max(s.last, l.order[b.Index])
	s.looped = max(s.looped, s.last)
	for o := l.loop[b.Index]; o != nil && o.start > l.order[home.Index]; o = o.outer {
		s.looped = max(s.looped, o.end)
	}
}

// use records that b uses p. A nil block stands for the end of the function.
func (x *Index) use(p Place, b *ssa.BasicBlock) { x.extend(&x.nodes[p].use, x.nodes[p].home, b) }

func (x *Index) need(p Place, b *ssa.BasicBlock) { x.extend(&x.nodes[p].need, x.nodes[p].home, b) }

// noteUses records the uses in fn. It goes backwards, so that it knows whether
// a value matters before it sees what the value is made from.
func (x *Index) noteUses(fn *ssa.Function) {
	var operands []*ssa.Value
	blocks := x.layouts[fn].blocks
	for _, b := range slices.Backward(blocks) {
		x.size += len(b.Instrs)
		for _, instr := range slices.Backward(b.Instrs) {
			at := b
			if _, ok := instr.(*ssa.Defer); ok {
				at = nil
			}
			operands = instr.Operands(operands[:0])
			for i, operand := range operands {
				switch (*operand).(type) {
				case nil, *ssa.Const, *ssa.Function, *ssa.Builtin:
					continue
				}
				if t, ok := (*operand).Type().Underlying().(*types.Basic); ok && t.Info()&types.IsBoolean == 0 || inTable(*operand) {
					continue // it is never marked
				}
				if _, ok := instr.(*ssa.Phi); ok {
					at = b.Preds[i]
				}
				x.use(x.Of(*operand), at)
				if holdsFields((*operand).Type()) {
					x.use(x.Name(*operand), at)
				}
			}
			x.noteNeeds(instr, at)
		}
	}
	// Back edges carry values to phis that the pass above saw too late.
	for _, b := range blocks {
		for _, instr := range b.Instrs {
			x.noteFlow(instr)
		}
	}
	for _, b := range slices.Backward(blocks) {
		for _, instr := range slices.Backward(b.Instrs) {
			x.noteFlow(instr)
		}
	}
}

func holdsFields(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Pointer, *types.Struct, *types.Interface:
		return true
	}
	return false
}

// noteNeeds records the values of which instr can use knowledge.
func (x *Index) noteNeeds(instr ssa.Instruction, at *ssa.BasicBlock) {
	switch instr := instr.(type) {
	case *ssa.If:
		x.needTest(instr.Cond, at, 0)
	case *ssa.Return:
		for _, v := range instr.Results {
			x.needVerdict(v, at)
		}
	case *ssa.Store:
		if x.pass.Cell(instr.Addr) != nil {
			x.needTest(instr.Val, at, 0)
		}
	case *ssa.Range:
		x.need(x.Of(instr.X), at)
	case *ssa.Next:
		x.need(x.Of(instr.Iter), at)
	case ssa.CallInstruction:
		for _, v := range instr.Common().Args {
			x.needVerdict(v, at)
		}
	}
	if v, ok := instr.(ssa.Value); ok {
		if t, ok := v.Type().Underlying().(*types.Basic); ok && t.Info()&types.IsBoolean == 0 {
			return
		}
		if p := x.Origin(v); p != 0 {
			x.use(p, at)
			if holdsFields(v.Type()) || isReference(v.Type()) {
				x.need(p, at)
			}
			if _, ok := v.(*ssa.Lookup); ok {
				x.need(x.derived(shape{kind: kindHas, a: p}), at)
			}
		}
	}
}

func isReference(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Map, *types.Signature:
		return true
	}
	return false
}

func (x *Index) needVerdict(v ssa.Value, at *ssa.BasicBlock) {
	if IsError(v.Type()) || IsBool(v.Type()) {
		x.needTest(v, at, 0)
	}
}

// needTest records that at looks at v, and so at what v is computed from.
func (x *Index) needTest(v ssa.Value, at *ssa.BasicBlock, depth int) {
	if _, ok := v.(*ssa.Const); ok || depth > maxTestDepth {
		return
	}
	p := x.Of(v)
	x.need(p, at)
	x.nodes[p].tested = true
	switch v := x.Source(v).(type) {
	case *ssa.UnOp:
		if v.Op == token.NOT {
			x.needTest(v.X, at, depth+1)
		}
	case *ssa.BinOp:
		if p, _ := x.comparison(v); p != 0 {
			x.need(p, at)
		} else if v.Op != token.ADD {
			return
		}
		x.needTest(v.X, at, depth+1)
		x.needTest(v.Y, at, depth+1)
	case *ssa.Call:
		if isBuiltin(v, "len") || isErrorTest(v) {
			x.needTest(v.Call.Args[0], at, depth+1)
		} else if calls(v, "errors", "Join") {
			for _, err := range variadic(v.Call.Args[0]) {
				x.needTest(err, at, depth+1)
			}
		}
	}
}

// noteFlow passes the need for a value on to where the value comes from.
func (x *Index) noteFlow(instr ssa.Instruction) {
	v, ok := instr.(ssa.Value)
	if !ok || !x.nodes[x.keys[v]].tested {
		return
	}
	if phi, ok := v.(*ssa.Phi); ok {
		for i, edge := range phi.Edges {
			x.needTest(edge, phi.Block().Preds[i], 0)
		}
	} else if p := x.Origin(v); p != 0 {
		x.need(p, instr.Block())
	}
}

// comparison returns the place of the outcome of v, or zero if v compares
// nothing. If same is false, the place holds the opposite of v.
func (x *Index) comparison(v *ssa.BinOp) (p Place, same bool) {
	a, b, op := v.X, v.Y, token.LSS
	switch v.Op {
	case token.EQL, token.NEQ:
		op, same = token.EQL, v.Op == token.EQL
	case token.LSS, token.GEQ:
		same = v.Op == token.LSS
	case token.GTR, token.LEQ:
		a, b, same = b, a, v.Op == token.GTR
	default:
		return 0, false
	}
	return x.derived(shape{kind: kindCompare, a: x.Name(a), b: x.Name(b), n: int32(op)}), same
}

// live reports whether e can still matter at the start of b.
func (x *Index) live(e entry, b *ssa.BasicBlock) bool {
	n := &x.nodes[e.place]
	if n.home.Parent() != b.Parent() {
		return true // it belongs to a caller of the literal being walked
	}
	if !n.home.Dominates(b) {
		return false
	}
	at := x.layouts[b.Parent()].order[b.Index]
	if e.Mark != 0 {
		base, _ := x.FieldOf(e.place)
		return at <= n.use.looped || at <= x.nodes[base].use.looped || base != 0 && x.isParam(base)
	}
	// A condition that only one test in a loop asks for would double the
	// paths round the loop, and tell little.
	_, phi := n.value.(*ssa.Phi)
	_, iterator := n.value.(*ssa.Range)
	if n.cell || phi || iterator || n.kind == kindResult || n.need.count > 1 && x.isValue(e.place) {
		return at <= n.need.looped
	}
	return at <= n.need.last
}

func (x *Index) isParam(p Place) bool {
	_, ok := x.nodes[p].value.(*ssa.Parameter)
	return ok
}
