package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/grammar"
)

// demand tracks which facts are used, and supplies the productions for them
// that no declaration of the user's states: those of dependencies, and those
// that carry a fact across a link.
type demand struct {
	wanted  map[uint64]struct{} // by ID
	todo    []summary.Fact      // wanted, and not yet supplied
	settled int                 // len(wanted) after the first Solve

	read    map[uint64]*dependency    // by declaration; nil if it has no summary
	waiting map[uint64][]summary.Fact // wanted facts of declarations not yet read

	// up carries Up facts from targets to dynamic callees, and down carries
	// Down facts the other way.
	up, down crossing
}

// A dependency is the summary of a dependency's declaration.
type dependency struct {
	*summary.Summary
	rules []int32 // sorted by the ID of the head
	heads []uint64
}

// A crossing derives the facts of one subject from those of others.
type crossing struct {
	count map[edge]int32
	from  map[summary.Key][]summary.Key
	slots map[summary.Key][]uint64 // the facts that are wanted of each subject
}

type edge struct{ to, from summary.Key }

func newDemand() demand {
	newCrossing := func() crossing {
		return crossing{map[edge]int32{}, map[summary.Key][]summary.Key{}, map[summary.Key][]uint64{}}
	}
	return demand{
		wanted:  map[uint64]struct{}{},
		read:    map[uint64]*dependency{},
		waiting: map[uint64][]summary.Fact{},
		up:      newCrossing(),
		down:    newCrossing(),
	}
}

// overgrown reports whether so much demand has been added since the first
// batch that some must be stale. Starting again then keeps memory bounded, at
// a constant cost for each fact.
func (d *demand) overgrown() bool {
	const slack = 10000
	return d.settled > 0 && len(d.wanted) > 2*d.settled+slack
}

// wantAll wants the facts that the summary of a declaration of the user's reads.
func (e *Engine) wantAll(s *summary.Summary) {
	for _, part := range s.Parts {
		if part.Kind() != summary.StepPart {
			e.want(s.Facts[part.Index()])
		}
	}
	for _, report := range s.Reports {
		e.want(s.Facts[report.Fact])
		for _, i := range report.Unless {
			e.want(s.Facts[i])
		}
	}
}

func (e *Engine) want(f summary.Fact) {
	switch f.Scope() {
	case summary.Global:
		return
	case summary.Local, summary.Up:
		if !f.Subject.Dynamic() && !e.deps.Has(f.Subject.Decl) {
			return
		}
	}
	id := f.ID()
	if _, ok := e.wanted[id]; !ok {
		e.wanted[id] = struct{}{}
		e.todo = append(e.todo, f)
	}
}

// satisfy supplies the wanted facts, and all that those want in turn.
func (e *Engine) satisfy(ctx context.Context) error {
	for {
		for len(e.todo) > 0 {
			f := e.todo[len(e.todo)-1]
			e.todo = e.todo[:len(e.todo)-1]
			e.supply(f)
		}
		if len(e.waiting) == 0 {
			if e.settled == 0 {
				e.settled = len(e.wanted) + 1
			}
			return nil
		}
		decls := slices.Sorted(maps.Keys(e.waiting))
		summaries, err := e.deps.Fetch(ctx, decls)
		if err != nil {
			return err
		}
		for i, decl := range decls {
			e.admit(decl, summaries[i])
			for _, f := range e.waiting[decl] {
				e.open(e.read[decl], f)
			}
		}
		clear(e.waiting)
	}
}

func (e *Engine) supply(f summary.Fact) {
	if f.Scope() == summary.Down {
		e.cross(&e.down, f)
		return
	}
	if f.Subject.Dynamic() {
		e.cross(&e.up, f)
	}
	decl := f.Subject.Decl
	if dep, ok := e.read[decl]; ok {
		e.open(dep, f)
	} else if e.deps.Has(decl) {
		e.waiting[decl] = append(e.waiting[decl], f)
	}
}

// admit adds the summary of a dependency's declaration, which may be nil.
func (e *Engine) admit(decl uint64, s *summary.Summary) {
	if e.read[decl] = nil; s == nil {
		return
	}
	e.state(decl, s)
	dep := &dependency{Summary: s, rules: make([]int32, len(s.Rules)), heads: make([]uint64, len(s.Rules))}
	head := func(rule int32) uint64 { return e.ids[s.Rules[rule].Head] }
	for i := range dep.rules {
		dep.rules[i] = int32(i)
	}
	slices.SortFunc(dep.rules, func(a, b int32) int { return cmp.Compare(head(a), head(b)) })
	for i, rule := range dep.rules {
		dep.heads[i] = head(rule)
	}
	e.read[decl] = dep
	for _, link := range s.Links {
		e.addLink(link, false)
	}
}

// open wants what the productions of f read.
func (e *Engine) open(dep *dependency, f summary.Fact) {
	if dep == nil {
		return
	}
	id := f.ID()
	i, _ := slices.BinarySearch(dep.heads, id)
	for ; i < len(dep.heads) && dep.heads[i] == id; i++ {
		for _, part := range dep.Body(int(dep.rules[i])) {
			if part.Kind() != summary.StepPart {
				e.want(dep.Facts[part.Index()])
			}
		}
	}
}

// addLink adds a link. Those of dependencies carry no Down facts, since
// nothing would make sure that the dependency had been read.
func (e *Engine) addLink(link summary.Link, down bool) {
	e.connect(&e.up, edge{link.Dynamic, link.Target})
	if down {
		e.connect(&e.down, edge{link.Target, link.Dynamic})
	}
}

func (e *Engine) removeLink(link summary.Link) {
	e.disconnect(&e.up, edge{link.Dynamic, link.Target})
	e.disconnect(&e.down, edge{link.Target, link.Dynamic})
}

func (e *Engine) connect(c *crossing, link edge) {
	if c.count[link]++; c.count[link] > 1 {
		return
	}
	c.from[link.to] = append(c.from[link.to], link.from)
	for _, slot := range c.slots[link.to] {
		e.forward(link, slot)
	}
}

func (e *Engine) disconnect(c *crossing, link edge) {
	if c.count[link]--; c.count[link] > 0 {
		return
	}
	delete(c.count, link)
	removeFrom(c.from, link.to, link.from)
	for _, slot := range c.slots[link.to] {
		e.grammar.Replace(link.owner(slot), nil)
	}
}

// cross derives f from the same fact of each subject linked to its own.
func (e *Engine) cross(c *crossing, f summary.Fact) {
	c.slots[f.Subject] = append(c.slots[f.Subject], f.Slot)
	for _, from := range c.from[f.Subject] {
		e.forward(edge{f.Subject, from}, f.Slot)
	}
}

func (e *Engine) forward(link edge, slot uint64) {
	o := link.owner(slot)
	e.bodies = append(e.bodies[:0], o.via)
	e.productions = append(e.productions[:0], grammar.Production[uint64]{Head: o.decl, Body: e.bodies, Weight: 1, Func: e.cost})
	e.grammar.Replace(o, e.productions)
	e.want(summary.Fact{Subject: link.from, Slot: slot})
}

func (link edge) owner(slot uint64) owner {
	return owner{summary.Fact{Subject: link.to, Slot: slot}.ID(), summary.Fact{Subject: link.from, Slot: slot}.ID()}
}
