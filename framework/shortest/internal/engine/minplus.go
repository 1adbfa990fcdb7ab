package engine

import "github.com/incranalyze/incranalyze/framework/shortest/internal/graph"

// minPlus is linear algebra in which min adds and + multiplies. A square matrix
// is a graph, which must have no negative cycle. Operations on Inf are skipped,
// so sparse matrices are cheap.
type minPlus[W graph.Weight] struct {
	g *graph.Graph[W] // for Inf and Work
}

// matrix returns a matrix full of Inf.
func (m minPlus[W]) matrix(rows, columns int) [][]W {
	cells, a := graph.Extend(nil, rows*columns, m.g.Inf), make([][]W, rows)
	for i := range a {
		a[i] = cells[i*columns:][:columns]
	}
	return a
}

// relax lowers each dst[j] to base + src[j]. An operand of half of Inf or more
// is no part of any shortest path, and skipping it rules out overflow.
func (m minPlus[W]) relax(dst []W, base W, src []W) {
	far := m.g.Inf / 2
	if base >= far {
		return
	}
	m.g.Work += len(src)
	dst = dst[:len(src)]
	for j, s := range src {
		if s < far && base+s < dst[j] {
			dst[j] = base + s
		}
	}
}

// factor replaces a by its triangular factors (Goto and Sangiovanni-Vincentelli,
// equation 12): L below the diagonal and U above. Their own diagonals are zero,
// and are not stored. As printed, the first column and row stop at n-1; they
// must run to n, as they do in the paper's example.
func (m minPlus[W]) factor(a [][]W) {
	for k, pivot := range a {
		for _, row := range a[k+1:] {
			m.relax(row[k+1:], row[k], pivot[k+1:])
		}
	}
}

// substitute replaces z by the solution of Y = A⊗Y ⊕ Z, given the factors of A.
func (m minPlus[W]) substitute(factors, z [][]W) {
	for i := range z {
		for k := range i {
			m.relax(z[i], factors[i][k], z[k])
		}
	}
	for i := len(z) - 1; i >= 0; i-- {
		for k := i + 1; k < len(z); k++ {
			m.relax(z[i], factors[i][k], z[k])
		}
	}
}

// closure factors a, and writes its distances to x, which must be Inf off the diagonal.
func (m minPlus[W]) closure(a, x [][]W) {
	for i := range x {
		x[i][i] = 0
	}
	m.factor(a)
	m.substitute(a, x)
}
