package text

import (
	"errors"
	"fmt"
	"math/big"
	"math/bits"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/grammar"
)

// A number is a non-negative decimal, packed into a cost so that order is kept.
//
// Whole numbers below 10^19 are exact. Others keep 17 digits: 17 after the
// point below 1, 16 below 10, and so on. Each decade up to 10^17 so takes the
// same count of codes, and above it a code is the number plus a constant.
// Rounding is to the nearest, which keeps sums and products monotone, and never
// below an operand.
type number grammar.Cost

const (
	digits = 17
	unit   = 1e17 // 10^digits
	decade = 9e16 // codes for each decade
	limit  = 1e19

	one      number = decade + unit/10
	tooLarge number = digits*decade + limit // stands for all from the limit up
	infinity        = number(grammar.Inf)
)

var pow10 = func() (p [digits + 1]uint64) {
	for i, v := 0, uint64(1); i < len(p); i, v = i+1, v*10 {
		p[i] = v
	}
	return p
}()

// pack returns the number nearest to whole + frac/unit, where frac < unit.
func pack(whole, frac uint64) number {
	if whole >= limit {
		return tooLarge
	}
	d := 0 // digits before the point
	for d < digits && whole >= pow10[d] {
		d++
	}
	return number(uint64(d)*decade + whole*pow10[digits-d] + (frac+pow10[d]/2)/pow10[d])
}

// unpack is the inverse of pack.
func (n number) unpack() (whole, frac uint64) {
	if n < one {
		return 0, uint64(n)
	}
	d := min(digits, (uint64(n)-unit/10)/decade)
	mantissa, scale := uint64(n)-d*decade, pow10[digits-d]
	return mantissa / scale, mantissa % scale * pow10[d]
}

func (n number) plus(m number) number {
	nw, nf := n.unpack()
	mw, mf := m.unpack()
	whole, carry := bits.Add64(nw+(nf+mf)/unit, mw, 0)
	if carry != 0 {
		return tooLarge
	}
	return pack(whole, (nf+mf)%unit)
}

// scaled returns n times unit.
func (n number) scaled() *big.Int {
	whole, frac := n.unpack()
	v := new(big.Int).SetUint64(whole)
	return v.Add(v.Mul(v, big.NewInt(unit)), new(big.Int).SetUint64(frac))
}

// fraction returns the number nearest to num/(den*unit). It changes num.
func fraction(num, den *big.Int) number {
	num.Quo(num.Add(num, new(big.Int).Rsh(den, 1)), den)
	whole, frac := num.QuoRem(num, big.NewInt(unit), new(big.Int))
	if !whole.IsUint64() {
		return tooLarge
	}
	return pack(whole.Uint64(), frac.Uint64())
}

func (n number) times(m number) number {
	nw, nf := n.unpack()
	mw, mf := m.unpack()
	hi, lo := bits.Mul64(nw, mw)
	switch {
	case n == 0 || m == 0:
		return 0
	case hi != 0 || n == tooLarge || m == tooLarge:
		return tooLarge
	case nf == 0 && mf == 0:
		return pack(lo, 0)
	}
	v := n.scaled()
	return fraction(v.Mul(v, m.scaled()), big.NewInt(unit))
}

var (
	errMalformed = errors.New("is not a number")
	errTooLarge  = errors.New("is too large: numbers must be below 1e19")
	errTooSmall  = errors.New("is too small: the least number above 0 is 1e-17")
	errTooLong   = errors.New("has too many digits")
)

// parseNumber reads a decimal number, such as 12, 0.5 or 1e6.
func parseNumber(s string) (number, error) {
	if whole, err := strconv.ParseUint(s, 10, 64); err == nil && whole < limit {
		return pack(whole, 0), nil
	}
	if strings.Trim(s, "0123456789.eE+-") != "" {
		return 0, errMalformed
	}
	// Exact arithmetic on a long number or a long exponent could take minutes.
	if _, exponent, _ := strings.Cut(strings.ToLower(s), "e"); len(s) > 400 || len(exponent) > 4 {
		return 0, errTooLong
	}
	r, ok := new(big.Rat).SetString(s)
	if !ok {
		return 0, errMalformed
	}
	switch n := fraction(new(big.Int).Mul(r.Num(), big.NewInt(unit)), r.Denom()); {
	case n == tooLarge:
		return 0, errTooLarge
	case n == 0 && r.Sign() != 0:
		return 0, errTooSmall
	default:
		return n, nil
	}
}

// String returns n without an exponent or trailing zeros, or "inf".
func (n number) String() string {
	if n == infinity {
		return "inf"
	}
	whole, frac := n.unpack()
	if frac == 0 {
		return strconv.FormatUint(whole, 10)
	}
	return strings.TrimRight(fmt.Sprintf("%d.%0*d", whole, digits, frac), "0")
}
