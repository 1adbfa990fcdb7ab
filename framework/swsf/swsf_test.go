package swsf

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var inf = math.Inf(1)

func newSystem(n int) *System[float64] {
	s := New(inf, cmp.Compare[float64])
	for range n {
		s.NewVar()
	}
	return s
}

func constant(v Var, c float64) Equation[float64] {
	return Equation[float64]{Var: v, Func: func([]float64) float64 { return c }}
}

// step is the equation v = c + min(args).
func step(v Var, c float64, args ...Var) Equation[float64] {
	return Equation[float64]{v, args, func(x []float64) float64 { return c + slices.Min(x) }}
}

func mustApply(t testing.TB, s *System[float64], batch ...Equation[float64]) []Var {
	t.Helper()
	changed, err := s.Apply(batch...)
	if err != nil {
		t.Fatal(err)
	}
	return changed
}

func randomEquation(r *rand.Rand, n int) Equation[float64] {
	v, c, limit := Var(r.IntN(n)), float64(1+r.IntN(4)), float64(r.IntN(30))
	args := []Var{Var(r.IntN(n)), Var(r.IntN(n)), Var(r.IntN(n))}
	switch r.IntN(7) {
	case 0:
		return Equation[float64]{Var: v}
	case 1:
		return constant(v, limit)
	case 2:
		return Equation[float64]{v, args, func(x []float64) float64 { return c + min(x[0]+x[1], x[2]) }}
	case 3:
		return Equation[float64]{v, args, func(x []float64) float64 { return min(limit, c+slices.Max(x)) }}
	case 4: // the median, which is no minimum of superior functions of all three
		return Equation[float64]{v, args, func(x []float64) float64 { return c + slices.Sorted(slices.Values(x))[1] }}
	}
	return step(v, c, args[:1+r.IntN(3)]...)
}

// iterate solves the equations by plain iteration downward from infinity.
func iterate(eqs []Equation[float64]) []float64 {
	value := slices.Repeat([]float64{inf}, len(eqs))
	for moved := true; moved; {
		moved = false
		for v, e := range eqs {
			if e.Func == nil {
				continue
			}
			var args []float64
			for _, a := range e.Args {
				args = append(args, value[a])
			}
			if x := e.Func(args); x != value[v] {
				value[v], moved = x, true
			}
		}
	}
	return value
}

func TestRandomBatchesMatchIterationWithinTheBound(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		n := 1 + r.IntN(25)
		s, eqs := newSystem(n), make([]Equation[float64], n)
		before := iterate(eqs)
		for round := range 30 {
			batch := make([]Equation[float64], 1+r.IntN(6))
			for i := range batch {
				batch[i] = randomEquation(r, n)
				eqs[batch[i].Var] = batch[i]
			}
			changed, want := mustApply(t, s, batch...), iterate(eqs)
			if !slices.Equal(s.value, want) {
				t.Fatalf("seed %d, round %d: got %v, want %v", seed, round, s.value, want)
			}
			// A value that falls or goes to infinity is assigned once, one that rises twice.
			var wantChanged []Var
			bound := Work{Evaluations: len(batch)}
			for v := range Var(n) {
				if want[v] == before[v] {
					continue
				}
				wantChanged = append(wantChanged, v)
				times := 1
				if before[v] < want[v] && want[v] < inf {
					times = 2
				}
				bound.Assignments += times
				bound.Evaluations += times * len(slices.Collect(s.graph.Users(v)))
			}
			if !slices.Equal(changed, wantChanged) || s.Work() != bound {
				t.Fatalf("seed %d, round %d: changed %v with %+v, want %v with %+v",
					seed, round, changed, s.Work(), wantChanged, bound)
			}
			before = want
		}
	}
}

// ladder returns equations in which each variable reads the two before it.
func ladder(n int) []Equation[float64] {
	batch := []Equation[float64]{constant(0, 0), constant(1, 0)}
	for v := Var(2); int(v) < n; v++ {
		batch = append(batch, step(v, 1, v-1, v-2))
	}
	return batch
}

func TestWorkDoesNotDependOnSize(t *testing.T) {
	work := func(n int) Work {
		s := newSystem(n)
		mustApply(t, s, ladder(n)...)
		mustApply(t, s, step(10, 5, 9, 8)) // the variables above go round it
		return s.Work()
	}
	if small, large := work(100), work(10_000); small != large || small.Assignments == 0 {
		t.Errorf("work is %+v among 100 variables and %+v among 10,000", small, large)
	}
}

func TestErrorsLeaveTheSystemAsItWas(t *testing.T) {
	falling := func(x []float64) float64 {
		if x[0] == inf {
			return 9
		}
		return 20
	}
	for _, tc := range []struct {
		name      string
		bad       Equation[float64]
		notStrict bool
	}{
		{"zero cost", step(2, 0, 1), true},
		{"cycle that keeps its value", step(1, 0, 1), true},
		{"not monotone", Equation[float64]{3, []Var{3}, falling}, true},
		{"unknown variable", constant(9, 1), false},
		{"unknown argument", step(2, 1, -1), false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newSystem(4)
			mustApply(t, s, ladder(4)...)
			_, err := s.Apply(constant(0, 7), step(3, 2, 0), tc.bad)
			if _, ok := errors.AsType[*NotStrictError](err); err == nil || ok != tc.notStrict {
				t.Fatalf("error = %v", err)
			}
			if want := []float64{0, 0, 1, 1}; !slices.Equal(s.value, want) {
				t.Errorf("values = %v, want %v", s.value, want)
			}
			mustApply(t, s, constant(1, 5))
			if want := []float64{0, 5, 1, 2}; !slices.Equal(s.value, want) {
				t.Errorf("after a further batch, values = %v, want %v", s.value, want)
			}
		})
	}
}

func TestReleasedVariablesAreUsedAgain(t *testing.T) {
	s := newSystem(1)
	mustApply(t, s, constant(0, 1))
	for range 100 {
		a, b := s.NewVar(), s.NewVar()
		if a > 2 || b > 2 || s.Value(a) != inf {
			t.Fatalf("new variables are %d = %v and %d", a, s.Value(a), b)
		}
		mustApply(t, s, step(a, 1, 0, b), step(b, 1, a))
		if err := s.Release(a); err == nil {
			t.Fatal("released a variable that another reads")
		}
		if err := s.Release(a, b); err != nil || s.Len() != 1 {
			t.Fatalf("error %v, with %d variables left", err, s.Len())
		}
	}
}

func BenchmarkLadder(b *testing.B) {
	const n = 1_000_000
	batch := ladder(n)
	b.Run("scratch", func(b *testing.B) {
		for b.Loop() {
			mustApply(b, newSystem(n), batch...)
		}
	})
	b.Run("edit", func(b *testing.B) {
		s := newSystem(n)
		mustApply(b, s, batch...)
		for i := 0; b.Loop(); i++ {
			mustApply(b, s, step(10, float64(1+i%2), 9, 8))
		}
	})
}
