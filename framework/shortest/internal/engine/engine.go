// Package engine holds the dynamic shortest-path algorithms, one to a file.
//
// An engine cannot fail, unless it is [Overfull]. Its caller has checked that the
// edits are of a kind that it takes, that no sum can overflow, and that the
// graph's potential is valid. Sums must be exact, except for [NewBatchSSSP]
// without negative arcs.
//
// Engines keep distances only; paths are read off those by [graph.Router].
// Each adds the arcs and cells that it examines to the graph's Work.
package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// An Engine keeps the distances in one graph up to date.
type Engine[W graph.Weight] interface {
	// Update catches up with edits and new vertices that the graph already shows.
	Update(edits []graph.Edit[W])

	// From returns the distance from source to each vertex. The result is
	// shared, and valid until the next call of either method.
	From(source int32) []W
}

// Overfull reports whether e has stopped at its memory limit, and is of no more
// use. Only the algorithm of Demetrescu and Italiano can: how many paths it
// stores is not known beforehand.
func Overfull[W graph.Weight](e Engine[W]) bool {
	h, ok := e.(*historical[W])
	return ok && h.overfull()
}
