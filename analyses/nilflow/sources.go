package nilflow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

var nilMark = flow.Known{Truth: flow.Zero, Mark: markNil}

// sources forks a path for each nil that instr may have produced.
func (f *function) sources(p *path, instr ssa.Instruction) {
	switch instr := instr.(type) {
	case *ssa.Alloc:
		f.allocSources(p, instr)
	case *ssa.Store:
		f.storeSource(p, instr)
	case *ssa.MakeInterface:
		if isNilConst(instr.X) && flow.IsPointer(instr.X.Type()) && hasMethods(instr.Type()) && len(*instr.Referrers()) > 0 {
			q := f.follow(p, originKey{at: instr}, func() origin {
				return f.certain(f.step(instr, "a nil "+typeName(instr.X.Type())+" is used"))
			})
			f.box(q, instr)
		}
	case *ssa.Call:
		f.resultSources(p, instr)
		f.clearedSources(p, instr)
	case *ssa.Field:
		f.zeroFieldSource(p, instr)
	case *ssa.MakeSlice:
		f.madeSource(p, instr, instr.Len)
	case *ssa.Slice:
		if array, ok := instr.X.(*ssa.Alloc); ok && array.Comment == "makeslice" {
			f.madeSource(p, instr, instr.High)
		}
	case *ssa.Lookup:
		if instr.CommaOk {
			f.commaOkSource(p, instr)
		} else {
			f.lookupSource(p, instr)
		}
	case *ssa.TypeAssert:
		if instr.CommaOk {
			f.commaOkSource(p, instr)
		}
	case *ssa.UnOp:
		if instr.Op == token.ARROW && instr.CommaOk {
			f.commaOkSource(p, instr)
		}
	}
}

// mayBeNil reports whether v is worth following and not known to be set.
func mayBeNil(p *path, v ssa.Value) bool {
	return isUsed(v) && p.Likely(v) != flow.NonZero
}

func isUsed(v ssa.Value) bool { return v != nil && len(*v.Referrers()) > 0 }

// setNil marks v, and the place that it was read from.
func (f *function) setNil(p *path, v ssa.Value) {
	p.Assume(v, flow.Zero)
	p.Mark(v, markNil)
}

// allocSources follows a variable that starts as nil, and the fields that a
// new struct leaves unset.
func (f *function) allocSources(p *path, cell *ssa.Alloc) {
	t := callee.Pointee(cell.Type())
	if setAtOnce(cell, cell) {
		return
	}
	if followed(t) {
		q := f.follow(p, originKey{at: cell}, func() origin {
			if cell.Comment == "new" || cell.Comment == "" {
				return f.certain(f.step(cell, "a new "+typeName(t)+" is nil"))
			}
			o := f.certain(f.step(cell, cell.Comment+" starts as nil"))
			o.chosen = true
			return o
		})
		q.Put(f.index.At(cell), nilMark)
		return
	}
	for _, field := range f.fields(t) {
		set := slices.ContainsFunc(*cell.Referrers(), func(use ssa.Instruction) bool {
			addr, ok := use.(*ssa.FieldAddr)
			return ok && addr.Field == field.index && setAtOnce(cell, addr)
		})
		if !set {
			q := f.follow(p, originKey{at: cell, form: field.form}, func() origin {
				o := f.certain(f.step(cell, f.Name(cell.Parent())+" leaves "+typeName(t)+"."+field.Name()+" unset"))
				o.form = field.form
				return o
			})
			q.Put(f.index.Field(cell, field.index), nilMark)
		}
	}
}

// zeroFieldSource follows a field that is read from an empty struct literal.
func (f *function) zeroFieldSource(p *path, read *ssa.Field) {
	if _, empty := f.index.Source(read.X).(*ssa.Const); !empty || !followed(read.Type()) {
		return
	}
	q := f.follow(p, originKey{at: read}, func() origin {
		t := read.X.Type()
		return f.certain(f.step(read, f.Name(read.Parent())+" leaves "+typeName(t)+"."+callee.StructOf(t).Field(read.Field).Name()+" unset"))
	})
	q.Put(f.index.Of(read), nilMark)
}

// setAtOnce reports whether the first use of addr is an assignment next to the
// declaration of cell.
func setAtOnce(cell *ssa.Alloc, addr ssa.Value) bool {
	uses := *addr.Referrers()
	if len(uses) == 0 {
		return false
	}
	store, ok := uses[0].(*ssa.Store)
	return ok && store.Addr == addr && store.Block() == cell.Block()
}

func (f *function) storeSource(p *path, store *ssa.Store) {
	if !isNilConst(store.Val) || !followed(store.Val.Type()) {
		return
	}
	if _, element := store.Addr.(*ssa.IndexAddr); element {
		return
	}
	q := f.follow(p, originKey{at: store}, func() origin {
		text := f.describeAddr(store.Addr) + " is set to nil"
		if cell, ok := store.Addr.(*ssa.Alloc); ok && (cell.Comment == "" || cell.Comment == "_") {
			text = f.Name(store.Parent()) + " returns nil"
		}
		o := f.certain(f.step(store, text))
		o.cleared = true
		return o
	})
	q.Put(f.index.At(store.Addr), nilMark)
}

