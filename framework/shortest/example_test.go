package shortest_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"time"

	"github.com/incranalyze/incranalyze/framework/shortest"
	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
)

func Example() {
	paths, err := shortest.New([]shortest.Arc[int]{
		{From: 1, To: 2, Weight: 5},
		{From: 2, To: 3, Weight: 4},
	}, shortest.Workload{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(paths.Distance(1, 3))

	err = paths.Apply(
		shortest.Change[int]{From: 1, To: 2, Remove: true},
		shortest.Change[int]{From: 1, To: 4, Weight: 7},
		shortest.Change[int]{From: 4, To: 3, Weight: -1},
	)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(paths.Distance(1, 3))
	fmt.Println(paths.Path(1, 3), paths.Path(1, 2))
	// Output:
	// 9 true
	// 6 true
	// [1 4 3] []
}

// A gonum graph's node IDs serve as vertices unchanged.
func Example_gonum() {
	g := simple.NewWeightedDirectedGraph(0, math.Inf(1))
	g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(10), simple.Node(20), 1.5))
	g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(20), simple.Node(30), 0.25))

	var arcs []shortest.Arc[float64]
	for _, e := range graph.WeightedEdgesOf(g.WeightedEdges()) {
		arcs = append(arcs, shortest.Arc[float64]{From: int(e.From().ID()), To: int(e.To().ID()), Weight: e.Weight()})
	}
	paths, err := shortest.New(arcs, shortest.Workload{AllPairs: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(paths.Distance(10, 30))
	// Output: 1.75 true
}

func ExampleWorkload() {
	flights := []shortest.Arc[time.Duration]{{From: 1, To: 2, Weight: 90 * time.Minute}}
	for _, w := range []shortest.Workload{
		{},
		{Positive: true},
		{AllPairs: true, Positive: true},
		{AllPairs: true, Positive: true, Batches: true},
		{AllPairs: true, OnlyDecreases: true},
		{Algorithm: shortest.Goto},
	} {
		paths, err := shortest.New(flights, w)
		if err != nil {
			log.Fatal(err)
		}
		d, _ := paths.Distance(1, 2)
		fmt.Println(paths.Algorithm(), d)
	}
	// Output:
	// batch-sssp 1h30m0s
	// unit-sssp 1h30m0s
	// unit-apsp 1h30m0s
	// batch-apsp 1h30m0s
	// lin-chang 1h30m0s
	// goto 1h30m0s
}

// A workload that changes can move to another algorithm.
func ExamplePaths_Arcs() {
	growing, err := shortest.New[int](nil, shortest.Workload{AllPairs: true, OnlyDecreases: true})
	if err != nil {
		log.Fatal(err)
	}
	if err := growing.Apply(shortest.Change[int]{From: 1, To: 2, Weight: 5}); err != nil {
		log.Fatal(err)
	}
	mixed, err := shortest.New(slices.Collect(growing.Arcs()), shortest.Workload{AllPairs: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mixed.Algorithm(), mixed.Path(1, 2))
	// Output: batch-apsp [1 2]
}

func ExampleAlgorithms() {
	fmt.Println(shortest.Algorithms()[:3])
	// Output: [batch-sssp batch-apsp unit-sssp]
}

func ExampleError() {
	paths, err := shortest.New([]shortest.Arc[int]{{From: 1, To: 2, Weight: 5}}, shortest.Workload{})
	if err != nil {
		log.Fatal(err)
	}
	err = paths.Apply(
		shortest.Change[int]{From: 2, To: 3, Weight: 1},
		shortest.Change[int]{From: 3, To: 1, Weight: -7},
	)
	fmt.Println(err, errors.Is(err, shortest.ErrNegativeCycle))
	if e, ok := errors.AsType[*shortest.Error](err); ok {
		fmt.Println("change", e.Index, "closes", e.Cycle)
	}
	fmt.Println(paths.Distance(1, 3))
	// Output:
	// negative cycle 1 -> 2 -> 3 -> 1 true
	// change 1 closes [1 2 3 1]
	// 0 false
}
