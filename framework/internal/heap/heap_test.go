package heap

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

type queue interface {
	Set(int32, int)
	Remove(int32)
	Pop() (int32, int)
	Key(int32) int
	Contains(int32) bool
	Len() int
	Reset()
}

func TestAgainstMap(t *testing.T) {
	for name, h := range map[string]queue{
		"Heap": new(Heap[int32, int]),
		"Func": &Func[int32, int]{Compare: cmp.Compare[int]},
	} {
		r := rand.New(rand.NewPCG(1, 2))
		want := map[int32]int{}
		for step := range 20000 {
			id := r.Int32N(200)
			switch op := r.IntN(1000); {
			case op == 0:
				h.Reset()
				clear(want)
			case op < 600:
				want[id] = r.IntN(100)
				h.Set(id, want[id])
			case op < 800:
				h.Remove(id)
				delete(want, id)
			case len(want) > 0:
				least := slices.Min(slices.Collect(maps.Values(want)))
				got, key := h.Pop()
				if k, ok := want[got]; !ok || k != key || key != least {
					t.Fatalf("%s, step %d: popped %d with key %d, want key %d", name, step, got, key, least)
				}
				delete(want, got)
			}
			key, ok := want[id]
			if h.Len() != len(want) || h.Contains(id) != ok || ok && h.Key(id) != key {
				t.Fatalf("%s, step %d: the heap and the map differ", name, step)
			}
		}
	}
}

func TestPairs(t *testing.T) {
	var h Heap[uint32, float64]
	h.SetPair(0, 1.5, 2)
	h.SetPair(1, 1.5, 1)
	h.SetPair(2, 0.5, 9)
	for _, want := range []uint32{2, 1, 0} {
		if got, _ := h.Pop(); got != want {
			t.Errorf("popped %d, want %d", got, want)
		}
	}
}
