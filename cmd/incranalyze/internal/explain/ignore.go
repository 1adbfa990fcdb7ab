package explain

import "github.com/incranalyze/incranalyze/analyses/check"

// Ignore documents the findings that the workspace makes of ignore comments.
// It cannot be run or selected.
var Ignore = &check.Check{
	Name: "ignore",
	Doc: check.Doc{
		Summary: "An ignore comment silences nothing.",
		Details: `An ignore comment that outlives its finding misleads the reader, and would hide
the next real fault on its line.`,
		Bad: `package main

func main() {
	port := new(8080)
	//incranalyze:ignore nilflow the port is always set // want ignore
	println(*port)
}
`,
		Good: `package main

func main() {
	port := new(8080)
	println(*port)
}
`,
		Fix: `Delete the comment. If the finding has moved, move the comment to its line or
the line above.`,
		Limits: `- A comment is judged only in a run that includes the check that it names.`,
	},
}
