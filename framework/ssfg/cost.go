package ssfg

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
)

// A Cost is the price of a derivation.
type Cost = uint64

// Inf is the cost of a nonterminal that derives nothing.
const Inf Cost = math.MaxUint64

// A Func names a cost function: [Sum], [Max], or a result of [Solver.Define].
type Func uint32

// The built-in cost functions. Both are strict when the weight is positive.
const (
	Sum Func = iota // the weight plus the sum of the body's costs
	Max             // the weight plus the greatest of the body's costs

	firstDefined
)

// The reasons for which a batch can fail.
var (
	ErrNotStrict   = errors.New("cost function is not strictly superior")
	ErrOverflow    = errors.New("cost overflows")
	ErrUnknownFunc = errors.New("cost function is not defined")
)

// An Error tells which production made a batch fail.
type Error struct {
	ID   ID          // the production; if the batch added it, it is gone again
	Head Nonterminal // its head
	Err  error       // ErrNotStrict, ErrOverflow or ErrUnknownFunc
}

// Error returns the reason and the production.
func (e *Error) Error() string {
	return fmt.Sprintf("production %d of nonterminal %d: %v", e.ID, e.Head, e.Err)
}

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }

// Define registers a cost function. It is called with a production's weight,
// which it may read in any way, and with the costs of the body, all finite. It
// must be pure, must not keep args, and returns [Inf] to report an overflow.
//
// The solver checks that the result exceeds every argument. It cannot check
// that f is monotone; if f is not, the solution is still the same after any
// order of edits, but a dearer argument may hide a cheaper derivation.
func (s *Solver) Define(f func(weight Cost, args []Cost) Cost) Func {
	s.funcs = append(s.funcs, f)
	return firstDefined + Func(len(s.funcs)-1)
}

// A value is a cost, and the length of the run of free steps that ends in it.
// Values are ordered lexicographically. Without AllowZeroCosts, steps is zero.
type value struct {
	cost  Cost
	steps uint32
}

var infinite = value{cost: Inf}

func (v value) less(w value) bool { return v.cost < w.cost || v.cost == w.cost && v.steps < w.steps }

// evaluate returns the value of a production, given the current values of its body.
func (s *Solver) evaluate(r *rule) (value, error) {
	var top value
	args := s.args[:0]
	s.work.Visits++
	for _, u := range s.body(r) {
		s.work.Visits++
		v := s.nodes[u.symbol].value()
		if v.cost == Inf {
			return infinite, nil
		}
		if top.less(v) {
			top = v
		}
		args = append(args, v.cost)
	}
	s.args = args

	cost := r.weight
	switch {
	case r.fn == Sum:
		for _, a := range args {
			cost = saturatingAdd(cost, a)
		}
	case r.fn == Max:
		cost = saturatingAdd(cost, top.cost)
	case int(r.fn-firstDefined) < len(s.funcs):
		cost = s.funcs[r.fn-firstDefined](cost, args)
	default:
		return infinite, ErrUnknownFunc
	}

	switch {
	case cost == Inf:
		return infinite, ErrOverflow
	case cost > top.cost || len(args) == 0:
		return value{cost: cost}, nil
	case cost == top.cost && s.allowZero:
		return value{cost, top.steps + 1}, nil
	}
	return infinite, ErrNotStrict
}

// valueOf is evaluate for the middle of a batch. Arguments may still be out of
// date then, so a failure only makes the production a suspect: an update must
// not fail where a solve from scratch would not.
func (s *Solver) valueOf(id ID) value {
	v, err := s.evaluate(&s.rules[id])
	if err != nil {
		s.suspect = append(s.suspect, id)
	}
	return v
}

// verdict returns the error of a suspect that still fails on the final costs, if any.
func (s *Solver) verdict() error {
	for _, id := range s.suspect {
		if _, err := s.evaluate(&s.rules[id]); err != nil {
			return &Error{id, s.rules[id].head, err}
		}
	}
	return nil
}

func saturatingAdd(a, b Cost) Cost {
	sum, carry := bits.Add64(a, b, 0)
	return sum | -carry
}
