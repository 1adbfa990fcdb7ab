package lattice

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func equal(a, b uint32) bool { return a == b }

// sets is the lattice of sets of bits.
var sets = Lattice[uint32]{Equal: equal, Join: func(a, b uint32) uint32 { return a | b }}

const unbounded = math.MaxUint32

// bounds is the lattice of upper bounds. Its widening rounds up to a multiple of
// ten, so that it is not monotone in when it is applied: order would show.
var bounds = Lattice[uint32]{
	Equal:      equal,
	Join:       func(a, b uint32) uint32 { return max(a, b) },
	WidenAfter: 1,
	Widen: func(prev, next uint32) uint32 {
		if next > 60 {
			return unbounded
		}
		return (2*next - prev + 9) / 10 * 10
	},
}

func narrowed() Lattice[uint32] {
	l := bounds
	l.Narrow = func(prev, next uint32) uint32 {
		if prev == unbounded {
			return next
		}
		return prev
	}
	return l
}

func newSystem(l Lattice[uint32], n int) *System[uint32] {
	s := New(l)
	for range n {
		s.NewVar()
	}
	return s
}

func mustApply(t testing.TB, s *System[uint32], batch ...Equation[uint32]) []Var {
	t.Helper()
	changed, err := s.Apply(batch...)
	if err != nil {
		t.Fatal(err)
	}
	return changed
}

// genKill is the transfer function of bit-vector dataflow.
func genKill(gen, kill uint32) func([]uint32) uint32 {
	return func(args []uint32) uint32 {
		var in uint32
		for _, a := range args {
			in |= a
		}
		return in&^kill | gen
	}
}

func randomTransfer(r *rand.Rand) func([]uint32) uint32 {
	return genKill(1<<r.IntN(8), r.Uint32()&r.Uint32())
}

func randomBound(r *rand.Rand) func([]uint32) uint32 {
	add, limit := r.Uint64N(4), []uint64{15, 45, 200, unbounded}[r.IntN(4)]
	return func(args []uint32) uint32 {
		return uint32(min(uint64(slices.Max(append([]uint32{0}, args...)))+add, limit))
	}
}

func rightSide(e Equation[uint32], value []uint32) uint32 {
	if e.Func == nil {
		return 0
	}
	var args []uint32
	for _, a := range e.Args {
		args = append(args, value[a])
	}
	return e.Func(args)
}

// randomEdits applies random batches, and calls check with all equations and values after each.
func randomEdits(t *testing.T, l Lattice[uint32], newFunc func(*rand.Rand) func([]uint32) uint32,
	check func(r *rand.Rand, eqs []Equation[uint32], value []uint32) bool) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 3))
		n := 1 + r.IntN(20)
		s, eqs := newSystem(l, n), make([]Equation[uint32], n)
		for round := range 30 {
			batch := make([]Equation[uint32], 1+r.IntN(4))
			for i := range batch {
				e := Equation[uint32]{Var: Var(r.IntN(n))}
				if r.IntN(8) > 0 {
					e.Func = newFunc(r)
				}
				for range r.IntN(4) {
					e.Args = append(e.Args, Var(r.IntN(n)))
				}
				batch[i], eqs[e.Var] = e, e
			}
			before := slices.Clone(s.value)
			changed := mustApply(t, s, batch...)
			for v := range Var(n) {
				if slices.Contains(changed, v) != (before[v] != s.value[v]) {
					t.Fatalf("seed %d, round %d: %v became %v, but changed = %v", seed, round, before, s.value, changed)
				}
			}
			if s.Work().Components > n || !check(r, eqs, s.value) {
				t.Fatalf("seed %d, round %d: wrong values %v, or work %+v", seed, round, s.value, s.Work())
			}
		}
	}
}

func TestRandomEditsGiveTheLeastSolution(t *testing.T) {
	randomEdits(t, sets, randomTransfer, func(_ *rand.Rand, eqs []Equation[uint32], got []uint32) bool {
		want := make([]uint32, len(eqs))
		for moved := true; moved; {
			moved = false
			for v, e := range eqs {
				x := rightSide(e, want)
				moved = moved || x != want[v]
				want[v] = x
			}
		}
		return slices.Equal(got, want)
	})
}

