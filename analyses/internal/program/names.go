package program

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// A nameTable gives each package-level name a fingerprint that changes when
// anything changes that code could see through the name: its declaration, its
// methods, and all that those mention in turn, in any package.
//
// Mentions are found by spelling, with no regard to scopes or types. That can
// only add dependencies, so it may check a function again without need, but
// never misses one.
type nameTable struct {
	entries []nameEntry // sorted
	api     uint64      // digests the exported names
	all     uint64      // digests all declarations
	globals uint64      // digests the variables that checks read unasked
}

type nameEntry struct{ name, fingerprint uint64 }

func (t *nameTable) code(c *wire.Codec) {
	wire.Slice(c, &t.entries, func(c *wire.Codec, e *nameEntry) {
		c.Hash(&e.name)
		c.Hash(&e.fingerprint)
	})
	c.Hash(&t.api)
	c.Hash(&t.all)
	c.Hash(&t.globals)
}

// lookup returns the fingerprint of a name's hash, or zero.
func (t *nameTable) lookup(name uint64) uint64 {
	// The hashes are uniform, so their value says about where they are.
	e := t.entries
	if len(e) == 0 {
		return 0
	}
	i := int((name >> 32) * uint64(len(e)) >> 32)
	for i > 0 && e[i].name > name {
		i--
	}
	for i < len(e)-1 && e[i].name < name {
		i++
	}
	if e[i].name != name {
		return 0
	}
	return e[i].fingerprint
}

func hashName(name []byte) uint64 { return summary.Hash(0, name) }

// A fileScope resolves the names that a file has from its imports.
type fileScope struct {
	named map[string]*pkg // nil for an import that was not found
	base  uint64          // digests what applies to all code in the file
}

func (pk *pkg) scopeOf(file int) fileScope {
	f := pk.files[file].skimmed()
	s := fileScope{named: map[string]*pkg{}, base: summary.Hash(summary.Hash(summary.Hash(0, pk.Name), pk.GoVersion), f.GoVersion)}
	if pk.isTest(file) {
		s.base++
	}
	if f.Clause == 0 { // then it declares nothing
		s.base += 2
	}
	for _, spec := range f.Imports {
		imported := pk.imports[spec.Path]
		name := pk.types.ImportName(spec)
		if _, twice := s.named[name]; twice && name != "_" || name == "." {
			s.base = summary.Hash(s.base, spec.Path)
		}
		if name != "." {
			s.named[name] = imported
		} else if imported != nil {
			s.base = summary.Mix(s.base, imported.api())
		}
	}
	return s
}

// imported digests what name, or name.selected, means if it is an import's.
func (s fileScope) imported(name, selected []byte) uint64 {
	from, ok := s.named[string(name)]
	switch {
	case !ok:
		return 0
	case from == nil:
		return 1
	case !from.eager():
		return from.api()
	}
	return summary.Mix(from.pathHash, from.rec.names.lookup(hashName(selected)))
}

// input digests the text of a declaration and all that it names.
func (pk *pkg) input(s fileScope, text []byte, sum uint64) uint64 {
	h := summary.Mix(summary.Mix(s.base, sum), pk.rec.names.globals)
	for name, selected := range skim.Mentions(text) {
		if own, imported := pk.rec.names.lookup(hashName(name)), s.imported(name, selected); own|imported != 0 {
			h = summary.Mix(h, own+3*imported)
		}
	}
	return h
}

// A node is a name, with all the declarations that it stands for.
type node struct {
	name     uint64
	own      uint64   // digests the declarations, and what they name in other packages
	mentions []uint64 // hashes of names
	exported bool
	variable bool
	marked   bool // it leads to one of the identifiers that mark globals

	index, low int // for Tarjan's algorithm; index is zero until visited
	finished   bool
	deep       uint64
}

type nameGraph struct {
	nodes   map[uint64]*node
	stack   []*node
	visited int
}

func (g *nameGraph) node(name []byte) *node {
	h := hashName(name)
	n := g.nodes[h]
	if n == nil {
		n = &node{name: h, exported: len(name) > 0 && (name[0] >= 0x80 || 'A' <= name[0] && name[0] <= 'Z')}
		g.nodes[h] = n
	}
	return n
}

