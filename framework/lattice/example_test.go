package lattice_test

import (
	"fmt"
	"log"
	"math"

	"github.com/incranalyze/incranalyze/framework/lattice"
)

// How large can i be in "for i := 0; i < limit; i++"? Widening jumps to
// infinity instead of counting up, and narrowing comes back to the limit.
func Example() {
	s := lattice.New(lattice.Lattice[float64]{
		Bottom: math.Inf(-1),
		Equal:  func(a, b float64) bool { return a == b },
		Join:   math.Max,
		Widen:  func(prev, next float64) float64 { return math.Inf(1) },
		Narrow: func(prev, next float64) float64 {
			if math.IsInf(prev, 1) {
				return next
			}
			return prev
		},
	})
	atTest, inBody := s.NewVar(), s.NewVar()
	loop := lattice.Equation[float64]{Var: atTest, Args: []lattice.Var{inBody},
		Func: func(i []float64) float64 { return max(0, i[0]+1) }}
	below := func(limit float64) lattice.Equation[float64] {
		return lattice.Equation[float64]{Var: inBody, Args: []lattice.Var{atTest},
			Func: func(i []float64) float64 { return min(i[0], limit-1) }}
	}

	if _, err := s.Apply(loop, below(1000)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Value(inBody), s.Value(atTest))

	if _, err := s.Apply(below(10)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Value(inBody), s.Value(atTest))
	// Output:
	// 999 1000
	// 9 10
}
