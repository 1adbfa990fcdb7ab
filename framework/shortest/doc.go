// Package shortest keeps the shortest paths of a directed graph up to date while
// its arcs are added, removed and reweighted.
//
// [New] takes the arcs and a [Workload], from which it picks one of ten
// algorithms. [Paths.Apply] makes a batch of changes, and [Paths.Distance] and
// [Paths.Path] answer queries. A batch that fails changes nothing.
//
// # Graphs
//
// A vertex is any int, and exists as soon as it is named; memory depends on how
// many vertices have arcs, not on their numbers. There is at most one arc from
// one vertex to another. A negative cycle is an error wherever it lies, whether
// or not a query would reach it.
//
// Invariant: with integer weights, the answers depend on the current graph
// alone. Among equally short paths, every algorithm returns the same one after
// any history: read from its end, it prefers the smallest vertex at each step.
//
// # Weights
//
// Integer sums never overflow: a graph is refused if the heaviest arcs out of
// all its vertices add up to more than an eighth of the type's range.
//
// [BatchSSSP] adds floating-point weights as Dijkstra's algorithm does, as long
// as none is negative. Everything else relies on exact sums, so it chooses paths
// by weights rounded up to a common unit, about 2⁻⁵⁶ of that same total, and
// reports the sum of the true weights along the chosen path. If that costs more
// than one arc in a hundred a millionth of its weight, the graph is refused.
package shortest
