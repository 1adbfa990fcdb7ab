package depgraph

import (
	"iter"
	"math"
	"slices"

	"github.com/incranalyze/incranalyze/framework/internal/heap"
)

// An Ordered is a graph that keeps its strongly connected components, and a
// level for each that is above the levels of the components that it reads.
//
// An edge that agrees with the levels costs nothing. Any other can close a
// cycle only through vertices no higher than its argument, so those alone are
// searched; higher ones are merely pushed up as far as they must be. No bound
// in the size of the change is possible here, but levels are laid out with
// gaps, which stop most pushes at once.
//
// The zero value is an empty graph. After calls of Rewire, call Plan, and then
// either Commit or Rollback.
type Ordered[I ID] struct {
	Graph[I]
	level []int64
	head  []I // the member that stands for a vertex's component
	next  []I // a ring through each component

	// The plan: the components searched, users before arguments.
	members []I
	ends    []int32 // component i ends at members[ends[i]]

	// Scratch state of Plan and Commit.
	number []int32 // depth-first number; 0 if not reached
	frames []frame[I]
	open   []I
	pushed heap.Heap[I, int64]
}

// gap is the distance between levels when much of the graph is laid out at once.
const gap = 1 << 16

// closed is the depth-first number of a vertex whose component is complete.
const closed = math.MaxInt32

type frame[I ID] struct {
	v     I
	users Cursor
	low   int32
}

// Add returns a vertex without edges, as [Graph.Add] does.
func (o *Ordered[I]) Add() I {
	v := o.Graph.Add()
	o.level = Put(o.level, v, 0)
	o.head = Put(o.head, v, v)
	o.next = Put(o.next, v, v)
	o.number = Put(o.number, v, 0)
	return v
}

// Level returns the level of v's component.
func (o *Ordered[I]) Level(v I) int64 { return o.level[v] }

// Head returns the one member that stands for v's component.
func (o *Ordered[I]) Head(v I) I { return o.head[v] }

// Component yields the members of v's component, as of the last Commit.
func (o *Ordered[I]) Component(v I) iter.Seq[I] {
	return func(yield func(I) bool) {
		for m := v; yield(m) && o.next[m] != v; m = o.next[m] {
		}
	}
}

// Cyclic reports whether v lies on a cycle.
func (o *Ordered[I]) Cyclic(v I) bool { return o.next[v] != v || o.reads(v, v) }

func (o *Ordered[I]) reads(v, arg I) bool {
	for a := range o.Args(v) {
		if a == arg {
			return true
		}
	}
	return false
}

// Plan finds the components of the part of the graph that the calls of Rewire
// may have disordered. It returns that part's vertices, which include every
// vertex whose component gains or loses a member. The slice is valid until the next Plan.
func (o *Ordered[I]) Plan() []I {
	o.members, o.ends = o.members[:0], o.ends[:0]
	var roots []I
	var ceiling int64
	opened := map[I]bool{}
	for _, v := range o.rewired {
		floor := o.floor(v, -1)
		if floor < o.level[v] && o.next[v] == v {
			continue
		}
		ceiling = max(ceiling, floor, o.level[v])
		if o.next[v] == v {
			roots = append(roots, v)
		} else if !opened[o.head[v]] { // it may fall apart, and then v need not reach every part
			opened[o.head[v]] = true
			roots = slices.AppendSeq(roots, o.Component(v))
		}
	}
	for _, v := range roots {
		if o.number[v] == 0 {
			o.search(v, ceiling)
		}
	}
	for _, v := range o.members {
		o.number[v] = 0
	}
	return o.members
}

// floor returns the highest level among v's arguments outside the component
// that head stands for, or -1 if there are none.
func (o *Ordered[I]) floor(v, head I) int64 {
	floor := int64(-1)
	for a := range o.Args(v) {
		if o.head[a] != head {
			floor = max(floor, o.level[a])
		}
	}
	return floor
}

