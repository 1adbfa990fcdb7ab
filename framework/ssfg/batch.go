package ssfg

import "slices"

// A logEntry is the cost that a nonterminal had before the batch.
type logEntry struct {
	x   Nonterminal
	old Cost
}

// Solve applies the staged edits as one batch. It returns the nonterminals
// whose cost changed, in no fixed order, in a slice that the next batch reuses.
//
// If some production of the edited grammar fails on the final costs of its
// body, Solve returns an [*Error] and drops the batch: the grammar and its
// solution stay as they were.
func (s *Solver) Solve() ([]Nonterminal, error) { return s.solve(s.budget()) }

// budget returns the visits after which DynamicSSF-G gives up, so that the
// time lost stays well below that of the solve from scratch that follows. That
// solve sweeps all the tables, which is fast, and then jumps about in the part
// of the grammar that derives something, which is slow.
func (s *Solver) budget() int {
	const floor, sweepShare, finiteShare = 1 << 10, 64, 5
	size := s.linkedRules + s.linkedUses + len(s.nodes)
	finite := int64(size) * int64(s.finite) / int64(max(1, len(s.nodes)))
	return floor + size/sweepShare + int(finite/finiteShare)
}

// SolveFromScratch is [Solver.Solve] by Knuth's algorithm alone. The result is
// the same; it serves as a check and as a yardstick.
func (s *Solver) SolveFromScratch() ([]Nonterminal, error) { return s.solve(-1) }

// solve applies the batch, incrementally if that takes at most budget visits.
func (s *Solver) solve(budget int) ([]Nonterminal, error) {
	s.work = Work{}
	s.cancel()
	s.apply(s.added, s.removed, budget)
	err := s.verdict()
	gone := s.removed
	if err != nil {
		// The solution is unique, so the opposite batch restores it.
		s.apply(s.removed, s.added, s.work.Visits+budget)
		for _, id := range s.removed {
			s.flags[id] &^= doomed
		}
		gone = s.added
	}
	for _, id := range gone {
		s.free(id)
	}

	s.changed = slices.Grow(recycle(s.changed), len(s.log))
	for _, e := range s.log {
		s.assigned[e.x] = 0
		if s.nodes[e.x].cost != e.old {
			s.changed = append(s.changed, e.x)
		}
	}
	s.added, s.removed = recycle(s.added), recycle(s.removed)
	s.log, s.suspect = recycle(s.log), recycle(s.suspect)
	return s.changed, err
}

// cancel drops the productions that the batch both adds and removes.
func (s *Solver) cancel() {
	if len(s.removed) == 0 {
		return
	}
	s.added = slices.DeleteFunc(s.added, func(id ID) bool { return s.flags[id]&doomed != 0 })
	s.removed = slices.DeleteFunc(s.removed, func(id ID) bool {
		if s.flags[id]&linked != 0 {
			return false
		}
		s.free(id)
		return true
	})
}

// apply edits the grammar and solves it, counting productions that fail as infinite.
func (s *Solver) apply(add, remove []ID, budget int) {
	s.relink(add, remove)
	s.offers.Grow(len(s.rules))
	s.stale.Grow(len(s.nodes))
	if 2*(len(add)+len(remove)) > budget || !s.update(add, remove, budget) {
		s.offers.Reset()
		s.stale.Reset()
		s.suspect = s.suspect[:0]
		s.knuth()
	}
}

// assign sets the value of x, and logs its old cost the first time.
func (s *Solver) assign(x Nonterminal, v value) {
	n := &s.nodes[x]
	if s.assigned[x] == 0 {
		s.log = append(s.log, logEntry{x, n.cost})
	}
	s.assigned[x]++
	if n.cost == Inf {
		s.finite++
	}
	if v.cost == Inf {
		s.finite--
	}
	n.cost, n.steps = v.cost, v.steps
}

// recycle empties a scratch slice, and lets go of one that a large batch blew up.
func recycle[E any](s []E) []E {
	if cap(s) > 1<<14 {
		return nil
	}
	return s[:0]
}
