// Package attribute evaluates attribute grammars on trees that are being edited.
//
// A [Symbol] is a sort of node, and lists the attributes that such nodes have. A
// [Production] is one shape of node. Its rules define the node's synthesized
// attributes and its children's inherited ones, from other attributes of the
// node and its children. Every node also has a label, of a type L that the
// grammar chooses, for such things as an identifier's name.
//
// Each attribute of each node is a gate of a circuit. [Tree.Replace] evaluates
// the rules of the nodes that it brings in or moves to the top of the edit, and
// beyond those only rules with an input whose value changed, once each.
package attribute

import (
	"fmt"
	"slices"
)

// declaration is what an attribute is apart from the type of its values.
type declaration struct {
	name      string
	inherited bool
	equal     func(a, b cell) bool
}

func (d *declaration) declared() *declaration { return d }

// A cell is the value of one attribute of one node. One circuit holds attributes
// of many types, so the type is erased here and restored by [unwrap].
type cell struct {
	of    *declaration // nil until the first evaluation
	value any
}

func unwrap[V any](c cell) V {
	v, _ := c.value.(V) // fails only for a nil interface, and then v is right
	return v
}

func equalCells(a, b cell) bool { return a.of == b.of && (a.of == nil || a.of.equal(a, b)) }

// An Attribute names a value of type V that nodes carry.
type Attribute[V any] struct{ *declaration }

// A Declaration is an [Attribute] of any type.
type Declaration interface{ declared() *declaration }

// Synthesized declares an attribute that a node's own production defines. A
// change goes no further than a value that is equal to the old one.
func Synthesized[V any](name string, equal func(a, b V) bool) Attribute[V] {
	return Attribute[V]{&declaration{name: name, equal: func(a, b cell) bool { return equal(unwrap[V](a), unwrap[V](b)) }}}
}

// Inherited declares an attribute that the production of a node's parent
// defines. Where that has no rule for it, the node gets its parent's value of
// the same attribute.
func Inherited[V any](name string, equal func(a, b V) bool) Attribute[V] {
	a := Synthesized(name, equal)
	a.inherited = true
	return a
}

// Same reports whether a == b. It is the usual argument of [Synthesized] and [Inherited].
func Same[V comparable](a, b V) bool { return a == b }

// self, in place of a child's index, is the node that a production builds.
const self = -1

// A place is an attribute of a production's node or of one of its children.
type place struct {
	attr  *declaration
	child int
}

func (p place) placed() place { return p }

func (p place) describe() string {
	if p.child == self {
		return "the node's " + p.attr.name
	}
	return fmt.Sprintf("%s of child %d", p.attr.name, p.child)
}

// An Occurrence is an attribute as a rule sees it: that of the production's node
// or of one of its children.
type Occurrence[V any] struct{ place }

// An Input is an [Occurrence] of any type.
type Input interface{ placed() place }

// Self returns the attribute of the node that a production builds.
func (a Attribute[V]) Self() Occurrence[V] { return Occurrence[V]{place{a.declaration, self}} }

// Child returns the attribute of a production's child number i, counted from 0.
// It panics if i is negative.
func (a Attribute[V]) Child(i int) Occurrence[V] {
	if i < 0 {
		panic(fmt.Sprintf("attribute: negative child number %d", i))
	}
	return Occurrence[V]{place{a.declaration, i}}
}

// Inputs holds the values that a rule reads. It is valid only while the rule runs.
type Inputs struct {
	rule   *rule
	values []cell
}

// Get returns the occurrence's value. It panics if [Define] was not told that the rule reads it.
func (o Occurrence[V]) Get(in Inputs) V {
	i := slices.Index(in.rule.reads, o.place)
	if i < 0 {
		panic(fmt.Sprintf("attribute: the rule for %s reads %s, which is not among its inputs",
			in.rule.target.describe(), o.describe()))
	}
	return unwrap[V](in.values[i])
}

