// Package nilflow finds a nil that the program produces and then dereferences.
//
// Each function is walked once without any nil, and that walk forks at each
// source: a nil constant, an unset field, a failed look-up, a call's result.
// It is also walked once for each way in which a caller can pass nil. A walk
// from a source ends in a finding or in a fact about the function's results; a
// walk from a parameter ends in facts about what the function does with nil.
//
// Invariant: a function's productions depend only on its own body and on the
// declarations that it names. What a callee does is a fact on the right side,
// and each is phrased so that its absence is the quiet answer.
//
// Cost: linear in the function's instructions, by the walker's budget.
package nilflow

import "github.com/incranalyze/incranalyze/analyses/check"

// Check reports nil dereferences, calls of nil functions and interfaces, and
// writes to nil maps.
var Check = &check.Check{
	Name: "nilflow",
	Emit: emit,
	Doc: check.Doc{
		Summary: "A nil that the program produces is dereferenced, called or written to as a map.",
		Details: details,
		Bad:     example + "\tfmt.Println(u.Name) // want nilflow\n}\n",
		Good:    example + "\tif u == nil {\n\t\tfmt.Println(\"no such user\")\n\t\treturn\n\t}\n\tfmt.Println(u.Name)\n}\n",
		Fix: "Test for nil, or test the error or the flag that comes with the value, before the first use. " +
			"Often the better mend is at the first step of the witness: return an error in place of `nil, nil`, " +
			"or set the field in the constructor.",
		Limits: limits,
	},
}

const example = `package main

import (
	"fmt"
	"os"
)

type User struct{ Name string }

var users = map[string]*User{"1": {Name: "Ada"}}

func find(id string) (*User, error) {
	if u, ok := users[id]; ok {
		return u, nil
	}
	return nil, nil
}

func main() {
	u, err := find(os.Args[1])
	if err != nil {
		fmt.Println(err)
		return
	}
`

const details = `The check follows each nil that the program makes: a nil constant, a variable or a field that is left unset, a failed look-up or type assertion, the result that comes with an error, and a value that a test has just found nil. It follows them through parameters, results, fields, closures, deferred calls, goroutines, interfaces, function values and dependencies, and reports the first place on the way that would panic. That includes a nil pointer inside an interface, which is not equal to nil.

It knows that a value and its error or flag belong together, also through wrappers, and it respects helpers that test for nil, functions that never return, lazy initialisation and methods that accept a nil receiver. A parameter is never taken to be nil just because it could be.

Code often knows that a value is set for a reason that the check cannot see. Such findings are weak, and only -strict shows them:

- Six or more calls use the same result untested, and this one gives it no key from outside. It takes twelve for a function that is given only a request or a context.
- The key of a look-up in an unexported function is a name that six or more calls spell out.
- More than four decisions come before the use. Tests of errors do not count, nor do decisions made before the code itself shows that the value can be missing.
- The caller has asked the same object first, has the key from it, or asks it right after the call whether to return.
- The nil stands for a kind, a state or a shape that a switch, a type assertion or a getter does not cover, or for a number that the caller writes as a constant.
- The test that finds the nil is only a precaution: "err != nil || v == nil" after a call that never gives that, or one part of a condition that is over before the value is handed on.
- The caller has found the error to be a sentinel, and either the function returns values together with sentinels or the caller only hands the value on.
- The use is in a function literal that is put away in a field or a map, or in one of the stages that a loop runs on a struct.
- The nil is passed together with another argument that the callee looks at before it uses the nil.
- The use lies under a test of something that came with the nil, such as another result or a neighbouring field.

In diff, a weak finding is shown if the change brings in its nil.`

const limits = `- A nil that passes through a channel or the elements of a map is not followed, and one in a slice only within one function. A null in a decoded list is not seen.
- A field, or a getter that returns one, is not taken to be nil just because other code tests it.
- A nil in a field is followed only in structs with at most six fields that can be nil, and mostly not once the struct is kept in another.
- A nil pointer inside an interface is lost if it passes through both a closure and a field.
- A function named Fatal or Panic in another project is taken to end the program, and a call of a known assertion library to end the test.
- A function that does not compile assigns nothing, so a field that only it sets may be reported as never assigned.
- A call of Error on an error result that was never tested is not reported.
- A real fault that looks like one of the weak kinds needs -strict. In particular, the same forgotten test at six calls of one function can hide them all.
- A precondition that only a comment states is not known, so a search that cannot fail may be reported.`
