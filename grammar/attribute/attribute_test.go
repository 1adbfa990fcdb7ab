package attribute

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

type node = Node[int]

// A threaded grammar passes a small number through the tree from left to right.
type threaded struct {
	before, after   Attribute[int]
	item            *Symbol[int]
	top, leaf, pair *Production[int]
}

func mix(a, b int) int { return (a*b + b) % 4 }

func newThreaded() threaded {
	g := threaded{before: Inherited("before", Same[int]), after: Synthesized("after", Same[int])}
	g.item = NewSymbol[int]("item", g.before, g.after)
	g.top = NewSymbol[int]("top", g.after).Production("top", g.item)
	g.leaf, g.pair = g.item.Production("leaf"), g.item.Production("pair", g.item, g.item)
	Define(g.top, g.before.Child(0), func(label int, _ Inputs) int { return label })
	defineMix(g.top, g.after.Self(), g.after.Child(0))
	defineMix(g.leaf, g.after.Self(), g.before.Self())
	defineMix(g.pair, g.before.Child(1), g.after.Child(0))
	defineMix(g.pair, g.after.Self(), g.after.Child(1))
	return g
}

func defineMix(p *Production[int], target, from Occurrence[int]) {
	Define(p, target, func(label int, in Inputs) int { return mix(from.Get(in), label) }, from)
}

type values struct{ before, after int }

// walk evaluates the grammar by plain recursion.
func walk(n *node, before int, into map[*node]values) int {
	x := before
	for _, c := range n.children {
		x = mix(walk(c, x, into), n.label)
	}
	if len(n.children) == 0 {
		x = mix(before, n.label)
	}
	into[n] = values{before, x}
	return x
}

// check compares the tree with plain recursion, and returns the values.
func (g threaded) check(t *testing.T, tree *Tree[int]) map[*node]values {
	t.Helper()
	want := map[*node]values{}
	walk(tree.Root(), tree.Root().Label(), want)
	for n, v := range want {
		if Value(n, g.after) != v.after || n != tree.Root() && Value(n, g.before) != v.before {
			t.Fatalf("a %s node has after = %d, want %+v", n.production.name, Value(n, g.after), v)
		}
		for _, c := range n.Children() {
			if c.Parent() != n {
				t.Fatal("wrong parent")
			}
		}
	}
	if tree.Len() != len(want) || tree.circuit.Len() != 2*len(want)-1 {
		t.Fatalf("%d nodes, but Len = %d and %d gates", len(want), tree.Len(), tree.circuit.Len())
	}
	return want
}

func (g threaded) random(r *rand.Rand, depth int) *node {
	if depth == 0 || r.IntN(5) == 0 {
		return g.leaf.Node(r.IntN(4))
	}
	return g.pair.Node(r.IntN(4), g.random(r, depth-1), g.random(r, depth-1))
}

func pick(r *rand.Rand, n *node) *node {
	for len(n.children) > 0 && r.IntN(6) > 0 {
		n = n.children[r.IntN(len(n.children))]
	}
	return n
}

func TestRandomEditsEvaluateOnlyChangedInputs(t *testing.T) {
	g := newThreaded()
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 5))
		tree, err := NewTree(g.top.Node(1, g.random(r, 6)))
		if err != nil {
			t.Fatal(err)
		}
		before := g.check(t, tree)
		for range 40 {
			old := pick(r, tree.Root().children[0])
			with := g.random(r, 3)
			switch r.IntN(6) {
			case 0:
				with = pick(r, old)
			case 1:
				with = g.pair.Node(1, with, pick(r, old))
			case 2:
				old = tree.Root()
				with = g.top.Node(r.IntN(4), old.Children()...)
			case 3:
				if len(old.children) > 0 {
					with = g.pair.Node(old.label, old.children[1], old.children[0])
				}
			}
			if err := tree.Replace(old, with); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			after := g.check(t, tree)
			before[with] = before[old] // as the parent sees it
			due := 0
			for n := range after {
				_, known := before[n]
				for _, rule := range n.production.rules {
					if !known || n == with || n == old || g.inputChanged(n, rule.reads, before, after) {
						due++
					}
				}
			}
			if tree.Evaluations() != due {
				t.Fatalf("seed %d: %d rules evaluated, %d due", seed, tree.Evaluations(), due)
			}
			before = after
		}
	}
}

func (g threaded) inputChanged(n *node, reads []place, before, after map[*node]values) bool {
	if len(reads) == 0 {
		return false
	}
	if reads[0].child != self {
		n = n.children[reads[0].child]
	}
	if reads[0].attr == g.before.declaration {
		return before[n].before != after[n].before
	}
	return before[n].after != after[n].after
}

