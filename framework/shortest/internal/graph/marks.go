package graph

// Marks is a set of vertices that is emptied in constant time.
type Marks struct {
	stamp []uint32
	now   uint32
}

// Reset empties the set, and makes room for n vertices.
func (m *Marks) Reset(n int) {
	m.stamp = Extend(m.stamp, n, 0)
	if m.now++; m.now == 0 {
		clear(m.stamp)
		m.now = 1
	}
}

// Has reports whether v is in the set.
func (m *Marks) Has(v int32) bool { return m.stamp[v] == m.now }

// Add puts v in the set, and reports whether it is new there.
func (m *Marks) Add(v int32) bool {
	fresh := !m.Has(v)
	m.stamp[v] = m.now
	return fresh
}

// Remove takes v out of the set.
func (m *Marks) Remove(v int32) { m.stamp[v] = 0 }
