package recursion

import (
	"encoding/binary"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// A target names a function, or all the methods that have one name.
type target struct {
	key  check.Key
	kind targetKind
}

type targetKind uint8

const (
	withResults    targetKind = iota
	withoutResults            // if its body is out of sight, it may be there to exit
	methodsNamed
)

// An outline is what the solver knows of one function.
type outline struct {
	self    target
	method  check.Key // of its name; zero if it is no method
	exits   bool      // it holds an exit itself
	bare    bool      // it takes nothing, and does nothing but call itself
	relays  bool      // it looks like a probe
	callees []target  // each once
	named   []target  // see namedFunctions
	nodes   []node    // its control flow, entry first; none if it can end without a call that matters
}

// A node is a call or a branch.
type node struct {
	op        op
	callee    int // index in callees
	step      int // for opCall and opDefer
	next, alt int // indices in nodes, or end or never; alt is for opBranch
}

type op uint8

const (
	opBranch  op = iota
	opCall       // a call within the package
	opDefer      // a deferred call within the package
	opMayExit    // any other call: it cannot recurse, so only its exits matter
)

// The successors that are no node.
const (
	end   = -1 // a return or an exit
	never = -2 // code that cannot be reached
)

func (o *outline) encode() []byte {
	var b []byte
	put := func(numbers ...int) {
		for _, n := range numbers {
			b = binary.AppendVarint(b, int64(n))
		}
	}
	b = append(o.self.key.Append(b), byte(o.self.kind))
	flags := 0
	if o.exits {
		flags |= flagExits
	}
	if o.method != (check.Key{}) {
		flags |= flagMethod
	}
	if o.bare {
		flags |= flagBare
	}
	if o.relays {
		flags |= flagRelays
	}
	put(flags, len(o.callees), len(o.named), len(o.nodes))
	if flags&flagMethod != 0 {
		b = o.method.Append(b)
	}
	for _, t := range slices.Concat(o.callees, o.named) {
		b = append(t.key.Append(b), byte(t.kind))
	}
	for _, n := range o.nodes {
		put(int(n.op), n.callee, n.step, n.next, n.alt)
	}
	return b
}

const (
	flagExits = 1 << iota
	flagMethod
	flagBare
	flagRelays
)

// A reader decodes a note, which is the outlines of a declaration's functions one after another.
type reader []byte

func (r *reader) number() int {
	n, size := binary.Varint(*r)
	*r = (*r)[size:]
	return int(n)
}

func (r *reader) key() check.Key {
	key := check.ReadKey(*r)
	*r = (*r)[check.KeySize:]
	return key
}

func (r *reader) target() target {
	key := r.key()
	kind := targetKind((*r)[0])
	*r = (*r)[1:]
	return target{key, kind}
}

func (r *reader) outline() outline {
	o := outline{self: r.target()}
	flags := r.number()
	o.exits, o.bare, o.relays = flags&flagExits != 0, flags&flagBare != 0, flags&flagRelays != 0
	o.callees, o.named, o.nodes = make([]target, r.number()), make([]target, r.number()), make([]node, r.number())
	if flags&flagMethod != 0 {
		o.method = r.key()
	}
	for i := range o.callees {
		o.callees[i] = r.target()
	}
	for i := range o.named {
		o.named[i] = r.target()
	}
	for i := range o.nodes {
		o.nodes[i] = node{op(r.number()), r.number(), r.number(), r.number(), r.number()}
	}
	return o
}
