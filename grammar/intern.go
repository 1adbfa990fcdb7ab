package grammar

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

// An interner numbers keys densely, and uses the numbers of released keys again.
//
// It is a hash table with linear probing. A first load spends most of its time
// waiting for this table's memory, and a built-in map gives no way to wait for
// several keys at once.
type interner[K comparable] struct {
	seed  maphash.Seed
	slots []slot // a power of two long, and at most three quarters full
	keys  []K
	free  []uint32
	sink  uint32 // keeps the loads of prefetch from being optimized away
}

type slot struct {
	hash uint32 // never zero, unless the slot is empty
	id   uint32
}

func newInterner[K comparable]() interner[K] {
	return interner[K]{seed: maphash.MakeSeed(), slots: make([]slot, 8)}
}

func (t *interner[K]) len() int { return len(t.keys) - len(t.free) }

func (t *interner[K]) mask() uint32 { return uint32(len(t.slots) - 1) }

func (t *interner[K]) hash(key K) uint32 { return uint32(maphash.Comparable(t.seed, key)) | 1<<31 }

// grow makes room for n more keys.
func (t *interner[K]) grow(n int) {
	t.keys = slices.Grow(t.keys, n)
	need := (t.len() + n) * 4 / 3
	if need < len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]slot, 1<<bits.Len(uint(need)))
	for _, s := range old {
		if s.hash != 0 {
			i := s.hash & t.mask()
			for t.slots[i].hash != 0 {
				i = (i + 1) & t.mask()
			}
			t.slots[i] = s
		}
	}
}

// prefetch brings the slots of the given hashes into the cache, all at once.
func (t *interner[K]) prefetch(hashes []uint32) {
	var sum uint32
	for _, h := range hashes {
		sum += t.slots[h&t.mask()].id
	}
	t.sink = sum
}

// probe returns the index of the slot that holds key, or else of the empty one that would.
func (t *interner[K]) probe(key K, hash uint32) uint32 {
	for i := hash & t.mask(); ; i = (i + 1) & t.mask() {
		if s := t.slots[i]; s.hash == 0 || s.hash == hash && t.keys[s.id] == key {
			return i
		}
	}
}

func (t *interner[K]) lookup(key K) (uint32, bool) {
	s := t.slots[t.probe(key, t.hash(key))]
	return s.id, s.hash != 0
}

// intern returns the number of a key with the given hash, and whether the key is new.
func (t *interner[K]) intern(key K, hash uint32) (id uint32, isNew bool) {
	i := t.probe(key, hash)
	if t.slots[i].hash != 0 {
		return t.slots[i].id, false
	}
	if n := len(t.free); n > 0 {
		id, t.free = t.free[n-1], t.free[:n-1]
		t.keys[id] = key
	} else {
		id, t.keys = uint32(len(t.keys)), append(t.keys, key)
	}
	t.slots[i] = slot{hash, id}
	if 4*t.len() >= 3*len(t.slots) {
		t.grow(1)
	}
	return id, true
}

// release forgets the key with the given number. Doing so twice is harmless.
func (t *interner[K]) release(id uint32) {
	hole := t.probe(t.keys[id], t.hash(t.keys[id]))
	if s := t.slots[hole]; s.hash == 0 || s.id != id {
		return
	}
	var zero K
	t.keys[id], t.free = zero, append(t.free, id)

	// Move back each later key of the run whose probe would stop at the hole.
	mask := t.mask()
	for i := (hole + 1) & mask; t.slots[i].hash != 0; i = (i + 1) & mask {
		if (i-t.slots[i].hash)&mask >= (i-hole)&mask {
			t.slots[hole], hole = t.slots[i], i
		}
	}
	t.slots[hole] = slot{}
}
