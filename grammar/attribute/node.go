package attribute

import (
	"fmt"
	"slices"

	"github.com/incranalyze/incranalyze/framework/circuit"
)

// A Node is a node of a tree, or one that is waiting to be put into a tree.
type Node[L any] struct {
	production *Production[L]
	label      L
	children   []*Node[L]

	// These are nil outside a tree.
	tree   *Tree[L]
	parent *Node[L]
	gates  []circuit.Gate // one for each attribute of the symbol

	incoming bool // met by the edit under way
}

// Node returns a node of this shape. Its children are checked when it enters a tree.
func (p *Production[L]) Node(label L, children ...*Node[L]) *Node[L] {
	return &Node[L]{production: p, label: label, children: slices.Clone(children)}
}

// Production returns the node's shape.
func (n *Node[L]) Production() *Production[L] { return n.production }

// Label returns the node's label.
func (n *Node[L]) Label() L { return n.label }

// Parent returns the node's parent, or nil for a root or a node outside a tree.
func (n *Node[L]) Parent() *Node[L] { return n.parent }

// Children returns a copy of the list of the node's children.
func (n *Node[L]) Children() []*Node[L] { return slices.Clone(n.children) }

// Value returns an attribute of a node. It panics if the node is not in a tree,
// or its symbol lacks the attribute.
func Value[L, V any](n *Node[L], a Attribute[V]) V {
	if n.tree == nil {
		panic(fmt.Sprintf("attribute: this %s node is not in a tree", n.production.name))
	}
	if s := n.production.symbol; s.index(a.declaration) < 0 {
		panic(fmt.Sprintf("attribute: symbol %s has no attribute %s", s.name, a.name))
	}
	return unwrap[V](n.tree.circuit.Value(n.gate(place{a.declaration, self})))
}

func (n *Node[L]) gate(at place) circuit.Gate {
	if at.child != self {
		n = n.children[at.child]
	}
	return n.gates[n.production.symbol.index(at.attr)]
}

// checkShape reports a mistake in the node's production, or children that do not fit it.
func (n *Node[L]) checkShape() error {
	p := n.production
	if err := p.seal(); err != nil {
		return err
	}
	if len(n.children) != len(p.children) {
		return fmt.Errorf("attribute: production %s takes %d children, but a node has %d", p.name, len(p.children), len(n.children))
	}
	for i, c := range n.children {
		if c == nil || c.production.symbol != p.children[i] {
			return fmt.Errorf("attribute: child %d of a %s node must be of symbol %s", i, p.name, p.children[i].name)
		}
	}
	return nil
}

func copyInput(values []cell) cell { return values[0] }

// appendRules appends the definitions that the node's production makes.
func (n *Node[L]) appendRules(batch []circuit.Definition[cell]) []circuit.Definition[cell] {
	for _, r := range n.production.rules {
		d := circuit.Definition[cell]{Gate: n.gate(r.target), Inputs: make([]circuit.Gate, len(r.reads)), Func: copyInput}
		for i, at := range r.reads {
			d.Inputs[i] = n.gate(at)
		}
		if r.compute != nil {
			d.Func = func(values []cell) cell { return r.compute(n.label, values) }
		}
		batch = append(batch, d)
	}
	return batch
}
