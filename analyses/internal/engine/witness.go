package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Step is a step of a witness, with the declaration that it counts from.
type Step struct {
	Decl uint64
	*summary.Step
}

// A tree is the cheapest derivation of a fact, less its side conditions.
// Subtrees are shared, so its steps can be exponentially many.
type tree struct {
	items []item // no subtree among them is without steps
	steps int    // at most maxSteps
}

// An item is a step or a subtree.
type item struct {
	step Step
	tree *tree
}

func (t *tree) addStep(s Step) {
	t.items = append(t.items, item{step: s})
	t.steps = min(t.steps+1, maxSteps)
}

// witnesses holds the derivations that have been read. Most edits change no
// production, and lie on no witness, and then all of them stay.
type witnesses struct {
	trees   map[uint64]*tree // by the ID of the fact
	through map[uint64]bool  // the declarations whose rules they use
}

func newWitnesses() witnesses { return witnesses{map[uint64]*tree{}, map[uint64]bool{}} }

// derive returns the derivation of a fact that holds. Of equally cheap
// productions it takes the first by owner and index, which are hashes of names
// and places in a summary, and so do not depend on the history of edits.
func (e *Engine) derive(id uint64) *tree {
	known := e.witnesses.trees
	if t := known[id]; t != nil {
		return t
	}
	best, rule := owner{}, -1
	for o, i := range e.grammar.Cheapest(id) {
		if rule < 0 || cmp.Or(cmp.Compare(o.via, best.via), cmp.Compare(o.decl, best.decl), i-rule) < 0 {
			best, rule = o, i
		}
	}
	if best.via != 0 {
		known[id] = e.derive(best.via)
		return known[id]
	}
	s, t := e.decls[best.decl], &tree{}
	e.witnesses.through[best.decl] = true
	for _, part := range s.Body(int(s.stated[rule])) {
		switch part.Kind() {
		case summary.StepPart:
			t.addStep(Step{best.decl, &s.Steps[part.Index()]})
		case summary.Shown:
			if sub := e.derive(s.Facts[part.Index()].ID()); sub.steps > 0 {
				t.items = append(t.items, item{tree: sub})
				t.steps = min(t.steps+sub.steps, maxSteps)
			}
		}
	}
	known[id] = t
	return t
}

// walk calls visit on the steps, forwards or backwards, until it returns
// false. If seen is not nil, a subtree is entered only once.
func (t *tree) walk(backwards bool, seen map[*tree]bool, visit func(Step) bool) bool {
	for i := range t.items {
		if backwards {
			i = len(t.items) - 1 - i
		}
		it := t.items[i]
		switch {
		case it.tree == nil:
			if !visit(it.step) {
				return false
			}
		case !seen[it.tree]:
			if seen != nil {
				seen[it.tree] = true
			}
			if !it.tree.walk(backwards, seen, visit) {
				return false
			}
		}
	}
	return true
}

// last returns the last step that passes the test.
func (t *tree) last(test func(Step) bool) (found Step, ok bool) {
	ok = !t.walk(true, map[*tree]bool{}, func(s Step) bool {
		found = s
		return !test(s)
	})
	return found, ok
}

// maxWitness is the most steps that a witness shows. A longer one loses its middle.
const maxWitness = 100

func (t *tree) flatten() []Step {
	take := func(backwards bool, n int) (steps []Step) {
		t.walk(backwards, nil, func(s Step) bool {
			steps = append(steps, s)
			return len(steps) < n
		})
		return steps
	}
	if t.steps <= maxWitness {
		return take(false, maxWitness)
	}
	head, tail := take(false, maxWitness/2), take(true, maxWitness/2)
	slices.Reverse(tail)
	gap := &head[len(head)-1]
	message := fmt.Sprintf("%d more steps follow from here", t.steps-maxWitness+1)
	if t.steps == maxSteps {
		message = "over a billion more steps follow from here"
	}
	gap.Step = &summary.Step{At: gap.At, Message: message}
	return append(head, tail...)
}
