package text

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"
)

func mustParse(t *testing.T, s string) number {
	t.Helper()
	n, err := parseNumber(s)
	if err != nil {
		t.Fatalf("%s %v", s, err)
	}
	return n
}

func TestNumberSpelling(t *testing.T) {
	for in, want := range map[string]string{
		"0": "0", "007": "7", "010.50": "10.5", ".5": "0.5", "5.": "5", "1e3": "1000", "25E-2": "0.25",
		"1e-17":                  "0.00000000000000001",
		"9999999999999999999":    "9999999999999999999",
		"9.99999999999999999999": "10",
		"1.23456789012345678":    "1.2345678901234568",
	} {
		if got := mustParse(t, in).String(); got != want {
			t.Errorf("%s reads as %s, want %s", in, got, want)
		}
	}
	if mustParse(t, "1") != one {
		t.Error("the constant one is not 1")
	}
}

func TestArithmeticAgainstRationals(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	exact := func(n number) *big.Rat {
		v, _ := new(big.Rat).SetString(n.String())
		return v
	}
	random := func() number {
		return mustParse(t, fmt.Sprintf("%de%d", r.Uint64N(pow10[r.IntN(digits+1)]), r.IntN(19)-digits))
	}
	for range 5000 {
		a, b := random(), random()
		if (a < b) != (exact(a).Cmp(exact(b)) < 0) {
			t.Fatalf("%v and %v are out of order", a, b)
		}
		for i, got := range []number{a.plus(b), a.times(b)} {
			want := []*big.Rat{new(big.Rat).Add(exact(a), exact(b)), new(big.Rat).Mul(exact(a), exact(b))}[i]
			above := got == 0 || exact(got-1).Cmp(want) < 0
			below := got == tooLarge || want.Cmp(exact(got+1)) < 0
			if !above || !below {
				t.Fatalf("operator %d on %v and %v gives %v, want %s", i, a, b, got, want.FloatString(20))
			}
		}
	}
}
