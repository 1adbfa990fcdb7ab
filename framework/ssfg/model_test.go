package ssfg

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// double is the caller's own function in these tests.
const double = firstDefined

func doubleCost(weight Cost, args []Cost) Cost {
	if len(args) == 0 {
		return weight
	}
	return weight + args[0] + slices.Max(args)
}

// A model is a grammar that is solved by plain iteration.
type model map[ID]Production

func plainValue(p Production, costs []Cost) Cost {
	var args []Cost
	var sum, top Cost
	for _, x := range p.Body {
		if costs[x] == Inf {
			return Inf
		}
		args, sum, top = append(args, costs[x]), sum+costs[x], max(top, costs[x])
	}
	switch p.Func {
	case Sum:
		return p.Weight + sum
	case Max:
		return p.Weight + top
	}
	return doubleCost(p.Weight, args)
}

func (m model) solve(n int) []Cost {
	costs := slices.Repeat([]Cost{Inf}, n)
	for again := true; again; {
		again = false
		for _, p := range m {
			if v := plainValue(p, costs); v < costs[p.Head] {
				costs[p.Head], again = v, true
			}
		}
	}
	return costs
}

// A world is a solver and its model, edited alike.
type world struct {
	Solver
	model     model
	n         int  // nonterminals
	minWeight Cost // 0 if free steps are allowed
	rand      *rand.Rand
}

func newWorld(seed uint64, minWeight Cost) *world {
	w := &world{model: model{}, minWeight: minWeight, rand: rand.New(rand.NewPCG(seed, 1))}
	w.n = 2 + w.rand.IntN(30)
	w.Define(doubleCost)
	if minWeight == 0 {
		w.AllowZeroCosts()
	}
	return w
}

func (w *world) randomProduction() Production {
	r := w.rand
	p := Production{Head: Nonterminal(r.IntN(w.n)), Weight: w.minWeight + r.Uint64N(3), Func: Func(r.IntN(3))}
	for range []int{0, 1, 1, 1, 1, 2, 2, 3, r.IntN(20)}[r.IntN(9)] {
		p.Body = append(p.Body, Nonterminal(r.IntN(w.n)))
	}
	return p
}

// stage stages a batch that mixes additions, removals and changes.
func (w *world) stage() {
	for range 1 + w.rand.IntN(8) {
		if ids := slices.Sorted(maps.Keys(w.model)); w.rand.IntN(5*w.n) < len(ids) {
			id := ids[w.rand.IntN(len(ids))]
			p := w.model[id]
			delete(w.model, id)
			if w.rand.IntN(3) > 0 {
				w.Remove(id)
			} else {
				p.Weight = w.minWeight + w.rand.Uint64N(5)
				w.model[w.Change(id, p)] = p
			}
		} else {
			p := w.randomProduction()
			w.model[w.Add(p)] = p
		}
	}
}

// check compares all that can be read from the solver with the model.
func (w *world) check(t *testing.T) {
	t.Helper()
	costs := w.model.solve(w.n)
	attains := make([][]ID, w.n)
	mentioned := make([]bool, w.n)
	for _, id := range slices.Sorted(maps.Keys(w.model)) {
		p := w.model[id]
		if v := plainValue(p, costs); v != Inf && v == costs[p.Head] {
			attains[p.Head] = append(attains[p.Head], id)
		}
		for _, x := range append([]Nonterminal{p.Head}, p.Body...) {
			mentioned[x] = true
		}
	}
	if w.Len() != len(w.model) {
		t.Fatalf("Len() = %d, want %d", w.Len(), len(w.model))
	}
	for x := range Nonterminal(w.n) {
		if w.Cost(x) != costs[x] || w.Mentioned(x) != mentioned[x] {
			t.Fatalf("%d has cost %d and is mentioned: %v; want %d, %v", x, w.Cost(x), w.Mentioned(x), costs[x], mentioned[x])
		}
		got := slices.Sorted(w.Cheapest(x))
		if w.minWeight > 0 && !slices.Equal(got, attains[x]) || (got == nil) != (attains[x] == nil) {
			t.Fatalf("Cheapest(%d) = %v, want %v", x, got, attains[x])
		}
		for _, id := range got {
			if !slices.Contains(attains[x], id) {
				t.Fatalf("Cheapest(%d) has %d, which is dearer", x, id)
			}
			for _, y := range w.model[id].Body {
				if !w.nodes[y].value().less(w.nodes[x].value()) {
					t.Fatalf("a derivation from %d through %d need not end", x, y)
				}
			}
		}
	}
}
