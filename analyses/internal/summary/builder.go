package summary

import "slices"

// A Builder collects the summary of one declaration. It can be used again
// after Reset, and then allocates little.
type Builder struct {
	decl       Key
	dependency bool

	facts   []Fact
	index   map[Fact]uint32 // of facts that are not local
	rules   []draft
	parts   []Part
	steps   []Step
	stepIDs map[Step]uint32
	kept    []Step
	reports []Report
	links   []Link
	linked  map[Link]bool
	notes   []Note
}

// A draft is a rule that may still be rewritten or dropped.
type draft struct {
	head       uint32
	start, end uint32
	dead       bool
	vote       bool // it is counted, so no other rule can stand for it
}

// Reset starts the summary of decl. A dependency's summary keeps only what it
// says about itself, so that no result depends on which other functions of
// the dependencies happen to have been read.
func (b *Builder) Reset(decl Key, dependency bool) {
	*b = Builder{
		decl: decl, dependency: dependency,
		facts: b.facts[:0], rules: b.rules[:0], parts: b.parts[:0], steps: b.steps[:0],
		index: map[Fact]uint32{}, stepIDs: map[Step]uint32{}, linked: map[Link]bool{},
	}
}

// NewLocal returns a new fact that is private to the declaration.
func (b *Builder) NewLocal() Fact {
	f := Fact{b.decl, NewSlot(Local, uint64(len(b.facts)+1)<<2)}
	b.facts = append(b.facts, f)
	return f
}

// Fact returns the index of f.
func (b *Builder) Fact(f Fact) uint32 {
	if f.Scope() == Local {
		if f.Subject != b.decl || f.Slot == 0 {
			panic("a zero fact, or a local fact of another declaration, is used in a production")
		}
		return uint32(f.Slot>>2) - 1
	}
	i, ok := b.index[f]
	if !ok {
		i = uint32(len(b.facts))
		b.index[f] = i
		b.facts = append(b.facts, f)
	}
	return i
}

// Step returns the index of s.
func (b *Builder) Step(s Step) uint32 {
	i, ok := b.stepIDs[s]
	if !ok {
		i = uint32(len(b.steps))
		b.stepIDs[s] = i
		b.steps = append(b.steps, s)
	}
	return i
}

// Keep stores a step that no rule needs to mention, and returns its index in
// the finished summary.
func (b *Builder) Keep(s Step) int {
	b.kept = append(b.kept, s)
	return len(b.kept) - 1
}

// Rule adds a production.
func (b *Builder) Rule(head Fact, body []Part) {
	if b.dependency && (head.Subject.Decl != b.decl.Decl || head.Scope() > Up) {
		return
	}
	start := uint32(len(b.parts))
	b.parts = append(b.parts, body...)
	b.rules = append(b.rules, draft{head: b.Fact(head), start: start, end: uint32(len(b.parts))})
}

// Vote adds a production that stays even if the declaration repeats it.
func (b *Builder) Vote(head, condition Fact) {
	if !b.dependency {
		b.Rule(head, []Part{NewPart(Given, b.Fact(condition))})
		b.rules[len(b.rules)-1].vote = true
	}
}

// Report adds a report.
func (b *Builder) Report(r Report) {
	if !b.dependency {
		b.reports = append(b.reports, r)
	}
}

// Link adds a link, and reports whether it was new.
func (b *Builder) Link(l Link) bool {
	if l.Dynamic == l.Target || b.linked[l] {
		return false
	}
	b.linked[l] = true
	if !b.dependency || l.Dynamic.Decl == b.decl.Decl {
		b.links = append(b.links, l)
	}
	return true
}

// Note appends data to the note for a check.
func (b *Builder) Note(check string, data []byte) {
	if b.dependency {
		return
	}
	i := slices.IndexFunc(b.notes, func(n Note) bool { return n.Check == check })
	if i < 0 {
		i = len(b.notes)
		b.notes = append(b.notes, Note{Check: check})
	}
	b.notes[i].Data = append(b.notes[i].Data, data...)
}

// Finish simplifies the productions and returns the summary.
func (b *Builder) Finish() *Summary {
	b.simplify()
	s := &Summary{Steps: b.kept, Links: slices.Clip(b.links), Notes: b.notes}
	newFact := make([]uint32, len(b.facts)) // new index + 1
	locals := uint64(0)
	fact := func(i uint32) uint32 {
		if newFact[i] == 0 {
			f := b.facts[i]
			if f.Scope() == Local {
				// Numbered by what is left, so that an edit to code
				// that yields no production renames no fact.
				locals++
				f.Slot = NewSlot(Local, locals<<2)
			}
			s.Facts = append(s.Facts, f)
			newFact[i] = uint32(len(s.Facts))
		}
		return newFact[i] - 1
	}
	newStep := make([]uint32, len(b.steps))
	for _, r := range b.rules {
		head := fact(r.head)
		for _, p := range b.parts[r.start:r.end] {
			i := p.Index()
			if p.Kind() != StepPart {
				s.Parts = append(s.Parts, NewPart(p.Kind(), fact(i)))
				continue
			}
			if newStep[i] == 0 {
				s.Steps = append(s.Steps, b.steps[i])
				newStep[i] = uint32(len(s.Steps))
			}
			s.Parts = append(s.Parts, NewPart(StepPart, newStep[i]-1))
		}
		s.Rules = append(s.Rules, Rule{head, uint32(len(s.Parts))})
	}
	for _, r := range b.reports {
		r.Fact = fact(r.Fact)
		for i, u := range r.Unless {
			r.Unless[i] = fact(u)
		}
		s.Reports = append(s.Reports, r)
	}
	return s
}
