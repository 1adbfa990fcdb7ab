package shortest

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// checkRefusal applies a batch to the path 1 -> 2 -> 3 and expects an error that changes nothing.
func checkRefusal[W Weight](t *testing.T, name Algorithm, kind error, index int, text string, batch ...Change[W]) {
	t.Helper()
	p, err := New([]Arc[W]{{1, 2, 5}, {2, 3, 4}}, Workload{Algorithm: name})
	if err != nil {
		t.Fatal(err)
	}
	p.Distance(1, 3)
	err = p.Apply(batch...)
	if e, ok := errors.AsType[*Error](err); !ok || !errors.Is(err, kind) || e.Index != index || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: Apply(%v) = %#v, want %q at %d with %q", name, batch, err, kind, index, text)
	}
	if d, _ := p.Distance(1, 3); d != 9 || p.Path(3, 9) != nil || len(p.vertices.names) != 3 {
		t.Errorf("%s: the refused %v left distance %v and vertices %v", name, batch, d, p.vertices.names)
	}
	next := Change[W]{From: 1, To: 2, Weight: 6}
	if p.traits.noRaises {
		next.Weight = 4
	}
	if err := p.Apply(next); err != nil {
		t.Fatal(err)
	}
	if d, _ := p.Distance(1, 3); d != next.Weight+4 {
		t.Errorf("%s: after the refused %v and then %v, distance = %v", name, batch, next, d)
	}
}

func set[W Weight](from, to int, w W) Change[W] { return Change[W]{From: from, To: to, Weight: w} }

func TestRefusals(t *testing.T) {
	remove := func(from, to int) Change[int] { return Change[int]{From: from, To: to, Remove: true} }
	for _, tr := range catalogue {
		name := tr.name
		checkRefusal(t, name, ErrInvalid, 1, "NaN", set(3, 9, 1.0), set(1, 2, math.NaN()))
		checkRefusal(t, name, ErrInvalid, 0, "+Inf", set(1, 2, math.Inf(1)))
		checkRefusal(t, name, ErrInvalid, 0, "no arc 1 -> 3", remove(1, 3))
		checkRefusal(t, name, ErrInvalid, 1, "no arc 1 -> 2", remove(1, 2), remove(1, 2))
		checkRefusal(t, name, ErrInvalid, 0, "no arc 1 -> 1", remove(1, 1))
		checkRefusal(t, name, ErrNegativeCycle, 0, "2 -> 2", set(2, 2, -1))
		checkRefusal(t, name, ErrOverflow, 0, "overflow", set[int64](3, 9, math.MaxInt64))
		checkRefusal(t, name, ErrOverflow, 0, "overflow", set[int64](3, 9, math.MinInt64))
		if tr.weights != smallWhole {
			checkRefusal(t, name, ErrOverflow, 0, "overflow", set[int64](3, 9, 1<<60-1), set[int64](9, 8, 1<<59))
			checkRefusal(t, name, ErrOverflow, 1, "overflow", set(3, 9, 2e307), set(9, 8, 2e307))
		}
		if tr.weights == anyWeight {
			checkRefusal(t, name, ErrNegativeCycle, 1, "1 -> 2 -> 3 -> 9 -> 1", set(3, 9, 1), set(9, 1, -11), set(7, 8, 1))
			checkRefusal(t, name, ErrNegativeCycle, 1, "7 -> 8 -> 7", set(8, 7, 0.1), set(7, 8, -0.2))
		}
	}
	checkRefusal(t, UnitSSSP, ErrUnsupported, 1, "positive", set(3, 9, 1), set(1, 3, 0))
	checkRefusal(t, UnitAPSP, ErrUnsupported, 0, "positive", set(1, 3, -1))
	checkRefusal(t, CycleSSSP, ErrUnsupported, 0, "1 -> 2 -> 3 -> 1 has length zero", set(3, 1, -9))
	checkRefusal(t, DemetrescuItaliano, ErrUnsupported, 0, "not negative", set(1, 3, -1))
	checkRefusal(t, LinChang, ErrUnsupported, 1, "is deleted", set(3, 9, 1), remove(1, 2))
	checkRefusal(t, Goto, ErrUnsupported, 0, "from weight 5 to 6", set(1, 2, 6))
	checkRefusal(t, EvenShiloach, ErrUnsupported, 0, "is inserted", set(3, 9, 1))
	checkRefusal(t, EvenShiloach, ErrUnsupported, 0, "whole", set(1, 2, 5.5))
	checkRefusal(t, King, ErrUnsupported, 0, "65536", set(1, 2, 65537))
	checkRefusal(t, UnitAPSP, ErrOverflow, 0, "precision", set(1, 3, 1e30))
}

func TestNewRefuses(t *testing.T) {
	for _, tc := range []struct {
		name  Algorithm
		arcs  []Arc[float64]
		kind  error
		index int
	}{
		{"dijkstra", nil, ErrInvalid, -1},
		{BatchSSSP, []Arc[float64]{{1, 2, 1}, {2, 3, math.NaN()}}, ErrInvalid, 1},
		{BatchSSSP, []Arc[float64]{{1, 2, 2.1e307}, {2, 3, 2e307}}, ErrOverflow, 0},
		{UnitSSSP, []Arc[float64]{{1, 2, 0}}, ErrUnsupported, 0},
		{BatchAPSP, []Arc[float64]{{1, 2, 1e-20}, {2, 3, 1}}, ErrOverflow, 1},
	} {
		p, err := New(tc.arcs, Workload{Algorithm: tc.name})
		if e, ok := errors.AsType[*Error](err); p != nil || !ok || !errors.Is(err, tc.kind) || e.Index != tc.index {
			t.Errorf("%s: New(%v) gives %#v, want %q at %d", tc.name, tc.arcs, err, tc.kind, tc.index)
		}
	}
}

