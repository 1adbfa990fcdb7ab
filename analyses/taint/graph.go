package taint

import (
	"go/token"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A node is something in one declaration that may hold request data. Nodes
// are built backwards from the outputs, so code that leads to none costs
// nothing. A nil node holds none.
type node struct {
	expand  func(*node) // adds the edges; nil once it has run
	edges   []edge
	users   []*node
	outputs int // that come from it
	record  bool
	needed  bool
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
	doubt doubt // that it adds
	step  step
	line  check.Part // the step, once it has been spelt out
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
	body    []check.Part // scratch space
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
	if e.safe == 0 && e.doubt == 0 && e.given == nil && !e.fact.present && e.step.describe == nil {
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
		o.from.outputs++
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
