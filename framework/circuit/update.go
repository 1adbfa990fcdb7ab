package circuit

import "github.com/incranalyze/incranalyze/framework/internal/depgraph"

// A workSet is the state of UpdateCircuit: the gates met so far.
//
// Each round brings the set into agreement with itself, in an order that heeds
// only the edges inside it, and then admits users of the members that differ
// from their original values. The paper's bound needs gates of fan-out two,
// since a gate that differs only for the moment must not admit a million users.
// So a gate admits two users in its first round and twice as many in each later
// one, as if it fed them through a balanced tree of copies.
//
// The paper evaluates the whole set in each round. We evaluate only new members
// and those whose inputs moved in the round, which gives the same values.
type workSet[V any] struct {
	*Circuit[V]
	members map[Gate]*member[V]
	readers map[Gate][]*member[V] // the edges into the set, by input, which may be outside it
	fresh   []*member[V]          // admitted and not yet evaluated
	moved   []*member[V]          // may differ from their originals and have users to admit
}

type member[V any] struct {
	gate     Gate
	original V
	users    depgraph.Cursor // those not yet admitted
	quota    int             // how many of them the next round may admit
	listed   bool            // in moved

	// The state of one round.
	reached, stale bool
	waiting        int // edges from reached members that are not yet done
}

func (c *Circuit[V]) updateCircuit(batch []Definition[V]) (changed []Gate) {
	w := workSet[V]{Circuit: c, members: map[Gate]*member[V]{}, readers: map[Gate][]*member[V]{}}
	for _, d := range batch {
		w.admit(d.Gate)
	}
	for len(w.fresh) > 0 || len(w.moved) > 0 {
		w.recompute()
		w.expand()
	}
	for g, m := range w.members {
		if !c.equal(m.original, c.value[g]) {
			changed = append(changed, g)
		}
	}
	return changed
}

func (w *workSet[V]) admit(g Gate) {
	if w.members[g] != nil {
		return
	}
	m := &member[V]{gate: g, original: w.value[g], users: w.graph.FirstUser(g), quota: 2, reached: true, stale: true}
	w.members[g] = m
	w.fresh = append(w.fresh, m)
	for in := range w.graph.Args(g) {
		w.readers[in] = append(w.readers[in], m)
	}
}

// recompute visits the members that the fresh ones reach, in relative topological order.
func (w *workSet[V]) recompute() {
	reached := w.fresh
	w.fresh = nil
	for i := 0; i < len(reached); i++ {
		for _, r := range w.readers[reached[i].gate] {
			r.waiting++
			if !r.reached {
				r.reached = true
				reached = append(reached, r)
			}
		}
	}
	var ready []*member[V]
	for _, m := range reached {
		if m.waiting == 0 {
			ready = append(ready, m)
		}
	}
	for ; len(ready) > 0; ready = ready[1:] {
		m := ready[0]
		moved := m.stale && w.evaluate(m.gate)
		m.reached, m.stale = false, false
		if moved && !m.listed {
			m.listed = true
			w.moved = append(w.moved, m)
		}
		for _, r := range w.readers[m.gate] {
			r.stale = r.stale || moved
			if r.waiting--; r.waiting == 0 {
				ready = append(ready, r)
			}
		}
	}
}

// expand admits users of the members that are apparently affected.
func (w *workSet[V]) expand() {
	unfinished := w.moved[:0]
	for _, m := range w.moved {
		m.listed = false
		if w.equal(m.original, w.value[m.gate]) {
			continue
		}
		for n := 0; n < m.quota && m.users != 0; n++ {
			var u Gate
			u, m.users = w.graph.NextUser(m.users)
			w.admit(u)
		}
		if m.users != 0 {
			m.quota *= 2
			m.listed = true
			unfinished = append(unfinished, m)
		}
	}
	w.moved = unfinished
}
