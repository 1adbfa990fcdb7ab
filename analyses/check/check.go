// Package check is the interface that checks are written to: from one SSA
// function to productions, and from derived facts to findings.
//
// A check never looks at another function's body. It says what a function does
// as productions over facts, and names what callees do as facts on the right
// side. The workspace solves the resulting grammar, keeps it up to date, and
// reads each finding's shortest witness off the cheapest derivation.
//
// A check must be deterministic: given the same function, it must make the
// same calls in the same order, so it must not range over a map. It opens no
// file and keeps no state between functions, and it is run on several
// goroutines at once.
package check

import "github.com/incranalyze/incranalyze/analyses/config"

// A Check finds one kind of fault.
type Check struct {
	// Name appears in findings, flags, configuration and ignore comments.
	Name string
	Doc  Doc
	// OptIn is set for a check that runs only when it is asked for.
	OptIn bool

	// Emit states the productions and reports of one function. It is called
	// for each declared function, then for each function literal in it, and
	// for the initializers of each var declaration as one function.
	Emit func(*Pass)
	// Configure, if set, returns the function to use in place of Emit.
	Configure func(*config.Config) (emit func(*Pass), err error)
	// Globals lets Emit read package-level variables that the function does
	// not name: those whose declarations lead, through declarations of the
	// same package, to one of these identifiers. A change to such a variable
	// reads all of its package again.
	Globals []string
	// NewSolver is set for a check whose problem is not a grammar.
	NewSolver func() Solver
}

// A Doc describes a check, for the explain command, the manual and SARIF rules.
type Doc struct {
	Summary string // one sentence
	Details string // what it finds and why that matters; paragraphs of Markdown
	Bad     string // a whole file of package main with a finding on each line marked "// want NAME"
	Good    string // the same file, mended
	Fix     string // how to mend a finding
	Limits  string // what the check cannot see; a Markdown list
	Config  string // the configuration under which Bad and Good are checked, if any is needed
}

// A Solver keeps the problem of a check that is solved by other means than
// the grammar. Its input is what the check gave to [Pass.Note].
type Solver interface {
	// Replace sets the note of one declaration; nil removes it. The data
	// must not be modified. Dependencies give no notes.
	Replace(decl Key, note []byte)
	// Solve applies the replacements, and returns all current results in any
	// order. They must not depend on the order of earlier replacements.
	Solve() ([]Result, error)
}

// A Result is a finding of a [Solver]. It sits on its witness's last step
// that lies in the code being checked.
type Result struct {
	Message string // may use the placeholders of [Report.Message]
	Witness []StepRef
}

// A StepRef names a step that was given to [Pass.Keep].
type StepRef struct {
	Decl Key // as given to Replace
	Step int // as returned by Keep
}
