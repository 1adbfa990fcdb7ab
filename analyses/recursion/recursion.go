// Package recursion finds functions that can only end by overflowing the stack.
//
// It states SWSF equations over control-flow graphs. For a place in a function,
// run is the length of the shortest run from there to a return or an exit,
// callees included. For a function, exit is how many calls deep its nearest exit
// lies. An exit is anything that keeps the caller from going on: a panic, the
// end of the process or goroutine, or a loop or wait that never finishes.
//
//	run(call g, then rest)  = 1 + run(g) + min(exit(g), run(rest))
//	run(defer g, then rest) = 1 + run(rest) + min(run(g), exit(this function))
//	run(branch to a or b)   = 1 + min(run(a), run(b))
//
// A function whose run is infinite can do nothing but call others like it, and
// the cycles at the bottom of those calls are the findings.
//
// Cost: imports form no cycle, so only calls within a package can close one.
// Blocks that reach an end without such a call fold into a constant, and most
// functions keep a few equations or none. Reading a function is linear.
package recursion

import "github.com/incranalyze/incranalyze/analyses/check"

// Check is the recursion check.
var Check = &check.Check{
	Name:      "recursion",
	Emit:      emit,
	NewSolver: newSolver,
	Doc: check.Doc{
		Summary: "A function can only end by overflowing the stack.",
		Details: `Every path through the function calls the function again, directly or through
others, before it can return, panic or exit. Go has no tail calls, so the stack
grows until the process dies, and ` + "`recover`" + ` cannot catch that.

The usual causes are a missing base case, a base case that comes after the
recursive call, and a method that means to call the method of the same name on
a field. Each function of the cycle is reported once, at its call; functions that
only lead into the cycle are not. A cycle of more than ten functions gets one finding.

Recursion that can end by a panic, ` + "`os.Exit`, `log.Fatal` or `runtime.Goexit`" + `, also in
a callee, is not reported. Nor is a function that just loops or blocks for ever, nor
a marker for profiles: one whose whole body is a call of itself, and whose address
the program takes by converting it to ` + "`any`" + `. Nor is a private function without
results that nothing uses, and that only passes its parameters or their fields to itself.`,
		Bad: `package main

type buffer struct{ data []byte }

func (b *buffer) Len() int { return len(b.data) }

type message struct{ *buffer }

func (m message) Len() int {
	return 4 + m.Len() // want recursion
}

func main() { println(message{&buffer{}}.Len()) }
`,
		Good: `package main

type buffer struct{ data []byte }

func (b *buffer) Len() int { return len(b.data) }

type message struct{ *buffer }

func (m message) Len() int {
	return 4 + m.buffer.Len()
}

func main() { println(message{&buffer{}}.Len()) }
`,
		Fix: "Call the function that was meant, or test for a base case before the call. " +
			"Where the repetition is meant to go on for ever, write a `for` loop.",
		Limits: `- Conditions are not evaluated: a base case that is never met still counts as one.
- A cycle that goes through an interface, a changing function value or a library
  (a ` + "`String`" + ` method that prints its own receiver) is not seen.
- A panic anywhere below an earlier call counts as a way to end, even if it is recovered.
- A call without results is taken to be a possible exit if it goes to a function
  value or to a dependency outside the standard library, or if it goes through an
  interface and is made on some paths only.
- Run-time panics, such as a nil dereference at the end of a list, do not count as a way to end.`,
	},
}
