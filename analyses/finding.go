package analyses

import (
	"fmt"
	"time"
)

// A Position is a place in a file. Lines and columns count from 1, columns in
// bytes; //line directives are not followed.
type Position struct {
	File         string // absolute
	Line, Column int
}

// String returns "file:line:column", less the parts that are unknown.
func (p Position) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// A Finding is one fault, with the shortest chain of steps that shows it.
type Finding struct {
	Position
	Check   string
	Message string
	// Function is the full name of the enclosing declaration, such as
	// "example.test/app/api.Show" or "(*example.test/app/store.DB).Find".
	Function string
	// Fingerprint identifies the finding across moved lines and renamed files.
	Fingerprint string
	// Weak marks a finding that only strict mode shows.
	Weak    bool
	Witness []Step
}

// A Step is one line of a witness.
type Step struct {
	Position
	Message string
}

// An Error says that some code could not be analysed, and why. Its position
// is empty if it concerns no one file.
type Error struct {
	Position
	Message string
}

// Error returns the position and the message.
func (e Error) Error() string {
	if e.File == "" {
		return e.Message
	}
	return e.Position.String() + ": " + e.Message
}

// A Delta lists the findings that an edit brought in and those that it fixed,
// by fingerprint. A finding that only moved is in neither.
type Delta struct {
	New, Fixed []Finding
}

// Stats give the size of a workspace and the work of its last update.
type Stats struct {
	Functions, FunctionsRechecked   int
	Productions, ProductionsChanged int
	Facts, FactsChanged             int
	// DeclarationsChanged reports whether the update changed more than bodies.
	DeclarationsChanged bool
	Elapsed             time.Duration
}
