package lift

import (
	"cmp"
	"slices"
	"sort"

	"golang.org/x/tools/go/ssa"
)

// A variable is a local variable that is lifted.
type variable struct {
	cell        *ssa.Alloc
	definitions []*definition // the first is its declaration
	changes     []change      // by time
}

// A definition is a declaration, an assignment, or a place for a φ-node.
type definition struct {
	of          *variable
	block       *ssa.BasicBlock
	time, until int       // it dominates the times in between
	value       ssa.Value // nil for a zero value or a φ-node that nothing has asked for
	joins       bool
}

// A change is a time from which another definition is the nearest that dominates.
type change struct {
	time int
	to   *definition
}

func (l *lifter) findFrontiers() {
	for _, join := range l.fn.Blocks {
		for _, b := range join.Preds {
			for ; b != join.Idom(); b = b.Idom() {
				frontier := &l.blocks[b.Index].frontier
				if n := len(*frontier); n > 0 && (*frontier)[n-1] == join {
					break // as have the blocks above it
				}
				*frontier = append(*frontier, join)
			}
		}
	}
}

// findDefinitions gives times to the blocks, the loads and the assignments.
func (l *lifter) findDefinitions() {
	order, time := l.fn.DomPreorder(), 0
	for _, b := range order {
		at := &l.blocks[b.Index]
		at.start, time = time, time+1+len(b.Instrs)
		at.end, at.subtreeEnd = time, time
	}
	for _, b := range slices.Backward(order) {
		if b.Idom() != nil {
			above := &l.blocks[b.Idom().Index]
			above.subtreeEnd = max(above.subtreeEnd, l.blocks[b.Index].subtreeEnd)
		}
	}
	for _, b := range order {
		for i, instr := range b.Instrs {
			time := l.blocks[b.Index].start + 1 + i
			switch instr := instr.(type) {
			case *ssa.Alloc:
				if v := l.variables[instr]; v != nil {
					l.define(v, b, time)
				}
			case *ssa.Store:
				if v := l.variableAt(instr.Addr); v != nil {
					l.define(v, b, time).value = instr.Val
				}
			case *ssa.UnOp:
				if v := l.variableAt(instr.X); v != nil {
					l.loads[instr] = &load{from: v, time: time}
				}
			}
		}
	}
}

func (l *lifter) define(v *variable, b *ssa.BasicBlock, time int) *definition {
	d := &definition{of: v, block: b, time: time, until: l.blocks[b.Index].subtreeEnd}
	v.definitions = append(v.definitions, d)
	return d
}

// placePhis defines v at the iterated dominance frontier of its assignments, as
// far as its declaration dominates. Beyond that nothing can read it.
func (l *lifter) placePhis(v *variable) {
	home := v.cell.Block()
	for i := 0; i < len(v.definitions); i++ {
		b := v.definitions[i].block
		if b == home || l.blocks[b.Index].queued == v {
			continue
		}
		l.blocks[b.Index].queued = v
		for _, join := range l.blocks[b.Index].frontier {
			if at := &l.blocks[join.Index]; at.placed != v && join != home && home.Dominates(join) {
				d := l.define(v, join, at.start)
				d.joins, at.placed, at.phis = true, v, append(at.phis, d)
			}
		}
	}
}

// index works out the changes from the definitions.
func (v *variable) index() {
	slices.SortFunc(v.definitions, func(a, b *definition) int { return cmp.Compare(a.time, b.time) })
	open := []*definition{v.definitions[0]} // each dominates the next
	closeBefore := func(time int) {
		for n := len(open); n > 1 && open[n-1].until <= time; n-- {
			v.changes, open = append(v.changes, change{open[n-1].until, open[n-2]}), open[:n-1]
		}
	}
	v.changes = append(v.changes, change{0, open[0]})
	for _, d := range v.definitions[1:] {
		closeBefore(d.time)
		v.changes, open = append(v.changes, change{d.time, d}), append(open, d)
	}
	closeBefore(open[0].until)
}

// reaching returns the nearest definition that dominates a time.
func (v *variable) reaching(time int) *definition {
	return v.changes[sort.Search(len(v.changes), func(i int) bool { return v.changes[i].time > time })-1].to
}