// buildNames computes the table of pk from its files and its imports' tables.
func (pk *pkg) buildNames(markers []string) nameTable {
	g := nameGraph{nodes: map[uint64]*node{}}
	for file, f := range pk.files {
		text := f.skimmed()
		scope := pk.scopeOf(file)
		for i, head := range f.heads() {
			g.declare(&text.Decls[i], head, scope, markers)
		}
	}
	t := nameTable{entries: make([]nameEntry, 0, len(g.nodes))}
	for _, n := range g.nodes {
		if n.index == 0 {
			g.visit(n)
		}
		fingerprint := summary.Mix(n.deep, n.name) | 1
		t.entries = append(t.entries, nameEntry{n.name, fingerprint})
		if t.all += fingerprint; n.exported {
			t.api += fingerprint
		}
		if n.variable && n.marked {
			t.globals += fingerprint
		}
	}
	slices.SortFunc(t.entries, func(a, b nameEntry) int { return cmp.Compare(a.name, b.name) })
	return t
}

func (g *nameGraph) declare(d *skim.Decl, h head, scope fileScope, markers []string) {
	var first *node
	switch d.Kind {
	case skim.Junk, skim.Import:
		return
	case skim.Func:
		first = g.node([]byte(cmp.Or(d.Receiver, d.Name)))
	default:
		// The names of a group stand or fall together, as constants with iota do.
		for name := range skim.Declared(h.text) {
			n := g.node(name)
			if n.variable = n.variable || d.Kind == skim.Var; first == nil {
				first = n
			} else {
				n.mentions = append(n.mentions, first.name)
			}
		}
		if first == nil {
			return
		}
	}
	own := summary.Mix(scope.base, h.hash)
	for name, selected := range skim.Mentions(h.text) {
		if imported := scope.imported(name, selected); imported != 0 {
			own = summary.Mix(own, imported)
		}
		if string(name) != "_" {
			first.mentions = append(first.mentions, hashName(name))
		}
		first.marked = first.marked || slices.ContainsFunc(markers, func(m string) bool { return m == string(name) || m == string(selected) })
	}
	// A method that is declared on an alias belongs to the aliased type.
	if d.Kind == skim.Type && bytes.IndexByte(h.text, '=') >= 0 {
		g.alias(h.text)
	}
	// In the order of the files, since the first of two declarations wins.
	first.own = summary.Mix(first.own, own)
}

// alias makes the types that an alias declaration mentions depend on the alias.
func (g *nameGraph) alias(head []byte) {
	for line := range bytes.Lines(head) {
		left, right, ok := bytes.Cut(line, []byte("="))
		if !ok {
			continue
		}
		var alias []byte
		for name := range skim.Mentions(left) {
			alias = name
		}
		for name, selected := range skim.Mentions(right) {
			if selected == nil {
				target := g.node(name)
				target.mentions = append(target.mentions, hashName(alias))
			}
			break
		}
	}
}

// visit finds the strongly connected components below n, and gives all the
// nodes of each one digest.
func (g *nameGraph) visit(n *node) {
	g.visited++
	n.index, n.low = g.visited, g.visited
	start := len(g.stack)
	g.stack = append(g.stack, n)
	for _, name := range n.mentions {
		m := g.nodes[name]
		if m == nil {
			continue
		}
		if m.index == 0 {
			g.visit(m)
		}
		if !m.finished {
			n.low = min(n.low, m.low)
		}
	}
	if n.low < n.index {
		return
	}
	component := g.stack[start:]
	g.stack = g.stack[:start]
	var deep uint64 // a sum, since the order of the members is not fixed
	marked := false
	for _, member := range component {
		h := summary.Mix(member.name, member.own)
		marked = marked || member.marked
		for _, name := range member.mentions {
			if m := g.nodes[name]; m != nil && m.finished {
				h, marked = summary.Mix(h, m.deep), marked || m.marked
			}
		}
		deep += h
	}
	for _, member := range component {
		member.deep, member.marked, member.finished = deep, marked, true
	}
}
