package explain

import "github.com/incranalyze/incranalyze/analyses/check"

// Ignore documents the findings that the workspace makes of ignore comments.
// It cannot be run or selected.
var Ignore = &check.Check{
	Name: "ignore",
	Doc: check.Doc{
		Summary: "An ignore comment silences nothing.",
		Details: `An ignore comment that outlives its finding misleads the reader, and would hide
the next real fault on its line. A comment that names no check, or an unknown
one, is reported too.`,
		Bad: `package main

func main() {
	port := new(int)
	//incranalyze:ignore nilflow the port is always set // want ignore
	println(*port)
}
`,
		Good: `package main

func main() {
	port := new(int)
	println(*port)
}
`,
		Fix: `Delete the comment. If the finding has moved, move the comment to its line or
the line above.`,
		Limits: `- A comment is called stale only by a run without errors that includes the
  checks that it names.
- Its finding may come from a caller, so outside package main the run's patterns
  must also name a whole tree, as ./... does.`,
	},
}
