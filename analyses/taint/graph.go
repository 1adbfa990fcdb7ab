package taint

import (
	"go/token"
	"math/bits"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A node is something in one declaration that may hold request data. Nodes
// are built backwards from the outputs, so code that leads to none costs
// nothing. A nil node holds none.
type node struct {
	expand func(*node) // adds the edges; nil once it has run
	edges  []edge
	users  []*node
	record bool
	needed bool
	// origins has innerOrigin set if data may come from elsewhere than a
	// parameter, and a bit for each parameter that it may come from.
	origins uint64
	param   *parameter // set if the node is a parameter's value on entry
}

const innerOrigin = 1

type parameter struct {
	fn    *ssa.Function
	index int
	bit   uint64
}

// An edge is one way in which data gets into a node.
type edge struct {
	from  *node  // nil if the data starts here, or in fact
	safe  kinds  // the kinds for which the edge is closed
	fact  family // shown in the witness
	given []family
	step  step
}

// A step is a line of a witness. Its text is built only if it is used.
type step struct {
	pos      token.Pos
	describe func() check.Step // sets all but the position, unless it knows a better one
}

// An output is what the rest of the program sees of a node.
type output struct {
	from *node
	head family
	// summary, if set, makes the output a result of that function or a write
	// through its parameter, with the number slot.
	summary *ssa.Function
	slot    int
	report  *check.Report // if set, in place of head
	only    kinds         // if set, the kinds wanted
}

// A graph is the data flow of one declaration.
type graph struct {
	pass    *check.Pass
	active  kinds
	outputs []output
	nodes   []*node // those that are needed, in the order found
	params  []*parameter

	facts   map[view]*facts
	pending []view
}

func lazyText(expand func(*node)) *node { return &node{expand: expand} }

func lazyRecord(expand func(*node)) *node { return &node{expand: expand, record: true} }

// flow adds e to n, unless e's data comes from nowhere.
func (g *graph) flow(n *node, e edge) {
	if e.from != nil {
		g.start(n, e)
	}
}

// start adds e to n. It may lack a node to come from.
func (g *graph) start(n *node, e edge) {
	if g.active&^e.safe == 0 {
		return
	}
	n.edges = append(n.edges, e)
	if e.from != nil {
		e.from.users = append(e.from.users, n)
		g.need(e.from)
	}
}

// through returns a node for what comes along e.
func (g *graph) through(e edge) *node {
	if e.from == nil || g.active&^e.safe == 0 {
		return nil
	}
	if e.safe == 0 && e.given == nil && !e.fact.present && e.step.describe == nil {
		return e.from
	}
	return &node{record: e.from.record, expand: func(n *node) { g.flow(n, e) }}
}

func (g *graph) need(n *node) {
	if !n.needed {
		n.needed = true
		g.nodes = append(g.nodes, n)
	}
}

func (g *graph) output(o output) {
	if o.from != nil {
		g.outputs = append(g.outputs, o)
		g.need(o.from)
	}
}

// entry returns the node of a parameter. Past 63 of them in one declaration,
// the calls of a function are no longer kept apart.
func (g *graph) entry(fn *ssa.Function, index int, record bool) *node {
	p := &parameter{fn, index, innerOrigin}
	if len(g.params) < 63 {
		g.params = append(g.params, p)
		p.bit <<= len(g.params)
	}
	return &node{record: record, param: p}
}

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

// emitEdges derives heads from the edges of v, for the kinds in set.
func (g *graph) emitEdges(v view, heads *facts, set kinds) {
	edges := v.node.edges
	if v.node.param != nil && v.origins != 0 {
		edges = []edge{{from: v.node}}
	}
	for _, e := range edges {
		var from *facts
		switch {
		case set&^e.safe == 0, e.from == nil && v.origins&innerOrigin == 0:
			continue
		case e.from != nil && e.from.origins&v.origins == 0:
			continue
		case e.from != nil:
			from = g.factsOf(view{e.from, e.from.origins & v.origins, v.assumed})
		}
		var line check.Part
		if e.step.describe != nil && !v.node.record { // a record's witness is never shown
			s := e.step.describe()
			if !s.Pos.IsValid() {
				s.Pos = e.step.pos
			}
			line = s
		}
		for open := set &^ e.safe; open != 0; open &= open - 1 {
			g.emitEdge(heads.of[first(open)], e, from, line, first(open), first(open))
		}
		if v.node.record && from != nil && !from.always && !e.from.record {
			g.emitEdge(heads.of[first(holdsKind)], e, from, nil, first(spareKind), first(holdsKind))
		}
	}
}

func (g *graph) emitEdge(head check.Fact, e edge, from *facts, line check.Part, fromKind, kind int) {
	body := make([]check.Part, 0, 4)
	fromText := e.from != nil && !e.from.record
	switch {
	case from == nil || from.always:
	case fromText:
		body = append(body, from.of[fromKind])
	default:
		body = append(body, check.Given(from.of[first(holdsKind)]))
	}
	// The fact either takes the data on from the step, or is where it comes from.
	if line != nil && fromText {
		body = append(body, line)
	}
	if e.fact.present {
		body = append(body, e.fact.at(kind))
	}
	if line != nil && !fromText {
		body = append(body, line)
	}
	for _, f := range e.given {
		body = append(body, check.Given(f.at(kind)))
	}
	g.pass.Derive(head, body...)
}
