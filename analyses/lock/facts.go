package lock

import (
	"go/types"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// The summaries of a function for one mutex.
var (
	// takes(mode): it may lock the mutex without having unlocked it first.
	takes = check.Summary("lock.takes")
	// keeps: on no path does it release its caller's lock for good. A path on
	// which the lock is held goes on past a call only if this holds.
	keeps = check.Summary("lock.keeps")
	// leavesAlone: it has a callback, and never unlocks its caller's lock, even for a while.
	leavesAlone = check.Summary("lock.leavesAlone")
	// holds: it locks for its caller, whenever it succeeds.
	holds = check.Summary("lock.holds")
	// releases: it may unlock for its caller.
	releases = check.Summary("lock.releases")
)

var (
	// invokes(f, parameter, method): f may call that method of an interface that it is given.
	invokes = check.Summary("lock.invokes")
	// prints(f): f hands its variadic arguments to fmt or log.
	prints = check.Summary("lock.prints")
	// releasedElsewhere(field or variable): some function unlocks such a mutex
	// without having locked it, so another may well lock it on purpose for its caller.
	releasedElsewhere = check.Global("lock.releasedElsewhere")
)

// A subject is a function, and the name under which its summaries speak of a mutex.
type subject struct {
	fn   check.Key
	slot int // a parameter's index, or one of the constants below
	name string
}

const (
	// inVariable: the name starts with a package variable.
	inVariable = check.Receiver - 1 - iota
	// inOwner: fn is a callback, and the name starts with the type of the very
	// value that it was given to. Only takes is stated.
	inOwner
	// inIterator+i: fn returns a function, which is the one that takes the
	// mutex of fn's i-th parameter. Only takes is stated.
	inIterator = 1000
)

func (s subject) fact(r check.Relation) check.Fact {
	return r.Of(s.fn, s.slot).With(check.NameKey(s.name))
}

func (s subject) takes(mode flow.Mode) check.Fact {
	return takes.Of(s.fn, s.slot, int(mode)).With(check.NameKey(s.name))
}

// full reports whether all the summaries are stated of s.
func (s subject) full() bool { return s.slot >= inVariable && s.slot < inIterator+check.Receiver }

func variableName(pkg *types.Package, variable, path string) string {
	return pkg.Path() + " " + variable + path
}

// ownerName returns the name of a mutex for inOwner, or "" if t has no name.
func ownerName(t types.Type, path string) string {
	named := model.Named(t)
	if named == nil || named.Obj().Pkg() == nil {
		return ""
	}
	return variableName(named.Obj().Pkg(), named.Obj().Name(), path)
}
