// Incranalyze finds faults across the packages of a Go program, and proves
// each with the shortest chain of steps. Run "incranalyze help" for its commands.
package main

import (
	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/driver"
)

func main() { driver.Main(analyses.Builtin()...) }
