package report

import (
	"bytes"
	"testing"
)

// Baselines store fingerprints, so these values must never change.
func TestFingerprintsAreFrozen(t *testing.T) {
	seen := Fingerprints{}
	for _, want := range []string{"7e757a8e103416bd86ad", "0329d44c18bff6f6c46f"} {
		if got := seen.Next("nilflow", "example.test/shop/api.Show", "order.Customer"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzIgnores(f *testing.F) {
	f.Add([]byte("package p\n//incranalyze:ignore leak, lock why\nvar x int //nolint:incranalyze\n"))
	f.Fuzz(func(t *testing.T, src []byte) {
		for _, i := range Ignores(src) {
			if lines := bytes.Count(src, []byte("\n")) + 1; i.Line < 1 || i.Target < i.Line || i.Target > lines {
				t.Errorf("%+v is out of place in %d lines", i, lines)
			}
		}
	})
}
