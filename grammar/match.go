package grammar

import (
	"math/bits"
	"slices"

	"github.com/incranalyze/incranalyze/framework/ssfg"
)

// A matcher is a multiset of the productions that an owner had, from which
// those that it still has are taken out. It is a chained hash table in slices,
// since emptying a map costs as much as the largest owner ever seen.
type matcher struct {
	solver  *ssfg.Solver
	old     []ssfg.ID // zero where taken
	buckets []uint32  // 1 + an index in old; 0 ends a chain
	next    []uint32
	read    ssfg.Production
}

func (m *matcher) reset(s *ssfg.Solver, old []ssfg.ID) {
	m.solver, m.old = s, append(m.old[:0], old...)
	m.buckets = append(m.buckets[:0], make([]uint32, 1<<bits.Len(uint(len(old))))...)
	m.next = append(m.next[:0], make([]uint32, len(old))...)
	for i, id := range slices.Backward(old) {
		s.Read(id, &m.read)
		b := m.bucket(&m.read)
		m.next[i], *b = *b, uint32(i+1)
	}
}

func (m *matcher) bucket(p *ssfg.Production) *uint32 {
	h := mix(mix(uint64(p.Head)<<32|uint64(p.Func)) ^ p.Weight)
	for _, x := range p.Body {
		h = mix(h ^ uint64(x))
	}
	return &m.buckets[h&uint64(len(m.buckets)-1)]
}

func mix(h uint64) uint64 {
	hi, lo := bits.Mul64(h+1, 0x9e3779b97f4a7c15)
	return hi ^ lo
}

// take removes a production equal to p and returns its id, or 0 if there is none.
func (m *matcher) take(p *ssfg.Production) ssfg.ID {
	if len(m.old) == 0 {
		return 0
	}
	for link := m.bucket(p); *link != 0; link = &m.next[*link-1] {
		i, q := *link-1, &m.read
		id := m.old[i]
		m.solver.Read(id, q)
		if p.Head == q.Head && p.Weight == q.Weight && p.Func == q.Func && slices.Equal(p.Body, q.Body) {
			*link, m.old[i] = m.next[i], 0
			return id
		}
	}
	return 0
}

// rest returns the productions that were not taken, in a new slice.
func (m *matcher) rest() []ssfg.ID {
	var rest []ssfg.ID
	for _, id := range m.old {
		if id != 0 {
			rest = append(rest, id)
		}
	}
	return rest
}
