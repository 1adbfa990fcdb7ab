package summary

import "slices"

// Checks state a local fact for each point of interest on a path. Most of
// those lead nowhere or only rename another fact, and each one left would cost
// the solver memory and time on every run. simplify removes them, keeping a
// shortest witness of every other fact. Each pass is linear in the rules.

const (
	foldPasses = 4  // nested loops need a pass each; what is left is merely less sparse
	maxRivals  = 32 // rules that a new rule of one head is compared with
	maxFolded  = 12 // parts in a right side, so that folding stays linear
)

func (b *Builder) simplify() {
	if len(b.rules) == 0 && len(b.reports) == 0 {
		return
	}
	b.dropUnderivable()
	b.dropUnused()
	for range foldPasses {
		if !b.fold() {
			break
		}
		b.dropUnused()
	}
}

func (b *Builder) body(r draft) []Part { return b.parts[r.start:r.end] }

func (b *Builder) isLocal(fact uint32) bool { return b.facts[fact].Scope() == Local }

func (b *Builder) isLocalPart(p Part) bool { return p.Kind() != StepPart && b.isLocal(p.Index()) }

func (b *Builder) sweep() { b.rules = slices.DeleteFunc(b.rules, func(r draft) bool { return r.dead }) }

// A table lists rule indices for each fact.
type table struct{ start, items []uint32 }

func (t table) of(fact uint32) []uint32 { return t.items[t.start[fact]:t.start[fact+1]] }

// tabulate lists each rule under the facts that it is filed under, in order.
func (b *Builder) tabulate(file func(r draft, under func(fact uint32))) table {
	t := table{start: make([]uint32, len(b.facts)+2)}
	count := func(fact uint32) { t.start[fact+2]++ }
	for _, r := range b.rules {
		file(r, count)
	}
	for i := 1; i < len(t.start); i++ {
		t.start[i] += t.start[i-1]
	}
	t.items = make([]uint32, t.start[len(t.start)-1])
	var rule uint32
	place := func(fact uint32) {
		t.items[t.start[fact+1]] = rule
		t.start[fact+1]++
	}
	for i, r := range b.rules {
		rule = uint32(i)
		file(r, place)
	}
	return t
}

func (b *Builder) byHead() table {
	return b.tabulate(func(r draft, under func(uint32)) { under(r.head) })
}

func (b *Builder) byLocalUse() table {
	return b.tabulate(func(r draft, under func(uint32)) {
		for _, p := range b.body(r) {
			if b.isLocalPart(p) {
				under(p.Index())
			}
		}
	})
}

// dropUnderivable removes the rules and reports that need a local fact which
// cannot hold whatever the rest of the program does.
func (b *Builder) dropUnderivable() {
	uses := b.byLocalUse()
	missing := make([]int32, len(b.rules))
	for _, rule := range uses.items {
		missing[rule]++
	}
	var ready []uint32
	for i := range b.rules {
		if b.rules[i].dead = true; missing[i] == 0 {
			ready = append(ready, uint32(i))
		}
	}
	derivable := make([]bool, len(b.facts))
	for len(ready) > 0 {
		r := &b.rules[ready[len(ready)-1]]
		ready, r.dead = ready[:len(ready)-1], false
		if derivable[r.head] {
			continue
		}
		derivable[r.head] = true
		for _, user := range uses.of(r.head) {
			if missing[user]--; missing[user] == 0 {
				ready = append(ready, user)
			}
		}
	}
	b.sweep()
	b.reports = slices.DeleteFunc(b.reports, func(r Report) bool { return b.isLocal(r.Fact) && !derivable[r.Fact] })
}

// dropUnused removes the rules of local facts that nothing outside can read.
func (b *Builder) dropUnused() {
	rules := b.byHead()
	used := make([]bool, len(b.facts))
	var todo []uint32
	use := func(fact uint32) {
		if !used[fact] {
			used[fact] = true
			todo = append(todo, fact)
		}
	}
	for _, r := range b.rules {
		if !b.isLocal(r.head) {
			use(r.head)
		}
	}
	for _, r := range b.reports {
		use(r.Fact)
		for _, u := range r.Unless {
			use(u)
		}
	}
	for len(todo) > 0 {
		fact := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		for _, rule := range rules.of(fact) {
			for _, p := range b.body(b.rules[rule]) {
				if b.isLocalPart(p) {
					use(p.Index())
				}
			}
		}
	}
	for i := range b.rules {
		b.rules[i].dead = !used[b.rules[i].head]
	}
	b.sweep()
}

