package grammar_test

import (
	"fmt"

	"github.com/incranalyze/incranalyze/grammar"
)

// Each function owns the productions that say how it may reach a panic.
func Example() {
	type production = grammar.Production[string]
	g := grammar.New[string, string]()
	g.Replace("main", []production{
		{Head: "main panics", Body: []string{"load panics"}, Weight: 1},
		{Head: "main panics", Body: []string{"parse panics"}, Weight: 1},
	})
	g.Replace("load", []production{{Head: "load panics", Body: []string{"parse panics"}, Weight: 1}})
	g.Replace("parse", []production{{Head: "parse panics", Weight: 1}})
	if _, err := g.Solve(); err != nil {
		fmt.Println(err)
	}
	for owner, index := range g.Cheapest("main panics") {
		fmt.Println(g.Cost("main panics"), "steps, starting with production", index, "of", owner)
	}

	g.Replace("parse", nil)
	changed, err := g.Solve()
	fmt.Println(len(changed), "facts changed;", g.Cost("main panics") == grammar.Inf, err)
	// Output:
	// 2 steps, starting with production 1 of main
	// 3 facts changed; true <nil>
}

func ExampleGrammar_Define() {
	g := grammar.New[string, int]()
	times := g.Define(func(weight grammar.Cost, args []grammar.Cost) grammar.Cost {
		if args[0] > grammar.Inf/weight {
			return grammar.Inf // overflow
		}
		return weight * args[0]
	})
	g.Replace(0, []grammar.Production[string]{
		{Head: "day", Weight: 24},
		{Head: "week", Body: []string{"day"}, Weight: 7, Func: times},
	})
	_, err := g.Solve()
	fmt.Println(g.Cost("week"), err)
	// Output: 168 <nil>
}
