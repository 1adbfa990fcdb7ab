package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/BurntSushi/toml"
)

// An Error is a fault in a configuration.
type Error struct {
	File    string // empty if the configuration was not read from a file
	Line    int    // 0 if unknown
	Message string
}

// Error returns "file:line: message", less the parts that are unknown.
func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Message
	case e.Line == 0:
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// Errorf returns an [*Error] on the line that sets a key. Keys are written as
// in "enable[0]" or "taint.sink[2].kind", counting from 0. For a key that the
// file does not set, the line is that of the nearest table around it.
func (c *Config) Errorf(key, format string, args ...any) error {
	return c.firstProblem(func(bad reporter) { bad(key, format, args...) })
}

// firstProblem returns the earliest in the file of the faults that find reports.
func (c *Config) firstProblem(find func(reporter)) error {
	var first *Error
	var lines keyLines
	find(func(key, format string, args ...any) {
		if lines == nil {
			lines = locateKeys(c.text)
		}
		if line := lines.of(key); first == nil || line < first.Line {
			first = &Error{c.name, line, fmt.Sprintf(format, args...)}
		}
	})
	if first == nil {
		return nil
	}
	return first
}

func (c *Config) syntaxError(err error) error {
	if syntax, ok := errors.AsType[toml.ParseError](err); ok {
		return &Error{c.name, syntax.Position.Line, syntax.Message}
	}
	return &Error{c.name, 0, strings.TrimPrefix(err.Error(), "toml: ")}
}

// keyLines gives the line on which each key of a file is first set.
type keyLines map[string]int

func (l keyLines) of(key string) int {
	for key != "" {
		if line, ok := l[key]; ok {
			return line
		}
		key = key[:max(0, strings.LastIndexAny(key, ".["))]
	}
	return 0
}

// record notes the keys in value that have no line yet.
func (l keyLines) record(key string, value any, line int) {
	if _, ok := l[key]; !ok {
		l[key] = line
	}
	if table, ok := value.(map[string]any); ok {
		for name, v := range table {
			l.record(member(key, name), v, line)
		}
	}
	list, _ := asList(value)
	for i, v := range list {
		l.record(element(key, i), v, line)
	}
}

// maxStatement is the number of lines of one value beyond which locateKeys,
// which is quadratic in them, gives up. Later keys then have no line.
const maxStatement = 2000

// locateKeys finds the lines of the keys in valid TOML. The decoder keeps
// positions to itself, so the text is given to it a statement at a time: a
// statement is the shortest run of lines that parses alone.
func locateKeys(text string) keyLines {
	found := keyLines{}
	counts := map[string]int{} // the length so far of each array of tables
	table, statement, start := "", "", 1
	for i, line := range strings.Split(text, "\n") {
		if i-start > maxStatement {
			break
		}
		statement += line + "\n"
		var tree map[string]any
		meta, err := toml.Decode(statement, &tree)
		if err != nil {
			// Closing an open list shows which elements have been seen.
			if _, err := toml.Decode(statement+"]", &tree); err == nil {
				found.record(table, tree, i+1)
			}
			continue
		}
		if head := strings.TrimSpace(statement); strings.HasPrefix(head, "[") {
			table = ""
			names := meta.Keys()[0]
			for j, name := range names {
				table = member(table, name)
				found.record(table, nil, start)
				if j == len(names)-1 && strings.HasPrefix(head, "[[") {
					counts[table]++
				}
				if n := counts[table]; n > 0 {
					table = element(table, n-1)
				}
			}
			found.record(table, nil, start)
		} else {
			for name := range tree {
				found.record(member(table, name), nil, start)
			}
			found.record(table, tree, i+1)
		}
		statement, start = "", i+2
	}
	delete(found, "")
	return found
}

func member(table, name string) string {
	if table == "" {
		return name
	}
	return table + "." + name
}

func element(list string, i int) string { return fmt.Sprintf("%s[%d]", list, i) }
