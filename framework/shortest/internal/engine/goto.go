package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// gotoAPSP follows Goto and Sangiovanni-Vincentelli. It finds the distances X by
// triangular factorisation. A batch of decreases is written as a product H⊗Kᵀ
// of rank m, and the analogue of Householder's formula,
//
//	(A ⊕ H⊗Kᵀ)* = X ⊕ X⊗H ⊗ (Kᵀ⊗X⊗H)* ⊗ Kᵀ⊗X,
//
// gives the new distances in m·n² steps, factoring only an m by m matrix.
//
// The paper's example fills in zeros that its own H and K lack, so its
// intermediate matrices differ from ours. The result is the same.
type gotoAPSP[W graph.Weight] struct {
	distances[W]
	minPlus[W]
}

// NewGoto returns the all-pairs algorithm of Goto and Sangiovanni-Vincentelli,
// for batches of insertions and decreases.
func NewGoto[W graph.Weight](g *graph.Graph[W]) Engine[W] {
	e := &gotoAPSP[W]{minPlus: minPlus[W]{g}}
	e.cover(g)
	a := e.matrix(g.Len(), g.Len())
	for arc := range g.All() {
		a[arc.From][arc.To] = arc.New
	}
	e.closure(a, e.rows())
	return e
}

// Update is the paper's algorithm MOD.
func (e *gotoAPSP[W]) Update(edits []graph.Edit[W]) {
	e.cover(e.g)
	var useful []graph.Edit[W]
	for _, edit := range edits {
		e.g.Work++
		if edit.New < *e.at(edit.From, edit.To) {
			useful = append(useful, edit)
		}
	}
	if len(useful) == 0 {
		return
	}
	terms := decompose(e.n, useful)
	x, m := e.rows(), len(terms)
	xh := e.matrix(e.n, m) // step 1
	for i, row := range x {
		for j, t := range terms {
			for _, h := range t.h {
				xh[i][j] = min(xh[i][j], sum(row[h.End], h.Weight, e.g.Inf))
			}
			e.g.Work += len(t.h)
		}
	}
	w, kxh := e.matrix(m, e.n), e.matrix(m, m) // steps 2 and 3
	for j, t := range terms {
		for _, k := range t.k {
			e.relax(w[j], k.Weight, x[k.End])
			e.relax(kxh[j], k.Weight, xh[k.End])
		}
	}
	e.factor(kxh)        // step 4
	e.substitute(kxh, w) // step 5
	for i, row := range x {
		for j := range terms {
			e.relax(row, xh[i][j], w[j]) // step 6
		}
	}
}

// A term is a column of H with the matching column of K, by their finite entries.
type term[W graph.Weight] struct{ h, k []graph.Arc[W] }

// decompose writes edits among n vertices as the fewest terms that each hold
// arcs with one tail, or with one head (equations 27 to 30, and footnote 5).
func decompose[W graph.Weight](n int, edits []graph.Edit[W]) []term[W] {
	heads := make([][]int32, n)
	for _, e := range edits {
		heads[e.From] = append(heads[e.From], e.To)
	}
	headInCover := coverHeads(heads)
	var terms []term[W]
	byTail, byHead := map[int32]int{}, map[int32]int{}
	for _, e := range edits {
		index, shared := byTail, e.From
		if headInCover.Has(e.To) {
			index, shared = byHead, e.To
		}
		i, ok := index[shared]
		if !ok {
			i, index[shared] = len(terms), len(terms)
			terms = append(terms, term[W]{})
		}
		unit := []graph.Arc[W]{{End: shared}}
		if t := &terms[i]; shared == e.To {
			t.h, t.k = append(t.h, graph.Arc[W]{End: e.From, Weight: e.New}), unit
		} else {
			t.h, t.k = unit, append(t.k, graph.Arc[W]{End: e.To, Weight: e.New})
		}
	}
	return terms
}

// coverHeads returns the heads in a least set of tails and heads that touches
// every arc. By König's theorem they are those that alternating paths reach
// from the tails that a largest matching leaves out.
func coverHeads(heads [][]int32) *graph.Marks {
	mate := graph.Extend[int32](nil, len(heads), none) // the tail matched to each head
	reached := &graph.Marks{}
	var augment func(tail int32) bool
	augment = func(tail int32) bool {
		for _, h := range heads[tail] {
			if reached.Add(h) && (mate[h] == none || augment(mate[h])) {
				mate[h] = tail
				return true
			}
		}
		return false
	}
	var unmatched []int32
	for tail := range int32(len(heads)) {
		if reached.Reset(len(heads)); len(heads[tail]) > 0 && !augment(tail) {
			unmatched = append(unmatched, tail)
		}
	}
	reached.Reset(len(heads))
	for _, tail := range unmatched {
		augment(tail) // fails, and marks what it reaches
	}
	return reached
}
