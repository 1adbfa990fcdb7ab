package ssfg

import (
	"slices"

	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// A knuthRun is one solve from scratch, by Knuth's generalization of Dijkstra's
// algorithm: nonterminals are settled in order of value, and a production is
// evaluated once, when the last symbol of its body is settled.
//
// The time goes into waiting for memory. So nonterminals of equal value, which
// cannot depend on each other, are settled together, in short loops whose loads
// do not wait for one another.
type knuthRun struct {
	*Solver
	queue heap.Heap[Nonterminal, Cost]

	// Until a production is evaluated, waiting counts its unsettled symbols.
	// After that, it chains the productions that share the best offer for a
	// head. The head's support field holds the first of them until it is settled.
	waiting []uint32

	sink Cost // keeps the loads of prefetch from being optimized away
}

// group is the most nonterminals that are settled together.
const group = 128

func (s *Solver) knuth() {
	s.work.FromScratch = true
	s.work.Visits += len(s.nodes) + len(s.rules)
	s.log = slices.Grow(s.log, len(s.nodes)-len(s.log))
	for x := range s.nodes {
		if s.nodes[x].cost != Inf {
			s.assign(Nonterminal(x), infinite)
		}
		s.nodes[x].support = 0
	}

	k := knuthRun{Solver: s, waiting: make([]uint32, len(s.rules))}
	k.queue.Grow(len(s.nodes))
	for id := range s.rules {
		s.flags[id] &^= supports
		k.waiting[id] = s.rules[id].arity
		if k.waiting[id] == 0 && s.flags[id]&linked != 0 {
			k.propose(ID(id))
		}
	}

	var settled []Nonterminal
	var cursors []uint32
	var ready []ID
	for k.queue.Len() > 0 {
		settled, cursors = k.popEqual(settled[:0]), cursors[:0]
		for _, x := range settled {
			cursors = append(cursors, s.nodes[x].firstUse)
		}
		for _, x := range settled {
			k.markSupport(x)
		}
		ready = k.countDown(cursors, ready[:0])
		for ids := range slices.Chunk(ready, group) {
			k.prefetch(ids)
			for _, id := range ids {
				k.propose(id)
			}
		}
	}
}

// popEqual takes nonterminals with the least value out of the queue.
func (k *knuthRun) popEqual(xs []Nonterminal) []Nonterminal {
	var least value
	for k.queue.Len() > 0 && len(xs) < group {
		x, cost := k.queue.Min()
		v := value{cost: cost}
		if k.allowZero {
			v.steps = k.queue.Tie(x)
		}
		if len(xs) > 0 && v != least {
			break
		}
		k.queue.Pop()
		xs, least = append(xs, x), v
	}
	k.work.Lowered += len(xs)
	return xs
}

// markSupport turns the chain of the best offers for x into flags and a count.
func (k *knuthRun) markSupport(x Nonterminal) {
	n := &k.nodes[x]
	id := n.support
	for n.support = 0; id != 0; id = k.waiting[id] {
		k.flags[id] |= supports
		n.support++
	}
}

// countDown walks lists of uses side by side, and appends to ready the
// productions that wait for nothing more.
func (k *knuthRun) countDown(cursors []uint32, ready []ID) []ID {
	for len(cursors) > 0 {
		rest := cursors[:0]
		for _, at := range cursors {
			if at == 0 {
				continue
			}
			k.work.Visits++
			u := &k.uses[at]
			rest, ready = append(rest, u.next), append(ready, u.rule)
		}
		cursors = rest
	}
	return slices.DeleteFunc(ready, func(id ID) bool {
		k.waiting[id]--
		return k.waiting[id] != 0
	})
}

// prefetch brings into the cache what propose will read.
func (k *knuthRun) prefetch(ids []ID) {
	var sum Cost
	for _, id := range ids {
		sum += k.nodes[k.rules[id].head].cost
	}
	for _, id := range ids {
		for _, u := range k.body(&k.rules[id]) {
			sum += k.nodes[u.symbol].cost
		}
	}
	k.sink = sum
}

// propose evaluates a production, and offers the result to its head.
func (k *knuthRun) propose(id ID) {
	v, x := k.valueOf(id), k.rules[id].head
	n := &k.nodes[x]
	switch {
	case v.less(n.value()):
		if n.cost == Inf {
			k.assign(x, v)
		}
		n.cost, n.steps, n.support = v.cost, v.steps, uint32(id)
		k.queue.SetPair(x, v.cost, v.steps)
	case v == n.value() && v.cost != Inf:
		k.waiting[id], n.support = n.support, uint32(id)
	}
}
