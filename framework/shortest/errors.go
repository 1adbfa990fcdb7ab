package shortest

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The kinds of [Error], for use with [errors.Is].
var (
	// ErrInvalid is a weight that is NaN or infinite, the removal of an arc that
	// is not there, or an unknown algorithm.
	ErrInvalid = errors.New("invalid input")
	// ErrUnsupported is a weight, change or cycle that the chosen algorithm
	// cannot take, though another can.
	ErrUnsupported = errors.New("not supported by the algorithm")
	// ErrNegativeCycle is a cycle of negative length.
	ErrNegativeCycle = errors.New("negative cycle")
	// ErrOverflow is a set of weights whose sums might not fit their type, in
	// range or in precision.
	ErrOverflow = errors.New("overflow")
	// ErrTooLarge is an all-pairs table that would exceed [Workload.Memory].
	ErrTooLarge = errors.New("table too large")
)

// An Error says why [New] or [Paths.Apply] refused its input. They return no other type.
type Error struct {
	// Index is the position of the arc or change at fault in the slice that was
	// passed, or -1 if no single one is. For a cycle it is the last one on it.
	Index int
	// Cycle holds the vertices of the cycle at fault, if any, starting and
	// ending with the smallest.
	Cycle []int

	kind    error
	message string
}

// Error describes the fault, and names its vertices.
func (e *Error) Error() string { return e.message }

// Unwrap returns the kind of the error, such as [ErrNegativeCycle].
func (e *Error) Unwrap() error { return e.kind }

func refuse(kind error, index int, format string, args ...any) *Error {
	return &Error{Index: index, kind: kind, message: fmt.Sprintf(format, args...)}
}

// cycleError reports the cycle through the given vertices, which it takes over.
func cycleError(cycle []int, negative bool) *Error {
	start := slices.Index(cycle, slices.Min(cycle))
	cycle = slices.Concat(cycle[start:], cycle[:start+1])
	const longest = 40 // vertices in a message
	var words []string
	for _, v := range cycle[:min(len(cycle), longest)] {
		words = append(words, strconv.Itoa(v))
	}
	if len(cycle) > longest {
		words = append(words, fmt.Sprintf("... (%d arcs in all)", len(cycle)-1))
	}
	text := strings.Join(words, " -> ")
	err := refuse(ErrNegativeCycle, -1, "negative cycle %s", text)
	if !negative {
		err = refuse(ErrUnsupported, -1, "%s needs every cycle to be positive, but %s has length zero; %s allows that", CycleSSSP, text, BatchSSSP)
	}
	err.Cycle = cycle
	return err
}
