//go:build unix

package shortest

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
)

// The benchmarks report ratios to gonum, which has to solve again after every
// change. Run them with -benchtime=1x; -short takes smaller graphs.

func BenchmarkSingleSource(b *testing.B) {
	n, denseN := 1_000_000, 4000
	if testing.Short() {
		n, denseN = 40_000, 800
	}
	dijkstra := func(g *simple.WeightedDirectedGraph) { path.DijkstraFrom(simple.Node(0), g) }
	b.Run("grid", func(b *testing.B) { benchmarkShape(b, grid, n, false, dijkstra) })
	b.Run("sparse", func(b *testing.B) { benchmarkShape(b, sparse, n, false, dijkstra) })
	b.Run("dense", func(b *testing.B) { benchmarkShape(b, dense, denseN, false, dijkstra) })
}

// BenchmarkAllPairs takes whichever of gonum's algorithms is faster on the shape.
func BenchmarkAllPairs(b *testing.B) {
	n := 1000
	if testing.Short() {
		n = 200
	}
	dijkstra := func(g *simple.WeightedDirectedGraph) { path.DijkstraAllPaths(g) }
	floyd := func(g *simple.WeightedDirectedGraph) { path.FloydWarshall(g) }
	b.Run("grid", func(b *testing.B) { benchmarkShape(b, grid, n, true, dijkstra) })
	b.Run("sparse", func(b *testing.B) { benchmarkShape(b, sparse, n, true, dijkstra) })
	b.Run("dense", func(b *testing.B) { benchmarkShape(b, dense, n, true, floyd) })
}

// cpuTime returns the processor time that f takes, which other load on the
// machine disturbs less than the time on the clock.
func cpuTime(b *testing.B, f func()) time.Duration {
	now := func() time.Duration {
		var u syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
			b.Fatal(err)
		}
		return time.Duration(u.Utime.Nano() + u.Stime.Nano())
	}
	runtime.GC()
	start := now()
	f()
	return now() - start
}

func benchmarkShape(b *testing.B, generate shape, n int, allPairs bool, recompute func(*simple.WeightedDirectedGraph)) {
	arcs := generate(rand.New(rand.NewPCG(1, 1)), n)
	var peer time.Duration
	measurePeer := func(b *testing.B) {
		g := simple.NewWeightedDirectedGraph(0, math.Inf(1))
		for _, a := range arcs {
			g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(a.From), T: simple.Node(a.To), W: float64(a.Weight)})
		}
		peer = cpuTime(b, func() { recompute(g) })
	}
	for _, tr := range catalogue {
		if (tr.pairBytes > 0) != allPairs {
			continue
		}
		b.Run(string(tr.name), func(b *testing.B) {
			if peer == 0 {
				measurePeer(b)
			}
			for b.Loop() {
				(&session{B: b, traits: tr, arcs: arcs, Rand: rand.New(rand.NewPCG(2, 2))}).report(peer)
			}
		})
	}
}

// A session is one algorithm's first solve, and the updates after it.
type session struct {
	*testing.B
	*rand.Rand
	traits traits
	arcs   []Arc[int]
	paths  *Paths[int]
}

func (s *session) report(peer time.Duration) {
	build := cpuTime(s.B, func() {
		var err error
		if s.paths, err = New(s.arcs, Workload{Algorithm: s.traits.name}); err != nil {
			s.Fatal(err)
		}
	})
	solve := cpuTime(s.B, func() { s.paths.Distance(0, 1) })
	ratio := func(d time.Duration, unit string) { s.ReportMetric(float64(peer)/float64(d), unit) }
	s.ReportMetric(0, "ns/op")
	s.ReportMetric(peer.Seconds()*1000, "gonum-ms")
	ratio(build+solve, "x-first")
	if s.traits.pairBytes == 0 {
		ratio(solve, "x-search") // like gonum's figure, without building the graph
	}
	median, _ := s.updates(1, s.anyArc)
	ratio(median, "x-any-median")
	median, mean := s.updates(1, s.usedArc)
	ratio(median, "x-used-median")
	ratio(mean, "x-used-mean")
	size := 10_000
	if s.traits.pairBytes > 0 {
		size = 1000
	}
	_, mean = s.updates(size, s.usedArc)
	ratio(mean, "x-batch")
}

func (s *session) anyArc() Arc[int] {
	a := s.arcs[s.IntN(len(s.arcs))]
	return Arc[int]{a.From, a.To, s.paths.weight(a.From, a.To)}
}

// usedArc returns the last arc of a random shortest path that is being kept.
func (s *session) usedArc() Arc[int] {
	d := s.paths.backend.(*direct[int])
	for {
		source, v := s.paths.vertices.find(0), int32(s.IntN(d.graph.Len()))
		if s.traits.pairBytes > 0 {
			source = int32(s.IntN(d.graph.Len()))
		}
		dist := d.engine.From(source)
		for _, a := range d.graph.In[v] {
			// A weight of 1 cannot fall.
			if dist[a.End] != d.graph.Inf && dist[a.End]+a.Weight == dist[v] && (a.Weight > 1 || !s.traits.noRaises) {
				return Arc[int]{d.vertices.names[a.End], d.vertices.names[v], a.Weight}
			}
		}
	}
}

// updates times batches of the given size: 1000 changes or one batch, but
// no more than fit in two seconds. The median is by the clock.
func (s *session) updates(size int, pick func() Arc[int]) (median, mean time.Duration) {
	var times []time.Duration
	total := cpuTime(s.B, func() {
		for begin := time.Now(); len(times) == 0 || len(times)*size < 1000 && time.Since(begin) < 2*time.Second; {
			batch := make([]Change[int], size)
			for i := range batch {
				batch[i] = reweigh(s.Rand, s.traits, pick())
			}
			start := time.Now()
			if err := s.paths.Apply(batch...); err != nil {
				s.Fatal(err)
			}
			times = append(times, time.Since(start))
		}
	})
	slices.Sort(times)
	return times[len(times)/2], total / time.Duration(len(times))
}