func TestWideningIsSafeAndForgetsHistoryAndNumbering(t *testing.T) {
	for name, l := range map[string]Lattice[uint32]{"widened": bounds, "narrowed": narrowed()} {
		t.Run(name, func(t *testing.T) {
			randomEdits(t, l, randomBound, func(r *rand.Rand, eqs []Equation[uint32], got []uint32) bool {
				perm, batch := r.Perm(len(eqs)), make([]Equation[uint32], len(eqs))
				for v, e := range eqs {
					renamed := Equation[uint32]{Var: Var(perm[v]), Func: e.Func}
					for _, a := range e.Args {
						renamed.Args = append(renamed.Args, Var(perm[a]))
					}
					batch[perm[v]] = renamed
				}
				fresh := newSystem(l, len(eqs))
				mustApply(t, fresh, batch...)
				for v, e := range eqs {
					if got[v] != fresh.value[perm[v]] || rightSide(e, got) > got[v] {
						return false
					}
				}
				return true
			})
		})
	}
}

// loops returns a chain of n cycles of two variables. Each sets bit 0 and clears bit 1.
func loops(n int) []Equation[uint32] {
	batch := []Equation[uint32]{{Var: 0}}
	for v := Var(1); len(batch) <= 2*n; v += 2 {
		batch = append(batch,
			Equation[uint32]{v, []Var{v - 1, v + 1}, genKill(1, 2)},
			Equation[uint32]{v + 1, []Var{v}, genKill(0, 0)})
	}
	return batch
}

func TestWorkStopsWhereValuesStayTheSame(t *testing.T) {
	for _, n := range []int{10, 1000} {
		s := newSystem(sets, 2*n+1)
		mustApply(t, s, loops(n)...)
		// Bit 1 fills the third cycle, which also gains an edge. The fourth clears it.
		changed := mustApply(t, s, Equation[uint32]{5, []Var{4, 6, 1}, genKill(3, 0)})
		if want := (Work{Components: 2, Evaluations: 8, Reordered: 2}); s.Work() != want || !slices.Equal(changed, []Var{5, 6}) {
			t.Errorf("%d cycles: changed %v with %+v, want 5 and 6 with %+v", n, changed, s.Work(), want)
		}
		mustApply(t, s, Equation[uint32]{Var: 0, Func: genKill(4, 0)})
		if got := s.Work().Components; got != n+1 {
			t.Errorf("a bit that reaches all %d components solved %d", n+1, got)
		}
	}
}

func TestUnknownAndReleasedVariables(t *testing.T) {
	s := newSystem(sets, 3)
	mustApply(t, s, loops(1)...)
	if _, err := s.Apply(Equation[uint32]{Var: 0, Func: genKill(8, 0)}, Equation[uint32]{Var: 3}); err == nil || s.Value(0) != 0 {
		t.Errorf("an unknown variable gave error %v and value %d", err, s.Value(0))
	}
	if err := s.Release(1); err == nil {
		t.Error("released half of a cycle")
	}
	if err := s.Release(1, 2); err != nil || s.Len() != 1 {
		t.Fatalf("error %v, with %d variables left", err, s.Len())
	}
	v := s.NewVar()
	if changed := mustApply(t, s, Equation[uint32]{Var: v}); v > 2 || s.Value(v) != 0 || changed != nil {
		t.Errorf("new variable %d = %d, changed %v", v, s.Value(v), changed)
	}
}

func BenchmarkLoops(b *testing.B) {
	const n = 500_000
	batch := loops(n)
	b.Run("scratch", func(b *testing.B) {
		for b.Loop() {
			mustApply(b, newSystem(sets, 2*n+1), batch...)
		}
	})
	b.Run("edit", func(b *testing.B) {
		s := newSystem(sets, 2*n+1)
		mustApply(b, s, batch...)
		for i := uint32(0); b.Loop(); i++ {
			mustApply(b, s, Equation[uint32]{5, []Var{4, 6}, genKill(1|i&2, 0)})
		}
	})
}
