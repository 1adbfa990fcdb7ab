package recursion

import (
	"cmp"
	"math"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/framework/swsf"
)

// A function holds the two variables of a target, for as long as any outline names it.
type function struct {
	target    target
	run, exit swsf.Var
	refs      int
	namings   int // see marker and probe
	dirty     bool
	body      *body              // nil if it is out of sight
	methods   map[*function]bool // for the kind methodsNamed
	inner     []swsf.Var         // the other variables that its equations use
}

// A body is an outline whose targets are resolved.
type body struct {
	decl    check.Key
	of      *function
	name    *function // the methods that share its name, or nil
	exits   bool
	bare    bool
	relays  bool
	callees []*function
	named   []*function
	nodes   []node
}

type solver struct {
	system    *swsf.System[length]
	functions map[target]*function
	bodies    map[check.Key][]*body // by declaration
	runOf     map[swsf.Var]*function
	stuck     map[*function]bool // those whose run is infinite
	dirty     []*function
	batch     []swsf.Equation[length]

	// Variables for the two successors that are no node.
	end, never swsf.Var
}

func newSolver() check.Solver {
	s := &solver{
		system:    swsf.New(infinite, cmp.Compare[length]),
		functions: map[target]*function{},
		bodies:    map[check.Key][]*body{},
		runOf:     map[swsf.Var]*function{},
		stuck:     map[*function]bool{},
	}
	s.end, s.never = s.system.NewVar(), s.system.NewVar()
	s.state(s.end, zero)
	return s
}

func (s *solver) Replace(decl check.Key, note []byte) {
	old := s.bodies[decl]
	for _, b := range old {
		if b.of.body == b {
			b.of.body = nil
		}
		s.touch(b.of)
		s.drop(b.of)
		if b.name != nil {
			s.drop(b.name)
		}
		for _, callee := range b.callees {
			s.drop(callee)
		}
		for _, f := range b.named {
			f.namings--
			s.drop(f)
		}
	}
	delete(s.bodies, decl)
	for r := reader(note); len(r) > 0; {
		o := r.outline()
		b := &body{decl: decl, of: s.hold(o.self), exits: o.exits, bare: o.bare, relays: o.relays, nodes: o.nodes, callees: make([]*function, len(o.callees))}
		b.of.body = b
		s.touch(b.of)
		if o.method != (check.Key{}) {
			b.name = s.hold(target{o.method, methodsNamed})
			s.setMethod(b, true)
		}
		for i, t := range o.callees {
			b.callees[i] = s.hold(t)
		}
		for _, t := range o.named {
			f := s.hold(t)
			f.namings++
			b.named = append(b.named, f)
		}
		s.bodies[decl] = append(s.bodies[decl], b)
	}
	for _, b := range old {
		if b.name != nil && (b.of.body == nil || b.of.body.name != b.name) {
			s.setMethod(b, false)
		}
	}
}

// setMethod says whether b is among the methods of its name. Their equation is
// as long as the list, so an edit to a body must leave it alone.
func (s *solver) setMethod(b *body, member bool) {
	if b.name.methods[b.of] == member {
		return
	}
	if s.touch(b.name); member {
		b.name.methods[b.of] = true
	} else {
		delete(b.name.methods, b.of)
	}
}

func (s *solver) hold(t target) *function {
	f := s.functions[t]
	if f == nil {
		f = &function{target: t, run: s.system.NewVar(), exit: s.system.NewVar()}
		if t.kind == methodsNamed {
			f.methods = map[*function]bool{}
		}
		s.functions[t], s.runOf[f.run] = f, f
		s.touch(f)
	}
	f.refs++
	return f
}

func (s *solver) drop(f *function) {
	if f.refs--; f.refs == 0 {
		s.touch(f)
	}
}

func (s *solver) touch(f *function) {
	if !f.dirty {
		f.dirty = true
		s.dirty = append(s.dirty, f)
	}
}