// fold substitutes local facts that have one rule into their uses, and drops
// rules that need their own head or can never beat another. It visits a fact
// after those that it uses, so chains and diamonds collapse in one pass. It
// reports whether it changed anything.
func (b *Builder) fold() bool {
	rules, uses := b.byHead(), b.byLocalUse()
	only := make([]*draft, len(b.facts)) // the single rule of a visited fact
	changed := false
	var alive []*draft
	for _, fact := range b.postorder(rules) {
		alive = alive[:0]
		for _, i := range rules.of(fact) {
			r := &b.rules[i]
			changed = b.substitute(r, only, uses) || changed
			rivals := alive[:min(len(alive), maxRivals)]
			r.dead = slices.Contains(b.body(*r), NewPart(Shown, fact)) || slices.Contains(b.body(*r), NewPart(Given, fact)) ||
				slices.ContainsFunc(rivals, func(rival *draft) bool { return b.dominates(*rival, *r) })
			if r.dead {
				changed = true
				continue
			}
			beaten := false
			for _, rival := range rivals {
				if b.dominates(*r, *rival) {
					rival.dead, beaten, changed = true, true, true
				}
			}
			if beaten {
				alive = slices.DeleteFunc(alive, func(r *draft) bool { return r.dead })
			}
			alive = append(alive, r)
		}
		if len(alive) == 1 && b.isLocal(fact) {
			only[fact] = alive[0]
		}
	}
	b.sweep()
	return changed
}

// dominates reports whether r applies whenever other does, with a witness
// that is no longer.
func (b *Builder) dominates(r, other draft) bool {
	mine, theirs := b.body(r), b.body(other)
	if other.vote || len(mine) > len(theirs) || len(theirs) > 64 {
		return false
	}
	steps := 0
	var matched uint64 // each of their facts is shown once, so it can stand for one of mine
next:
	for _, p := range mine {
		if p.Kind() == StepPart {
			steps++
			continue
		}
		for i, q := range theirs {
			if matched>>i&1 == 0 && (q == p || q == NewPart(Shown, p.Index())) {
				matched |= 1 << i
				continue next
			}
		}
		return false
	}
	for _, q := range theirs {
		if q.Kind() == StepPart {
			steps--
		}
	}
	return steps <= 0
}

// substitute rewrites the right side of r, and reports whether it changed.
func (b *Builder) substitute(r *draft, only []*draft, uses table) bool {
	start, changed := len(b.parts), false
	add := func(p Part) {
		if p.Kind() != Given || !slices.Contains(b.parts[max(start, len(b.parts)-maxFolded):], p) {
			b.parts = append(b.parts, p)
		}
	}
	body := b.body(*r)
	for i, p := range body {
		if p.Kind() == StepPart || only[p.Index()] == nil {
			add(p)
			continue
		}
		inner := b.body(*only[p.Index()])
		size := len(b.parts) - start + len(inner) + len(body) - i - 1
		if len(inner) > 1 && (size > maxFolded || len(inner) > 3 && len(uses.of(p.Index())) > 1) {
			add(p)
			continue
		}
		changed = true
		for _, q := range inner {
			if p.Kind() == Shown {
				add(q)
			} else if q.Kind() != StepPart {
				add(NewPart(Given, q.Index()))
			}
		}
	}
	if changed {
		r.start, r.end = uint32(start), uint32(len(b.parts))
	} else {
		b.parts = b.parts[:start]
	}
	return changed
}

// postorder lists the facts that have rules, each after the local facts that
// it uses, as far as cycles allow.
func (b *Builder) postorder(rules table) []uint32 {
	type visit struct {
		fact uint32
		done bool
	}
	seen := make([]bool, len(b.facts))
	var order []uint32
	var stack []visit
	for _, root := range b.rules {
		stack = append(stack, visit{fact: root.head})
		for len(stack) > 0 {
			v := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if v.done {
				order = append(order, v.fact)
			}
			if seen[v.fact] {
				continue
			}
			seen[v.fact] = true
			stack = append(stack, visit{v.fact, true})
			for _, rule := range rules.of(v.fact) {
				for _, p := range b.body(b.rules[rule]) {
					if b.isLocalPart(p) && !seen[p.Index()] {
						stack = append(stack, visit{fact: p.Index()})
					}
				}
			}
		}
	}
	return order
}
