package text_test

import (
	"fmt"
	"log"

	"github.com/incranalyze/incranalyze/grammar/text"
)

func Example() {
	g, err := text.New(text.SSFG)
	if err != nil {
		log.Fatal(err)
	}
	for _, line := range []string{"expr = 1", "stmt = 2 + max(expr, stmt)", "stmt = 3 + expr"} {
		if err := g.Add(line); err != nil {
			log.Fatal(err)
		}
	}
	for _, line := range []string{"? stmt", "- stmt = 3+expr", "? stmt", "+ stmt = 0.5 * expr"} {
		if query, err := g.Step(line); err != nil {
			fmt.Println(err)
		} else if query != nil {
			fmt.Println(g.Cost(query.Name))
		}
	}
	// Output:
	// 4 <nil>
	// inf <nil>
	// column 10: a factor must be at least 1, not 0.5
}
