package model

import (
	"fmt"
	"strings"
)

// maxAlternatives bounds the names that one pattern stands for.
const maxAlternatives = 1000

// ParseAll reads a name in which each {a, b} stands for a and for b, as in
// "(*database/sql.{DB, Tx}).{Query, Exec}".
func ParseAll(pattern string) ([]Name, error) {
	texts := []string{""}
	for rest := pattern; rest != ""; {
		before, inner, open := strings.Cut(rest, "{")
		list, after, closed := strings.Cut(inner, "}")
		if open && !closed {
			return nil, fmt.Errorf("%q has a { without its }", pattern)
		}
		choices := strings.Split(list, ",")
		if len(texts)*len(choices) > maxAlternatives {
			return nil, fmt.Errorf("%q stands for more than %d names", pattern, maxAlternatives)
		}
		var longer []string
		for _, text := range texts {
			for _, choice := range choices {
				longer = append(longer, text+before+strings.TrimSpace(choice))
			}
		}
		texts, rest = longer, after
	}
	names := make([]Name, len(texts))
	for i, text := range texts {
		var err error
		if names[i], err = Parse(text); err != nil {
			return nil, err
		}
	}
	return names, nil
}
