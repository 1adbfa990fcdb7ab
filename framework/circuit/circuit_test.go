package circuit

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

var strategies = map[string]Strategy{"priority": Priority, "updatecircuit": UpdateCircuit}

func newCircuit(s Strategy, n int) *Circuit[int] {
	c := New(s, func(a, b int) bool { return a == b })
	for range n {
		c.NewGate()
	}
	return c
}

func mustApply(t testing.TB, c *Circuit[int], batch ...Definition[int]) []Gate {
	t.Helper()
	changed, err := c.Apply(batch...)
	if err != nil {
		t.Fatal(err)
	}
	return changed
}

func first(in []int) int { return in[0] }

func copyOf(g, from Gate) Definition[int] { return Definition[int]{g, []Gate{from}, first} }

// evaluateAll computes the gates by plain recursion. It returns nil if there is a cycle.
func evaluateAll(defs []Definition[int]) []int {
	value, entered, done := make([]int, len(defs)), make([]bool, len(defs)), make([]bool, len(defs))
	var visit func(Gate) bool
	visit = func(g Gate) bool {
		if entered[g] {
			return done[g]
		}
		entered[g] = true
		var in []int
		for _, a := range defs[g].Inputs {
			if !visit(a) {
				return false
			}
			in = append(in, value[a])
		}
		if defs[g].Func != nil {
			value[g] = defs[g].Func(in)
		}
		done[g] = true
		return true
	}
	for g := range defs {
		if !visit(Gate(g)) {
			return nil
		}
	}
	return value
}

// randomDefinition has few values, so that changes often cancel out. It mostly
// reads lower gates, so that circuits grow deep before a cycle closes.
func randomDefinition(r *rand.Rand, n int) Definition[int] {
	seed := r.IntN(3)
	d := Definition[int]{Gate: Gate(r.IntN(n)), Func: func(in []int) int {
		x := seed
		for _, v := range in {
			x = 2*x + v
		}
		return x % 3
	}}
	for range r.IntN(4) {
		if in := Gate(r.IntN(n)); in < d.Gate || r.IntN(4) == 0 {
			d.Inputs = append(d.Inputs, in)
		}
	}
	return d
}

func TestRandomEditsMatchPlainEvaluation(t *testing.T) {
	for name, strategy := range strategies {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(200) {
				checkRandomEdits(t, strategy, seed)
			}
		})
	}
}

func checkRandomEdits(t *testing.T, strategy Strategy, seed uint64) {
	r := rand.New(rand.NewPCG(seed, 4))
	n := 1 + r.IntN(30)
	c, defs := newCircuit(strategy, n), make([]Definition[int], n)
	for round := range 60 {
		before, edited := evaluateAll(defs), slices.Clone(defs)
		batch, due := make([]Definition[int], 1+r.IntN(4)), map[Gate]bool{}
		for i := range batch {
			d := randomDefinition(r, n)
			batch[i], edited[d.Gate], due[d.Gate] = d, d, true
		}
		changed, err := c.Apply(batch...)
		want := evaluateAll(edited)
		if want == nil {
			cycleErr, ok := errors.AsType[*CycleError](err)
			if !ok || len(cycleErr.Cycle) == 0 || !slices.Equal(c.value, before) {
				t.Fatalf("seed %d, round %d: a cycle gave error %v and values %v", seed, round, err, c.value)
			}
			for i, g := range cycleErr.Cycle {
				if !slices.Contains(edited[g].Inputs, cycleErr.Cycle[(i+1)%len(cycleErr.Cycle)]) {
					t.Fatalf("seed %d, round %d: not a cycle: %v", seed, round, err)
				}
			}
			continue
		}
		if err != nil || !slices.Equal(c.value, want) {
			t.Fatalf("seed %d, round %d: got %v, %v; want %v", seed, round, c.value, err, want)
		}
		defs = edited
		differs := func(g Gate) bool { return before[g] != want[g] }
		for g := range Gate(n) {
			if slices.Contains(changed, g) != differs(g) {
				t.Fatalf("seed %d, round %d: %v became %v, but changed = %v", seed, round, before, want, changed)
			}
			if slices.ContainsFunc(defs[g].Inputs, differs) {
				due[g] = true
			}
		}
		if got := c.Work().Evaluations; got < len(due) || strategy == Priority && got > len(due) {
			t.Fatalf("seed %d, round %d: %d evaluations for %d gates due", seed, round, got, len(due))
		}
	}
}

