package swsf_test

import (
	"cmp"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/incranalyze/incranalyze/framework/swsf"
)

// Two relays pass a signal to each other. When the source that fed them is cut
// off, they do not keep each other alive.
func Example() {
	s := swsf.New(math.Inf(1), cmp.Compare[float64])
	source, a, b := s.NewVar(), s.NewVar(), s.NewVar()
	hop := func(from []float64) float64 { return 1 + slices.Min(from) }

	_, err := s.Apply(
		swsf.Equation[float64]{Var: source, Func: func([]float64) float64 { return 0 }},
		swsf.Equation[float64]{Var: a, Args: []swsf.Var{source, b}, Func: hop},
		swsf.Equation[float64]{Var: b, Args: []swsf.Var{a}, Func: hop},
	)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Value(a), s.Value(b))

	changed, err := s.Apply(swsf.Equation[float64]{Var: a, Args: []swsf.Var{b}, Func: hop})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Value(a), s.Value(b), len(changed))
	// Output:
	// 1 2
	// +Inf +Inf 2
}
