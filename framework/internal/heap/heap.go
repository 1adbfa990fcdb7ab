// Package heap holds the priority queues that the solvers share: indexed
// min-heaps over dense, non-negative ids.
//
// An id is in a heap at most once, and its key can be moved either way.
// Every operation takes time logarithmic in the number of ids queued, not in
// the largest id, which is what keeps the solvers' updates bounded. Memory is
// four bytes for each id up to the largest seen, plus the queued entries.
package heap

import "cmp"

// An ID is a dense, non-negative index.
type ID interface{ ~int32 | ~uint32 | ~int }

// arity is the number of children of an entry. Four 16-byte siblings share a
// cache line, and the heap is half as deep as a binary one.
const arity = 4

type entry[K any] struct {
	key K
	tie uint32
	id  uint32
}

// table is the part of a heap that does not compare keys.
type table[I ID, K any] struct {
	entries []entry[K]
	slot    []uint32 // 1 + the index of an id in entries; 0 if it is not queued
}

// Len returns the number of ids queued.
func (t *table[I, K]) Len() int { return len(t.entries) }

// Contains reports whether id is queued.
func (t *table[I, K]) Contains(id I) bool { return int(id) < len(t.slot) && t.slot[id] != 0 }

// Key returns the key of id, which must be queued.
func (t *table[I, K]) Key(id I) K { return t.entries[t.slot[id]-1].key }

// Min returns the id that Pop would, and its key. The heap must not be empty.
func (t *table[I, K]) Min() (I, K) { return I(t.entries[0].id), t.entries[0].key }

// Reset empties the heap, in time linear in the number of ids queued.
func (t *table[I, K]) Reset() {
	for i := range t.entries {
		t.slot[t.entries[i].id] = 0
	}
	clear(t.entries)
	t.entries = t.entries[:0]
}

// Grow makes room for the ids below n. Calling it is optional.
func (t *table[I, K]) Grow(n int) {
	if n > len(t.slot) {
		t.slot = append(t.slot, make([]uint32, n-len(t.slot))...)
	}
}

// locate returns the index of id in entries, after appending a hole for it if it is new.
func (t *table[I, K]) locate(id I) int {
	if t.Contains(id) {
		return int(t.slot[id] - 1)
	}
	t.Grow(int(id) + 1)
	t.entries = append(t.entries, entry[K]{})
	return len(t.entries) - 1
}

// vacate takes out the entry at i. It returns the last entry, and whether that must fill the hole.
func (t *table[I, K]) vacate(i int) (entry[K], bool) {
	n := len(t.entries) - 1
	last := t.entries[n]
	t.slot[t.entries[i].id] = 0
	t.entries[n] = entry[K]{}
	t.entries = t.entries[:n]
	return last, i < n
}

func (t *table[I, K]) put(i int, e entry[K]) {
	t.entries[i] = e
	t.slot[e.id] = uint32(i + 1)
}

// A Heap orders ids by a number, which must not be NaN, and then by an
// optional tie-breaker. The zero value is an empty heap.
type Heap[I ID, K cmp.Ordered] struct{ table[I, K] }

// Set queues id with the given key, or moves it there if it is queued already.
func (h *Heap[I, K]) Set(id I, key K) { h.SetPair(id, key, 0) }

// SetPair is Set for the pair (key, tie), ordered lexicographically.
func (h *Heap[I, K]) SetPair(id I, key K, tie uint32) {
	h.sift(h.locate(id), entry[K]{key, tie, uint32(id)})
}

// Tie returns the tie-breaker of id, which must be queued.
func (h *Heap[I, K]) Tie(id I) uint32 { return h.entries[h.slot[id]-1].tie }

// Remove takes id out of the heap, if it is there.
func (h *Heap[I, K]) Remove(id I) {
	if !h.Contains(id) {
		return
	}
	i := int(h.slot[id] - 1)
	if last, ok := h.vacate(i); ok {
		h.sift(i, last)
	}
}

// Pop removes and returns an id with the least key. The heap must not be empty.
func (h *Heap[I, K]) Pop() (I, K) {
	id, key := h.Min()
	if last, ok := h.vacate(0); ok {
		h.sift(0, last)
	}
	return id, key
}

func before[K cmp.Ordered](a, b *entry[K]) bool {
	return a.key < b.key || a.key == b.key && a.tie < b.tie
}

// sift moves the hole at i up or down to where e belongs, and puts e there.
func (h *Heap[I, K]) sift(i int, e entry[K]) {
	es, start := h.entries, i
	for i > 0 && before(&e, &es[(i-1)/arity]) {
		h.put(i, es[(i-1)/arity])
		i = (i - 1) / arity
	}
	for i >= start && arity*i+1 < len(es) {
		least := arity*i + 1
		for c, end := least+1, min(least+arity, len(es)); c < end; c++ {
			if before(&es[c], &es[least]) {
				least = c
			}
		}
		if !before(&es[least], &e) {
			break
		}
		h.put(i, es[least])
		i = least
	}
	h.put(i, e)
}