// A Symbol is a sort of node, such as "expression", in trees with labels of type L.
type Symbol[L any] struct {
	name  string
	attrs []*declaration
}

// NewSymbol returns a sort of node that has the given attributes.
func NewSymbol[L any](name string, attributes ...Declaration) *Symbol[L] {
	s := &Symbol[L]{name: name}
	for _, a := range attributes {
		if s.index(a.declared()) < 0 {
			s.attrs = append(s.attrs, a.declared())
		}
	}
	return s
}

func (s *Symbol[L]) index(a *declaration) int { return slices.Index(s.attrs, a) }

// A Production is a shape of node: its symbol, its children's symbols, and rules.
// Once it has a node in a tree, it can be shared between goroutines.
type Production[L any] struct {
	name     string
	symbol   *Symbol[L]
	children []*Symbol[L]
	rules    []*labelRule[L]
	sealed   bool  // the rules are complete, and trees rely on them
	err      error // the first mistake in the rules
}

type rule struct {
	target place
	reads  []place
}

type labelRule[L any] struct {
	rule
	compute func(label L, values []cell) cell // nil to copy the one input
}

// Production returns a new shape for nodes of s, with children of the given symbols.
func (s *Symbol[L]) Production(name string, children ...*Symbol[L]) *Production[L] {
	return &Production[L]{name: name, symbol: s, children: slices.Clone(children)}
}

// Define gives p the rule for target, which is a synthesized attribute of the
// node or an inherited attribute of a child. The rule must be a pure function of
// the node's label and of the occurrences listed in reads.
//
// Mistakes are reported when a node of p first enters a tree. Calling Define
// after that panics.
func Define[L, V any](p *Production[L], target Occurrence[V], compute func(label L, in Inputs) V, reads ...Input) {
	if p.sealed {
		panic(fmt.Sprintf("attribute: production %s gets a rule when it is already in use", p.name))
	}
	r := &labelRule[L]{rule: rule{target: target.place}}
	for _, in := range reads {
		r.reads = append(r.reads, in.placed())
	}
	r.compute = func(label L, values []cell) cell {
		return cell{target.attr, compute(label, Inputs{&r.rule, values})}
	}
	for _, at := range append([]place{r.target}, r.reads...) {
		if at.child >= len(p.children) || p.symbolAt(at.child).index(at.attr) < 0 {
			p.fail("a rule names %s, which does not exist", at.describe())
		}
	}
	if !definable(r.target) {
		p.fail("%s is for another production to define", r.target.describe())
	}
	if p.defines(r.target) {
		p.fail("%s has two rules", r.target.describe())
	}
	p.rules = append(p.rules, r)
}

func definable(at place) bool { return at.attr.inherited == (at.child != self) }

func (p *Production[L]) defines(at place) bool {
	return slices.ContainsFunc(p.rules, func(r *labelRule[L]) bool { return r.target == at })
}

func (p *Production[L]) symbolAt(child int) *Symbol[L] {
	if child == self {
		return p.symbol
	}
	return p.children[child]
}

func (p *Production[L]) fail(format, subject string) {
	if p.err == nil {
		p.err = fmt.Errorf("attribute: production %s: %s", p.name, fmt.Sprintf(format, subject))
	}
}

// seal adds the rules that copy inherited attributes, and reports any mistake in p.
func (p *Production[L]) seal() error {
	if p.sealed {
		return p.err
	}
	p.sealed = true
	for child := self; child < len(p.children); child++ {
		for _, a := range p.symbolAt(child).attrs {
			switch at := (place{a, child}); {
			case !definable(at) || p.defines(at):
			case a.inherited && p.symbol.index(a) >= 0:
				p.rules = append(p.rules, &labelRule[L]{rule: rule{at, []place{{a, self}}}})
			default:
				p.fail("%s has no rule", at.describe())
			}
		}
	}
	return p.err
}
