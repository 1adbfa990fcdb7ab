package lsp

import (
	"bytes"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// A text converts between Go's places in a file, which count bytes and end
// lines at \n, and the protocol's, which count UTF-16 units and end lines at a
// lone \r too. It is immutable.
type text struct {
	data    []byte
	goLines []int // the offsets at which lines start, for Go
	lines   []int // and for the protocol
}

func newText(data []byte) *text {
	t := &text{data: data, goLines: offsetsAfter(data, '\n', []int{0})}
	t.lines = t.goLines
	lone := slices.DeleteFunc(offsetsAfter(data, '\r', nil), func(at int) bool { return at < len(data) && data[at] == '\n' })
	if len(lone) > 0 {
		t.lines = append(lone, t.goLines...)
		slices.Sort(t.lines)
	}
	return t
}

// offsetsAfter appends the offset that follows each c in data.
func offsetsAfter(data []byte, c byte, offsets []int) []int {
	for at := 0; ; {
		i := bytes.IndexByte(data[at:], c)
		if i < 0 {
			return offsets
		}
		at += i + 1
		offsets = append(offsets, at)
	}
}

// newSavedText is newText for a file that is not open. An editor drops a
// byte-order mark when it opens the file, so the mark takes no column.
func newSavedText(data []byte) *text {
	t := newText(data)
	if mark := "\ufeff"; bytes.HasPrefix(data, []byte(mark)) {
		t.lines = slices.Clone(t.lines)
		t.lines[0] = len(mark)
	}
	return t
}

// lineEnd returns the offset of the first line break at or after an offset.
func (t *text) lineEnd(offset int) int {
	if i := bytes.IndexAny(t.data[offset:], "\r\n"); i >= 0 {
		return offset + i
	}
	return len(t.data)
}

// offset returns the offset of p. A place past the end of its line, or of the
// text, means that end.
func (t *text) offset(p position) int {
	if p.Line >= len(t.lines) {
		return len(t.data)
	}
	at := t.lines[p.Line]
	for end, units := t.lineEnd(at), 0; at < end && units < p.Character; {
		r, size := utf8.DecodeRune(t.data[at:])
		at += size
		units += utf16.RuneLen(r)
	}
	return at
}

// position returns the protocol's name for an offset.
func (t *text) position(offset int) position {
	offset = max(offset, t.lines[0])
	line, starts := slices.BinarySearch(t.lines, offset)
	if !starts {
		line--
	}
	p := position{Line: line}
	for _, r := range string(t.data[t.lines[line]:offset]) {
		p.Character += utf16.RuneLen(r)
	}
	return p
}

// span returns what to underline for Go's line and column: the word that
// starts there, or else the rest of the line.
func (t *text) span(line, column int) span {
	if line < 1 || line > len(t.goLines) { // the file is unreadable, or has just changed on disk
		p := position{max(line-1, 0), max(column-1, 0)}
		return span{p, p}
	}
	start := min(t.goLines[line-1]+max(column-1, 0), len(t.data))
	rest := bytes.TrimRight(t.data[start:t.lineEnd(start)], " \t")
	length := bytes.IndexFunc(rest, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if length <= 0 {
		length = len(rest)
	}
	return span{t.position(start), t.position(start + length)}
}

// apply returns the text after a change. Only a change of the whole text may
// be applied to nil.
func (t *text) apply(change contentChange) (*text, error) {
	r := change.Range
	if r == nil {
		return newText([]byte(change.Text)), nil
	}
	if min(r.Start.Line, r.Start.Character, r.End.Line, r.End.Character) >= 0 {
		if start, end := t.offset(r.Start), t.offset(r.End); start <= end {
			return newText(slices.Concat(t.data[:start], []byte(change.Text), t.data[end:])), nil
		}
	}
	return nil, fmt.Errorf("invalid range %d:%d-%d:%d", r.Start.Line, r.Start.Character, r.End.Line, r.End.Character)
}
