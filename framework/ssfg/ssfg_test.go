package ssfg

import (
	"errors"
	"maps"
	"math"
	"slices"
	"testing"
)

func mustSolve(tb testing.TB, s *Solver) []Nonterminal {
	tb.Helper()
	changed, err := s.Solve()
	if err != nil {
		tb.Fatal(err)
	}
	return changed
}

func sum(head Nonterminal, weight Cost, body ...Nonterminal) Production {
	return Production{Head: head, Body: body, Weight: weight}
}

// randomBudget makes a batch incremental, from scratch, or abandoned half way.
func (w *world) randomBudget() int {
	return []int{1 << 30, 1 << 30, -1, w.rand.IntN(80)}[w.rand.IntN(4)]
}

func TestAgainstPlainIteration(t *testing.T) {
	for seed := range uint64(120) {
		w := newWorld(seed, seed%2)
		for range 80 {
			before := w.model.solve(w.n)
			w.stage()
			changed, err := w.solve(w.randomBudget())
			if err != nil {
				t.Fatal(err)
			}
			w.check(t)
			var want []Nonterminal
			for x, old := range before {
				if w.Cost(Nonterminal(x)) != old {
					want = append(want, Nonterminal(x))
				}
			}
			if slices.Sort(changed); !slices.Equal(changed, want) {
				t.Fatalf("seed %d: changed %v, want %v", seed, changed, want)
			}
		}
	}
}

func TestFailedBatchLeavesNoTrace(t *testing.T) {
	for seed := range uint64(40) {
		w := newWorld(seed, 1)
		leaf := Nonterminal(w.n)
		for range 40 {
			w.stage()
			mustSolve(t, &w.Solver)
			good := maps.Clone(w.model)
			w.stage()
			bad, want := sum(0, 0, leaf), ErrNotStrict
			switch w.rand.IntN(3) {
			case 0:
				bad.Weight, want = Inf-1, ErrOverflow
			case 1:
				bad.Func, want = double+1, ErrUnknownFunc
			}
			w.Add(sum(leaf, 1))
			id := w.Add(bad)
			changed, err := w.solve(w.randomBudget())
			if e, ok := errors.AsType[*Error](err); !ok || e.ID != id || !errors.Is(err, want) || len(changed) > 0 {
				t.Fatalf("seed %d: got %v and %v, want %v in production %d", seed, changed, err, want, id)
			}
			w.model = good
			w.check(t)
		}
	}
}

func TestOutdatedArgumentsCauseNoError(t *testing.T) {
	var s Solver
	dear := s.Add(sum(0, Inf-1))
	mustSolve(t, &s)
	s.Add(sum(1, 1, 0, 0)) // overflows on the old cost of 0
	s.Change(dear, sum(0, 3))
	if mustSolve(t, &s); s.Cost(1) != 7 {
		t.Errorf("cost is %d, want 7", s.Cost(1))
	}
}

func TestOwnFunctionIsChecked(t *testing.T) {
	for result, want := range map[Cost]error{4: ErrNotStrict, 5: ErrNotStrict, 6: nil, Inf: ErrOverflow} {
		var s Solver
		s.Add(sum(0, 5))
		s.Add(Production{Head: 1, Body: []Nonterminal{0}, Func: s.Define(func(Cost, []Cost) Cost { return result })})
		if _, err := s.Solve(); !errors.Is(err, want) {
			t.Errorf("f(5) = %d: error is %v, want %v", result, err, want)
		}
	}
}

