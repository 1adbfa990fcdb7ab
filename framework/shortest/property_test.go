package shortest

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
)

// A model is a graph as plain data.
type model[W Weight] map[[2]int]W

func (m model[W]) keys() [][2]int {
	return slices.SortedFunc(maps.Keys(m), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
}

func (m model[W]) arcs() (arcs []Arc[W]) {
	for _, k := range m.keys() {
		arcs = append(arcs, Arc[W]{k[0], k[1], m[k]})
	}
	return arcs
}

// solve asks gonum. It reports false if there is a negative cycle.
func (m model[W]) solve() (path.AllShortest, bool) {
	g := simple.NewWeightedDirectedGraph(0, math.Inf(1))
	for k, w := range m {
		if k[0] != k[1] {
			g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(k[0]), T: simple.Node(k[1]), W: float64(w)})
		} else if w < 0 {
			return path.AllShortest{}, false
		}
	}
	return path.FloydWarshall(g)
}

// length returns the length of a walk, or NaN if it is none.
func (m model[W]) length(walk []int) (length float64) {
	for i := 1; i < len(walk); i++ {
		w, ok := m[[2]int{walk[i-1], walk[i]}]
		if !ok {
			return math.NaN()
		}
		length += float64(w)
	}
	return length
}

// A trial is one random graph and its history, under one algorithm.
type trial[W Weight] struct {
	*testing.T
	*rand.Rand
	traits traits
	scale  func(int) W // turns a small whole number into a weight
	exact  bool        // sums of such weights are exact

	n, heaviest int
	ring        bool  // most arcs are short hops round a ring, so paths are long
	height      []int // shifts weights below zero without changing any cycle
	names       []int
	model       model[W]
}

func TestEveryAlgorithmAgreesWithGonum(t *testing.T) {
	for _, tr := range catalogue {
		t.Run(string(tr.name), func(t *testing.T) {
			runTrials(t, tr, "int", 40, true, func(k int) int { return k })
			if tr.weights == smallWhole {
				runTrials(t, tr, "whole floats", 10, true, func(k int) float64 { return float64(k) })
				return
			}
			runTrials(t, tr, "huge", 5, true, func(k int) int64 { return int64(k) << 49 })
			runTrials(t, tr, "quarters", 10, true, func(k int) float64 { return float64(k) / 4 })
			runTrials(t, tr, "tenths", 15, false, func(k int) float64 {
				if tr.weights == anyWeight { // rounding would decide the sign of a zero cycle
					return float64(k)/10 + 1e-4
				}
				return float64(k) / 10
			})
		})
	}
}

func runTrials[W Weight](t *testing.T, tr traits, name string, trials int, exact bool, scale func(int) W) {
	for seed := range trials {
		t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
			r := &trial[W]{T: t, Rand: rand.New(rand.NewPCG(uint64(seed), uint64(trials))), traits: tr, scale: scale, exact: exact}
			r.run()
		})
	}
}

func (r *trial[W]) run() {
	r.n, r.heaviest, r.ring = 2+r.IntN(10), 1+r.IntN(8), r.IntN(4) == 0
	if r.ring {
		r.n += 12
	}
	negative, stride := r.traits.weights == anyWeight && r.IntN(3) > 0, []int{1, 1, -1_000_003}[r.IntN(3)]
	for v := range r.n + 40 {
		r.names, r.height = append(r.names, v*stride), append(r.height, 0)
		if negative {
			r.height[v] = r.IntN(12)
		}
	}
	p := r.build()
	for range 25 {
		r.mutate(p)
	}
}

// build makes a first graph, with loops and parallel arcs.
func (r *trial[W]) build() *Paths[W] {
	for size := r.IntN(5 * r.n); ; size = size * 3 / 4 {
		var arcs []Arc[W]
		for i := range size {
			arcs = append(arcs, r.arc(i))
		}
		r.model = model[W]{}
		for _, a := range arcs {
			if w, ok := r.model[[2]int{a.From, a.To}]; !ok || a.Weight < w {
				r.model[[2]int{a.From, a.To}] = a.Weight
			}
		}
		p, err := New(arcs, Workload{Algorithm: r.traits.name})
		if r.judge(r.model, err) {
			r.compare(p)
			return p
		}
	}
}

