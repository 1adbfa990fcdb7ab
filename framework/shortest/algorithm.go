package shortest

import (
	"math"
	"runtime/debug"
	"slices"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/engine"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// An Algorithm names a way to keep distances. A single-source one builds a tree
// when a source is first asked about, and updates it from then on. An all-pairs
// one keeps a table, whose size is the square of the number of vertices.
//
// Every algorithm accepts a batch, if need be by taking its arcs one at a time.
type Algorithm string

// The single-source algorithms.
const (
	// BatchSSSP (Ramalingam and Reps) takes mixed batches and any weights.
	BatchSSSP Algorithm = "batch-sssp"
	// UnitSSSP (Ramalingam and Reps) takes any change, and positive weights.
	UnitSSSP Algorithm = "unit-sssp"
	// CycleSSSP is UnitSSSP for any weights, as long as every cycle is positive.
	CycleSSSP Algorithm = "cycle-sssp"
	// EvenShiloach takes deletions and increases, and whole weights from 1 to 65536.
	EvenShiloach Algorithm = "even-shiloach"
)

// The all-pairs algorithms.
const (
	// BatchAPSP (Ramalingam and Reps) takes mixed batches and any weights.
	BatchAPSP Algorithm = "batch-apsp"
	// UnitAPSP (Ramalingam and Reps) takes any change, and positive weights.
	UnitAPSP Algorithm = "unit-apsp"
	// LinChang takes insertions and decreases, and any weights.
	LinChang Algorithm = "lin-chang"
	// King takes any change, and whole weights from 1 to 65536.
	King Algorithm = "king"
	// DemetrescuItaliano takes any change, and weights that are not negative.
	DemetrescuItaliano Algorithm = "demetrescu-italiano"
	// Goto (Goto and Sangiovanni-Vincentelli) takes batches of insertions and
	// decreases, and any weights.
	Goto Algorithm = "goto"
)

// Algorithms returns every algorithm, the default first.
func Algorithms() []Algorithm {
	names := make([]Algorithm, len(catalogue))
	for i, t := range catalogue {
		names[i] = t.name
	}
	return names
}

// A Workload says how a graph will be used. The zero value allows everything.
// Positive and OnlyDecreases are promises: input that breaks one may be refused.
type Workload struct {
	AllPairs      bool // queries will start from most vertices, not from a few
	Batches       bool // a batch will often hold thousands of changes
	Positive      bool // every weight will be greater than zero
	OnlyDecreases bool // no arc will be removed or made heavier

	// Vertices is the number of vertices to expect, if it is known. An all-pairs
	// table for that many is refused at once, rather than when they arrive.
	Vertices int

	// Memory is the number of bytes that distances may take. A larger all-pairs
	// table is refused; single-source trees beyond it are dropped, least
	// recently used first, and rebuilt on demand. Zero means the runtime's
	// memory limit (GOMEMLIMIT) if there is one, and otherwise 2 GiB.
	Memory int64

	// Algorithm, if not empty, overrides the choice that New would make.
	Algorithm Algorithm
}

// choose returns the algorithm that has measured best for w.
func (w Workload) choose() Algorithm {
	unit := w.Positive && !w.Batches
	switch {
	case w.Algorithm != "":
		return w.Algorithm
	case w.AllPairs && w.OnlyDecreases:
		return LinChang
	case w.AllPairs && unit:
		return UnitAPSP
	case w.AllPairs:
		return BatchAPSP
	case unit:
		return UnitSSSP
	}
	return BatchSSSP
}

func (w Workload) memory() int64 {
	if w.Memory > 0 {
		return w.Memory
	}
	if limit := debug.SetMemoryLimit(-1); limit != math.MaxInt64 {
		return limit
	}
	return 2 << 30
}

// A weightRule says which weights an algorithm takes.
type weightRule int

const (
	anyWeight weightRule = iota
	notNegative
	positive
	smallWhole
)

const maxSmallWeight = 1 << 16

// traits is what the package must know of an algorithm to guard it.
type traits struct {
	name                 Algorithm
	weights              weightRule
	noRaises, noLowering bool
	pairBytes            int64 // memory for each pair of vertices; 0 if single-source
}

var catalogue = []traits{
	{name: BatchSSSP},
	{name: BatchAPSP, pairBytes: 12},
	{name: UnitSSSP, weights: positive},
	{name: CycleSSSP},
	{name: UnitAPSP, weights: positive, pairBytes: 8},
	{name: LinChang, noRaises: true, pairBytes: 40},
	{name: EvenShiloach, weights: smallWhole, noLowering: true},
	{name: King, weights: smallWhole, pairBytes: 36},
	// For two stored paths to a pair; the engine stops itself if they are too many.
	{name: DemetrescuItaliano, weights: notNegative, pairBytes: 204},
	{name: Goto, noRaises: true, pairBytes: 32},
}

func lookup(name Algorithm) (traits, *Error) {
	i := slices.IndexFunc(catalogue, func(t traits) bool { return t.name == name })
	if i < 0 {
		return traits{}, refuse(ErrInvalid, -1, "unknown algorithm %q; the algorithms are %v", name, Algorithms())
	}
	return catalogue[i], nil
}

func newEngine[W Weight](name Algorithm, g *graph.Graph[W], memory int64) engine.Engine[W] {
	switch name {
	case BatchAPSP:
		return engine.NewBatchAPSP(g)
	case UnitSSSP, CycleSSSP:
		return engine.NewUnitSSSP(g, memory)
	case UnitAPSP:
		return engine.NewUnitAPSP(g)
	case LinChang:
		return engine.NewLinChang(g)
	case EvenShiloach:
		return engine.NewEvenShiloach(g, memory)
	case King:
		return engine.NewKing(g)
	case DemetrescuItaliano:
		return engine.NewDemetrescuItaliano(g, memory)
	case Goto:
		return engine.NewGoto(g)
	}
	return engine.NewBatchSSSP(g, memory)
}
