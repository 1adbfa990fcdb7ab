package grammar

import (
	"errors"
	"fmt"
	"slices"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

// An edit is the staged list of one owner. Its new productions are staged in
// the solver at once. The dropped ones wait for Solve, because a second Replace
// may want them back.
type edit struct {
	owner   uint32
	ids     []ssfg.ID
	dropped []ssfg.ID
}

// Replace stages ps as the productions of owner, in place of all it had; an
// empty list removes the owner. The list may hold duplicates. Replace keeps
// no reference to ps or to its bodies. If it is called twice for one owner
// before [Grammar.Solve], the later call wins.
func (g *Grammar[N, O]) Replace(owner O, ps []Production[N]) {
	if len(ps) == 0 {
		if _, known := g.owners.lookup(owner); !known {
			return
		}
	}
	e := g.startEdit(owner)
	g.matcher.reset(&g.solver, g.lists[e.owner].ids)
	e.ids = make([]ssfg.ID, len(ps))
	symbols := g.internAll(ps)
	for i := range ps {
		p := &ps[i]
		q := ssfg.Production{Head: symbols[0], Body: symbols[1 : 1+len(p.Body)], Weight: p.Weight, Func: p.Func}
		symbols = symbols[1+len(p.Body):]
		if e.ids[i] = g.matcher.take(&q); e.ids[i] == 0 {
			e.ids[i] = g.solver.Add(q)
		}
	}
	e.dropped = g.matcher.rest()
}

// internAll returns the nonterminals of the head and the body of each production in turn.
func (g *Grammar[N, O]) internAll(ps []Production[N]) []ssfg.Nonterminal {
	hashes, symbols := g.hashes[:0], g.symbols[:0]
	for i := range ps {
		hashes = append(hashes, g.names.hash(ps[i].Head))
		for _, n := range ps[i].Body {
			hashes = append(hashes, g.names.hash(n))
		}
	}
	g.names.prefetch(hashes)
	intern := func(n N) {
		x, isNew := g.names.intern(n, hashes[len(symbols)])
		if isNew {
			g.orphans = append(g.orphans, ssfg.Nonterminal(x))
		}
		symbols = append(symbols, ssfg.Nonterminal(x))
	}
	for i := range ps {
		intern(ps[i].Head)
		for _, n := range ps[i].Body {
			intern(n)
		}
	}
	g.hashes, g.symbols = hashes, symbols
	return symbols
}

// startEdit returns the edit of an owner, after withdrawing what it has staged before.
func (g *Grammar[N, O]) startEdit(owner O) *edit {
	o, _ := g.owners.intern(owner, g.owners.hash(owner))
	if int(o) == len(g.lists) {
		g.lists = append(g.lists, list{})
	}
	l := &g.lists[o]
	if l.edit == 0 {
		g.edits = append(g.edits, edit{owner: o})
		l.edit = uint32(len(g.edits))
	}
	e := &g.edits[l.edit-1]
	for _, id := range e.ids {
		if !g.inList(l, id) {
			g.solver.Remove(id)
		}
	}
	return e
}

func (g *Grammar[N, O]) inList(l *list, id ssfg.ID) bool {
	if int(id) >= len(g.origins) {
		return false
	}
	i := int(g.origins[id].index)
	return i < len(l.ids) && l.ids[i] == id
}

// Solve applies the staged edits as one batch, and returns the names whose
// cost changed, in no fixed order. Among them are those that lost their last
// production, even if nothing mentions them any more.
//
// If a production overflows or is not strict, Solve drops the staged edits and
// leaves all as it was after the last good batch. The error names the
// production, and wraps [ssfg.ErrOverflow], [ssfg.ErrNotStrict] or
// [ssfg.ErrUnknownFunc].
func (g *Grammar[N, O]) Solve() (changed []N, err error) {
	dropped := 0
	var p ssfg.Production
	for _, e := range g.edits {
		dropped += len(e.dropped)
		for _, id := range e.dropped {
			g.solver.Read(id, &p)
			g.orphans = append(append(g.orphans, p.Head), p.Body...)
			g.solver.Remove(id)
		}
	}
	xs, err := g.solver.Solve()
	if err != nil {
		err = g.describe(err)
		g.endBatch()
		return nil, err
	}

	changed = slices.Grow(changed, len(xs))
	for _, x := range xs {
		changed = append(changed, g.names.keys[x])
	}
	g.commit()
	g.endBatch()
	added := g.solver.Len() - g.stats.Productions + dropped
	g.stats = Stats{g.solver.Len(), g.names.len(), added + dropped, len(changed)}
	return changed, nil
}

// commit makes the staged lists the owners' own.
func (g *Grammar[N, O]) commit() {
	g.origins = slices.Grow(g.origins, max(0, g.solver.Len()+1-len(g.origins)))
	for _, e := range g.edits {
		g.lists[e.owner].ids = e.ids
		for i, id := range e.ids {
			for int(id) >= len(g.origins) {
				g.origins = append(g.origins, origin{})
			}
			g.origins[id] = origin{e.owner, uint32(i)}
		}
	}
}

// endBatch forgets the edits, and the owners and names that are left without a production.
func (g *Grammar[N, O]) endBatch() {
	for _, e := range g.edits {
		l := &g.lists[e.owner]
		l.edit = 0
		if len(l.ids) == 0 {
			g.owners.release(e.owner)
		}
	}
	for _, x := range g.orphans {
		if !g.solver.Mentioned(x) {
			g.names.release(uint32(x))
		}
	}
	g.edits, g.orphans = nil, nil
}

// describe restates an error of the solver with the caller's names.
func (g *Grammar[N, O]) describe(err error) error {
	fault, ok := errors.AsType[*ssfg.Error](err)
	if !ok {
		return err
	}
	at := g.stagedOrigin(fault.ID)
	return fmt.Errorf("production %d of %v, for %v: %w", at.index, g.owners.keys[at.owner], g.names.keys[fault.Head], fault.Err)
}

// stagedOrigin returns the origin that a production would have after the batch.
func (g *Grammar[N, O]) stagedOrigin(id ssfg.ID) origin {
	for _, e := range g.edits {
		if i := slices.Index(e.ids, id); i >= 0 {
			return origin{e.owner, uint32(i)}
		}
	}
	return g.origins[id]
}
