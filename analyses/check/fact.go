package check

import (
	"encoding/binary"
	"go/token"
	"go/types"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Key names what a fact is about: a function, a field, a variable, a type.
// Keys are comparable, hold no position, and are the same in every process.
type Key summary.Key

// FuncKey returns the key of a function or method. The instances of a generic
// function share its key.
func FuncKey(fn *types.Func) Key { return Key(callee.FuncKey(fn)) }

// FieldKey returns the key of the i-th field of t, a struct or a pointer to one.
func FieldKey(t types.Type, i int) Key { return Key(callee.FieldKey(t, i)) }

// GlobalKey returns the key of a package-level variable.
func GlobalKey(v types.Object) Key { return Key(callee.GlobalKey(v)) }

// TypeKey returns a key that identical types share.
func TypeKey(t types.Type) Key { return Key(callee.TypeKey(t)) }

// NameKey returns a key for any name.
func NameKey(name string) Key { return Key(summary.Named(summary.Hash(1, name))) }

// Dynamic reports whether k stands for the possible targets of a call through
// an interface or a function value. It may have none.
func (k Key) Dynamic() bool { return summary.Key(k).Dynamic() }

// KeySize is the number of bytes that [Key.Append] adds.
const KeySize = 16

// Append adds the encoding of k to a note.
func (k Key) Append(note []byte) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(note, k.Decl), k.Part)
}

// ReadKey decodes the key at the start of a note.
func ReadKey(note []byte) Key {
	return Key{binary.LittleEndian.Uint64(note), binary.LittleEndian.Uint64(note[8:])}
}

// A Relation is a family of facts. Its name must be unique among all checks;
// start it with the check's.
type Relation struct{ slot uint64 }

// Summary returns a relation that says what a function may do, such as "may
// return nil". Only the function itself should derive it. It holds of a
// dynamic callee if it holds of any target. It is the only kind that
// dependencies contribute, and using it is what makes a dependency's function be read.
func Summary(name string) Relation { return newRelation(summary.Up, name) }

// Context returns a relation that says how a function may be called, such as
// "may be given request data". Callers derive it. If it holds of a dynamic
// callee, it holds of every target.
func Context(name string) Relation { return newRelation(summary.Down, name) }

// Global returns a relation that any function of the program may derive, such
// as "this field is assigned somewhere".
func Global(name string) Relation { return newRelation(summary.Global, name) }

func newRelation(scope summary.Scope, name string) Relation {
	return Relation{summary.NewSlot(scope, summary.Hash(0, name))}
}

// Of returns the fact of r about subject, with further arguments such as a
// parameter's index.
func (r Relation) Of(subject Key, args ...int) Fact {
	f := Fact{summary.Fact{Subject: summary.Key(subject), Slot: r.slot}}
	for _, arg := range args {
		f = f.extend(uint64(arg))
	}
	return f
}

// A Fact says that something may happen. It holds if it can be derived.
// Facts are comparable. The zero Fact must not be used in a production.
type Fact struct{ fact summary.Fact }

// With returns a fact of a relation with a key as one more argument.
func (f Fact) With(arg Key) Fact { return f.extend(arg.Decl).extend(arg.Part) }

func (f Fact) extend(arg uint64) Fact {
	f.fact.Slot = summary.NewSlot(f.fact.Scope(), summary.Mix(f.fact.Slot, arg))
	return f
}

// A Part is an element of a production's right side: a [Fact], a [Step], or
// the result of [Given].
type Part interface{ index(*Pass) summary.Part }

func (f Fact) index(p *Pass) summary.Part {
	return summary.NewPart(summary.Shown, p.unit.Out.Fact(f.fact))
}

type given Fact

// Given returns a part that needs f to hold, but leaves its steps out of the witness.
func Given(f Fact) Part { return given(f) }

func (g given) index(p *Pass) summary.Part {
	return summary.NewPart(summary.Given, p.unit.Out.Fact(g.fact))
}

// A Step is one line of a witness, and costs one.
type Step struct {
	Pos     token.Pos // inside the declaration being read
	Message string    // plain words, without line numbers
	// Label is an optional short phrase, such as an expression, that a
	// report's message can quote. It also identifies a finding at this step.
	Label string
}

func (s Step) index(p *Pass) summary.Part {
	return summary.NewPart(summary.StepPart, p.unit.Out.Step(p.stored(s)))
}

// A Report makes a finding of a fact. Of the findings of one check at one
// place, only the strongest with the shortest witness is shown.
type Report struct {
	Fact Fact
	// If, when set, is a cheaper fact that holds whenever Fact does. What only
	// Fact needs is not solved for until If holds.
	If Fact
	// Unless lists facts that cancel the finding. Productions have no negation.
	Unless []Fact
	// Vote, if it has a Quorum, cancels the finding too.
	Vote Vote
	// MaxSteps, if positive, cancels the finding when its witness is longer.
	MaxSteps int
	// Message may hold {first} and {last}, which stand for the first and the
	// last label in the witness, and {here}, the label at the finding's place.
	Message string
	// Pos places the finding. Without it, the finding sits on the last step
	// of its witness that lies in the code being checked.
	Pos token.Pos
	// Weak marks a finding that is shown only in strict mode.
	Weak bool
}

// A Vote counts, which productions cannot. It passes when at least Quorum
// votes for Fact, which must be [Global], have been cast with [Pass.Cast].
type Vote struct {
	Fact   Fact
	Quorum int
}
