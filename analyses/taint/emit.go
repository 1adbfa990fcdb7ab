package taint

import (
	"math/bits"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// emit builds the graph and states its productions.
func (g *graph) emit() {
	for i := 0; i < len(g.nodes); i++ {
		if n := g.nodes[i]; n.expand != nil {
			n.expand(n)
			n.expand = nil
		}
	}
	g.findOrigins()
	for _, o := range g.outputs {
		if o.from.origins != 0 {
			g.emitOutput(o)
		}
	}
	for i := 0; i < len(g.pending); i++ {
		v := g.pending[i]
		g.emitEdges(v, g.facts[v], v.node.kinds(g.active))
	}
}

func (g *graph) findOrigins() {
	var todo []*node
	for _, n := range g.nodes {
		if n.param != nil {
			n.origins = n.param.bit
		}
		for _, e := range n.edges {
			if e.from == nil {
				n.origins |= innerOrigin
			}
		}
		if n.origins != 0 {
			todo = append(todo, n)
		}
	}
	for i := 0; i < len(todo); i++ {
		for _, user := range todo[i].users {
			if todo[i].origins&^user.origins != 0 {
				user.origins |= todo[i].origins
				todo = append(todo, user)
			}
		}
	}
}

func (n *node) kinds(active kinds) kinds {
	if n.record {
		return holdsKind
	}
	return active
}

// A view is a node with only some of its origins. If assumed is set, its one
// origin is a parameter that is taken to hold request data, and doubt is not counted.
type view struct {
	node    *node
	origins uint64
	assumed bool
	doubt   doubt // the most that its data may have
}

// facts has a fact for each kind. Where always is set, they hold with no step.
type facts struct {
	of     [numKinds]check.Fact
	always bool
}

func (f family) facts(set kinds, d doubt) *facts {
	all := new(facts)
	for ; set != 0; set &= set - 1 {
		all.of[first(set)] = f.at(first(set), d)
	}
	return all
}

func first(set kinds) int { return bits.TrailingZeros8(uint8(set)) }

func (g *graph) emitOutput(o output) {
	set := o.from.kinds(g.active)
	if o.only != 0 {
		set &= o.only
	}
	origins, head := o.from.origins, o.head
	switch {
	case o.report != nil:
		g.emitReport(*o.report, o.from, set)
		return
	case o.summary != nil:
		self := g.pass.Key(o.summary)
		head = perDoubt(yields.Of(self, o.slot))
		for _, p := range g.params {
			if p.fn == o.summary && origins&p.bit != 0 {
				origins &^= p.bit
				g.emitEdges(view{o.from, p.bit, true, anyDoubt}, perKind(passes.Of(self, p.index, o.slot)).facts(set, anyDoubt), set)
			}
		}
	}
	for d := range anyDoubt + 1 {
		switch v := (view{o.from, origins, false, d}); {
		case origins == 0 || d != anyDoubt && !head.graded:
		case o.summary == nil && o.from.outputs > 1 && len(o.from.edges) > 1:
			g.emitPath(head.facts(set, d), set, g.factsOf(v), []hop{{edge: &edge{from: o.from}}})
		default:
			g.emitEdges(v, head.facts(set, d), set)
		}
	}
}

// emitReport states a finding for the data in n, which is weak if it has much
// doubt, or some doubt and a long way.
func (g *graph) emitReport(report check.Report, n *node, set kinds) {
	for ; set != 0; set &= set - 1 {
		with := func(d doubt) check.Fact { return g.factsOf(view{n, n.origins, false, d}).of[first(set)] }
		sure, guessed, weak := report, report, report
		sure.Fact, sure.If = with(0), with(anyDoubt)
		guessed.Fact, guessed.If, guessed.MaxSteps = with(maxDoubt), with(anyDoubt), maxGuessedSteps
		weak.Fact, weak.Weak = with(anyDoubt), true
		g.pass.Report(sure)
		g.pass.Report(guessed)
		g.pass.Report(weak)
	}
}

// factsOf returns the facts of v, and sees to it that they are derived.
func (g *graph) factsOf(v view) *facts {
	if f := g.facts[v]; f != nil {
		return f
	}
	var f *facts
	switch p, set := v.node.param, v.node.kinds(g.active); {
	case p != nil && v.assumed:
		f = &facts{always: true}
	case p != nil:
		f = perDoubt(receives.Of(g.pass.Key(p.fn), p.index)).facts(set, v.doubt)
	default:
		f = new(facts)
		for ; set != 0; set &= set - 1 {
			f.of[first(set)] = g.pass.Local()
		}
		g.pending = append(g.pending, v)
	}
	if g.facts == nil {
		g.facts = map[view]*facts{}
	}
	g.facts[v] = f
	return f
}

// A hop is an edge, with the most doubt that data may have before it.
type hop struct {
	*edge
	before doubt
}

// maxInlined is the most edges that one production spans.
const maxInlined = 5

// emitEdges derives heads from the edges of v, for the kinds in set. The data
// goes on to the heads along onward, from its end to its start.
func (g *graph) emitEdges(v view, heads *facts, set kinds, onward ...hop) {
	edges := v.node.edges
	if v.node.param != nil && v.origins != 0 {
		edges = []edge{{from: v.node}}
	}
	for i := range edges {
		e, origins := &edges[i], uint64(innerOrigin)
		if e.from != nil {
			origins = e.from.origins
		}
		d, within := v.doubt.less(e.doubt)
		open, before := set&^e.safe, view{e.from, origins & v.origins, v.assumed, d}
		if open == 0 || before.origins == 0 || !within {
			continue
		}
		path := append(onward, hop{e, d})
		if e.line == nil && e.step.describe != nil && !v.node.record { // a record's witness is never shown
			s := e.step.describe()
			if !s.Pos.IsValid() {
				s.Pos = e.step.pos
			}
			e.line = s
		}
		switch {
		case e.from == nil:
			g.emitPath(heads, open, nil, path)
		case e.from.record == v.node.record && e.from.param == nil && len(e.from.users)+e.from.outputs == 1 && len(path) < maxInlined:
			g.emitEdges(before, heads, open, path...) // a node with one use needs no facts
		default:
			from := g.factsOf(before)
			g.emitPath(heads, open, from, path)
			if v.node.record && !e.from.record && !from.always {
				spare := new(facts)
				spare.of[first(holdsKind)] = from.of[first(spareKind)]
				g.emitPath(heads, open, spare, path)
			}
		}
	}
}

// emitPath states a production for each kind in set.
func (g *graph) emitPath(heads *facts, set kinds, from *facts, path []hop) {
	for ; set != 0; set &= set - 1 {
		kind, body := first(set), g.body[:0]
		switch start := path[len(path)-1].from; {
		case from == nil || from.always:
		case start.record:
			body = append(body, check.Given(from.of[first(holdsKind)]))
		default:
			body = append(body, from.of[kind])
		}
		for _, h := range slices.Backward(path) {
			// The fact either takes text on from the step, or is where it comes from.
			fromText := h.from != nil && !h.from.record
			if h.line != nil && fromText {
				body = append(body, h.line)
			}
			if h.fact.present {
				body = append(body, h.fact.at(kind, h.before))
			}
			if h.line != nil && !fromText {
				body = append(body, h.line)
			}
			for _, f := range h.given {
				body = append(body, check.Given(f.at(kind, max(h.before, maxDoubt))))
			}
		}
		g.pass.Derive(heads.of[kind], body...)
		g.body = body
	}
}
