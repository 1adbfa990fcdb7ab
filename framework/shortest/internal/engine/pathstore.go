package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// A pathID names a path in a pathStore. Zero is no path.
type pathID int32

// A path is in three doubly linked lists. The first two index its ends too.
const (
	leftward  = iota // among the paths that add a first vertex to the same path
	rightward        // among those that add a last vertex
	samePair         // among those with the same ends
)

// A path takes constant space: it points to its two longest subpaths.
type path[W graph.Weight] struct {
	length      W
	edited      int // the number of the update that last changed one of its arcs
	first, last int32
	hops        int32
	historical  bool // it has been shortest since one of its arcs last changed

	// inner[leftward] is this path without its first vertex, and
	// inner[rightward] without its last. A lone vertex has neither.
	inner [2]pathID

	// The paths that extend this one in each direction, by whether they are
	// historical themselves. Only a historical path has any.
	proven, unproven [2]pathID

	links [3]struct{ prev, next pathID }
}

const chunkBits = 12

// A pathStore allocates paths in chunks, so that pointers to them stay valid.
type pathStore[W graph.Weight] struct {
	chunks []*[1 << chunkBits]path[W]
	issued pathID
	free   []pathID
}

func (s *pathStore[W]) get(id pathID) *path[W] {
	return &s.chunks[id>>chunkBits][id&(1<<chunkBits-1)]
}

func (s *pathStore[W]) alloc(p path[W]) (id pathID) {
	if n := len(s.free); n > 0 {
		id, s.free = s.free[n-1], s.free[:n-1]
	} else {
		s.issued++
		if id = s.issued; int(id>>chunkBits) == len(s.chunks) {
			s.chunks = append(s.chunks, new([1 << chunkBits]path[W]))
		}
	}
	*s.get(id) = p
	return id
}

func (s *pathStore[W]) push(head *pathID, list int, id pathID) {
	link := &s.get(id).links[list]
	link.prev, link.next = 0, *head
	if *head != 0 {
		s.get(*head).links[list].prev = id
	}
	*head = id
}

func (s *pathStore[W]) unlink(head *pathID, list int, id pathID) {
	link := s.get(id).links[list]
	if link.prev != 0 {
		s.get(link.prev).links[list].next = link.next
	} else {
		*head = link.next
	}
	if link.next != 0 {
		s.get(link.next).links[list].prev = link.prev
	}
}

// siblings returns the head of the list of extensions that p belongs in.
func (s *pathStore[W]) siblings(p *path[W], direction int) *pathID {
	if p.historical {
		return &s.get(p.inner[direction]).proven[direction]
	}
	return &s.get(p.inner[direction]).unproven[direction]
}

// attach enters a path as an extension of its two subpaths.
func (s *pathStore[W]) attach(id pathID) {
	for direction := range 2 {
		s.push(s.siblings(s.get(id), direction), direction, id)
	}
}

func (s *pathStore[W]) detach(id pathID) {
	for direction := range 2 {
		s.unlink(s.siblings(s.get(id), direction), direction, id)
	}
}

func (s *pathStore[W]) setHistorical(id pathID, historical bool) {
	s.detach(id)
	s.get(id).historical = historical
	s.attach(id)
}

// shorter orders distinct paths with the same ends: by length, then by number
// of arcs, then by their vertices from the first on.
//
// The algorithm needs one shortest path for each pair, whose subpaths are the
// chosen ones too; the survey does not mention ties. This order survives adding
// the same arcs to both paths, which is enough.
func (s *pathStore[W]) shorter(a, b pathID) bool {
	p, q := s.get(a), s.get(b)
	if p.length != q.length {
		return p.length < q.length
	}
	if p.hops != q.hops {
		return p.hops < q.hops
	}
	for p.first == q.first && p.hops > 0 {
		p, q = s.get(p.inner[leftward]), s.get(q.inner[leftward])
	}
	return p.first < q.first
}
