package engine

import (
	"iter"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// reports tracks which reports stand: those whose fact holds, and none of
// whose cancelling facts do. Most never stand, so a batch looks only at those
// that are new or whose facts it changed, and only a report's gate is wanted
// until that holds.
type reports struct {
	watchers     map[uint64][]reportRef // by the ID of each fact that a report reads
	fresh        []reportRef            // added since the last review
	strong, weak map[reportRef]bool     // those that stand
	armed        map[reportRef]bool     // those whose other facts are wanted too
	reviewed     bool
}

type reportRef struct {
	decl  uint64
	index int
}

func newReports() reports {
	return reports{
		watchers: map[uint64][]reportRef{}, armed: map[reportRef]bool{},
		strong: map[reportRef]bool{}, weak: map[reportRef]bool{},
	}
}

// watch takes on the reports of a declaration, and wants their gates.
func (e *Engine) watch(decl uint64, s *summary.Summary) {
	for i := range s.Reports {
		report, ref := &s.Reports[i], reportRef{decl, i}
		if report.Weak && !e.wantWeak {
			continue
		}
		e.read(ref, s, report.Gate())
		if e.reviewed && e.holds(s.Facts[report.Gate()]) { // as before the edit, most likely
			e.arm(ref, s)
		}
		e.fresh = append(e.fresh, ref)
	}
}

// arm wants the other facts of a report.
func (e *Engine) arm(ref reportRef, s *summary.Summary) {
	e.armed[ref] = true
	report := &s.Reports[ref.index]
	others := report.Unless
	if report.Gated {
		others = others[1:]
		e.read(ref, s, report.Fact)
	}
	for _, fact := range others {
		e.read(ref, s, fact)
	}
}

func (e *Engine) read(ref reportRef, s *summary.Summary, fact uint32) {
	id := s.Facts[fact].ID()
	e.watchers[id] = append(e.watchers[id], ref)
	if s.Facts[fact].Scope() == summary.Local {
		e.open(e.decls[ref.decl], fact)
	} else {
		e.want(s.Facts[fact])
	}
}

func (r *reports) unwatch(decl uint64, s *summary.Summary) {
	for i, report := range s.Reports {
		ref := reportRef{decl, i}
		delete(r.strong, ref)
		delete(r.weak, ref)
		delete(r.armed, ref)
		removeFrom(r.watchers, s.Facts[report.Fact].ID(), ref)
		for _, unless := range report.Unless {
			removeFrom(r.watchers, s.Facts[unless].ID(), ref)
		}
	}
}

// review looks again at the new reports, and at those that read a changed
// fact. Those that it arms are left in e.fresh, for when their facts are solved.
func (e *Engine) review(changed []uint64) {
	var waiting []reportRef
	if e.reviewed { // before that, all are new
		for _, id := range changed {
			e.fresh = append(e.fresh, e.watchers[id]...)
		}
	}
	for _, ref := range e.fresh {
		s := e.summaries[ref.decl]
		if s == nil || ref.index >= len(s.Reports) {
			continue // replaced again since it was added
		}
		report, set := &s.Reports[ref.index], e.strong
		if report.Weak && !e.wantWeak {
			continue
		} else if report.Weak {
			set = e.weak
		}
		holds := func(fact uint32) bool { return e.holds(s.Facts[fact]) }
		if !e.armed[ref] && len(report.Unless) > 0 && holds(report.Gate()) {
			e.arm(ref, s)
			waiting = append(waiting, ref)
		} else if holds(report.Gate()) && holds(report.Fact) && !slices.ContainsFunc(report.Vetoes(), holds) {
			set[ref] = true
		} else {
			delete(set, ref)
		}
	}
	e.fresh, e.reviewed = waiting, true
}

// outvoted reports whether a vote cancels a report that stands. A count can
// change while no cost does, so it is taken each time.
func (e *Engine) outvoted(s *summary.Summary, report *summary.Report) bool {
	if report.Quorum == 0 {
		return false
	}
	votes := 0
	for range e.grammar.Cheapest(s.Facts[report.Unless[len(report.Unless)-1]].ID()) {
		if votes++; votes == report.Quorum {
			return true
		}
	}
	return false
}

// standing yields the strong reports that stand, and the weak ones if asked.
func (r *reports) standing(weak bool) iter.Seq[reportRef] {
	return func(yield func(reportRef) bool) {
		for ref := range r.strong {
			if !yield(ref) {
				return
			}
		}
		for ref := range r.weak {
			if !weak || !yield(ref) {
				return
			}
		}
	}
}
