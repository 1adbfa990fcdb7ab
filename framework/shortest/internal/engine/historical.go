package engine

import (
	"math/bits"

	"github.com/incranalyze/incranalyze/framework/internal/heap"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// historical follows sections 2.2 and 3.2 of the survey by Demetrescu and
// Italiano. It stores the locally historical paths: the arcs, and every path
// whose two longest subpaths are historical. Shortest paths are among them.
type historical[W graph.Weight] struct {
	distances[W]
	pathStore[W]
	g      *graph.Graph[W]
	memory int64
	lone   []pathID // the path of each vertex alone
	pairs  table[pairPaths]

	queue    heap.Heap[int, W] // the pairs whose best path is new, as indices of pairs.cells
	orphaned []pair            // the pairs that have lost their best path

	clock     int                    // the number of updates so far
	overtaken heap.Heap[pathID, int] // historical paths that lost to another, by when they expire
}

type pair struct{ first, last int32 }

type pairPaths struct{ all, best pathID }

// NewDemetrescuItaliano returns the all-pairs algorithm of Demetrescu and
// Italiano, for weights that are not negative. It takes about memory bytes at most.
func NewDemetrescuItaliano[W graph.Weight](g *graph.Graph[W], memory int64) Engine[W] {
	e := &historical[W]{g: g, memory: memory}
	e.addVertices()
	for arc := range g.All() {
		e.add(e.lone[arc.From], e.lone[arc.To], arc.New)
	}
	e.fixUp()
	return e
}

// overfull reports whether the paths have outgrown their memory, or their IDs. A
// pair has few as a rule, but among many ties it can have one for each vertex.
func (e *historical[W]) overfull() bool {
	const pairBytes, pathBytes = 36, 84 // queues included
	return e.issued > 1<<30 || pairBytes*int64(len(e.pairs.cells))+pathBytes*int64(e.issued) > e.memory
}

func (e *historical[W]) addVertices() {
	e.cover(e.g)
	e.pairs.extend(e.n, pairPaths{})
	for v := int32(len(e.lone)); int(v) < e.n; v++ {
		e.lone = append(e.lone, e.alloc(path[W]{first: v, last: v, historical: true}))
	}
}

func (e *historical[W]) Update(edits []graph.Edit[W]) {
	e.addVertices()
	e.clock++
	for _, edit := range edits {
		if edit.Old != e.g.Inf {
			e.remove(e.arcPath(pair{edit.From, edit.To}))
		}
	}
	for _, p := range e.orphaned {
		e.elect(p)
	}
	e.orphaned = e.orphaned[:0]
	for _, edit := range edits {
		if edit.New != e.g.Inf {
			e.add(e.lone[edit.From], e.lone[edit.To], edit.New)
		}
	}
	if e.fixUp(); !e.overfull() {
		e.smooth()
	}
}

// arcPath returns the path that consists of an arc of the graph.
func (e *historical[W]) arcPath(arc pair) pathID {
	id := e.pairs.at(arc.first, arc.last).all
	for e.get(id).hops != 1 {
		e.g.Work++
		id = e.get(id).links[samePair].next
	}
	return id
}

// add stores the path that starts as head and ends as tail, which overlap in
// all but their outer vertices.
func (e *historical[W]) add(head, tail pathID, length W) {
	h, t := e.get(head), e.get(tail)
	e.g.Work++
	if h.first == t.last {
		return
	}
	edited := max(h.edited, t.edited)
	if h.hops == 0 {
		edited = e.clock
	}
	id := e.alloc(path[W]{
		length: length, edited: edited, first: h.first, last: t.last, hops: h.hops + 1,
		inner: [2]pathID{leftward: tail, rightward: head},
	})
	e.attach(id)
	paths := e.pairs.at(h.first, t.last)
	e.push(&paths.all, samePair, id)
	if paths.best == 0 || e.shorter(id, paths.best) {
		e.setBest(id)
	}
}

func (e *historical[W]) setBest(id pathID) {
	p := e.get(id)
	best := &e.pairs.at(p.first, p.last).best
	if *best != 0 && *best != id && e.get(*best).historical {
		e.overtaken.Set(*best, e.nextDummy(e.get(*best).edited))
	}
	*best = id
	*e.at(p.first, p.last) = p.length
	e.queue.SetPair(int(p.first)*e.pairs.stride+int(p.last), p.length, uint32(p.hops))
}

// remove deletes a path and all that contain it.
func (e *historical[W]) remove(id pathID) {
	p := e.get(id)
	e.g.Work++
	e.removeExtensions(p)
	e.detach(id)
	e.overtaken.Remove(id)
	paths := e.pairs.at(p.first, p.last)
	e.unlink(&paths.all, samePair, id)
	if paths.best == id {
		paths.best, *e.at(p.first, p.last) = 0, e.g.Inf
		e.orphaned = append(e.orphaned, pair{p.first, p.last})
	}
	e.free = append(e.free, id)
}

func (e *historical[W]) removeExtensions(p *path[W]) {
	for _, head := range [...]*pathID{&p.proven[leftward], &p.proven[rightward], &p.unproven[leftward], &p.unproven[rightward]} {
		for *head != 0 {
			e.remove(*head)
		}
	}
}

// elect makes the shortest of a pair's remaining paths its best.
func (e *historical[W]) elect(p pair) {
	best := pathID(0)
	for id := e.pairs.at(p.first, p.last).all; id != 0; id = e.get(id).links[samePair].next {
		e.g.Work++
		if best == 0 || e.shorter(id, best) {
			best = id
		}
	}
	if best != 0 {
		e.setBest(best)
	}
}

// fixUp is Dijkstra's algorithm for all pairs at once. The least path in the
// queue is shortest; if it was not historical, it now combines with each
// historical path that overlaps it.
func (e *historical[W]) fixUp() {
	for e.queue.Len() > 0 && !e.overfull() {
		cell, _ := e.queue.Pop()
		id := e.pairs.cells[cell].best
		p := e.get(id)
		if p.historical {
			continue
		}
		e.setHistorical(id, true)
		head, tail := e.get(p.inner[rightward]), e.get(p.inner[leftward])
		for q := head.proven[leftward]; q != 0; q = e.get(q).links[leftward].next {
			e.add(q, id, e.get(q).length-head.length+p.length)
		}
		for q := tail.proven[rightward]; q != 0; q = e.get(q).links[rightward].next {
			e.add(id, q, p.length-tail.length+e.get(q).length)
		}
	}
}

// nextDummy returns the first time from now on that lies 1, 2, 4, ... updates
// after edited.
func (e *historical[W]) nextDummy(edited int) int {
	return edited + 1<<bits.Len(uint(max(e.clock-edited, 1)-1))
}

// smooth keeps the historical paths of a pair down to the logarithm of the number
// of updates. Smoothing repeats each edit as a dummy 1, 2, 4, ... updates later.
// That destroys the paths through the arc and builds the shortest ones again, so
// all it achieves is that the overtaken ones stop being historical. Only that is
// done here, and only for a path's latest edit, which is what the bound rests on.
func (e *historical[W]) smooth() {
	for e.overtaken.Len() > 0 {
		if _, due := e.overtaken.Min(); due > e.clock {
			return
		}
		id, _ := e.overtaken.Pop()
		e.g.Work++
		if p := e.get(id); e.pairs.at(p.first, p.last).best != id {
			e.removeExtensions(p)
			e.setHistorical(id, false)
		}
	}
}
