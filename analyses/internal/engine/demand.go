package engine

import (
	"context"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/grammar"
)

// demand tracks which facts are wanted, and finds their productions: in the
// user's declarations, in dependencies, and across links.
type demand struct {
	wanted  map[uint64]struct{} // by ID; no local facts
	todo    []summary.Fact      // wanted, and not yet supplied
	settled int                 // len(wanted) after the first Solve
	// supplying is set once a fact has been supplied. Until then, a new
	// declaration need not look for its facts among those wanted.
	supplying bool

	// decls holds the user's declarations, and those of dependencies that have
	// been asked for: nil if there is no summary.
	decls     map[uint64]*declaration
	providers map[uint64][]provider // by the ID of a fact about something else than its provider
	dirty     []*declaration        // those whose live rules the grammar lacks
	waiting   map[uint64]bool       // declarations of dependencies to fetch
	stack     []uint32              // scratch

	// up carries Up facts from targets to dynamic callees, and down carries
	// Down facts the other way.
	up, down crossing
}

// A crossing derives the facts of one subject from those of others.
type crossing struct {
	count map[edge]int32
	from  map[summary.Key][]summary.Key
	slots map[summary.Key][]uint64 // the facts that are wanted of each subject
}

type edge struct{ to, from summary.Key }

// newDemand returns tables with room for that many declarations.
func newDemand(decls int) demand {
	newCrossing := func() crossing {
		return crossing{map[edge]int32{}, map[summary.Key][]summary.Key{}, map[summary.Key][]uint64{}}
	}
	return demand{
		wanted:    make(map[uint64]struct{}, 4*decls),
		decls:     make(map[uint64]*declaration, decls),
		providers: make(map[uint64][]provider, 2*decls),
		waiting:   map[uint64]bool{},
		up:        newCrossing(),
		down:      newCrossing(),
	}
}

// overgrown reports whether so much demand has been added since the first
// batch that some must be stale. Starting again then keeps memory bounded, at
// a constant cost for each fact.
func (d *demand) overgrown() bool {
	const slack = 10000
	return d.settled > 0 && len(d.wanted) > 2*d.settled+slack
}

func (e *Engine) want(f summary.Fact) {
	id := f.ID()
	if _, ok := e.wanted[id]; !ok {
		e.wanted[id] = struct{}{}
		e.todo = append(e.todo, f)
	}
}

// satisfy supplies the wanted facts, and all that those want in turn.
func (e *Engine) satisfy(ctx context.Context) error {
	for e.supplying = true; ; {
		for len(e.todo) > 0 {
			f := e.todo[len(e.todo)-1]
			e.todo = e.todo[:len(e.todo)-1]
			e.supply(f)
		}
		if len(e.waiting) == 0 {
			return nil
		}
		decls := slices.Sorted(maps.Keys(e.waiting))
		summaries, err := e.deps.Fetch(ctx, decls)
		if err != nil {
			return err
		}
		for i, decl := range decls {
			if e.decls[decl] = nil; summaries[i] != nil {
				e.declare(decl, summaries[i])
				for _, link := range summaries[i].Links {
					e.addLink(link, false)
				}
			}
		}
		clear(e.waiting)
	}
}

func (e *Engine) supply(f summary.Fact) {
	subject, asked := e.decls[f.Subject.Decl]
	if subject != nil {
		if i, ok := subject.find(f); ok {
			e.open(subject, i)
		}
	}
	for _, p := range e.providers[f.ID()] {
		e.open(p.declaration, p.fact)
	}
	switch f.Scope() {
	case summary.Down:
		e.cross(&e.down, f)
	case summary.Up:
		if f.Subject.Dynamic() {
			e.cross(&e.up, f)
		}
		if !asked && e.deps.Has(f.Subject.Decl) {
			e.waiting[f.Subject.Decl] = true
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