func (s *solver) Solve() ([]check.Result, error) {
	var unused []swsf.Var
	for _, f := range s.dirty {
		unused = append(unused, f.inner...)
		f.inner, f.dirty = nil, false
		if f.refs > 0 {
			s.stateFunction(f)
			continue
		}
		unused = append(unused, f.run, f.exit)
		delete(s.functions, f.target)
		delete(s.runOf, f.run)
	}
	changed, err := s.system.Apply(s.batch...)
	if err != nil {
		return nil, err
	}
	for _, v := range changed {
		if f := s.runOf[v]; f != nil {
			s.review(f)
		}
	}
	for _, f := range s.dirty { // a new variable that stays infinite has not changed
		s.review(f)
	}
	s.dirty, s.batch = nil, nil
	return s.results(), s.system.Release(unused...)
}

func (s *solver) review(f *function) {
	if f.refs > 0 && s.system.Value(f.run) == infinite {
		s.stuck[f] = true
	} else {
		delete(s.stuck, f)
	}
}

func (s *solver) state(v swsf.Var, g func([]length) length, args ...swsf.Var) {
	s.batch = append(s.batch, swsf.Equation[length]{Var: v, Args: args, Func: g})
}

func (s *solver) innerVar(f *function) swsf.Var {
	f.inner = append(f.inner, s.system.NewVar())
	return f.inner[len(f.inner)-1]
}

func (s *solver) stateFunction(f *function) {
	b := f.body
	var below []swsf.Var
	for m := range f.methods { // the order shows in no finding: only whether a value is finite does
		below = append(below, m.exit)
	}
	if b != nil {
		for _, callee := range b.callees {
			below = append(below, callee.exit)
		}
	}
	if b != nil && b.exits || b == nil && f.target.kind == withoutResults {
		s.state(f.exit, zero)
	} else {
		s.stateLeast(f, f.exit, below)
	}
	if b == nil || len(b.nodes) == 0 {
		s.state(f.run, zero)
	} else {
		s.stateNodes(f)
	}
}

// maxArgs bounds the size of an equation. One is evaluated whenever any of its
// arguments changes, so a wide one would cost the square of its width.
const maxArgs = 32

// stateLeast makes v finite if any of args is.
func (s *solver) stateLeast(owner *function, v swsf.Var, args []swsf.Var) {
	for len(args) > maxArgs {
		part := s.innerVar(owner)
		s.state(part, either, args[:maxArgs]...)
		args = append(args[maxArgs:], part)
	}
	s.state(v, either, args...)
}

func (s *solver) stateNodes(f *function) {
	b := f.body
	vars := make([]swsf.Var, len(b.nodes))
	vars[0] = f.run
	for i := range vars[1:] {
		vars[i+1] = s.innerVar(f)
	}
	at := func(i int) swsf.Var {
		switch i {
		case end:
			return s.end
		case never:
			return s.never
		}
		return vars[i]
	}
	for i, n := range b.nodes {
		switch n.op {
		case opBranch:
			s.state(vars[i], either, at(n.next), at(n.alt))
		case opMayExit:
			s.state(vars[i], either, b.callees[n.callee].exit, at(n.next))
		case opCall:
			s.state(vars[i], firstThenEither, b.callees[n.callee].run, b.callees[n.callee].exit, at(n.next))
		case opDefer:
			s.state(vars[i], firstThenEither, at(n.next), b.callees[n.callee].run, f.exit)
		}
	}
}

// A length counts the calls and branches of a run.
type length int64

const (
	infinite length = math.MaxInt64
	// long is where sums give way to maxima. Seventy functions that each call the
	// next twice have a run too long to count, and a length that merely stuck at a
	// ceiling would not be strictly above its parts.
	long length = 1 << 40
)

func zero([]length) length { return 0 }

func either(args []length) length {
	if len(args) == 0 || slices.Min(args) == infinite {
		return infinite
	}
	return 1 + slices.Min(args)
}

func firstThenEither(args []length) length {
	a, b := args[0], min(args[1], args[2])
	if a == infinite || b == infinite {
		return infinite
	}
	return 1 + min(a+b, max(long, a, b))
}
