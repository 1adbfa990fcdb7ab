package constparam

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/framework/lattice"
)

// A decl is a note whose terms have variables.
type decl struct {
	note
	key  check.Key
	vars []lattice.Var // by the term's name, so vars[varies] is the solver's
}

// A slot is the join of its feeds. It exists for as long as any note names it.
type slot struct {
	v     lattice.Var
	refs  int
	feeds map[source]bool
}

// A source is an element of a declaration's Feeds or Params.
type source struct {
	*decl
	index int
}

type solver struct {
	system   *lattice.System[value]
	varies   lattice.Var
	decls    map[check.Key]*decl
	slots    map[slotKey]*slot
	params   map[lattice.Var]source
	constant map[source]bool // the params whose value is a constant

	// What the next Solve has to do.
	dirty  map[slotKey]bool
	batch  []lattice.Equation[value]
	unused []lattice.Var
	err    error
}

func newSolver() check.Solver {
	s := &solver{
		system:   lattice.New(values),
		decls:    map[check.Key]*decl{},
		slots:    map[slotKey]*slot{},
		params:   map[lattice.Var]source{},
		constant: map[source]bool{},
		dirty:    map[slotKey]bool{},
	}
	s.varies = s.system.NewVar()
	s.state(s.varies, func([]value) value { return varying }, nil)
	return s
}

func (s *solver) state(v lattice.Var, f func([]value) value, args []lattice.Var) {
	s.batch = append(s.batch, lattice.Equation[value]{Var: v, Args: args, Func: f})
}

func (s *solver) Replace(key check.Key, data []byte) {
	if old := s.decls[key]; old != nil {
		s.remove(old)
	}
	if data == nil {
		return
	}
	d := &decl{key: key, vars: []lattice.Var{s.varies}}
	if err := json.Unmarshal(data, &d.note); err != nil {
		s.err = fmt.Errorf("constparam: reading a function's summary: %w", err)
		return
	}
	s.decls[key] = d
	for range d.Terms {
		d.vars = append(d.vars, s.system.NewVar())
	}
	for i, t := range d.Terms {
		s.stateTerm(d, d.vars[i+1], t)
	}
	for i, f := range d.Feeds {
		s.hold(f.Slot).feeds[source{d, i}] = true
		s.dirty[f.Slot] = true
	}
	for i, p := range d.Params {
		s.params[d.vars[p.Term]] = source{d, i}
	}
}

func (s *solver) stateTerm(d *decl, v lattice.Var, t term) {
	var args []lattice.Var
	for _, a := range t.Args {
		args = append(args, d.vars[a])
	}
	for _, key := range t.Slots {
		args = append(args, s.hold(key).v)
	}
	switch t.Op {
	case opConstant:
		c := parse(t.Text, t.Kind)
		s.state(v, func([]value) value { return c }, nil)
	case opJoin:
		s.state(v, joinAll, args)
	default:
		s.state(v, t.calculate, args)
	}
}

func (s *solver) remove(d *decl) {
	delete(s.decls, d.key)
	for _, t := range d.Terms {
		for _, key := range t.Slots {
			s.drop(key)
		}
	}
	for i, f := range d.Feeds {
		delete(s.slots[f.Slot].feeds, source{d, i})
		s.drop(f.Slot)
		s.dirty[f.Slot] = true
	}
	for i, p := range d.Params {
		delete(s.params, d.vars[p.Term])
		delete(s.constant, source{d, i})
	}
	s.unused = append(s.unused, d.vars[1:]...)
}

func (s *solver) hold(key slotKey) *slot {
	if s.slots[key] == nil {
		s.slots[key] = &slot{v: s.system.NewVar(), feeds: map[source]bool{}}
		s.dirty[key] = true
	}
	s.slots[key].refs++
	return s.slots[key]
}

func (s *solver) drop(key slotKey) {
	if s.slots[key].refs--; s.slots[key].refs == 0 {
		s.dirty[key] = true
	}
}

func (s *solver) Solve() ([]check.Result, error) {
	// The solution depends neither on the order of the batch nor on that of a join's arguments.
	for key := range s.dirty {
		at := s.slots[key]
		if at.refs == 0 {
			s.unused = append(s.unused, at.v)
			delete(s.slots, key)
			continue
		}
		var args []lattice.Var
		for f := range at.feeds {
			args = append(args, f.vars[f.Feeds[f.index].Term])
		}
		if args == nil && key.Role != dispatch {
			args = append(args, s.varies) // a function that is never called, or whose body is out of sight
		}
		s.state(at.v, joinAll, args)
	}
	changed, err := s.system.Apply(s.batch...)
	err = errors.Join(s.err, err, s.system.Release(s.unused...))
	s.dirty, s.batch, s.unused, s.err = map[slotKey]bool{}, nil, nil, nil
	for _, v := range changed {
		if p, ok := s.params[v]; ok && isConstant(s.system.Value(v)) {
			s.constant[p] = true
		} else {
			delete(s.constant, p)
		}
	}
	var results []check.Result
	for p := range s.constant {
		if r, ok := s.result(p); ok {
			results = append(results, r)
		}
	}
	return results, err
}

// maxShown is the most calls that a witness lists.
const maxShown = 5

func (s *solver) result(at source) (check.Result, bool) {
	p := at.Params[at.index]
	feeds := s.slots[p.Slot].feeds
	if len(feeds) < 2 {
		return check.Result{}, false
	}
	calls := slices.SortedFunc(maps.Keys(feeds), func(a, b source) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(a.key.Decl, b.key.Decl), cmp.Compare(a.index, b.index))
	})
	var r check.Result
	for _, c := range calls {
		f := c.Feeds[c.index]
		if s.system.Value(c.vars[f.Term]) == nil {
			return check.Result{}, false // the call is in dead code, and passes no known value
		}
		if len(r.Witness) < maxShown {
			r.Witness = append(r.Witness, check.StepRef{Decl: c.key, Step: f.Step})
		}
	}
	r.Witness = append(r.Witness, check.StepRef{Decl: at.key, Step: p.Step})
	where := "both calls"
	if len(calls) > 2 {
		where = fmt.Sprintf("all %d calls", len(calls))
	}
	r.Message = "parameter {last} is " + display(s.system.Value(at.vars[p.Term]), p.Slot.Kind) + " at " + where
	return r, true
}