// search is Tarjan's algorithm along the edges to users no higher than ceiling.
// It keeps its own stack, since a chain may be millions long.
func (o *Ordered[I]) search(root I, ceiling int64) {
	count := int32(0)
	enter := func(v I) {
		count++
		o.number[v] = count
		o.frames = append(o.frames, frame[I]{v, o.FirstUser(v), count})
		o.open = append(o.open, v)
	}
	for enter(root); len(o.frames) > 0; {
		f := &o.frames[len(o.frames)-1]
		if f.users != 0 {
			var u I
			u, f.users = o.NextUser(f.users)
			if o.number[u] != 0 {
				f.low = min(f.low, o.number[u])
			} else if o.level[u] <= ceiling {
				enter(u)
			}
			continue
		}
		o.frames = o.frames[:len(o.frames)-1]
		if f.low < o.number[f.v] {
			parent := &o.frames[len(o.frames)-1]
			parent.low = min(parent.low, f.low)
			continue
		}
		for o.number[f.v] != closed {
			m := o.open[len(o.open)-1]
			o.open = o.open[:len(o.open)-1]
			o.number[m] = closed
			o.members = append(o.members, m)
		}
		o.ends = append(o.ends, int32(len(o.members)))
	}
}

// planned yields the components of the plan, arguments before users.
func (o *Ordered[I]) planned(yield func([]I) bool) {
	for i, end := range slices.Backward(o.ends) {
		start := int32(0)
		if i > 0 {
			start = o.ends[i-1]
		}
		if !yield(o.members[start:end]) {
			return
		}
	}
}

// PlannedCycle returns a cycle among the vertices of the plan, or nil. Each of
// its vertices reads the next, and the last reads the first.
func (o *Ordered[I]) PlannedCycle() []I {
	for component := range o.planned {
		if len(component) > 1 || o.reads(component[0], component[0]) {
			return o.shortestCycle(component)
		}
	}
	return nil
}

// shortestCycle returns a shortest cycle through the least member of a cyclic component.
func (o *Ordered[I]) shortestCycle(component []I) []I {
	const unseen = -1
	reader := make(map[I]I, len(component))
	for _, m := range component {
		reader[m] = unseen
	}
	start := slices.Min(component)
	for queue := []I{start}; reader[start] == unseen; queue = queue[1:] {
		for a := range o.Args(queue[0]) {
			if reader[a] == unseen {
				reader[a] = queue[0]
				queue = append(queue, a)
			}
		}
	}
	var cycle []I
	for v := reader[start]; v != start; v = reader[v] {
		cycle = append(cycle, v)
	}
	cycle = append(cycle, start)
	slices.Reverse(cycle)
	return cycle
}

// Commit carries out the plan and makes the calls of Rewire permanent. It
// returns the number of vertices that were searched or pushed up.
func (o *Ordered[I]) Commit() int {
	o.Graph.Commit()
	step := int64(1)
	if 4*len(o.members) >= o.Len() {
		step = gap
	}
	for component := range o.planned {
		for i, m := range component {
			o.head[m], o.next[m] = component[0], component[(i+1)%len(component)]
		}
	}
	for component := range o.planned {
		o.lift(component[0], step)
	}
	work := len(o.members)
	for _, v := range o.members {
		o.pushUsers(v)
	}
	// The old levels still order the vertices outside the plan, so each is lifted once.
	for o.pushed.Len() > 0 {
		head, _ := o.pushed.Pop()
		o.lift(head, 1)
		for m := range o.Component(head) {
			o.pushUsers(m)
			work++
		}
	}
	return work
}

// lift raises a component, if need be, to step above all that it reads.
func (o *Ordered[I]) lift(head I, step int64) {
	level := o.level[head]
	for m := range o.Component(head) {
		level = max(level, o.floor(m, head)+step)
	}
	for m := range o.Component(head) {
		o.level[m] = level
	}
}

func (o *Ordered[I]) pushUsers(v I) {
	for u := range o.Users(v) {
		if o.level[u] <= o.level[v] && o.head[u] != o.head[v] {
			o.pushed.Set(o.head[u], o.level[u])
		}
	}
}
