package attribute

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/framework/circuit"
)

// A Tree is a tree whose attributes are all evaluated. It is not safe for concurrent use.
type Tree[L any] struct {
	root        *Node[L]
	size        int
	evaluations int
	circuit     *circuit.Circuit[cell]
}

// NewTree evaluates the tree under root, whose symbol must have no inherited
// attribute. Its errors are those of [Tree.Replace].
func NewTree[L any](root *Node[L]) (*Tree[L], error) {
	if root == nil {
		return nil, errors.New("attribute: the root is nil")
	}
	for _, a := range root.production.symbol.attrs {
		if a.inherited {
			return nil, fmt.Errorf("attribute: the root has no parent to inherit %s from", a.name)
		}
	}
	t := &Tree[L]{circuit: circuit.New(circuit.Priority, equalCells)}
	if err := t.graft(nil, root); err != nil {
		return nil, err
	}
	return t, nil
}

// Root returns the tree's root.
func (t *Tree[L]) Root() *Node[L] { return t.root }

// Len returns the number of nodes.
func (t *Tree[L]) Len() int { return t.size }

// Evaluations returns the number of rules that the latest edit, or NewTree, evaluated.
func (t *Tree[L]) Evaluations() int { return t.evaluations }

// Replace puts the subtree under with in the place of the one under old, which
// must be of the same symbol.
//
// The new subtree may hold old, or subtrees of it: they keep their values, and
// cost nothing unless what they inherit changes. The other nodes under old leave
// the tree, and may enter it again later.
//
// A mistake in a production, a child that does not fit, a node that would be in
// two places and an attribute that depends on itself ([*CycleError]) are errors.
// They leave the tree as it was.
func (t *Tree[L]) Replace(old, with *Node[L]) error {
	if old == nil || old.tree != t {
		return errors.New("attribute: the node to replace is not in this tree")
	}
	if s := old.production.symbol; with == nil || with.production.symbol != s {
		return fmt.Errorf("attribute: the replacement must be of symbol %s", s.name)
	}
	return t.graft(old, with)
}

// An edit sorts the nodes that a replacement touches.
type edit[L any] struct {
	fresh   []*Node[L] // enter the tree
	kept    []*Node[L] // the roots of subtrees that move from the old subtree into the new
	dropped []*Node[L] // leave the tree
}

// survey checks the new subtree and fills in e, marking its nodes as incoming.
func (e *edit[L]) survey(t *Tree[L], old, with *Node[L]) error {
	for stack := []*Node[L]{with}; len(stack) > 0; {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if n.tree != nil && n.tree != t || n.incoming {
			return fmt.Errorf("attribute: a %s node would be in two places", n.production.name)
		}
		n.incoming = true
		if n.tree == t {
			e.kept = append(e.kept, n)
			continue
		}
		e.fresh = append(e.fresh, n)
		if err := n.checkShape(); err != nil {
			return err
		}
		stack = append(stack, n.children...)
	}
	if old == nil {
		return nil
	}
	found := 0
	for queue := []*Node[L]{old}; len(queue) > 0; queue = queue[1:] {
		if n := queue[0]; n.incoming {
			found++
		} else {
			e.dropped = append(e.dropped, n)
			queue = append(queue, n.children...)
		}
	}
	if found < len(e.kept) {
		return errors.New("attribute: a node would be in two places: the replacement holds one that stays elsewhere in the tree")
	}
	return nil
}

func (e *edit[L]) unmark() {
	for _, list := range [][]*Node[L]{e.fresh, e.kept} {
		for _, n := range list {
			n.incoming = false
		}
	}
}

