package text

import "slices"

// A Node is one use of a production in a derivation tree.
type Node struct {
	Depth      int    // 0 for the root
	Production string // with standard spacing
	Cost       string
	Repeated   bool // its children are left out, because an earlier node has shown them
}

// Derivation returns a cheapest derivation of a name, as a tree in preorder, or
// nothing if there is none. A min has only its cheapest operand for a child.
// Each name is expanded once, since the full tree can be exponentially large.
// Ties go to fewer free steps, and then to the production whose text sorts first.
// The errors are those of [Grammar.Cost].
func (g *Grammar) Derivation(name string) ([]Node, error) {
	if n, err := g.cost(name); err != nil || n == infinity {
		return nil, err
	}
	type visit struct {
		symbol symbol
		depth  int
	}
	var tree []Node
	first := map[string]int{} // the index in tree where a name is expanded
	for stack := []visit{{symbol{name: name}, 0}}; len(stack) > 0; {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if i, ok := first[v.symbol.name]; ok {
			// A name is not under itself, so its first subtree is complete.
			hasChild := i+1 < len(tree) && tree[i+1].Depth > tree[i].Depth
			tree = append(tree, Node{v.depth, tree[i].Production, tree[i].Cost, hasChild})
			continue
		}
		p, r := g.choose(v.symbol)
		if v.symbol.of == nil {
			first[v.symbol.name] = len(tree)
			tree = append(tree, Node{Depth: v.depth, Production: p.text, Cost: g.backend.cost(v.symbol).String()})
			v.depth++
		}
		for _, x := range slices.Backward(r.body) {
			stack = append(stack, visit{x, v.depth})
		}
	}
	return tree, nil
}

// choose returns the first rule, by text, that attains the finite cost of x.
func (g *Grammar) choose(x symbol) (*production, *rule) {
	var best *production
	var index int
	for p, i := range g.backend.cheapest(x) {
		if best == nil || p == best && i < index || p != best && p.text < best.text {
			best, index = p, i
		}
	}
	return best, &best.rules[index]
}
