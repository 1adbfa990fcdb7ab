package summary

import "github.com/incranalyze/incranalyze/analyses/internal/wire"

// Code writes or reads a summary.
func Code(c *wire.Codec, s *Summary) {
	// Most facts are local, and follow from the last local one.
	var local Fact
	wire.Slice(c, &s.Facts, func(c *wire.Codec, f *Fact) {
		next := Fact{local.Subject, local.Slot + 1<<2}
		follows := *f == next
		if c.Bool(&follows); !follows {
			codeKey(c, &f.Subject)
			c.Hash(&f.Slot)
		} else if c.Reading() {
			*f = next
		}
		if f.Scope() == Local {
			local = *f
		}
	})
	wire.Slice(c, &s.Rules, func(c *wire.Codec, r *Rule) {
		wire.Int(c, &r.Head)
		wire.Int(c, &r.End)
	})
	wire.Slice(c, &s.Parts, wire.Int)
	wire.Slice(c, &s.Steps, func(c *wire.Codec, s *Step) {
		CodeOffset(c, &s.At)
		c.String(&s.Message)
		c.String(&s.Label)
	})
	wire.Slice(c, &s.Reports, func(c *wire.Codec, r *Report) {
		c.String(&r.Check)
		c.String(&r.Message)
		wire.Int(c, &r.Fact)
		wire.Slice(c, &r.Unless, wire.Int)
		wire.Int(c, &r.Quorum)
		wire.Int(c, &r.MaxSteps)
		CodeOffset(c, &r.At)
		c.Bool(&r.Pinned)
		c.Bool(&r.Gated)
		c.Bool(&r.Weak)
	})
	wire.Slice(c, &s.Links, func(c *wire.Codec, l *Link) {
		codeKey(c, &l.Dynamic)
		codeKey(c, &l.Target)
	})
	wire.Slice(c, &s.Notes, func(c *wire.Codec, n *Note) {
		c.String(&n.Check)
		c.Bytes(&n.Data)
	})
}

// CodeOffset writes or reads an offset.
func CodeOffset(c *wire.Codec, o *Offset) {
	wire.Int(c, &o.Line)
	wire.Int(c, &o.Column)
}

func codeKey(c *wire.Codec, k *Key) {
	c.Hash(&k.Decl)
	hasPart := k.Part != 0
	if c.Bool(&hasPart); hasPart {
		c.Hash(&k.Part)
	}
}
