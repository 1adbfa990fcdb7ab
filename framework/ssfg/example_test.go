package ssfg_test

import (
	"fmt"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

// The length of the shortest string that each nonterminal derives.
func Example() {
	const expr, stmt ssfg.Nonterminal = 0, 1
	var s ssfg.Solver
	atom := s.Add(ssfg.Production{Head: expr, Weight: 1})                               // expr -> x
	s.Add(ssfg.Production{Head: expr, Weight: 1, Body: []ssfg.Nonterminal{expr, expr}}) // expr -> expr + expr
	s.Add(ssfg.Production{Head: stmt, Weight: 3, Body: []ssfg.Nonterminal{expr}})       // stmt -> x = expr ;
	if _, err := s.Solve(); err != nil {
		fmt.Println(err)
	}
	var p ssfg.Production
	for id := range s.Cheapest(stmt) {
		s.Read(id, &p)
		fmt.Println(s.Cost(stmt), "=", p.Weight, "+", s.Cost(p.Body[0]))
	}

	// Without its base case, expr cannot keep itself alive.
	s.Remove(atom)
	changed, err := s.Solve()
	fmt.Println(len(changed), s.Cost(stmt) == ssfg.Inf, err)
	// Output:
	// 4 = 3 + 1
	// 2 true <nil>
}