func (r *trial[W]) arc(i int) Arc[W] {
	u, v := r.IntN(r.n), r.IntN(r.n)
	if r.ring && r.IntN(30) > 0 {
		u = i % r.n
		v = (u + []int{1, 1, 1, 2, r.n - 1}[r.IntN(5)]) % r.n
	}
	k := 1 + r.IntN(r.heaviest)
	if r.traits.weights <= notNegative && r.IntN(4) == 0 {
		k = 0
	}
	if r.traits.weights == anyWeight && r.IntN(40) == 0 {
		k = -r.IntN(6) // may close a negative cycle
	}
	return Arc[W]{r.names[u], r.names[v], r.scale(k + r.height[u] - r.height[v])}
}

// mutate applies one batch, which may have to be refused.
func (r *trial[W]) mutate(p *Paths[W]) {
	if r.IntN(8) == 0 {
		r.n++
	}
	if r.IntN(20) == 0 {
		r.heaviest += 9
	}
	next := maps.Clone(r.model)
	var batch []Change[W]
	for range []int{1, 1, 2, 4, 12}[r.IntN(5)] {
		a, keys := r.arc(r.IntN(r.n)), next.keys()
		c := Change[W]{From: a.From, To: a.To, Weight: a.Weight}
		if len(keys) > 0 && (r.traits.noLowering || r.IntN(2) == 0) {
			k := keys[r.IntN(len(keys))]
			step := r.scale(1+r.IntN(3)) - r.scale(0)
			c = Change[W]{From: k[0], To: k[1], Weight: next[k] + step, Remove: r.IntN(3) == 0}
			if r.traits.noRaises {
				c.Weight, c.Remove = next[k]-step, false
			}
		}
		key := [2]int{c.From, c.To}
		if old, ok := next[key]; r.traits.noRaises && ok && c.Weight > old || r.traits.noLowering && !ok {
			continue
		}
		if next[key] = c.Weight; c.Remove {
			delete(next, key)
		}
		batch = append(batch, c)
	}
	if r.judge(next, p.Apply(batch...)) {
		r.model = next
	}
	r.compare(p)
}

// judge checks that err is what m deserves, and reports whether m was accepted.
func (r *trial[W]) judge(m model[W], err error) bool {
	all, ok := m.solve()
	var want error
	if !ok {
		want = ErrNegativeCycle
	} else if r.traits.name == CycleSSSP {
		for k, w := range m {
			if k[0] != k[1] && float64(w)+all.Weight(int64(k[1]), int64(k[0])) == 0 {
				want = ErrUnsupported
			}
		}
	}
	if !errors.Is(err, want) {
		r.Fatalf("error = %v, want %v, for %v", err, want, m)
	}
	if e, ok := errors.AsType[*Error](err); ok {
		length := m.length(e.Cycle)
		if e.Cycle[0] != e.Cycle[len(e.Cycle)-1] || !(length <= 0) || (length < 0) != (want == ErrNegativeCycle) || e.Index < 0 {
			r.Fatalf("%v (index %d) names a walk of length %v in %v", err, e.Index, length, m)
		}
	}
	return err == nil
}

// compare checks distances against gonum's, and paths against a fresh solver's.
// It skips some sources, so that trees are first built at all stages.
func (r *trial[W]) compare(p *Paths[W]) {
	all, _ := r.model.solve()
	fresh, err := New(r.model.arcs(), Workload{})
	if err != nil {
		r.Fatal(err)
	}
	held := model[W]{}
	for a := range p.Arcs() {
		held[[2]int{a.From, a.To}] = a.Weight
	}
	if !maps.Equal(held, r.model) {
		r.Fatalf("arcs = %v, want %v", held, r.model)
	}
	near := func(a, b float64) bool { return a == b || !r.exact && math.Abs(a-b) < 1e-9 }
	for _, from := range r.names[:r.n] {
		if r.IntN(2) == 0 {
			continue
		}
		for _, to := range r.names[:r.n] {
			want := all.Weight(int64(from), int64(to))
			if from == to {
				want = 0
			}
			got, ok := p.Distance(from, to)
			route := p.Path(from, to)
			if ok == math.IsInf(want, 1) || ok != (route != nil) || ok && !near(float64(got), want) {
				r.Fatalf("%d to %d: distance %v, %t by %v; want %v, in %v", from, to, got, ok, route, want, r.model)
			}
			if ok && (route[0] != from || route[len(route)-1] != to || !near(r.model.length(route), want)) {
				r.Fatalf("%d to %d: %v is no path of length %v in %v", from, to, route, want, r.model)
			}
			if r.exact && !slices.Equal(route, fresh.Path(from, to)) {
				r.Fatalf("%d to %d: path %v, but %v from scratch, in %v", from, to, route, fresh.Path(from, to), r.model)
			}
		}
	}
}
