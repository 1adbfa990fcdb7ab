package ssfg

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"
)

const million = 1_000_000

// randomGrammar stages n productions, four for each nonterminal, with one to
// three body symbols. The first of each four uses earlier nonterminals only, so
// that all derive something from nonterminal 0; the others make cycles.
func randomGrammar(n int) (*Solver, []ID) {
	s, ids := new(Solver), make([]ID, n)
	r := rand.New(rand.NewPCG(1, 2))
	var body []Nonterminal
	for i := range ids {
		head, among := i/4, n/4
		if i%4 == 0 {
			among = head
		}
		body = body[:0]
		for range min(among, 1+r.IntN(3)) {
			body = append(body, Nonterminal(r.IntN(among)))
		}
		ids[i] = s.Add(Production{Nonterminal(head), body, 1 + r.Uint64N(20), Func(r.IntN(2))})
	}
	return s, ids
}

func liveBytes() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

func bytesPerProduction(tb testing.TB, n int) float64 {
	before := liveBytes()
	s, _ := randomGrammar(n)
	mustSolve(tb, s)
	mustSolve(tb, s) // lets go of the list of changes
	defer runtime.KeepAlive(s)
	return (liveBytes() - before) / float64(n)
}

func timed(tb testing.TB, solve func() ([]Nonterminal, error)) float64 {
	start := time.Now()
	if _, err := solve(); err != nil {
		tb.Fatal(err)
	}
	return float64(time.Since(start))
}

func median(xs []float64) float64 {
	slices.Sort(xs)
	return xs[len(xs)/2]
}

// reweigh stages new weights for the productions ids[i], for each i of which.
func reweigh(s *Solver, ids []ID, r *rand.Rand, which ...int) {
	var p Production
	for _, i := range which {
		s.Read(ids[i], &p)
		p.Weight = 1 + (p.Weight+r.Uint64N(19))%20
		ids[i] = s.Change(ids[i], p)
	}
}

func BenchmarkMemory(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(bytesPerProduction(b, million), "B/production")
	}
}

// BenchmarkSmallBatch changes ten productions of a million, staging included.
func BenchmarkSmallBatch(b *testing.B) {
	s, ids := randomGrammar(million)
	mustSolve(b, s)
	scratch := min(timed(b, s.SolveFromScratch), timed(b, s.SolveFromScratch), timed(b, s.SolveFromScratch))
	r := rand.New(rand.NewPCG(3, 4))
	var times []float64
	for b.Loop() {
		times = append(times, timed(b, func() ([]Nonterminal, error) {
			for range 10 {
				reweigh(s, ids, r, r.IntN(million))
			}
			return s.Solve()
		}))
	}
	b.ReportMetric(scratch/1e6, "scratch-ms")
	b.ReportMetric(median(times), "median-ns")
	b.ReportMetric(scratch/median(times), "median-speedup")
	b.ReportMetric(scratch*float64(b.N)/float64(b.Elapsed()), "mean-speedup")
}

// BenchmarkLargeBatch compares a batch with solving the grammar that it leaves
// again. Size 1 is the production from which everything is derived.
func BenchmarkLargeBatch(b *testing.B) {
	s, ids := randomGrammar(million)
	mustSolve(b, s)
	r := rand.New(rand.NewPCG(5, 6))
	for _, size := range []int{1, 1000, 10_000, 100_000, 400_000, million} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			var ratios []float64
			for b.Loop() {
				if size == 1 {
					reweigh(s, ids, r, 0)
				} else {
					reweigh(s, ids, r, r.Perm(million)[:size]...)
				}
				ratios = append(ratios, timed(b, s.Solve)/timed(b, s.SolveFromScratch))
			}
			b.ReportMetric(median(ratios), "of-scratch")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkCut removes the production from which everything is derived, and
// puts it back. After the cut there is nothing left to solve, so the batch is
// also compared with solving the whole grammar.
func BenchmarkCut(b *testing.B) {
	s, ids := randomGrammar(million)
	mustSolve(b, s)
	var ofEmpty, ofWhole, back []float64
	for b.Loop() {
		s.Remove(ids[0])
		cut := timed(b, s.Solve)
		ofEmpty = append(ofEmpty, cut/timed(b, s.SolveFromScratch))
		ids[0] = s.Add(sum(0, 1))
		restore, whole := timed(b, s.Solve), timed(b, s.SolveFromScratch)
		ofWhole, back = append(ofWhole, cut/whole), append(back, restore/whole)
	}
	b.ReportMetric(median(ofEmpty), "cut-of-empty")
	b.ReportMetric(median(ofWhole), "cut-of-whole")
	b.ReportMetric(median(back), "back-of-whole")
	b.ReportMetric(0, "ns/op")
}
