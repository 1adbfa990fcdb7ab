package grammar

import "slices"

// An interner numbers keys densely, and uses the numbers of released keys again.
type interner[K comparable] struct {
	ids  map[K]uint32
	keys []K
	free []uint32
}

func (t *interner[K]) len() int { return len(t.ids) }

func (t *interner[K]) grow(n int) {
	if len(t.ids) == 0 {
		t.ids = make(map[K]uint32, n)
	}
	t.keys = slices.Grow(t.keys, n)
}

func (t *interner[K]) lookup(key K) (uint32, bool) {
	id, ok := t.ids[key]
	return id, ok
}

// intern returns the number of key, and whether key is new.
func (t *interner[K]) intern(key K) (id uint32, isNew bool) {
	if id, ok := t.ids[key]; ok {
		return id, false
	}
	if t.ids == nil {
		t.ids = map[K]uint32{}
	}
	if n := len(t.free); n > 0 {
		id, t.free = t.free[n-1], t.free[:n-1]
		t.keys[id] = key
	} else {
		id, t.keys = uint32(len(t.keys)), append(t.keys, key)
	}
	t.ids[key] = id
	return id, true
}

// release forgets the key with the given number. Doing so twice is harmless.
func (t *interner[K]) release(id uint32) {
	if got, ok := t.ids[t.keys[id]]; ok && got == id {
		delete(t.ids, t.keys[id])
		var zero K
		t.keys[id], t.free = zero, append(t.free, id)
	}
}
