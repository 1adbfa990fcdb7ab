package engine

import (
	"maps"
	"slices"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// treeBytes is the most that a single-source tree takes for each vertex.
const treeBytes = 16

// A forest keeps a tree for each source asked about. When they outgrow their
// memory it forgets those that were asked about longest ago.
type forest[W graph.Weight] struct {
	search   *searcher[W]
	withHops bool
	memory   int64
	trees    map[int32]*keptTree[W]
	clock    int64
}

type keptTree[W graph.Weight] struct {
	tree[W]
	asked int64
}

func newForest[W graph.Weight](search *searcher[W], memory int64) forest[W] {
	return forest[W]{search: search, memory: memory, trees: map[int32]*keptTree[W]{}}
}

func (f *forest[W]) From(source int32) []W {
	t := f.trees[source]
	if t == nil {
		f.trim(1)
		t = &keptTree[W]{tree: tree[W]{root: source, stride: 1}}
		f.extend(&t.tree)
		f.search.solve(f.search.g.Forward(), &t.tree, f.search.g.Inf)
		f.trees[source] = t
	}
	f.clock++
	t.asked = f.clock
	return t.dist
}

// each calls update on every tree, after making room in it for new vertices.
func (f *forest[W]) each(update func(*tree[W])) {
	f.trim(0)
	for _, t := range f.trees {
		f.extend(&t.tree)
		update(&t.tree)
	}
}

func (f *forest[W]) extend(t *tree[W]) {
	g := f.search.g
	t.dist = graph.Extend(t.dist, g.Len(), g.Inf)
	t.support = graph.Extend(t.support, g.Len(), 0)
	if f.withHops {
		t.hops = graph.Extend(t.hops, g.Len(), 0)
	}
}

// trim makes room for extra more trees. One tree is always allowed.
func (f *forest[W]) trim(extra int) {
	room := max(1, f.memory/(treeBytes*int64(f.search.g.Len()+1)))
	excess := int64(len(f.trees)+extra) - room
	if excess <= 0 {
		return
	}
	byAge := slices.SortedFunc(maps.Values(f.trees), func(a, b *keptTree[W]) int { return int(a.asked - b.asked) })
	for _, t := range byAge[:excess] {
		delete(f.trees, t.root)
	}
}
