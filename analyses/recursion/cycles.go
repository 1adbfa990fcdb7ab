package recursion

import (
	"bytes"
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// bottomCycles returns the strongly connected components of a graph that hold a
// cycle and that no edge leaves, in linear time.
//
// Flood the graph backward from each vertex not yet reached. The last start
// lies in such a component or has no successor, since any successor that did not
// lead back to it would have flooded it, or been a later start. The same holds of
// the last start that remains when all that leads to that component is struck out.
func bottomCycles(succs [][]int) (components [][]int) {
	preds := make([][]int, len(succs))
	for v := range succs {
		for _, s := range succs[v] {
			preds[s] = append(preds[s], v)
		}
	}
	var starts []int
	seen := make([]bool, len(succs))
	for v := range succs {
		if !seen[v] {
			starts = append(starts, v)
			flood(preds, v, seen)
		}
	}
	clear(seen)
	inComponent := make([]bool, len(succs))
	for _, v := range slices.Backward(starts) {
		if seen[v] {
			continue
		}
		flood(preds, v, seen)
		if len(succs[v]) > 0 {
			components = append(components, flood(succs, v, inComponent))
		}
	}
	return components
}

// flood marks and returns the unmarked vertices that start leads to, itself included.
func flood(edges [][]int, start int, marked []bool) []int {
	marked[start] = true
	reached := []int{start}
	for i := 0; i < len(reached); i++ {
		for _, v := range edges[reached[i]] {
			if !marked[v] {
				marked[v] = true
				reached = append(reached, v)
			}
		}
	}
	return reached
}

// maxReported is the largest cycle of which every function is reported. Each
// witness goes round the cycle, so without a limit the output would be quadratic.
const maxReported = 10

// results reads the findings off the solution. Its work depends only on the
// functions that cannot end, of which a program has few or none.
func (s *solver) results() []check.Result {
	stuck := slices.SortedFunc(maps.Keys(s.stuck), func(a, b *function) int {
		return bytes.Compare(a.target.key.Append(nil), b.target.key.Append(nil))
	})
	index := make(map[*function]int, len(stuck))
	for i, f := range stuck {
		index[f] = i
	}
	g := callGraph{make([][]int, len(stuck)), make([][]check.StepRef, len(stuck))}
	for i, f := range stuck {
		for _, n := range s.fatalCalls(f.body) {
			g.succs[i] = append(g.succs[i], index[f.body.callees[n.callee]])
			g.steps[i] = append(g.steps[i], check.StepRef{Decl: f.body.decl, Step: n.step})
		}
	}

	// A cycle that leads on to another may be sound recursion over a broken
	// base case, so only those at the bottom are reported.
	var results []check.Result
	for _, cycle := range bottomCycles(g.succs) {
		if f := stuck[cycle[0]]; f.marker() || f.probe() {
			continue
		}
		if len(cycle) > maxReported {
			cycle = []int{slices.Min(cycle)}
		}
		for _, f := range cycle {
			r := check.Result{Witness: g.roundTrip(f),
				Message: "{here} calls {first}, and no path leads out of their cycle: it can only end by overflowing the stack"}
			if len(r.Witness) == 1 {
				r.Message = "{here} calls itself, and no path avoids the recursion: it can only end by overflowing the stack"
			}
			results = append(results, r)
		}
	}
	return results
}

// fatalCalls returns the calls in b that can be reached and do not come back, in the order of its nodes.
func (s *solver) fatalCalls(b *body) []node {
	succs := make([][]int, len(b.nodes))
	fatal := func(n node) bool { return (n.op == opCall || n.op == opDefer) && s.stuck[b.callees[n.callee]] }
	for i, n := range b.nodes {
		if n.next >= 0 && !(n.op == opCall && fatal(n)) {
			succs[i] = append(succs[i], n.next)
		}
		if n.op == opBranch && n.alt >= 0 {
			succs[i] = append(succs[i], n.alt)
		}
	}
	var calls []node
	for _, i := range slices.Sorted(slices.Values(flood(succs, 0, make([]bool, len(succs))))) {
		if fatal(b.nodes[i]) {
			calls = append(calls, b.nodes[i])
		}
	}
	return calls
}

// A callGraph holds the calls among the functions that cannot end.
type callGraph struct {
	succs [][]int
	steps [][]check.StepRef // parallel to succs
}

// roundTrip returns the calls of a shortest cycle through f, with f's own last,
// since that is where the finding is to sit.
func (g callGraph) roundTrip(f int) []check.StepRef {
	type call struct{ from, index int }
	reachedBy := map[int]call{}
	for queue := []int{f}; len(queue) > 0; queue = queue[1:] {
		for i, to := range g.succs[queue[0]] {
			if _, ok := reachedBy[to]; !ok {
				reachedBy[to] = call{queue[0], i}
				queue = append(queue, to)
			}
		}
	}
	var steps []check.StepRef
	for c := reachedBy[f]; ; c = reachedBy[c.from] {
		if c.from == f {
			slices.Reverse(steps)
			return append(steps, g.steps[f][c.index])
		}
		steps = append(steps, g.steps[c.from][c.index])
	}
}
