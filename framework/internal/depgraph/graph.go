// Package depgraph holds the dependence graph of a system of equations: which
// vertices each vertex reads, in order, and which vertices read it.
//
// Edges live in one pointer-free pool, threaded on two lists, so that changing
// a vertex's arguments takes time linear in their number however many other
// users those arguments have. The ids of released vertices and the slots of
// removed edges are used again.
package depgraph

import (
	"fmt"
	"iter"
)

// An ID names a vertex. Ids are dense and start at 0.
type ID interface{ ~int32 }

// A Cursor is a place in the list of a vertex's users. The zero Cursor is its end.
type Cursor int32

type edge[I ID] struct {
	arg, user        I
	nextArg          Cursor // the user's next argument; in a free slot, the next free slot
	prevUse, nextUse Cursor // neighbours among the argument's users
}

type vertex struct{ firstArg, firstUse Cursor }

// released, as a vertex's firstArg, marks an id that is not in use.
const released Cursor = -1

// A Graph is a directed multigraph whose edges run from arguments to their
// users. The zero value is an empty graph.
type Graph[I ID] struct {
	vertices []vertex
	edges    []edge[I] // slot 0 is never used
	freeIDs  []I
	freeEdge Cursor

	// The journal of Rewire calls since the last Commit or Rollback.
	rewired []I
	oldEnd  []int32 // the former arguments of rewired[i] end at oldArgs[oldEnd[i]]
	oldArgs []I
}

// Add returns a vertex without edges: one that was released, or else Cap() before the call.
func (g *Graph[I]) Add() I {
	if n := len(g.freeIDs); n > 0 {
		v := g.freeIDs[n-1]
		g.freeIDs = g.freeIDs[:n-1]
		g.vertices[v] = vertex{}
		return v
	}
	g.vertices = append(g.vertices, vertex{})
	return I(len(g.vertices) - 1)
}

// Len returns the number of vertices.
func (g *Graph[I]) Len() int { return len(g.vertices) - len(g.freeIDs) }

// Cap returns a number above every id.
func (g *Graph[I]) Cap() int { return len(g.vertices) }

// CheckEquation returns an error if v or one of args is not a vertex.
func (g *Graph[I]) CheckEquation(v I, args []I) error {
	if err := g.check(v); err != nil {
		return err
	}
	return g.check(args...)
}

func (g *Graph[I]) check(vs ...I) error {
	for _, v := range vs {
		if v < 0 || int(v) >= len(g.vertices) || g.vertices[v].firstArg == released {
			return fmt.Errorf("id %d was never created, or has been released", v)
		}
	}
	return nil
}

// Release removes the vertices vs, which may use each other. If another vertex
// uses one of them, it returns an error and removes nothing. The journal must be empty.
func (g *Graph[I]) Release(vs []I) error {
	if err := g.check(vs...); err != nil {
		return err
	}
	for _, v := range vs {
		g.Rewire(v, nil)
	}
	for _, v := range vs {
		if c := g.FirstUser(v); c != 0 {
			user, _ := g.NextUser(c)
			g.Rollback()
			return fmt.Errorf("cannot release id %d: id %d still reads it", v, user)
		}
	}
	g.Commit()
	for _, v := range vs {
		if g.vertices[v].firstArg != released { // vs may name v twice
			g.vertices[v].firstArg = released
			g.freeIDs = append(g.freeIDs, v)
		}
	}
	return nil
}

// Args yields the arguments of v, in order.
func (g *Graph[I]) Args(v I) iter.Seq[I] {
	return func(yield func(I) bool) {
		for c := g.vertices[v].firstArg; c != 0 && yield(g.edges[c].arg); c = g.edges[c].nextArg {
		}
	}
}

// Users yields the vertices that read v, once for each time they do, in no particular order.
func (g *Graph[I]) Users(v I) iter.Seq[I] {
	return func(yield func(I) bool) {
		for c := g.vertices[v].firstUse; c != 0 && yield(g.edges[c].user); c = g.edges[c].nextUse {
		}
	}
}

// FirstUser starts a walk over the users of v that can be put down and taken
// up again, as long as no edge changes.
func (g *Graph[I]) FirstUser(v I) Cursor { return g.vertices[v].firstUse }

// NextUser returns the user at c, which must not be zero, and the place after it.
func (g *Graph[I]) NextUser(c Cursor) (I, Cursor) { return g.edges[c].user, g.edges[c].nextUse }

// Gather overwrites buf with the values of the arguments of v, and returns it.
func Gather[I ID, V any](g *Graph[I], v I, values, buf []V) []V {
	buf = buf[:0]
	for a := range g.Args(v) {
		buf = append(buf, values[a])
	}
	return buf
}

// Put sets table[v], where v comes from [Graph.Add], and returns the table.
func Put[I ID, T any](table []T, v I, x T) []T {
	if int(v) == len(table) {
		return append(table, x)
	}
	table[v] = x
	return table
}

// Rewire makes args the arguments of v, until the next Rollback.
func (g *Graph[I]) Rewire(v I, args []I) {
	if g.hasArgs(v, args) {
		return
	}
	for a := range g.Args(v) {
		g.oldArgs = append(g.oldArgs, a)
	}
	g.rewired = append(g.rewired, v)
	g.oldEnd = append(g.oldEnd, int32(len(g.oldArgs)))
	g.setArgs(v, args)
}

// Commit makes the calls of Rewire so far permanent.
func (g *Graph[I]) Commit() {
	g.rewired, g.oldEnd, g.oldArgs = g.rewired[:0], g.oldEnd[:0], g.oldArgs[:0]
}

// Rollback undoes the calls of Rewire since the last Commit.
func (g *Graph[I]) Rollback() {
	for i := len(g.rewired) - 1; i >= 0; i-- {
		start := int32(0)
		if i > 0 {
			start = g.oldEnd[i-1]
		}
		g.setArgs(g.rewired[i], g.oldArgs[start:g.oldEnd[i]])
	}
	g.Commit()
}

func (g *Graph[I]) hasArgs(v I, args []I) bool {
	c := g.vertices[v].firstArg
	for _, a := range args {
		if c == 0 || g.edges[c].arg != a {
			return false
		}
		c = g.edges[c].nextArg
	}
	return c == 0
}

func (g *Graph[I]) setArgs(v I, args []I) {
	for c := g.vertices[v].firstArg; c != 0; {
		e := g.edges[c]
		if e.prevUse != 0 {
			g.edges[e.prevUse].nextUse = e.nextUse
		} else {
			g.vertices[e.arg].firstUse = e.nextUse
		}
		if e.nextUse != 0 {
			g.edges[e.nextUse].prevUse = e.prevUse
		}
		g.edges[c].nextArg, g.freeEdge = g.freeEdge, c
		c = e.nextArg
	}
	var first Cursor
	for i := len(args) - 1; i >= 0; i-- {
		c, arg := g.newEdge(), &g.vertices[args[i]]
		g.edges[c] = edge[I]{arg: args[i], user: v, nextArg: first, nextUse: arg.firstUse}
		if arg.firstUse != 0 {
			g.edges[arg.firstUse].prevUse = c
		}
		arg.firstUse, first = c, c
	}
	g.vertices[v].firstArg = first
}

func (g *Graph[I]) newEdge() Cursor {
	if c := g.freeEdge; c != 0 {
		g.freeEdge = g.edges[c].nextArg
		return c
	}
	if len(g.edges) == 0 {
		g.edges = append(g.edges, edge[I]{})
	}
	g.edges = append(g.edges, edge[I]{})
	return Cursor(len(g.edges) - 1)
}
