package depgraph

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// closure returns reads[v][a]: whether v reads a through one edge or more.
func closure(args [][]int32) [][]bool {
	reads := make([][]bool, len(args))
	for v := range args {
		reads[v] = make([]bool, len(args))
		for _, a := range args[v] {
			reads[v][a] = true
		}
	}
	for k := range args {
		for v := range args {
			for a := range args {
				reads[v][a] = reads[v][a] || reads[v][k] && reads[k][a]
			}
		}
	}
	return reads
}

func TestOrderFollowsRandomEdits(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 2))
		var o Ordered[int32]
		args := make([][]int32, 1+r.IntN(16))
		for range args {
			o.Add()
		}
		for range 40 {
			edited := slices.Clone(args)
			for range 1 + r.IntN(4) {
				v := r.IntN(len(args))
				edited[v] = nil
				for range r.IntN(3) {
					edited[v] = append(edited[v], r.Int32N(int32(len(args))))
				}
				o.Rewire(int32(v), edited[v])
			}
			o.Plan()
			cycle := o.PlannedCycle()
			for i, v := range cycle {
				if !slices.Contains(edited[v], cycle[(i+1)%len(cycle)]) {
					t.Fatalf("seed %d: %v is no cycle of %v", seed, cycle, edited)
				}
			}
			if r.IntN(4) == 0 {
				o.Rollback()
			} else {
				o.Commit()
				args = edited
			}
			checkOrder(t, seed, &o, args)
		}
	}
}

func checkOrder(t *testing.T, seed uint64, o *Ordered[int32], args [][]int32) {
	t.Helper()
	reads := closure(args)
	for v := range int32(len(args)) {
		var component, users []int32
		for u := range int32(len(args)) {
			together := u == v || reads[u][v] && reads[v][u]
			if together {
				component = append(component, u)
			}
			for _, a := range args[u] {
				if a == v {
					users = append(users, u)
				}
			}
			if together != (o.Head(u) == o.Head(v)) || together && o.Level(u) != o.Level(v) ||
				!together && reads[u][v] && o.Level(u) <= o.Level(v) {
				t.Fatalf("seed %d: %d and %d are out of order in %v", seed, u, v, args)
			}
		}
		if !slices.Equal(slices.Collect(o.Args(v)), args[v]) || !slices.Equal(slices.Sorted(o.Users(v)), users) ||
			!slices.Equal(slices.Sorted(o.Component(v)), component) || o.Cyclic(v) != reads[v][v] {
			t.Fatalf("seed %d: wrong edges or component for %d in %v", seed, v, args)
		}
	}
}

func TestChurnDoesNotGrowTheGraph(t *testing.T) {
	var g Graph[int32]
	root := g.Add()
	for range 1000 {
		a, b := g.Add(), g.Add()
		g.Rewire(a, []int32{root, b})
		g.Rewire(b, []int32{a})
		g.Commit()
		if err := g.Release([]int32{a, b, a}); err != nil {
			t.Fatal(err)
		}
	}
	if g.Len() != 1 || g.Cap() != 3 || len(g.edges) != 4 {
		t.Errorf("%d vertices in %d slots, and %d edge slots", g.Len(), g.Cap(), len(g.edges))
	}
}

func TestGapsStopAPush(t *testing.T) {
	var o Ordered[int32]
	o.Add()
	for v := range int32(10_000) {
		o.Rewire(o.Add(), []int32{v})
	}
	o.Plan()
	o.Commit()
	spliced := o.Add()
	o.Rewire(spliced, []int32{5})
	o.Rewire(6, []int32{spliced})
	o.Plan()
	if work := o.Commit(); work != 1 {
		t.Errorf("splicing a vertex into a chain touched %d vertices", work)
	}
}
