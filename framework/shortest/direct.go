package shortest

import (
	"math"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/engine"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// A backend keeps the distances in a graph whose single arcs have been checked.
type backend[W Weight] interface {
	// update catches up with edits that the graph shows. After an error, it is
	// as it was before them.
	update(edits []graph.Edit[W]) *Error
	distance(from, to int32) (W, bool)
	path(from, to int32) []int32
}

// settings is what a backend needs beside its graph.
type settings struct {
	traits   traits
	memory   int64
	vertices vertices
}

// direct runs an algorithm on the weights as they are. It checks what only the
// whole graph can show, cycles and overflow, before the algorithm sees an edit.
type direct[W Weight] struct {
	*settings
	graph    *graph.Graph[W]
	span     float64 // at least the graph's Span
	balancer graph.Balancer[W]
	router   graph.Router[W]
	engine   engine.Engine[W] // nil after it has run out of memory, until it is next needed
}

func newDirect[W Weight](s *settings, g *graph.Graph[W]) (*direct[W], *Error) {
	d := &direct[W]{settings: s, graph: g, span: g.Span()}
	d.balancer.PositiveCycles = s.traits.name == CycleSSSP
	if err := checkSpan[W](d.span); err != nil {
		return nil, err
	}
	if cycle := d.balancer.Solve(g); cycle != nil {
		return nil, d.refuseCycle(cycle)
	}
	d.engine = newEngine(s.traits.name, g, s.memory)
	return d, d.checkMemory()
}

func (d *direct[W]) checkMemory() *Error {
	if !engine.Overfull(d.engine) {
		return nil
	}
	d.engine = nil
	return refuse(ErrTooLarge, -1, "the all-pairs table of %s is too large: its paths need more memory than the limit of %s; %s stores none",
		d.traits.name, byteSize(float64(d.memory)), BatchAPSP)
}

// from returns the distances from source.
func (d *direct[W]) from(source int32) []W {
	if d.engine == nil { // this graph has fitted before, and a fresh start needs no more
		d.engine = newEngine(d.traits.name, d.graph, d.memory)
	}
	return d.engine.From(source)
}

func checkSpan[W Weight](span float64) *Error {
	if limit := graph.MaxSpan[W](); span > limit {
		return refuse(ErrOverflow, -1, "distances could overflow: the heaviest arcs out of all vertices add up to more than %.3g", limit)
	}
	return nil
}

func (d *direct[W]) refuseCycle(cycle []int32) *Error {
	length := lengthOf(d.graph, append(cycle, cycle[0]))
	return cycleError(d.vertices.named(cycle), length < 0)
}

func lengthOf[W Weight](g *graph.Graph[W], path []int32) (length W) {
	for i := 1; i < len(path); i++ {
		length += g.Weight(path[i-1], path[i])
	}
	return length
}

// spanAfter returns a bound on the Span of g, given one from before the edits.
// Such bounds only grow, so it measures the graph when one passes limit.
func spanAfter[W Weight](g *graph.Graph[W], edits []graph.Edit[W], span, limit float64) float64 {
	for _, e := range edits {
		if e.New != g.Inf {
			span += math.Abs(float64(e.New))
		}
	}
	if span > limit {
		return g.Span()
	}
	return span
}

func (d *direct[W]) update(edits []graph.Edit[W]) *Error {
	span := spanAfter(d.graph, edits, d.span, graph.MaxSpan[W]())
	if err := checkSpan[W](span); err != nil {
		return err
	}
	if cycle := d.balancer.Update(d.graph, edits); cycle != nil {
		return d.refuseCycle(cycle)
	}
	if d.engine == nil {
		d.engine = newEngine(d.traits.name, d.graph, d.memory)
	} else {
		d.engine.Update(edits)
	}
	if err := d.checkMemory(); err != nil {
		return err
	}
	d.span = span
	return nil
}

func (d *direct[W]) distance(from, to int32) (W, bool) {
	if dist := d.from(from)[to]; dist != d.graph.Inf {
		return dist, true
	}
	return 0, false
}

func (d *direct[W]) path(from, to int32) []int32 {
	return d.router.Route(d.graph, d.from(from), d.vertices.names, from, to)
}

// try makes edits in g, which then has n vertices, and keeps them if accept does.
func try[W Weight](g *graph.Graph[W], n int, edits []graph.Edit[W], accept func() *Error) (err *Error) {
	g.Try(n, edits, func() bool {
		err = accept()
		return err == nil
	})
	return err
}