// phiSources follows the variables that are nil on the edge being taken.
func (f *function) phiSources(p *path, from, to *ssa.BasicBlock) {
	if len(to.Preds) < 2 {
		return
	}
	edge := -1
	for _, instr := range to.Instrs {
		phi, ok := instr.(*ssa.Phi)
		if !ok {
			return
		}
		if !nilable(phi.Type()) || flow.IsError(phi.Type()) && !f.callsError {
			continue
		}
		if edge < 0 {
			edge = f.index.EdgeIndex(from, to)
		}
		if isNilConst(phi.Edges[edge]) {
			q := f.follow(p, originKey{at: phi}, func() origin {
				text := f.describe(phi) + " is nil unless it is assigned"
				o := f.certain(check.Step{Pos: phi.Pos(), Message: text, Label: text})
				if o.chosen = true; f.retried(phi, edge) || f.isExhaustive(from) || f.searchesByType(phi) {
					o.weaken()
				}
				return o
			})
			q.MarkPhi(phi, markNil)
		}
	}
}

// nilTest returns the value that cond compares with nil, and whether the value
// is nil when cond is as holds says.
func nilTest(cond ssa.Value, holds bool) (v ssa.Value, isNil bool) {
	test, ok := cond.(*ssa.BinOp)
	if !ok {
		return nil, false
	}
	if v = flow.NilTested(test); v == nil || !nilable(v.Type()) {
		return nil, false
	}
	return v, holds == (test.Op == token.EQL)
}

// testedSource follows a value along the branch on which a test found it nil.
func (f *function) testedSource(p *path, cond ssa.Value, holds bool, from, to *ssa.BasicBlock) {
	v, found := nilTest(cond, holds)
	if !found || f.Dependency() || flow.IsError(v.Type()) && !f.callsError {
		return
	}
	if _, constant := f.index.Source(v).(*ssa.Const); constant {
		return
	}
	test := cond.(*ssa.BinOp)
	q := f.follow(p, originKey{at: test}, func() origin {
		o := f.certain(f.step(test, "a test finds "+f.operand(test, v)+" nil, and the code goes on"))
		o.private, o.chosen, o.admitted = true, true, test
		if isInPassing(from, to) {
			if o.passing = to; f.hasSucceeded(v, from) {
				o.weaken()
			}
		}
		return o
	})
	q.Mark(v, markNil)
	q.State.doubt = q.State.doubt || f.lacksTwin(p, v, from) && to.Comment != "if.then"
	assumeFailed(q, v)
}

// commaOkSource follows the nil that a look-up, an assertion or a receive
// gives together with false.
func (f *function) commaOkSource(p *path, instr ssa.Instruction) {
	pair := instr.(ssa.Value)
	v, ok := flow.Result(pair, 0), flow.Result(pair, 1)
	if !mayBeNil(p, v) || !nilable(v.Type()) || ok != nil && p.Likely(ok) == flow.NonZero {
		return
	}
	q := f.follow(p, originKey{at: instr}, func() origin {
		text := f.describe(pair) + " is nil when the channel is closed"
		switch instr.(type) {
		case *ssa.Lookup:
			text = f.describe(pair) + " is nil when the key is missing"
		case *ssa.TypeAssert:
			text = f.describe(pair) + " is nil when the assertion fails"
		}
		o := f.certain(f.step(instr, text))
		if isUsed(ok) {
			o.admitted = instr
		} else if o.private = narrows(pair); o.private && !f.isGiven(pair.(*ssa.TypeAssert).X) {
			o.weaken()
		}
		return o
	})
	if f.setNil(q, v); ok != nil {
		q.Assume(ok, flow.Zero)
	}
}

// lookupSource follows the nil that a map gives for a missing key.
func (f *function) lookupSource(p *path, lookup *ssa.Lookup) {
	if !followed(lookup.Type()) || !mayBeNil(p, lookup) || p.Present(lookup) {
		return
	}
	q := f.follow(p, originKey{at: lookup}, func() origin {
		miss := f.All(f.step(lookup, f.describe(lookup)+" is nil when the key is missing"))
		o := origin{lone: true, evidence: [2]check.Fact{weak: miss, strong: f.missEvidence(lookup, miss)}}
		if i := f.paramIndex(f.index.Source(lookup.Index)); i != noParam && f.Object() != nil && !f.Object().Exported() {
			o.excuses = []check.Fact{givenKeys.Of(f.Self(), i)}
			o.custom = check.Vote{Fact: spelled.Of(f.Self(), i), Quorum: customQuorum}
			f.once(looksUp.Of(f.Self(), i))
		}
		return o
	})
	if _, basic := lookup.Index.Type().Underlying().(*types.Basic); !basic && q.State.origin.evidence[strong] == (check.Fact{}) {
		q.State.doubt = true // a table about the program's own objects, whoever else tests it
	}
	f.setNil(q, lookup)
}

// hasBody reports whether the callee of c can have facts.
func hasBody(c *ssa.CallCommon) bool {
	_, builtin := c.Value.(*ssa.Builtin)
	return !builtin
}

var plain form