// The hub subtracts two copies of gate 0 that arrive by paths of different
// lengths. UpdateCircuit sees it change for a while; that must not reach all its users.
func TestPassingChangeDoesNotFloodAHub(t *testing.T) {
	const hub = 4
	for name, strategy := range strategies {
		work := func(users int) Work {
			c := newCircuit(strategy, hub+1+users)
			batch := []Definition[int]{copyOf(1, 0), copyOf(2, 1), copyOf(3, 2),
				{hub, []Gate{0, 3}, func(in []int) int { return in[0] - in[1] }}}
			for i := range Gate(users) {
				batch = append(batch, copyOf(hub+1+i, hub))
			}
			mustApply(t, c, batch...)
			if changed := mustApply(t, c, Constant(0, 7)); !slices.Equal(changed, []Gate{0, 1, 2, 3}) {
				t.Errorf("%s: changed = %v", name, changed)
			}
			return c.Work()
		}
		small, large := work(100), work(10_000)
		if small != large || large.Evaluations > 1<<(4+2) || (large.Evaluations > 5) != (strategy == UpdateCircuit) {
			t.Errorf("%s: work is %+v with 100 users and %+v with 10,000", name, small, large)
		}
	}
}

func chain(n int) []Definition[int] {
	var batch []Definition[int]
	for g := range Gate(n - 1) {
		batch = append(batch, copyOf(g+1, g))
	}
	return batch
}

func TestLongChainTakesLinearWork(t *testing.T) {
	const n = 50_000
	for name, strategy := range strategies {
		c := newCircuit(strategy, n)
		mustApply(t, c, chain(n)...)
		mustApply(t, c, Constant(0, 1))
		if c.Value(n-1) != 1 || c.Work() != (Work{Evaluations: n}) {
			t.Errorf("%s: the last gate is %d after %+v", name, c.Value(n-1), c.Work())
		}
	}
}

func TestUnknownAndReleasedGates(t *testing.T) {
	c := newCircuit(Priority, 2)
	mustApply(t, c, Constant(0, 5), copyOf(1, 0))
	if err := c.Release(0); err == nil {
		t.Error("released a gate that another reads")
	}
	if err := c.Release(1); err != nil || c.Len() != 1 {
		t.Fatalf("error %v, with %d gates left", err, c.Len())
	}
	if _, err := c.Apply(copyOf(0, 1)); err == nil || c.Value(0) != 5 {
		t.Errorf("reading a released gate gave error %v and value %d", err, c.Value(0))
	}
	if g := c.NewGate(); g != 1 || c.Value(g) != 0 {
		t.Errorf("new gate %d = %d", g, c.Value(g))
	}
}

// BenchmarkSumTree adds up half a million inputs in a balanced tree.
func BenchmarkSumTree(b *testing.B) {
	const n = 1 << 20
	var batch []Definition[int]
	for g := Gate(1); g < n/2; g++ {
		batch = append(batch, Definition[int]{g, []Gate{2 * g, 2*g + 1}, func(in []int) int { return in[0] + in[1] }},
			Constant(n/2+g, 1))
	}
	b.Run("scratch", func(b *testing.B) {
		for b.Loop() {
			mustApply(b, newCircuit(Priority, n), batch...)
		}
	})
	for _, name := range []string{"priority", "updatecircuit"} {
		b.Run("edit/"+name, func(b *testing.B) {
			c := newCircuit(strategies[name], n)
			mustApply(b, c, batch...)
			for i := 0; b.Loop(); i++ {
				mustApply(b, c, Constant(Gate(n/2+i*7919%(n/2)), i+2))
			}
		})
	}
}
