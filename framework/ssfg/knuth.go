package ssfg

import "github.com/incranalyze/incranalyze/framework/internal/heap"

// knuth solves from scratch with Knuth's generalization of Dijkstra's
// algorithm: nonterminals are settled in order of value, and a production is
// evaluated once, when the last symbol of its body is settled.
func (s *Solver) knuth() {
	s.work.FromScratch = true
	s.work.Visits += len(s.nodes) + len(s.rules)
	for x := range s.nodes {
		if s.nodes[x].cost != Inf {
			s.assign(Nonterminal(x), infinite)
		}
		s.nodes[x].support = 0
	}

	// Until a production is evaluated, waiting counts its unsettled symbols.
	// After that, it chains the productions that share the best offer for a
	// head. The head's support field holds the first of them until it is settled.
	waiting := make([]uint32, len(s.rules))
	var queue heap.Heap[Nonterminal, Cost]
	queue.Grow(len(s.nodes))
	offer := func(id ID) {
		v, x := s.valueOf(id), s.rules[id].head
		n := &s.nodes[x]
		switch {
		case v.less(n.value()):
			s.assigned[x] = min(s.assigned[x], 1) // tentative values are not counted, lest the count wrap
			s.assign(x, v)
			n.support = uint32(id)
			queue.SetPair(x, v.cost, v.steps)
		case v == n.value() && v.cost != Inf:
			waiting[id], n.support = n.support, uint32(id)
		}
	}

	for id := range s.rules {
		s.flags[id] &^= supports
		waiting[id] = s.rules[id].arity
		if waiting[id] == 0 && s.flags[id]&linked != 0 {
			offer(ID(id))
		}
	}
	for queue.Len() > 0 {
		x, _ := queue.Pop()
		s.work.Lowered++
		n := &s.nodes[x]
		id := n.support
		for n.support = 0; id != 0; id = waiting[id] {
			s.flags[id] |= supports
			n.support++
		}
		for at := n.firstUse; at != 0; at = s.uses[at].next {
			s.work.Visits++
			id := s.uses[at].rule
			if waiting[id]--; waiting[id] == 0 {
				offer(id)
			}
		}
	}
}