func TestLongCycleIsCutShortInTheMessage(t *testing.T) {
	_, err := New(append(chain(1, 1000, 1), Arc[int]{1000, 1, -1000}), Workload{})
	if e, ok := errors.AsType[*Error](err); !ok || len(e.Cycle) != 1001 || !strings.HasSuffix(err.Error(), "40 -> ... (1000 arcs in all)") {
		t.Errorf("error = %v", err)
	}
}

func TestWeightsOfAnotherScale(t *testing.T) {
	p, err := New([]Arc[float64]{{1, 2, 1}}, Workload{Algorithm: UnitSSSP})
	if err != nil {
		t.Fatal(err)
	}
	for _, w := range []float64{1e-200, 3e200, 0.1} {
		if err := p.Apply(set(1, 2, w), set(2, 3, w), set(1, 3, w*2.000001)); err != nil {
			t.Fatal(err)
		}
		if d, _ := p.Distance(1, 3); d != 2*w {
			t.Errorf("distance = %v, want %v", d, 2*w)
		}
	}
}

func TestLargeTableIsRefusedBeforeAllocation(t *testing.T) {
	arcs := chain(0, 30_000, 1)
	for _, tr := range catalogue {
		if tr.pairBytes == 0 {
			continue
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, actual := New(arcs, Workload{Algorithm: tr.name, Memory: 1 << 30})
		_, expected := New[int](nil, Workload{Algorithm: tr.name, Vertices: math.MaxInt})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(actual, ErrTooLarge) || !errors.Is(expected, ErrTooLarge) || used > 10<<20 {
			t.Errorf("%s: errors %v and %v, after %d bytes", tr.name, actual, expected, used)
		}
		p, err := New(arcs[:1], Workload{Algorithm: tr.name, Memory: 4 * tr.pairBytes})
		if err != nil {
			t.Fatal(err)
		}
		if err := p.Apply(set(1, 2, 1)); !errors.Is(err, ErrTooLarge) || p.Path(0, 2) != nil {
			t.Errorf("%s: a third vertex gives %v", tr.name, err)
		}
	}
}

// When every arc is a shortest path, every path of two arcs is locally shortest.
func TestTooManyPathsAreRefused(t *testing.T) {
	const n = 40
	var arcs []Arc[int]
	var batch []Change[int]
	for i := range n * n {
		arcs, batch = append(arcs, Arc[int]{i / n, i % n, 1}), append(batch, set(i/n, i%n, 1))
	}
	w := Workload{Algorithm: DemetrescuItaliano, Memory: 1 << 20}
	if _, err := New(arcs, w); !errors.Is(err, ErrTooLarge) {
		t.Errorf("New: %v", err)
	}
	p, err := New(chain(0, n-1, 2), w)
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if err := p.Apply(batch...); !errors.Is(err, ErrTooLarge) {
			t.Errorf("Apply: %v", err)
		}
	}
	if d, _ := p.Distance(0, 10); d != 20 {
		t.Errorf("distance after the refusal = %d", d)
	}
}

// Beside 1e18 a weight of 1 vanishes, so the cycle of 2 and 3 has length zero.
func TestVanishingWeightsDoNotKeepACycleAlive(t *testing.T) {
	p, err := New([]Arc[float64]{{1, 2, 1e18}, {2, 3, 1}, {3, 2, 1}}, Workload{})
	if err != nil {
		t.Fatal(err)
	}
	if got := p.Path(1, 3); !slices.Equal(got, []int{1, 2, 3}) {
		t.Errorf("path = %v", got)
	}
	if err := p.Apply(Change[float64]{From: 1, To: 2, Remove: true}); err != nil || p.Path(1, 3) != nil {
		t.Errorf("after the cut: error %v, path %v", err, p.Path(1, 3))
	}
}

// In floating point, going round 0.1 and -0.1 can shorten a distance.
func TestRoundingMakesNoNegativeCycle(t *testing.T) {
	for k := 1.0; k < 50; k++ {
		p, err := New([]Arc[float64]{{1, 2, -k * 20.3}, {2, 3, 0.1}, {3, 2, -0.1}}, Workload{})
		if err != nil {
			t.Fatal(err)
		}
		if d, _ := p.Distance(1, 2); d != -k*20.3 {
			t.Errorf("distance = %v, want %v", d, -k*20.3)
		}
		if err := p.Apply(set(4, 5, (k+2)/10), set(5, 6, -k/10), set(6, 4, -0.2)); err != nil {
			t.Errorf("a cycle of length zero in decimal: %v", err)
		}
		if _, err := New([]Arc[float64]{{4, 5, (k + 2) / 10}, {5, 6, -k / 10}, {6, 4, -0.2}}, Workload{}); err != nil {
			t.Errorf("a cycle of length zero in decimal: %v", err)
		}
	}
}

// Each reversal lowers the potentials by the arc's weight.
func TestLongHistoryDoesNotOverflow(t *testing.T) {
	const w = -1 << 59
	p, err := New([]Arc[int64]{{0, 1, w}}, Workload{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range 100 {
		u, v := i%2, 1-i%2
		if err := p.Apply(Change[int64]{From: u, To: v, Remove: true}, set[int64](v, u, w)); err != nil {
			t.Fatal(err)
		}
		if d, _ := p.Distance(v, u); d != w || p.graph.Potential[u] < 2*w {
			t.Fatalf("reversal %d: distance %d, potentials %v", i, d, p.graph.Potential)
		}
	}
}
