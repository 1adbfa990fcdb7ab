// Package lift turns the local variables of long functions into SSA values.
//
// go/ssa's own pass costs variables times blocks, in time and in memory: 5 GB
// for a switch of 8,000 cases. So a long function is built in go/ssa's naive
// form, and lifted here. The instructions are those that go/ssa would give;
// only the names of registers and the order of referrers differ.
//
// Cost: a binary search for each load and for each edge of a φ-node that is
// used, and a look at the dominance frontier of each assignment.
package lift

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// long is the size in bytes from which go/ssa's pass begins to show.
const long = 32 << 10

// Mode returns the mode in which to build a declaration of that many bytes.
// Its function must then be given to [Function].
func Mode(size int) ssa.BuilderMode {
	if size >= long && canMakePhis {
		return ssa.BareInits | ssa.NaiveForm
	}
	return ssa.BareInits
}

// Function lifts fn and the literals in it, unless go/ssa has done so in that mode.
func Function(fn *ssa.Function, mode ssa.BuilderMode) {
	if mode&ssa.NaiveForm == 0 || len(fn.Blocks) == 0 {
		return
	}
	l := &lifter{
		fn: fn, variables: map[*ssa.Alloc]*variable{}, loads: map[*ssa.UnOp]*load{},
		blocks: make([]block, len(fn.Blocks)),
	}
	variables := l.findVariables()
	l.findFrontiers()
	l.findDefinitions()
	for _, v := range variables {
		l.placePhis(v)
		v.index()
	}
	l.rewrite()
	for _, literal := range fn.AnonFuncs {
		Function(literal, mode)
	}
}

// A lifter lifts one function.
type lifter struct {
	fn        *ssa.Function
	variables map[*ssa.Alloc]*variable
	loads     map[*ssa.UnOp]*load
	blocks    []block // by index
	unfilled  []*definition
}

// A block has what is known of a basic block.
type block struct {
	// Instructions are numbered in preorder of the dominator tree. The block's
	// φ-nodes have the time start, its last instruction is before end, and all
	// that it dominates is before subtreeEnd.
	start, end, subtreeEnd int
	frontier               []*ssa.BasicBlock
	phis                   []*definition // in the order of their variables
	// The last variables for which the block was given a φ-node, and was queued.
	placed, queued *variable
}

// A load is a read of a variable that is lifted.
type load struct {
	from  *variable
	time  int
	value ssa.Value // nil until it is asked for
}

// findVariables returns the variables that are only loaded and assigned.
func (l *lifter) findVariables() (variables []*variable) {
	for _, b := range l.fn.Blocks {
		for _, instr := range b.Instrs {
			if cell, ok := instr.(*ssa.Alloc); ok && !slices.ContainsFunc(*cell.Referrers(), func(use ssa.Instruction) bool { return l.pins(use, cell) }) {
				l.variables[cell] = &variable{cell: cell}
				variables = append(variables, l.variables[cell])
			}
		}
	}
	return variables
}

// pins reports whether use needs cell to stay in memory.
func (l *lifter) pins(use ssa.Instruction, cell *ssa.Alloc) bool {
	switch use := use.(type) {
	case *ssa.Store:
		return use.Val == cell
	case *ssa.UnOp:
		return use.Block() == l.fn.Recover // a result, as a recovered panic leaves it
	}
	return true
}

// variableAt returns the lifted variable that addr is the address of, or nil.
func (l *lifter) variableAt(addr ssa.Value) *variable {
	if cell, ok := addr.(*ssa.Alloc); ok {
		return l.variables[cell]
	}
	return nil
}

// valueOf returns what stands for v once the loads are gone.
func (l *lifter) valueOf(v ssa.Value) ssa.Value {
	op, ok := v.(*ssa.UnOp)
	if !ok || l.loads[op] == nil {
		return v
	}
	read := l.loads[op]
	if read.value == nil {
		read.value = l.valueAt(read.from, read.time)
	}
	return read.value
}