// graft is Replace, where old is nil if the tree is still empty.
func (t *Tree[L]) graft(old, with *Node[L]) error {
	var e edit[L]
	defer e.unmark()
	if err := e.survey(t, old, with); err != nil {
		return err
	}

	// The gates at the top of the edit belong to the place and pass from old to
	// with, so that no rule of the parent is disturbed.
	regated := slices.Clip(e.fresh)
	var oldGates, withGates []circuit.Gate
	if old != nil {
		oldGates, withGates = old.gates, with.gates
		if with.tree == t {
			regated = append(regated, with)
		} else if old.incoming {
			regated = append(regated, old)
		}
	}
	var created []circuit.Gate
	rules := 0
	for _, n := range regated {
		rules += len(n.production.rules)
		if n == with && old != nil {
			n.gates = oldGates
			continue
		}
		n.gates = make([]circuit.Gate, len(n.production.symbol.attrs))
		for i := range n.gates {
			n.gates[i] = t.circuit.NewGate()
		}
		created = append(created, n.gates...)
	}
	batch := make([]circuit.Definition[cell], 0, rules)
	for _, n := range regated {
		batch = n.appendRules(batch)
	}
	// Gates that are going away lose their rules first, or the change could reach them.
	var unused []circuit.Gate
	if with != old {
		unused = append(unused, withGates...)
	}
	for _, n := range e.dropped {
		if n != old {
			unused = append(unused, n.gates...)
		}
	}
	for _, g := range unused {
		batch = append(batch, circuit.Definition[cell]{Gate: g})
	}

	if _, err := t.circuit.Apply(batch...); err != nil {
		if cycle, ok := errors.AsType[*circuit.CycleError](err); ok {
			err = t.nameCycle(cycle.Cycle, old, with)
		}
		for _, n := range e.fresh {
			n.gates = nil
		}
		if old != nil {
			old.gates, with.gates = oldGates, withGates
		}
		_ = t.circuit.Release(created...) // cannot fail: the batch that read them was undone
		return err
	}
	t.evaluations = t.circuit.Work().Evaluations - len(unused)
	t.link(&e, old, with)
	return t.circuit.Release(unused...)
}

// link hangs the new subtree in the place of the old.
func (t *Tree[L]) link(e *edit[L], old, with *Node[L]) {
	if old == t.root {
		t.root, with.parent = with, nil
	} else {
		with.parent = old.parent
		old.parent.children[slices.Index(old.parent.children, old)] = with
	}
	for _, n := range e.fresh {
		n.tree = t
		for _, c := range n.children {
			c.parent = n
		}
	}
	for _, n := range e.dropped {
		n.tree, n.parent, n.gates = nil, nil, nil
	}
	t.size += len(e.fresh) - len(e.dropped)
}

// A CycleError reports an attribute that would depend on itself.
type CycleError[L any] struct {
	Cycle []Instance[L] // each reads the next, and the last reads the first
}

// An Instance is one attribute of one node.
type Instance[L any] struct {
	Node      *Node[L]
	Attribute string
}

func (e *CycleError[L]) Error() string {
	var names []string
	for _, at := range e.Cycle {
		names = append(names, at.Node.production.name+"."+at.Attribute)
	}
	return "attribute: cycle: " + strings.Join(append(names, names[:min(1, len(names))]...), " reads ")
}

// nameCycle finds the nodes of a cycle's gates. Rules join only parents and
// children, and the cycle runs through the new subtree or through the gates at
// its top, so a search that leaves that subtree need follow only the cycle.
func (t *Tree[L]) nameCycle(cycle []circuit.Gate, old, with *Node[L]) error {
	index := make(map[circuit.Gate]int, len(cycle))
	for i, g := range cycle {
		index[g] = i
	}
	err := &CycleError[L]{make([]Instance[L], len(cycle))}
	name := func(n *Node[L]) (onCycle bool) {
		for a, g := range n.gates {
			if i, ok := index[g]; ok {
				err.Cycle[i], onCycle = Instance[L]{n, n.production.symbol.attrs[a].name}, true
			}
		}
		return onCycle
	}
	descend := func(top *Node[L]) {
		for queue := []*Node[L]{top}; len(queue) > 0; queue = queue[1:] {
			if n := queue[0]; name(n) || n.tree == nil || n == with {
				queue = append(queue, n.children...)
			}
		}
	}
	descend(with)
	for n := old; n != nil && n.parent != nil; n = n.parent {
		name(n.parent)
		for _, sibling := range n.parent.children {
			if sibling != n {
				descend(sibling)
			}
		}
	}
	return err
}
