package shortest

import (
	"iter"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// Weight is the set of types that the length of an arc can have.
type Weight interface{ ~int | ~int64 | ~float64 }

// An Arc leads from one vertex to another.
type Arc[W Weight] struct {
	From, To int
	Weight   W
}

// A Change adds the arc from From to To, or sets its weight if it is there.
// With Remove, it deletes the arc instead, and Weight is ignored.
type Change[W Weight] struct {
	From, To int
	Weight   W
	Remove   bool
}

// Paths is a graph with its shortest paths. Even its queries write to it, so it
// is not safe for concurrent use.
type Paths[W Weight] struct {
	settings
	maxSpan float64
	graph   *graph.Graph[W]
	loops   map[int]W // the weight of each vertex's loop, which graph leaves out
	backend backend[W]
}

// New returns the shortest paths of the graph with the given arcs, kept by the
// algorithm that suits the workload. Of parallel arcs it keeps the lightest. It
// does not retain the slice.
func New[W Weight](arcs []Arc[W], workload Workload) (*Paths[W], error) {
	p := &Paths[W]{maxSpan: graph.MaxSpan[W](), loops: map[int]W{}}
	if err := p.start(arcs, workload); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Paths[W]) start(arcs []Arc[W], workload Workload) (err *Error) {
	if p.traits, err = lookup(workload.choose()); err != nil {
		return err
	}
	for i, a := range arcs {
		if err := checkNumber(a, i); err != nil {
			return err
		}
		if err := p.checkWeight(a, i); err != nil {
			return err
		}
		if a.From == a.To {
			if w, ok := p.loops[a.From]; !ok || a.Weight < w {
				p.loops[a.From] = a.Weight
			}
		}
	}
	p.memory, p.vertices = workload.memory(), numberVertices(arcs)
	if err := p.checkSize(max(len(p.vertices.names), workload.Vertices)); err != nil {
		return err
	}
	p.graph = graph.Build(len(p.vertices.names), func(yield func(graph.Edit[W]) bool) {
		for _, a := range arcs {
			if !yield(graph.Edit[W]{From: p.vertices.find(a.From), To: p.vertices.find(a.To), New: a.Weight}) {
				return
			}
		}
	})
	if graph.IsFloat[W]() && p.traits.weights != smallWhole {
		f := &floating[W]{settings: &p.settings, graph: p.graph}
		p.backend, err = f, f.restart()
	} else {
		p.backend, err = newDirect(&p.settings, p.graph)
	}
	if err != nil {
		return blame(err, len(arcs), func(i int) (Arc[W], bool) { return arcs[i], true })
	}
	return nil
}

// Algorithm returns the algorithm in use.
func (p *Paths[W]) Algorithm() Algorithm { return p.traits.name }

// Arcs yields the arcs of the graph as it is now, in no promised order. The
// loop must not call Apply.
func (p *Paths[W]) Arcs() iter.Seq[Arc[W]] {
	return func(yield func(Arc[W]) bool) {
		for e := range p.graph.All() {
			if !yield(Arc[W]{p.vertices.names[e.From], p.vertices.names[e.To], e.New}) {
				return
			}
		}
		for _, v := range slices.Sorted(maps.Keys(p.loops)) {
			if !yield(Arc[W]{v, v, p.loops[v]}) {
				return
			}
		}
	}
}

// Apply makes a batch of changes, in order. Only their net effect must suit the
// algorithm, so the graph may pass through any state on the way. If it returns
// an error, nothing has changed.
func (p *Paths[W]) Apply(changes ...Change[W]) error {
	known := len(p.vertices.names)
	if err := p.apply(changes); err != nil {
		p.vertices.truncate(known)
		return err
	}
	return nil
}

// Distance returns the length of a shortest path, and whether there is a path.
// Every vertex is at distance zero from itself.
func (p *Paths[W]) Distance(from, to int) (distance W, ok bool) {
	u, v := p.vertices.find(from), p.vertices.find(to)
	if from == to || u < 0 || v < 0 {
		return 0, from == to
	}
	return p.backend.distance(u, v)
}

// Path returns the vertices of a shortest path, both ends included, or nil if
// there is none. It takes time in proportion to the arcs into those vertices.
func (p *Paths[W]) Path(from, to int) []int {
	if from == to {
		return []int{from}
	}
	if u, v := p.vertices.find(from), p.vertices.find(to); u >= 0 && v >= 0 {
		if path := p.backend.path(u, v); path != nil {
			return p.vertices.named(path)
		}
	}
	return nil
}
