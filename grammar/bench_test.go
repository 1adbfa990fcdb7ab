package grammar

import (
	"math/rand/v2"
	"runtime"
	"testing"
)

const benchOwners, perOwner, namesPerOwner = 50_000, 10, 6

// program returns lists shaped like those of a program analysis: names are
// hashes, heads are the owner's own, and one body symbol in three is another's.
func program(fn Func) [][]Production[uint64] {
	r := rand.New(rand.NewPCG(1, 2))
	name := func(owner int) uint64 { return mix(uint64(owner*namesPerOwner + r.IntN(namesPerOwner))) }
	lists := make([][]Production[uint64], benchOwners)
	for o := range lists {
		for range perOwner {
			p := Production[uint64]{Head: name(o), Weight: 1 + r.Uint64N(3), Func: fn}
			for range []int{0, 1, 1, 1, 1, 2, 2, 3}[r.IntN(8)] {
				p.Body = append(p.Body, name([]int{o, o, r.IntN(benchOwners)}[r.IntN(3)]))
			}
			lists[o] = append(lists[o], p)
		}
	}
	return lists
}

func load(b *testing.B, lists [][]Production[uint64], hint bool) *Grammar[uint64, int] {
	g := New[uint64, int]()
	g.Define(func(weight Cost, args []Cost) Cost {
		for _, a := range args {
			weight += a
		}
		return weight
	})
	if hint {
		g.Grow(benchOwners, benchOwners*namesPerOwner, benchOwners*perOwner, benchOwners*perOwner*3/2)
	}
	for o, ps := range lists {
		g.Replace(o, ps)
	}
	if _, err := g.Solve(); err != nil {
		b.Fatal(err)
	}
	return g
}

func BenchmarkFirstLoad(b *testing.B) {
	lists := program(Max + 1)
	for _, name := range []string{"plain", "Grow"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				load(b, lists, name == "Grow")
				b.StopTimer()
				runtime.GC()
				b.StartTimer()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*benchOwners*perOwner), "ns/production")
		})
	}
}

// BenchmarkReplace changes one production of one owner.
func BenchmarkReplace(b *testing.B) {
	lists := program(Max + 1)
	g := load(b, lists, true)
	r := rand.New(rand.NewPCG(3, 4))
	b.ReportAllocs()
	for b.Loop() {
		o := r.IntN(benchOwners)
		p := &lists[o][r.IntN(perOwner)]
		p.Weight = 1 + p.Weight%3
		g.Replace(o, lists[o])
		if _, err := g.Solve(); err != nil {
			b.Fatal(err)
		}
	}
}
