package shortest

import (
	"math"
	"math/rand/v2"
)

// heaviest is the largest weight in the generated graphs.
const heaviest = 100

// A shape generates graphs of about n vertices, without loops or parallel arcs.
type shape func(r *rand.Rand, n int) []Arc[int]

// grid is like a road map: a square, with a street each way between neighbours.
func grid(r *rand.Rand, n int) (arcs []Arc[int]) {
	side := int(math.Round(math.Sqrt(float64(n))))
	street := func(u, v int) {
		w := 1 + r.IntN(heaviest)
		arcs = append(arcs, Arc[int]{u, v, w}, Arc[int]{v, u, w})
	}
	for v := range side * side {
		if v%side > 0 {
			street(v-1, v)
		}
		if v >= side {
			street(v-side, v)
		}
	}
	return arcs
}

// sparse has four arcs out of each vertex, to random heads.
func sparse(r *rand.Rand, n int) (arcs []Arc[int]) {
	for u := range n {
		for quarter := range 4 {
			v := (u + 1 + quarter*((n-1)/4) + r.IntN((n-1)/4)) % n
			arcs = append(arcs, Arc[int]{u, v, 1 + r.IntN(heaviest)})
		}
	}
	return arcs
}

// dense has a quarter of all possible arcs.
func dense(r *rand.Rand, n int) (arcs []Arc[int]) {
	for u := range n {
		for v := range n {
			if u != v && r.IntN(4) == 0 {
				arcs = append(arcs, Arc[int]{u, v, 1 + r.IntN(heaviest)})
			}
		}
	}
	return arcs
}

// chain leads from first to last by arcs of weight w.
func chain(first, last, w int) (arcs []Arc[int]) {
	for v := first; v < last; v++ {
		arcs = append(arcs, Arc[int]{v, v + 1, w})
	}
	return arcs
}

// reweigh returns a change to a's weight that the algorithm takes, and that
// changes something unless the weight is 1 and may only fall.
func reweigh(r *rand.Rand, t traits, a Arc[int]) Change[int] {
	c := Change[int]{From: a.From, To: a.To}
	if t.noRaises || !t.noLowering && a.Weight > 1 && r.IntN(2) == 0 {
		c.Weight = 1 + r.IntN(max(1, a.Weight-1))
	} else {
		c.Weight = a.Weight + 1 + r.IntN(heaviest/2)
	}
	return c
}
