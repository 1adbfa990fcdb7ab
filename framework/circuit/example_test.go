package circuit_test

import (
	"fmt"
	"log"

	"github.com/incranalyze/incranalyze/framework/circuit"
)

// A small spreadsheet: shipping is free from a total of 50.
func Example() {
	c := circuit.New(circuit.Priority, func(a, b int) bool { return a == b })
	price, count, total, shipping := c.NewGate(), c.NewGate(), c.NewGate(), c.NewGate()
	product := func(in []int) int { return in[0] * in[1] }
	fee := func(in []int) int {
		if in[0] >= 50 {
			return 0
		}
		return 5
	}
	_, err := c.Apply(
		circuit.Constant(price, 12),
		circuit.Constant(count, 3),
		circuit.Definition[int]{Gate: total, Inputs: []circuit.Gate{price, count}, Func: product},
		circuit.Definition[int]{Gate: shipping, Inputs: []circuit.Gate{total}, Func: fee},
	)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(c.Value(total), c.Value(shipping))

	if _, err := c.Apply(circuit.Constant(count, 5)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(c.Value(total), c.Value(shipping))

	_, err = c.Apply(circuit.Definition[int]{Gate: price, Inputs: []circuit.Gate{shipping}, Func: fee})
	fmt.Println(err)
	// Output:
	// 36 5
	// 60 0
	// circuit: cycle: gate 0 reads gate 3 reads gate 2 reads gate 0
}
