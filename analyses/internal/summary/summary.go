// Package summary holds what is left of a declaration once the checks have
// read it: productions, the steps that explain them, reports and links.
//
// Invariant: a summary is plain data. It has no pointer into go/types or
// go/ssa, and its positions count from its declaration, so it stays valid
// when the declaration moves and can be stored on disk. It is never written
// after Builder.Finish.
package summary

// A Summary is the contribution of one top-level declaration, with the
// function literals in it, to the program's grammar.
type Summary struct {
	Facts   []Fact // every fact that Rules and Reports mention
	Rules   []Rule
	Parts   []Part // the right sides of Rules, end to end
	Steps   []Step
	Reports []Report
	Links   []Link
	Notes   []Note
}

// A Rule is a production.
type Rule struct {
	Head uint32 // index into Facts
	End  uint32 // its right side ends at Parts[End], and starts where the rule before it ends
}

// Body returns the right side of the i-th rule, in witness order.
func (s *Summary) Body(i int) []Part {
	start := uint32(0)
	if i > 0 {
		start = s.Rules[i-1].End
	}
	return s.Parts[start:s.Rules[i].End]
}

// A Part is one element of a right side: a kind and an index.
type Part uint32

// A PartKind says what a Part indexes.
type PartKind uint8

const (
	Shown    PartKind = iota // a fact whose own witness is part of this one
	Given                    // a fact that must hold, but is not shown
	StepPart                 // a step
)

// NewPart returns the part of the given kind and index.
func NewPart(kind PartKind, index uint32) Part { return Part(index<<2 | uint32(kind)) }

// Kind says what p indexes.
func (p Part) Kind() PartKind { return PartKind(p & 3) }

// Index returns an index into Steps for a step, and into Facts otherwise.
func (p Part) Index() uint32 { return uint32(p >> 2) }

// An Offset is a position counted from the start of a declaration.
type Offset struct {
	Line   int32 // lines below the declaration's first
	Column int32 // from 1; on the first line, from the declaration's first byte
}

// From resolves o against the line and column of its declaration.
func (o Offset) From(line, column int) (int, int) {
	if o.Line == 0 {
		return line, column + int(o.Column) - 1
	}
	return line + int(o.Line), int(o.Column)
}

// A Step is one line of a witness.
type Step struct {
	At      Offset
	Message string
	Label   string // a short phrase for the finding's message; may be empty
}

// A Report turns a fact into a finding.
type Report struct {
	Check    string
	Message  string
	Fact     uint32   // index into Facts
	Unless   []uint32 // indices into Facts; none of them may hold
	Quorum   int      // if not zero, the last of Unless counts only with that many cheapest productions
	MaxSteps int      // if not zero, a longer witness cancels it
	At       Offset   // the finding's place, if Pinned
	Pinned   bool
	Gated    bool // the first of Unless cancels nothing, but is the Gate
	Weak     bool
}

// Vetoes returns the facts that cancel r whenever they hold.
func (r *Report) Vetoes() []uint32 {
	vetoes := r.Unless[:len(r.Unless)-min(r.Quorum, 1)]
	if r.Gated {
		return vetoes[1:]
	}
	return vetoes
}

// Gate returns the fact that must hold before the others of r matter.
func (r *Report) Gate() uint32 {
	if r.Gated {
		return r.Unless[0]
	}
	return r.Fact
}

// A Link says that a call of Dynamic may run Target, which may itself be dynamic.
type Link struct{ Dynamic, Target Key }

// A Note is input to a check's own solver.
type Note struct {
	Check string
	Data  []byte
}
