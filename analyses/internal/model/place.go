package model

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A Place is a value that takes part in a call.
type Place struct {
	Role Role
	// Index counts arguments from zero as the call is written, so each
	// argument of a variadic parameter has its own.
	Index int
	// Rest includes the arguments after Index.
	Rest bool
	// Field, if set, selects a field of the argument or receiver.
	Field string
}

// A Role says what kind of value a Place is.
type Role uint8

const (
	Argument Role = iota // arg1, arg1..., arg1.Field
	Receiver             // receiver, receiver.Field
	Result               // result: all of them
	Context              // context[arg1]: the request-scoped value whose key is that argument
)

var placeSyntax = regexp.MustCompile(`^(?:(?:receiver|arg(\d{1,3}))(?:\.([\pL_][\pL\d_]*))?|arg(\d{1,3})\.\.\.|result|context\[arg(\d{1,3})\])$`)

// ParsePlace reads a place.
func ParsePlace(text string) (Place, error) {
	m := placeSyntax.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil {
		return Place{}, fmt.Errorf(`%q is not a place such as "arg0", "arg1...", "receiver" or "result"`, text)
	}
	p := Place{Field: m[2], Rest: m[3] != ""}
	switch {
	case m[0] == "result":
		p.Role = Result
	case strings.HasPrefix(m[0], "receiver"):
		p.Role = Receiver
	default:
		if m[4] != "" {
			p.Role = Context
		}
		p.Index, _ = strconv.Atoi(m[1] + m[3] + m[4]) // one of them has matched up to three digits
	}
	return p, nil
}

// SinkKinds are the names of the kinds of sink.
var SinkKinds = [...]string{"command", "sql", "path", "url", "other"}