func TestBadEditsLeaveTheTreeAsItWas(t *testing.T) {
	g := newThreaded()
	a, b := g.leaf.Node(1), g.leaf.Node(2)
	pair := g.pair.Node(3, a, b)
	tree, err := NewTree(g.top.Node(1, pair))
	if err != nil {
		t.Fatal(err)
	}
	wrapper := func(name string, define func(p *Production[int])) *node {
		p := g.item.Production(name, g.item)
		define(p)
		return p.Node(0, a)
	}
	twice := g.leaf.Node(0)
	for _, tc := range []struct {
		old, with *node
		want      string
	}{
		{twice, a, "not in this tree"},
		{a, g.top.Node(0, twice), "must be of symbol item"},
		{a, g.pair.Node(0, twice), "takes 2 children, but a node has 1"},
		{a, g.pair.Node(0, twice, nil), "child 1 of a pair node"},
		{a, g.pair.Node(0, twice, twice), "two places"},
		{a, g.pair.Node(0, twice, b), "two places"},
		{pair, g.pair.Node(0, pair, a), "two places"},
		{a, wrapper("bare", func(*Production[int]) {}), "production bare: the node's after has no rule"},
		{a, wrapper("far", func(p *Production[int]) { defineMix(p, g.after.Self(), g.after.Child(1)) }), "after of child 1, which does not exist"},
		{a, wrapper("rude", func(p *Production[int]) { defineMix(p, g.after.Child(0), g.before.Self()) }), "for another production"},
		{a, wrapper("double", func(p *Production[int]) {
			defineMix(p, g.after.Self(), g.before.Self())
			defineMix(p, g.after.Self(), g.before.Self())
		}), "has two rules"},
		{a, wrapper("knot", func(p *Production[int]) {
			defineMix(p, g.after.Self(), g.before.Self())
			defineMix(p, g.before.Child(0), g.after.Child(0))
		}), "cycle: leaf.before reads leaf.after reads leaf.before"},
	} {
		if err := tree.Replace(tc.old, tc.with); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("error = %v, want %q", err, tc.want)
		}
		g.check(t, tree)
	}
	if _, err := NewTree(g.top.Node(0, a)); err == nil {
		t.Error("took a node from another tree")
	}
	if _, err := NewTree(twice); err == nil {
		t.Error("took a root with an inherited attribute")
	}
	for _, swap := range [][2]*node{{a, twice}, {twice, a}} {
		if err := tree.Replace(swap[0], swap[1]); err != nil {
			t.Fatal(err)
		}
		g.check(t, tree)
	}
}

func TestCycleThroughTheRestOfTheTreeIsNamed(t *testing.T) {
	g := newThreaded()
	feedback := g.top.symbol.Production("feedback", g.item)
	defineMix(feedback, g.before.Child(0), g.after.Child(0))
	defineMix(feedback, g.after.Self(), g.after.Child(0))
	fixed := g.item.Production("fixed")
	Define(fixed, g.after.Self(), func(label int, _ Inputs) int { return label })
	breaker := fixed.Node(1)
	tree, err := NewTree(feedback.Node(0, g.pair.Node(0, breaker, g.pair.Node(0, g.leaf.Node(0), g.leaf.Node(0)))))
	if err != nil {
		t.Fatal(err)
	}
	cycle, ok := errors.AsType[*CycleError[int]](tree.Replace(breaker, g.leaf.Node(1)))
	if !ok || len(cycle.Cycle) != 10 || strings.Count(cycle.Error(), "leaf.after") < 3 {
		t.Errorf("error = %v", cycle)
	}
}

func TestDeepTree(t *testing.T) {
	g := newThreaded()
	bottom := g.leaf.Node(0)
	n := bottom
	for range 50_000 {
		n = g.pair.Node(0, n, g.leaf.Node(0))
	}
	tree, err := NewTree(g.top.Node(0, n))
	if err != nil {
		t.Fatal(err)
	}
	if err := tree.Replace(bottom, g.pair.Node(1, bottom, g.leaf.Node(0))); err != nil {
		t.Fatal(err)
	}
	if work := tree.circuit.Work(); tree.Evaluations() != 6 || work.Reordered > 20 {
		t.Errorf("work = %+v", work)
	}
}

func BenchmarkMillionNodes(b *testing.B) {
	g := newThreaded()
	var full func(depth int) *node
	full = func(depth int) *node {
		if depth == 0 {
			return g.leaf.Node(0)
		}
		return g.pair.Node(0, full(depth-1), full(depth-1))
	}
	build := func(b *testing.B) *Tree[int] {
		tree, err := NewTree(g.top.Node(0, full(19)))
		if err != nil {
			b.Fatal(err)
		}
		return tree
	}
	b.Run("scratch", func(b *testing.B) {
		for b.Loop() {
			build(b)
		}
	})
	b.Run("edit", func(b *testing.B) {
		tree, r := build(b), rand.New(rand.NewPCG(1, 1))
		for b.Loop() {
			n := tree.Root()
			for len(n.children) > 0 {
				n = n.children[r.IntN(len(n.children))]
			}
			if err := tree.Replace(n, g.leaf.Node(r.IntN(4))); err != nil {
				b.Fatal(err)
			}
		}
	})
}