// The paper's claims: a correct nonterminal never changes, an affected one at
// most twice, and the work is linear in the productions next to the change.
func TestWorkIsBoundedByTheChange(t *testing.T) {
	for seed := range uint64(60) {
		w := newWorld(seed, 1)
		for range 80 {
			w.stage()
			mustSolve(t, &w.Solver)
			before := w.model.solve(w.n)

			// Half a batch, whose counts are still there to be read, and then its opposite.
			good := maps.Clone(w.model)
			w.stage()
			w.cancel()
			w.work = Work{}
			w.apply(w.added, w.removed, math.MaxInt)
			after := w.model.solve(w.n)
			for x, times := range w.assigned {
				if affected := before[x] != after[x]; times > 2 || affected != (times > 0) {
					t.Fatalf("seed %d: %d went from %d to %d in %d changes", seed, x, before[x], after[x], times)
				}
			}
			bound := len(w.removed)
			for id, p := range w.model {
				evaluations := 0
				if slices.Contains(w.added, id) {
					evaluations++
				}
				for _, x := range append([]Nonterminal{p.Head}, p.Body...) {
					if before[x] != after[x] {
						evaluations += 2
					}
				}
				bound += evaluations * (1 + len(p.Body))
			}
			if w.work.Visits > bound {
				t.Fatalf("seed %d: %d visits, above the bound of %d", seed, w.work.Visits, bound)
			}
			w.apply(w.removed, w.added, math.MaxInt)
			next := w.model
			w.model = good
			w.check(t)
			w.model = next
			mustSolve(t, &w.Solver)
		}
	}
}

func TestWorkIgnoresUnrelatedProductions(t *testing.T) {
	const root, hub, chain = 0, 1, 20
	work := func(unrelated int) (steps []Work) {
		var s Solver
		s.Add(sum(root, 1))
		s.Add(sum(hub, 1, root))
		first := s.Add(sum(2, 1, root))
		for x := Nonterminal(3); x < chain; x++ {
			s.Add(sum(x, 1, x-1, root))
		}
		for i := range unrelated { // more uses of root, and more alternatives of hub
			x := Nonterminal(chain + i)
			s.Add(sum(x, 1, root))
			s.Add(sum(hub, 1, x))
		}
		mustSolve(t, &s)
		var tie ID
		for _, edit := range []func(){
			func() { s.Change(first, sum(2, 5, root)) },
			func() { tie = s.Add(sum(hub, 1, root)) },
			func() { s.Remove(tie) },
		} {
			edit()
			mustSolve(t, &s)
			steps = append(steps, s.Work())
		}
		return steps
	}
	small, large := work(100), work(10000)
	if !slices.Equal(small, large) || small[0].Raised != chain-2 || small[0].FromScratch {
		t.Errorf("work is %+v in the small grammar and %+v in the large one", small, large)
	}
}

func TestLargeChangeSwitchesToKnuth(t *testing.T) {
	s, ids := randomGrammar(20000)
	if _, err := s.SolveFromScratch(); err != nil {
		t.Fatal(err)
	}
	scratch := s.Work().Visits
	s.Change(ids[0], sum(0, 50)) // all else is derived from 0
	changed := mustSolve(t, s)
	if w := s.Work(); !w.FromScratch || w.Visits > scratch*3/2 || len(changed) < len(s.nodes)/2 {
		t.Errorf("%d changes took %+v; from scratch takes %d visits", len(changed), w, scratch)
	}
}

func TestMillionEditsDoNotGrowTheSolver(t *testing.T) {
	w := newWorld(1, 1)
	ids := make([]ID, 50)
	pool := make([]Production, 997)
	for i := range pool {
		pool[i] = w.randomProduction()
	}
	for i := range ids {
		ids[i] = w.Add(pool[i])
	}
	size := func() int { return len(w.rules) + len(w.uses) + len(w.nodes) + cap(w.log) + cap(w.added) }
	early := 0
	for i := range 1_000_000 {
		ids[i%len(ids)] = w.Change(ids[i%len(ids)], pool[i%len(pool)])
		if i%25 == 0 {
			mustSolve(t, &w.Solver)
		}
		if i == 100_000 {
			early = size()
		}
	}
	if size() > early {
		t.Errorf("the tables grew from %d to %d entries", early, size())
	}
}

func TestBytesPerProduction(t *testing.T) {
	if got := bytesPerProduction(t, 100_000); got > 100 {
		t.Errorf("a production takes %.0f bytes, want at most 100", got)
	}
}
