// Package constparam finds parameters that get the same constant at every call.
//
// It is interprocedural constant propagation on the lattice solver. Each
// declaration gives terms for the values that it passes and returns. A parameter
// is the join of its arguments, and a result the join of what is returned. The
// lattice is flat, and a cycle can keep a constant alive, as a recursive function
// does that passes its parameter on: so this is no grammar problem.
package constparam

import "github.com/incranalyze/incranalyze/analyses/check"

// Check is the constparam check.
var Check = &check.Check{
	Name:      "constparam",
	OptIn:     true,
	Emit:      emit,
	NewSolver: newSolver,
	Doc: check.Doc{
		Summary: "A parameter of an unexported function gets the same constant at all its calls.",
		Details: `The function is called at least twice, and the argument always has the same boolean,
numeric or string value. Either the parameter is not needed, and some of the function's
branches may be dead, or a caller passes the wrong thing.

Values are followed through local variables, parameters, results, conversions and
arithmetic, so ` + "`retry(3)` and `retry(limit() + 1)`" + ` agree if ` + "`limit`" + ` always returns 2. A
function that is used as a value or exported to C or to the linker, and a method that
may be called through an interface, can have callers that are out of sight, and are not reported.`,
		Bad: `package main

func pad(text string, width int) string { // want constparam
	for len(text) < width {
		text += " "
	}
	return text
}

func main() {
	half := 4
	println(pad("name", 8), pad("size", 2*half))
}
`,
		Good: `package main

const width = 8

func pad(text string) string {
	for len(text) < width {
		text += " "
	}
	return text
}

func main() { println(pad("name"), pad("size")) }
`,
		Fix: "Remove the parameter and use the constant, or mend the call that should pass something else.",
		Limits: `- Calls in files of other builds, in tests (without ` + "`-test`" + `) and in functions that do not compile are not seen.
- Conditions are not evaluated, and the calls of one function are not kept apart.
- Fields, package variables, ` + "`nil`" + `, values in interfaces, complex numbers, strings of more than 1,024
  bytes and the results of dependencies are not followed.
- The parameters of function literals are not reported.`,
	},
}
