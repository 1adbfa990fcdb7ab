package config

import (
	"fmt"
	"strings"
)

// Suggest returns the end of a message about a name that is not among the
// valid ones: the nearest, if it is near enough to be meant, or else all.
func Suggest(name string, valid []string) string {
	if len(valid) == 0 {
		return "none is available"
	}
	typed := strings.ToLower(name)
	nearest, least := "", 0
	for _, v := range valid {
		if d := editDistance(typed, strings.ToLower(v)); nearest == "" || d < least {
			nearest, least = v, d
		}
	}
	if least > max(1, (len(nearest)+1)/3) {
		for _, v := range valid {
			if len(typed) > 2 && (strings.HasPrefix(v, typed) || strings.HasPrefix(typed, v)) {
				return fmt.Sprintf("did you mean %q?", v)
			}
		}
		return fmt.Sprintf("the nearest is %q, and the choices are %s", nearest, strings.Join(valid, ", "))
	}
	return fmt.Sprintf("did you mean %q?", nearest)
}

// editDistance counts the insertions, deletions, replacements and swaps of
// neighbouring bytes that turn a into b.
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			d := old[j]
			if a[i] != b[j] {
				d = 1 + min(d, old[j+1], row[j])
			}
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				d = min(d, older[j-1]+1)
			}
			row[j+1] = d
		}
	}
	return row[len(b)]
}
