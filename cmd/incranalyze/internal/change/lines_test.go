package change

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

// Kept lines must be equal and in order, and only lines in hunks may be new.
func TestDiffLines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	line := func() string {
		return []string{"}", "", "@@ -9", "-", strconv.Itoa(random.IntN(99))}[random.IntN(5)] + "\n"
	}
	for range 2000 {
		var old []string
		for range random.IntN(40) {
			old = append(old, line())
		}
		edited, inserted := slices.Clone(old), 0
		for range random.IntN(4) {
			if at := random.IntN(len(edited) + 1); at < len(edited) && random.IntN(2) == 0 {
				edited = slices.Delete(edited, at, at+1)
			} else {
				edited, inserted = slices.Insert(edited, at, "new\n"), inserted+1
			}
		}
		d := diffLines(old, edited)
		last, written := 0, 0
		for j, text := range edited {
			i := d.oldLine[j+1]
			if i == 0 && slices.ContainsFunc(d.hunks, func(h hunk) bool { return h.new.has(j + 1) }) {
				written++
			} else if i <= last || old[i-1] != text {
				t.Fatalf("%q to %q: line %d comes from %d", old, edited, j+1, i)
			}
			last = max(last, i)
		}
		if written > inserted+3 {
			t.Fatalf("%q to %q: %d lines count as written", old, edited, written)
		}
	}
}
