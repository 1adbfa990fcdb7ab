// Boundsplot draws the plot of docs/bounds.md from the solver's counters, and
// prints the figures behind it. From the module's root:
//
//	go run ./framework/internal/boundsplot docs/bounds.svg
package main

import (
	"fmt"
	"log"
	"os"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("boundsplot: ")
	if len(os.Args) != 2 || len(os.Args[1]) > 0 && os.Args[1][0] == '-' {
		log.Fatal("usage: boundsplot OUTPUT.svg")
	}
	all, err := measureAll()
	if err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(os.Args[1], draw(all), 0o666); err != nil {
		log.Fatal(err)
	}
	for _, s := range all {
		fmt.Printf("%s\n%10s %10s %10s %10s\n", s.label, "n", "affected", "change", "work")
		for _, p := range s.points {
			fmt.Printf("%10d %10d %10d %10d\n", p.ring, p.affected, p.change, p.work)
		}
	}
}
