package engine

import (
	"github.com/incranalyze/incranalyze/framework/internal/heap"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// historical follows sections 2.2 and 3.2 of the survey by Demetrescu and
// Italiano. It stores the locally historical paths: the arcs, and every path
// whose two longest subpaths are historical. Shortest paths are among them.
type historical[W graph.Weight] struct {
	distances[W]
	pathStore[W]
	g     *graph.Graph[W]
	lone  []pathID // the path of each vertex alone
	pairs table[pairPaths]

	queue    heap.Heap[int, W] // the pairs whose best path is new, as indices of pairs.cells
	orphaned []pair            // the pairs that have lost their best path

	// Smoothing: an arc is touched again 1, 2, 4, ... updates after its last edit.
	clock  int
	edited map[pair]int
	due    map[int][]reminder
}

type pair struct{ first, last int32 }

type pairPaths struct{ all, best pathID }

type reminder struct {
	arc    pair
	edited int
}

// NewDemetrescuItaliano returns the all-pairs algorithm of Demetrescu and
// Italiano, for weights that are not negative.
func NewDemetrescuItaliano[W graph.Weight](g *graph.Graph[W]) Engine[W] {
	e := &historical[W]{g: g, edited: map[pair]int{}, due: map[int][]reminder{}}
	e.addVertices()
	for arc := range g.All() {
		e.add(e.lone[arc.From], e.lone[arc.To], arc.New)
	}
	e.fixUp()
	return e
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
		arc := pair{edit.From, edit.To}
		if edit.New == e.g.Inf {
			delete(e.edited, arc)
			continue
		}
		e.add(e.lone[edit.From], e.lone[edit.To], edit.New)
		e.edited[arc] = e.clock
		e.due[e.clock+1] = append(e.due[e.clock+1], reminder{arc, e.clock})
	}
	e.fixUp()
	e.smooth()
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
	id := e.alloc(path[W]{
		length: length, first: h.first, last: t.last, hops: h.hops + 1,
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
	e.pairs.at(p.first, p.last).best = id
	*e.at(p.first, p.last) = p.length
	e.queue.SetPair(int(p.first)*e.pairs.stride+int(p.last), p.length, uint32(p.hops))
}

// remove deletes a path and all that contain it.
func (e *historical[W]) remove(id pathID) {
	p := e.get(id)
	e.g.Work++
	e.removeExtensions(p)
	e.detach(id)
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
	for e.queue.Len() > 0 {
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

// smooth makes the dummy updates that are due. They keep the historical paths
// of a pair down to the logarithm of the number of updates.
func (e *historical[W]) smooth() {
	for _, r := range e.due[e.clock] {
		if e.edited[r.arc] != r.edited {
			continue // the arc has been edited since, or deleted
		}
		e.forget(e.arcPath(r.arc), leftward)
		next := e.clock + (e.clock - r.edited)
		e.due[next] = append(e.due[next], r)
	}
	delete(e.due, e.clock)
}

// forget has the effect of a dummy update on the paths that contain id: those
// that are no longer shortest stop being historical. The shortest ones would
// only be built again, so it leaves them. It reaches each path once, by
// extending leftward first and rightward after.
func (e *historical[W]) forget(id pathID, direction int) {
	p := e.get(id)
	e.g.Work++
	if !p.historical {
		return
	}
	if e.pairs.at(p.first, p.last).best != id {
		e.removeExtensions(p)
		e.setHistorical(id, false)
		return
	}
	for ; direction <= rightward; direction++ {
		for q := p.proven[direction]; q != 0; {
			next := e.get(q).links[direction].next // no sibling contains q, so it survives
			e.forget(q, direction)
			q = next
		}
	}
}
