package main

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// percentile returns the least value that p percent of the values do not
// exceed, or zero if there are none.
func percentile[T cmp.Ordered](values []T, p int) (value T) {
	if len(values) == 0 {
		return value
	}
	rank := (len(values)*p + 99) / 100
	return slices.Sorted(slices.Values(values))[max(rank, 1)-1]
}

func median[T cmp.Ordered](values []T) T { return percentile(values, 50) }

// column returns one figure of each item.
func column[I any, T cmp.Ordered](items []I, figure func(I) T) []T {
	values := make([]T, len(items))
	for i, item := range items {
		values[i] = figure(item)
	}
	return values
}

// A byteCount is an amount of memory. Zero means that it is unknown.
type byteCount int64

func (b byteCount) String() string {
	if b == 0 {
		return "not measured"
	}
	return number(float64(b)/1e6) + " MB"
}

// number formats x with three digits, or all of them before the point.
func number(x float64) string {
	switch {
	case x < 9.995:
		return fmt.Sprintf("%.2f", x)
	case x < 99.95:
		return fmt.Sprintf("%.1f", x)
	}
	return grouped(int(x + 0.5))
}

// grouped formats a count with commas between the thousands.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func duration(d time.Duration) string {
	if d < time.Second {
		return number(d.Seconds()*1000) + " ms"
	}
	return number(d.Seconds()) + " s"
}

// factor formats a/b.
func factor[T ~int | ~int64](a, b T) string {
	if b == 0 {
		return "-"
	}
	return number(float64(a)/float64(b)) + "×"
}

// markdown returns a table whose first row is its head, and a blank line.
func markdown(rows [][]string) string {
	var b strings.Builder
	for i, row := range rows {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&b, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
	return b.String() + "\n"
}

func machine() string {
	return fmt.Sprintf("%s, %s/%s, %d cores", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
}
