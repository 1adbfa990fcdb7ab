package shortest

import (
	"math"
	"slices"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// floating is the backend for floating-point weights that need not be whole.
//
// Rounding breaks the algorithms in ways that no tolerance mends: an arc is on a
// shortest path by its source's sums but not by its sink's, or a cycle of length
// zero turns negative on the second lap. So they run on a copy of the graph in
// fixed point, where sums are exact. Only BatchSSSP without negative arcs, whose
// sums all run outward from the source, takes the weights as they are.
type floating[W Weight] struct {
	*settings
	graph *graph.Graph[W]
	plain *direct[W] // nil if the weights are rounded

	rounded *direct[int64]
	span    float64 // at least the Span of the true weights
	shift   int     // a weight is stored as a multiple of 2^-shift
	blurred int     // the number of arcs that rounding changes noticeably
}

const (
	// spanBits is the size of a rounded graph's Span when its unit is chosen.
	spanBits = 56
	// headroom is the factor by which it may grow before another is chosen.
	headroom = 8
	// blur is the relative change in a weight that counts as noticeable.
	blur = 1.0 / (1 << 20)
)

// restart solves the graph from nothing, with a unit that suits it.
func (f *floating[W]) restart() *Error {
	next := floating[W]{settings: f.settings, graph: f.graph}
	plain := f.traits.name == BatchSSSP
	for e := range f.graph.All() {
		plain = plain && e.New >= 0
	}
	var err *Error
	if plain {
		next.plain, err = newDirect(f.settings, f.graph)
	} else {
		err = next.startRounded()
	}
	if err == nil {
		*f = next
	}
	return err
}

func (f *floating[W]) startRounded() (err *Error) {
	span := f.graph.Span()
	if err := checkSpan[W](span); err != nil {
		return err
	}
	_, exponent := math.Frexp(span)
	f.span, f.shift = span, spanBits-exponent
	for e := range f.graph.All() {
		f.blurred += f.blurs(e.New)
	}
	if f.tooBlurred(f.blurred) {
		return refuse(ErrOverflow, -1, "the weights differ too much in size for the exact sums that %s needs here: beside a total of %.3g, %d of them would lose precision",
			f.traits.name, span, f.blurred)
	}
	f.rounded, err = newDirect(f.settings, graph.Build(f.graph.Len(), func(yield func(graph.Edit[int64]) bool) {
		for e := range f.graph.All() {
			if !yield(f.roundEdit(e)) {
				return
			}
		}
	}))
	return err
}

func (f *floating[W]) scale(w W) float64 { return math.Ldexp(float64(w), f.shift) }

// round rounds up, so that no weight becomes zero and no cycle becomes negative.
// That goes for 0.3, -0.1 and -0.2 too, whose binary values sum to less than zero.
func (f *floating[W]) round(w W) int64 {
	if w == f.graph.Inf {
		return graph.Inf[int64]()
	}
	// A fraction that fills its mantissa has been rounded once already, maybe down.
	if x := float64(w); x != math.Trunc(x) && math.Float64bits(x)<<40 != 0 {
		w = W(math.Nextafter(x, math.Inf(1)))
	}
	n := int64(math.Ceil(f.scale(w)))
	if w > 0 {
		return max(1, n) // scaling can underflow
	}
	return n
}

func (f *floating[W]) roundEdit(e graph.Edit[W]) graph.Edit[int64] {
	return graph.Edit[int64]{From: e.From, To: e.To, Old: f.round(e.Old), New: f.round(e.New)}
}

// blurs returns 1 if rounding changes w noticeably, and otherwise 0.
func (f *floating[W]) blurs(w W) int {
	if x := f.scale(w); w != f.graph.Inf && w != 0 && float64(f.round(w))-x >= blur*math.Abs(x) {
		return 1
	}
	return 0
}

// tooBlurred tolerates a few arcs, since among many random weights some lie
// very near zero.
func (f *floating[W]) tooBlurred(arcs int) bool { return arcs > f.graph.Arcs/100 }

func (f *floating[W]) update(edits []graph.Edit[W]) *Error {
	if f.plain != nil {
		if slices.ContainsFunc(edits, func(e graph.Edit[W]) bool { return e.New < 0 }) {
			return f.restart()
		}
		return f.plain.update(edits)
	}
	// Neither the rounded weights nor the true ones may overflow.
	limit := min(math.Ldexp(headroom, spanBits-f.shift), graph.MaxSpan[W]())
	span := spanAfter(f.graph, edits, f.span, limit)
	if span > limit {
		return f.restart()
	}
	blurred := f.blurred
	var roundedEdits []graph.Edit[int64]
	for _, e := range edits {
		blurred += f.blurs(e.New) - f.blurs(e.Old)
		if r := f.roundEdit(e); r.Old != r.New {
			roundedEdits = append(roundedEdits, r)
		}
	}
	if f.tooBlurred(blurred) {
		return f.restart()
	}
	err := try(f.rounded.graph, f.graph.Len(), roundedEdits, func() *Error { return f.rounded.update(roundedEdits) })
	if err == nil {
		f.span, f.blurred = span, blurred
	}
	return err
}

// distance adds the true weights, so that a path of one arc is as long as that arc.
func (f *floating[W]) distance(from, to int32) (W, bool) {
	if f.plain != nil {
		return f.plain.distance(from, to)
	}
	path := f.rounded.path(from, to)
	return lengthOf(f.graph, path), path != nil
}

func (f *floating[W]) path(from, to int32) []int32 {
	if f.plain != nil {
		return f.plain.path(from, to)
	}
	return f.rounded.path(from, to)
}
