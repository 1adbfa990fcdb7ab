package ssfg

import "math/bits"

// A node is a nonterminal.
type node struct {
	cost      Cost
	steps     uint32
	support   uint32 // how many of its productions have the flag supports
	firstRule ID     // its productions
	firstUse  uint32 // its places in bodies
}

func (n *node) value() value { return value{n.cost, n.steps} }

// A rule is a production.
type rule struct {
	weight      Cost
	head        Nonterminal
	fn          Func
	body, arity uint32 // its body is uses[body:body+arity]
	next, prev  ID     // the head's other productions; next also links free rules
}

// A use is one symbol of one body.
type use struct {
	symbol     Nonterminal
	rule       ID
	next, prev uint32 // the symbol's other uses; next also links free bodies
}

type flag uint8

const (
	allocated flag = 1 << iota
	linked         // part of the grammar, not merely staged
	doomed         // its removal is staged
	supports       // its value is finite and at most its head's: the paper's set SP
)

// A store is the grammar as a graph, in slices that hold no pointers. Its
// lists are doubly linked, so an edit takes time linear in the body alone.
// Index 0 of rules and of uses ends a list, and may be written but never read.
type store struct {
	nodes    []node
	assigned []uint8 // by nonterminal: how often this batch has set its value
	rules    []rule
	flags    []flag // by production
	uses     []use

	linkedRules, linkedUses int

	freeRule ID
	freeBody [sizeClasses]uint32
}

// Bodies of up to exactSizes symbols take exactly their room. Longer ones are
// rounded up to a power of two, so that freed room fits a later body.
const (
	exactSizes  = 8
	sizeClasses = exactSizes + 33
)

func sizeClass(arity uint32) (class, room int) {
	if arity <= exactSizes {
		return int(arity), int(arity)
	}
	log := bits.Len32(arity - 1)
	return exactSizes + log, 1 << log
}

func (s *store) body(r *rule) []use { return s.uses[r.body : r.body+r.arity] }

func (s *store) exists(id ID) bool { return int(id) < len(s.flags) && s.flags[id]&allocated != 0 }

// alloc copies p into the store, where nothing refers to it yet.
func (s *store) alloc(p Production) ID {
	if len(s.rules) == 0 {
		s.rules, s.flags, s.uses = append(s.rules, rule{}), append(s.flags, 0), append(s.uses, use{})
	}
	id := s.freeRule
	if id != 0 {
		s.freeRule = s.rules[id].next
	} else {
		id = ID(len(s.rules))
		s.rules, s.flags = append(s.rules, rule{}), append(s.flags, 0)
	}
	arity := uint32(len(p.Body))
	body := s.allocBody(arity)
	s.rules[id] = rule{weight: p.Weight, head: p.Head, fn: p.Func, body: body, arity: arity}
	s.flags[id] = allocated

	top := p.Head
	for i, x := range p.Body {
		s.uses[int(body)+i] = use{symbol: x, rule: id}
		top = max(top, x)
	}
	for len(s.nodes) <= int(top) {
		s.nodes, s.assigned = append(s.nodes, node{cost: Inf}), append(s.assigned, 0)
	}
	return id
}

func (s *store) allocBody(arity uint32) uint32 {
	class, room := sizeClass(arity)
	if at := s.freeBody[class]; at != 0 {
		s.freeBody[class] = s.uses[at].next
		return at
	}
	at := len(s.uses)
	for range room {
		s.uses = append(s.uses, use{})
	}
	return uint32(at)
}

// free gives up a production that is not linked.
func (s *store) free(id ID) {
	r := &s.rules[id]
	if r.arity > 0 {
		class, _ := sizeClass(r.arity)
		s.uses[r.body].next, s.freeBody[class] = s.freeBody[class], r.body
	}
	r.next, s.freeRule = s.freeRule, id
	s.flags[id] = 0
}

// relink takes some productions out of the grammar and puts others in.
func (s *store) relink(add, remove []ID) {
	if 3*len(remove) <= len(s.rules)+len(s.nodes) {
		for _, id := range remove {
			s.unlink(id)
		}
		for _, id := range add {
			s.link(id)
		}
		return
	}
	// So many go that making all lists anew, in the order of memory, is faster.
	for _, id := range remove {
		s.flags[id] &^= linked
	}
	for _, id := range add {
		s.flags[id] |= linked
	}
	for x := range s.nodes {
		s.nodes[x].firstRule, s.nodes[x].firstUse = 0, 0
	}
	s.linkedRules, s.linkedUses = 0, 0
	for id, f := range s.flags {
		if f&linked != 0 {
			s.link(ID(id))
		}
	}
}

// link makes a production part of the grammar.
func (s *store) link(id ID) {
	r := &s.rules[id]
	head := &s.nodes[r.head]
	r.prev, r.next = 0, head.firstRule
	s.rules[r.next].prev, head.firstRule = id, id
	for at := r.body; at < r.body+r.arity; at++ {
		u := &s.uses[at]
		n := &s.nodes[u.symbol]
		u.prev, u.next = 0, n.firstUse
		s.uses[u.next].prev, n.firstUse = at, at
	}
	s.flags[id] |= linked
	s.linkedRules++
	s.linkedUses += int(r.arity)
}

// unlink undoes link.
func (s *store) unlink(id ID) {
	r := &s.rules[id]
	if r.prev != 0 {
		s.rules[r.prev].next = r.next
	} else {
		s.nodes[r.head].firstRule = r.next
	}
	s.rules[r.next].prev = r.prev
	for at := r.body; at < r.body+r.arity; at++ {
		u := s.uses[at]
		if u.prev != 0 {
			s.uses[u.prev].next = u.next
		} else {
			s.nodes[u.symbol].firstUse = u.next
		}
		s.uses[u.next].prev = u.prev
	}
	s.flags[id] &^= linked
	s.linkedRules--
	s.linkedUses -= int(r.arity)
}
