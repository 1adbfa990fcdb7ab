package engine

import (
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/grammar"
)

// A declaration is a summary, with the part of it that is wanted.
type declaration struct {
	*summary.Summary
	key uint64
	// The rules of a fact form a list. Entries are rule indices plus one.
	first, next []uint32
	live        []bool   // by fact: it is wanted, and so are its rules
	stated      []uint32 // the rules that the grammar has, in order
	dirty       bool
	index       map[summary.Fact]uint32 // of a long list of facts; built on first use
}

// A provider is a declaration that has rules for a fact.
type provider struct {
	*declaration
	fact uint32
}

// declare replaces the productions of a declaration; s may be nil.
func (e *Engine) declare(key uint64, s *summary.Summary) {
	if old := e.decls[key]; old != nil {
		for i, f := range old.Facts {
			if old.provides(i) && !old.owns(f) {
				removeFrom(e.providers, f.ID(), provider{old, uint32(i)})
			}
		}
		old.dirty = false
		delete(e.decls, key)
		e.grammar.Replace(owner{decl: key}, nil) // a later Replace in this batch wins
	}
	if s == nil {
		return
	}
	lists := make([]uint32, len(s.Facts)+len(s.Rules))
	d := &declaration{Summary: s, key: key, first: lists[:len(s.Facts)], next: lists[len(s.Facts):], live: make([]bool, len(s.Facts))}
	e.decls[key] = d
	for i, rule := range s.Rules {
		d.next[i], d.first[rule.Head] = d.first[rule.Head], uint32(i+1)
	}
	for i, f := range s.Facts {
		if !d.provides(i) {
			continue
		}
		if !d.owns(f) {
			id := f.ID()
			e.providers[id] = append(e.providers[id], provider{d, uint32(i)})
		}
		if !e.supplying {
			continue
		}
		if _, wanted := e.wanted[f.ID()]; wanted {
			e.open(d, uint32(i))
		}
	}
}

// owns reports whether f is about d itself. Most facts are, and since their
// subject leads to their rules, they need no entry among the providers.
func (d *declaration) owns(f summary.Fact) bool { return f.Subject.Decl == d.key }

// find returns the index of f among the facts of d, if d has rules for it.
func (d *declaration) find(f summary.Fact) (uint32, bool) {
	const short = 128
	if len(d.Facts) <= short {
		i := slices.Index(d.Facts, f)
		return uint32(i), i >= 0 && d.provides(i)
	}
	if d.index == nil {
		d.index = map[summary.Fact]uint32{}
		for i, f := range d.Facts {
			if d.provides(i) && d.owns(f) {
				d.index[f] = uint32(i)
			}
		}
	}
	i, ok := d.index[f]
	return i, ok
}

// provides reports whether other declarations can want d's rules for a fact.
func (d *declaration) provides(fact int) bool {
	return d.first[fact] != 0 && d.Facts[fact].Scope() != summary.Local
}

// open makes the rules of d for a fact live, and wants what they read.
func (e *Engine) open(d *declaration, fact uint32) {
	if d.live[fact] {
		return
	}
	if d.live[fact] = true; !d.dirty {
		d.dirty, e.dirty = true, append(e.dirty, d)
	}
	stack := append(e.stack[:0], fact)
	for len(stack) > 0 {
		fact, stack = stack[len(stack)-1], stack[:len(stack)-1]
		for rule := d.first[fact]; rule != 0; rule = d.next[rule-1] {
			for _, part := range d.Body(int(rule - 1)) {
				switch i := part.Index(); {
				case part.Kind() == summary.StepPart || d.live[i]:
				case d.Facts[i].Scope() == summary.Local:
					d.live[i], stack = true, append(stack, i)
				default:
					e.want(d.Facts[i])
					d.live[i] = d.first[i] == 0 // or else supply opens it
				}
			}
		}
	}
	e.stack = stack
}

// stateAll gives the grammar the rules that have become live.
func (e *Engine) stateAll() {
	e.dirty = slices.DeleteFunc(e.dirty, func(d *declaration) bool { return !d.dirty })
	rules := 0
	for _, d := range e.dirty {
		d.stated = d.stated[:0]
		for i, rule := range d.Rules {
			if d.live[rule.Head] {
				d.stated = append(d.stated, uint32(i))
			}
		}
		rules += len(d.stated)
	}
	if !e.reviewed {
		e.grammar.Grow(len(e.dirty), rules*3/4, rules, rules*3/2)
	}
	for _, d := range e.dirty {
		e.state(d)
	}
	e.dirty = nil
}

func (e *Engine) state(d *declaration) {
	productions, bodies := e.productions[:0], slices.Grow(e.bodies[:0], len(d.Parts))
	for _, i := range d.stated {
		start, parts := len(bodies), d.Body(int(i))
		var weight grammar.Cost
		for _, part := range parts {
			if part.Kind() == summary.StepPart {
				weight += 1 << stepShift
			} else if part.Kind() == summary.Shown {
				weight++
				bodies = append(bodies, d.Facts[part.Index()].ID())
			}
		}
		for _, part := range parts {
			if part.Kind() == summary.Given {
				bodies = append(bodies, d.Facts[part.Index()].ID())
			}
		}
		productions = append(productions, grammar.Production[uint64]{Head: d.Facts[d.Rules[i].Head].ID(), Body: bodies[start:], Weight: weight, Func: e.cost})
	}
	e.grammar.Replace(owner{decl: d.key}, productions)
	e.productions, e.bodies, d.dirty = productions, bodies, false
}
