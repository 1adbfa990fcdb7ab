package shortest

import (
	"cmp"
	"slices"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// apply is Apply, except that a failure leaves new vertices numbered.
func (p *Paths[W]) apply(changes []Change[W]) *Error {
	last, err := p.decisive(changes)
	if err != nil {
		return err
	}
	edits, err := p.edits(changes, last)
	if err != nil {
		return err
	}
	if len(edits) > 0 {
		n := len(p.vertices.names)
		if err := p.checkSize(n); err != nil {
			return err
		}
		if err := try(p.graph, n, edits, func() *Error { return p.backend.update(edits) }); err != nil {
			return blame(err, len(changes), func(i int) (Arc[W], bool) { return changes[i].arc(), !changes[i].Remove })
		}
	}
	for _, i := range last {
		if c := changes[i]; c.From == c.To && c.Remove {
			delete(p.loops, c.From)
		} else if c.From == c.To {
			p.loops[c.From] = c.Weight
		}
	}
	return nil
}

func (c Change[W]) arc() Arc[W] { return Arc[W]{c.From, c.To, c.Weight} }

// decisive returns the index of the last change to each arc, in order. It
// refuses the first change that makes no sense where it stands.
func (p *Paths[W]) decisive(changes []Change[W]) ([]int, *Error) {
	latest := map[[2]int]int{}
	for i, c := range changes {
		before, seen := latest[[2]int{c.From, c.To}]
		if !c.Remove {
			if err := checkNumber(c.arc(), i); err != nil {
				return nil, err
			}
		} else if seen && changes[before].Remove || !seen && !p.hasArc(c.From, c.To) {
			return nil, refuse(ErrInvalid, i, "there is no arc %d -> %d to remove", c.From, c.To)
		}
		latest[[2]int{c.From, c.To}] = i
	}
	last := make([]int, 0, len(latest))
	for _, i := range latest {
		last = append(last, i)
	}
	slices.Sort(last)
	return last, nil
}

func (p *Paths[W]) hasArc(from, to int) bool {
	if from == to {
		_, ok := p.loops[from]
		return ok
	}
	return p.weight(from, to) != p.graph.Inf
}

func (p *Paths[W]) weight(from, to int) W {
	if u, v := p.vertices.find(from), p.vertices.find(to); u >= 0 && v >= 0 {
		return p.graph.Weight(u, v)
	}
	return p.graph.Inf
}

// edits checks the changes at the given indices, and returns those that alter
// the graph, sorted by arc. It numbers their new vertices.
func (p *Paths[W]) edits(changes []Change[W], indices []int) ([]graph.Edit[W], *Error) {
	edits := make([]graph.Edit[W], 0, len(indices))
	for _, i := range indices {
		c := changes[i]
		e := graph.Edit[W]{Old: p.weight(c.From, c.To), New: c.Weight}
		if c.Remove {
			e.New = p.graph.Inf
		} else if err := p.checkWeight(c.arc(), i); err != nil {
			return nil, err
		}
		if c.From == c.To || e.Old == e.New {
			continue
		}
		if err := p.checkDirection(c, e, i); err != nil {
			return nil, err
		}
		e.From, e.To = p.vertices.add(c.From), p.vertices.add(c.To)
		edits = append(edits, e)
	}
	slices.SortFunc(edits, func(a, b graph.Edit[W]) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
	})
	return edits, nil
}
