package constparam

import (
	"go/token"
	"go/types"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A note is what one declaration tells the solver, which gets it as JSON.
// Terms are named by 1 + their index; 0 is a value that varies.
type note struct {
	Name   string  `json:",omitempty"`
	Terms  []term  `json:",omitempty"`
	Feeds  []feed  `json:",omitempty"`
	Params []param `json:",omitempty"`
}

const varies = 0

// A term is a value that the declaration computes.
type term struct {
	Op    op
	Kind  types.BasicKind `json:",omitempty"` // of its type
	Token token.Token     `json:",omitempty"`
	Text  string          `json:",omitempty"`
	Args  []int           `json:",omitempty"`
	Slots []slotKey       `json:",omitempty"`
}

type op uint8

const (
	opConstant op = iota // Text
	opJoin               // any of Args and Slots
	opUnary              // Token Args[0]
	opBinary             // Args[0] Token Args[1]
	opConvert            // Args[0] as a Kind
	opLen                // of the string Args[0]
	opExtreme            // the least or greatest of Args, as Token is < or >
)

// A slotKey names a place through which values pass between declarations.
type slotKey struct {
	Of    check.Key
	Role  role
	Index int
	// Kind keeps the values of a slot of one type, even while some of the code
	// that feeds it has not caught up with a changed signature.
	Kind types.BasicKind
}

type role uint8

const (
	parameter role = iota // of the function Of
	result                // of the function Of
	dispatch              // all parameters of the interface methods whose name is Of
)

// A feed puts the value of a term into a slot.
type feed struct {
	Slot slotKey
	Term int `json:",omitempty"`
	Step int `json:",omitempty"` // the call, for a parameter and a term that may be constant
}

// A param is a parameter that is reported if its term is constant.
type param struct {
	Slot slotKey
	Term int
	Step int
}