// valueAt returns the value that v has at a time. It makes φ-nodes as they are
// asked for, so that there are no unused ones.
func (l *lifter) valueAt(v *variable, time int) ssa.Value {
	d := v.reaching(time)
	switch {
	case d.value != nil:
		d.value = l.valueOf(d.value)
	case d.joins:
		d.value = newPhi(d.block, v.cell)
		l.unfilled = append(l.unfilled, d)
	default:
		d.value = ssa.NewConst(nil, typeOf(v.cell))
	}
	return d.value
}

// rewrite removes the variables, puts values in place of their loads, and
// lists the referrers afresh.
func (l *lifter) rewrite() {
	defers := l.dropDeferStack()
	var operands []*ssa.Value
	for _, b := range l.fn.Blocks {
		b.Instrs = slices.DeleteFunc(b.Instrs, func(instr ssa.Instruction) bool {
			_, runsDefers := instr.(*ssa.RunDefers)
			return runsDefers && !defers || l.lifts(instr)
		})
		for _, instr := range b.Instrs {
			operands = instr.Operands(operands[:0])
			for _, operand := range operands {
				*operand = l.valueOf(*operand)
			}
		}
	}
	for i := 0; i < len(l.unfilled); i++ {
		d := l.unfilled[i]
		for edge, pred := range d.block.Preds {
			d.value.(*ssa.Phi).Edges[edge] = l.valueAt(d.of, l.blocks[pred.Index].end-1)
		}
	}
	for _, b := range l.fn.Blocks {
		var phis []ssa.Instruction
		for _, d := range l.blocks[b.Index].phis {
			if d.value != nil {
				phis = append(phis, d.value.(*ssa.Phi))
			}
		}
		b.Instrs = slices.Insert(b.Instrs, 0, phis...)
	}
	l.fn.Locals = slices.DeleteFunc(l.fn.Locals, func(cell *ssa.Alloc) bool { return l.variables[cell] != nil || len(*cell.Referrers()) == 0 })
	listReferrers(l.fn)
}

// lifts reports whether instr makes, assigns or loads a variable that is lifted.
func (l *lifter) lifts(instr ssa.Instruction) bool {
	switch instr := instr.(type) {
	case *ssa.Alloc:
		return l.variables[instr] != nil
	case *ssa.Store:
		return l.variableAt(instr.Addr) != nil
	case *ssa.UnOp:
		return l.variableAt(instr.X) != nil
	}
	return false
}

// dropDeferStack removes the function's handle on its deferred calls, unless
// the body of a range over a function has it. It reports whether the function defers.
func (l *lifter) dropDeferStack() (defers bool) {
	entry := l.fn.Blocks[0]
	at := slices.IndexFunc(entry.Instrs, func(instr ssa.Instruction) bool {
		call, ok := instr.(*ssa.Call)
		return ok && call.Call.Value.Name() == "ssa:deferstack" && l.lifts((*call.Referrers())[0])
	})
	if at >= 0 {
		entry.Instrs = slices.Delete(entry.Instrs, at, at+1)
	}
	for _, b := range l.fn.Blocks {
		for _, instr := range b.Instrs {
			if instr, ok := instr.(*ssa.Defer); ok {
				if defers = true; at >= 0 {
					instr.DeferStack = nil
				}
			}
		}
	}
	return defers
}

func listReferrers(fn *ssa.Function) {
	reset := func(v ssa.Value) { *v.Referrers() = (*v.Referrers())[:0] }
	for _, param := range fn.Params {
		reset(param)
	}
	for _, free := range fn.FreeVars {
		reset(free)
	}
	for _, literal := range fn.AnonFuncs {
		reset(literal)
	}
	for _, b := range fn.Blocks {
		for _, instr := range b.Instrs {
			if v, ok := instr.(ssa.Value); ok {
				reset(v)
			}
		}
	}
	var operands []*ssa.Value
	for _, b := range fn.Blocks {
		for _, instr := range b.Instrs {
			operands = instr.Operands(operands[:0])
			for _, operand := range operands {
				if v := *operand; v != nil && v.Referrers() != nil {
					*v.Referrers() = append(*v.Referrers(), instr)
				}
			}
		}
	}
}
