package main

import "github.com/incranalyze/incranalyze/framework/ssfg"

type vertex = ssfg.Nonterminal

type arc struct{ from, to vertex }

// The named vertices of the hard family. The tail's follow, and then the ring's.
const (
	s vertex = iota
	u
	v
	tail // the first of ten
	x    = tail + 10
)

// hardGraph returns the graph of the lower bound (Ramalingam and Reps, "On the
// computational complexity of dynamic graph problems", Proposition 7): a ring
// of n vertices, which the source enters at two opposite points, x and y.
// Either way in can go unnoticed, but not both. A short tail hangs off the
// source as well, as a place for edits that have nothing to do with the ring.
func hardGraph(n int) []arc {
	ring := vertex(n)
	y := x + ring/2
	arcs := []arc{{s, u}, {s, v}, {u, x}, {v, y}, {s, tail}}
	for t := tail + 1; t < x; t++ {
		arcs = append(arcs, arc{t - 1, t})
	}
	for i := range ring {
		arcs = append(arcs, arc{x + i, x + (i+1)%ring})
	}
	return arcs
}

// A series is one deletion, in graphs of growing size whose arcs all have one weight.
type series struct {
	label   string
	weight  ssfg.Cost
	deleted arc
	points  []point
}

type point struct {
	ring     int // vertices on the ring
	affected int // vertices whose distance changed
	change   int // vertices modified or affected, and the arcs that touch them
	work     int // the solver's visits
}

func measureAll() ([]series, error) {
	all := []series{
		{label: "weight 0 (reachability), delete u → x", weight: 0, deleted: arc{u, x}},
		{label: "weight 1, delete u → x", weight: 1, deleted: arc{u, x}},
		{label: "weight 1, delete the tail's first arc", weight: 1, deleted: arc{s, tail}},
	}
	for i := range all {
		for n := 10; n <= 100_000; n *= 10 {
			p, err := all[i].measure(n)
			if err != nil {
				return nil, err
			}
			all[i].points = append(all[i].points, p)
		}
	}
	return all, nil
}

func (c series) measure(n int) (point, error) {
	var solver ssfg.Solver
	if c.weight == 0 {
		solver.AllowZeroCosts()
	}
	solver.Add(ssfg.Production{Head: s})
	arcs := hardGraph(n)
	var deleted ssfg.ID
	for _, a := range arcs {
		if id := solver.Add(ssfg.Production{Head: a.to, Body: []vertex{a.from}, Weight: c.weight}); a == c.deleted {
			deleted = id
		}
	}
	if _, err := solver.Solve(); err != nil {
		return point{}, err
	}
	solver.Remove(deleted)
	affected, err := solver.Solve()

	changed := map[vertex]bool{c.deleted.from: true, c.deleted.to: true}
	for _, a := range affected {
		changed[a] = true
	}
	p := point{ring: n, affected: len(affected), change: len(changed), work: solver.Work().Visits}
	for _, a := range arcs {
		if changed[a.from] || changed[a.to] {
			p.change++
		}
	}
	return p, err
}
