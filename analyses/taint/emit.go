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
// origin is a parameter that is taken to hold request data.
type view struct {
	node    *node
	origins uint64
	assumed bool
}

// facts has a fact for each kind. Where always is set, they hold with no step.
type facts struct {
	of     [numKinds]check.Fact
	always bool
}

func (f family) facts(set kinds) *facts {
	all := new(facts)
	for ; set != 0; set &= set - 1 {
		all.of[first(set)] = f.at(first(set))
	}
	return all
}

func first(set kinds) int { return bits.TrailingZeros8(uint8(set)) }

func (g *graph) emitOutput(o output) {
	set := o.from.kinds(g.active)
	if o.only != 0 {
		set &= o.only
	}
	switch {
	case o.report != nil:
		for ; set != 0; set &= set - 1 {
			report := *o.report
			report.Fact = g.factsOf(view{o.from, o.from.origins, false}).of[first(set)]
			g.pass.Report(report)
		}
	case o.summary == nil && o.from.outputs > 1 && len(o.from.edges) > 1:
		g.emitPath(o.head.facts(set), set, g.factsOf(view{o.from, o.from.origins, false}), []hop{{edge: edge{from: o.from}}})
	case o.summary == nil:
		g.emitEdges(view{o.from, o.from.origins, false}, o.head.facts(set), set)
	default:
		self, inner := g.pass.Key(o.summary), o.from.origins
		for _, p := range g.params {
			if p.fn == o.summary && inner&p.bit != 0 {
				inner &^= p.bit
				g.emitEdges(view{o.from, p.bit, true}, perKind(passes.Of(self, p.index, o.slot)).facts(set), set)
			}
		}
		g.emitEdges(view{o.from, inner, false}, perKind(yields.Of(self, o.slot)).facts(set), set)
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
		f = perKind(receives.Of(g.pass.Key(p.fn), p.index)).facts(set)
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

// A hop is an edge with its step spelt out.
type hop struct {
	edge
	line check.Part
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
	for _, e := range edges {
		origins := uint64(innerOrigin)
		if e.from != nil {
			origins = e.from.origins
		}
		open, before := set&^e.safe, view{e.from, origins & v.origins, v.assumed}
		if open == 0 || before.origins == 0 {
			continue
		}
		path := append(onward, hop{edge: e})
		if e.step.describe != nil && !v.node.record { // a record's witness is never shown
			s := e.step.describe()
			if !s.Pos.IsValid() {
				s.Pos = e.step.pos
			}
			path[len(onward)].line = s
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
				body = append(body, h.fact.at(kind))
			}
			if h.line != nil && !fromText {
				body = append(body, h.line)
			}
			for _, f := range h.given {
				body = append(body, check.Given(f.at(kind)))
			}
		}
		g.pass.Derive(heads.of[kind], body...)
		g.body = body
	}
}
