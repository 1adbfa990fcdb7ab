package heap

// A Func is a heap whose keys are of any type. It pays for a call on each
// comparison, so prefer [Heap] for numbers.
type Func[I ID, K any] struct {
	table[I, K]
	// Compare orders the keys, as [cmp.Compare] does. Set it before use.
	Compare func(a, b K) int
}

// Set queues id with the given key, or moves it there if it is queued already.
func (h *Func[I, K]) Set(id I, key K) {
	h.sift(h.locate(id), entry[K]{key: key, id: uint32(id)})
}

// Remove takes id out of the heap, if it is there.
func (h *Func[I, K]) Remove(id I) {
	if h.Contains(id) {
		i := int(h.slot[id] - 1)
		if last, ok := h.vacate(i); ok {
			h.sift(i, last)
		}
	}
}

// Pop removes and returns an id with the least key. The heap must not be empty.
func (h *Func[I, K]) Pop() (I, K) {
	id, key := h.Min()
	h.Remove(id)
	return id, key
}

// sift is [Heap.sift] with calls of Compare in place of inlined comparisons.
func (h *Func[I, K]) sift(i int, e entry[K]) {
	es, start := h.entries, i
	for up := (i - 1) / arity; i > 0 && h.Compare(e.key, es[up].key) < 0; i, up = up, (up-1)/arity {
		h.put(i, es[up])
	}
	for i >= start {
		least, key := i, e.key
		for c := arity*i + 1; c <= arity*i+arity && c < len(es); c++ {
			if h.Compare(es[c].key, key) < 0 {
				least, key = c, es[c].key
			}
		}
		if least == i {
			break
		}
		h.put(i, es[least])
		i = least
	}
	h.put(i, e)
}
