package ssfg

// This file is DynamicSSF-G (Ramalingam and Reps, "An incremental algorithm for
// a generalization of the shortest-path problem", Figure 2).
//
// A nonterminal is wrong in one of two ways: a production offers less than its
// value, or none attains it. The wrong one with the least key, which is the
// offer or the value, is mended first. All values below that key are final, so
// an offer that is taken is final too, and a value that is withdrawn was wrong.
//
// The paper has a heap of offers for each nonterminal, under a global heap. One
// heap of all offers gives the same order and bound, and needs no allocation.

// update solves after the given productions were linked and unlinked. It gives
// up, with the values in disorder, when the visits exceed the budget.
func (s *Solver) update(add, remove []ID, budget int) bool {
	for _, id := range remove {
		s.work.Visits++
		s.setSupport(id, false)
	}
	for _, id := range add {
		if !s.reconsider(id, budget) {
			return false
		}
	}
	for s.offers.Len()+s.stale.Len() > 0 {
		x, ok := s.mendLeast(budget)
		if !ok {
			return false
		}
		for at := s.nodes[x].firstUse; at != 0; at = s.uses[at].next {
			if !s.reconsider(s.uses[at].rule, budget) {
				return false
			}
		}
	}
	return true
}

// mendLeast changes the value of the wrong nonterminal with the least key, and returns it.
func (s *Solver) mendLeast(budget int) (Nonterminal, bool) {
	offer := infinite
	var best ID
	if s.offers.Len() > 0 {
		best, _ = s.offers.Min()
		offer = s.offer(best)
	}
	if s.stale.Len() > 0 {
		if x, _ := s.stale.Min(); s.nodes[x].value().less(offer) {
			return x, s.raise(x, budget)
		}
	}
	x := s.rules[best].head
	s.lower(x, offer)
	return x, s.work.Visits <= budget
}

// offer returns the value with which a production is queued.
func (s *Solver) offer(id ID) value { return value{s.offers.Key(id), s.offers.Tie(id)} }

// lower gives x its final value v, the least of its offers.
func (s *Solver) lower(x Nonterminal, v value) {
	s.work.Lowered++
	s.assign(x, v)
	n := &s.nodes[x]
	n.support = 0
	for id := n.firstRule; id != 0; id = s.rules[id].next {
		s.work.Visits++
		s.flags[id] &^= supports
		if !s.offers.Contains(id) {
			continue
		}
		if s.offer(id) == v {
			s.flags[id] |= supports
			n.support++
		}
		s.offers.Remove(id)
	}
}

// raise withdraws the value of x, so that each of its finite productions becomes an offer.
func (s *Solver) raise(x Nonterminal, budget int) bool {
	s.work.Raised++
	s.stale.Remove(x)
	s.assign(x, infinite)
	for id := s.nodes[x].firstRule; id != 0; id = s.rules[id].next {
		if !s.reconsider(id, budget) {
			return false
		}
	}
	return true
}

// reconsider evaluates a production and files it by how it compares with its
// head. It reports whether the budget still holds.
func (s *Solver) reconsider(id ID, budget int) bool {
	v, head := s.valueOf(id), s.nodes[s.rules[id].head].value()
	if v.less(head) {
		s.offers.SetPair(id, v.cost, v.steps)
	} else {
		s.offers.Remove(id)
	}
	// An infinite production supports nothing, not even an infinite head.
	s.setSupport(id, v.cost != Inf && !head.less(v))
	return s.work.Visits <= budget
}

// setSupport records whether a production supports its head, which is stale when none does.
func (s *Solver) setSupport(id ID, on bool) {
	if on == (s.flags[id]&supports != 0) {
		return
	}
	s.flags[id] ^= supports
	x := s.rules[id].head
	n := &s.nodes[x]
	if on {
		n.support++
		s.stale.Remove(x)
	} else if n.support--; n.support == 0 && n.cost != Inf {
		s.stale.SetPair(x, n.cost, n.steps)
	}
}
