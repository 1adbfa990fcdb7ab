// Package skim splits a Go file into its top-level declarations without
// parsing it, so that each can be hashed, parsed and checked alone.
//
// A declaration has a head, which is all that other code can depend on, and
// holes: a function's body, and the insides of the composite and function
// literals in a variable's initializer. Text that is not valid Go is confined
// to one declaration, which ends at the next line that starts with a keyword.
package skim

import (
	"bytes"
	"slices"
	"sort"
)

// MaxNesting is the deepest nesting of brackets that a declaration may have.
const MaxNesting = 1000

// A File is a skimmed file. It is never modified.
type File struct {
	Src   []byte
	Decls []Decl
	// Clause is where the package clause ends, or zero if there is none.
	Clause int
	Preamble
}

// A Kind is the keyword that starts a declaration.
type Kind uint8

const (
	Junk Kind = iota // text that starts with no such keyword
	Import
	Const
	Type
	Var
	Func
)

var keywords = map[string]Kind{"import": Import, "const": Const, "type": Type, "var": Var, "func": Func}

// A Span is a range of bytes.
type Span struct{ Start, End int }

// A Decl is a top-level declaration, or a group of them in brackets.
type Decl struct {
	Span
	Line, Column int
	Kind         Kind
	// Name is the function's name, or the first name declared. Receiver is
	// the bare name of a method's type.
	Name, Receiver string
	Pointer        bool   // the receiver is a pointer
	Holes          []Span // counted from Start
	HasCode        bool   // it has a body or an initializer, or may be meant to
	Broken         bool   // its brackets, strings or comments do not close
	Exposed        bool   // a directive above it lets code outside Go, or another package, call it
	TooDeep        bool   // it is nested beyond MaxNesting
}

// Text returns the text of d.
func (f *File) Text(d *Decl) []byte { return f.Src[d.Start:d.End] }

// Skim splits src.
func Skim(src []byte) *File {
	f := &File{Src: src}
	l := &lexer{src: src}
	f.Preamble, f.Clause = readPreamble(src)
	l.pos = f.Clause
	line, lineStart, counted, gap := 1, 0, 0, f.Clause
	for tok := l.next(); tok != tokEOF; tok = l.next() {
		if tok == tokEnd {
			continue
		}
		d := scanDecl(l, tok)
		d.Exposed, gap = exposes(src[gap:d.Start]), d.End
		if n := bytes.Count(src[counted:d.Start], []byte("\n")); n > 0 {
			line += n
			lineStart = bytes.LastIndexByte(src[:d.Start], '\n') + 1
		}
		counted, d.Line, d.Column = d.Start, line, d.Start-lineStart+1
		f.Decls = append(f.Decls, d)
	}
	return f
}

func exposes(comments []byte) bool {
	return slices.ContainsFunc([]string{"\n//export ", "\n//go:wasmexport ", "\n//go:linkname "}, func(directive string) bool {
		return bytes.Contains(comments, []byte(directive))
	})
}

// Reskim returns Skim(src). If src differs from f's text only inside one
// declaration, only that one is read, and changed is its index; else changed is -1.
func (f *File) Reskim(src []byte) (next *File, changed int) {
	from := commonPrefix(f.Src, src)
	to := len(f.Src) - commonSuffix(f.Src[from:], src[from:])
	i := sort.Search(len(f.Decls), func(i int) bool { return f.Decls[i].End > to })
	grown := len(src) - len(f.Src)
	// Where a broken declaration ends depends on the text after it.
	if i == len(f.Decls) || f.Decls[i].Kind <= Import || from <= f.Decls[i].Start+len("const ") || f.Clause == 0 ||
		slices.ContainsFunc(f.Decls, func(d Decl) bool { return d.Broken }) {
		return Skim(src), -1
	}
	old := f.Decls[i]
	l := &lexer{src: src, pos: old.Start}
	d := scanDecl(l, l.next())
	if d.Broken || d.End != old.End+grown || i+1 < len(f.Decls) && bytes.IndexByte(f.Src[old.End:f.Decls[i+1].Start], '\n') < 0 {
		return Skim(src), -1
	}
	d.Line, d.Column, d.Exposed = old.Line, old.Column, old.Exposed
	next = &File{Src: src, Decls: slices.Clone(f.Decls), Clause: f.Clause, Preamble: f.Preamble}
	next.Decls[i] = d
	lines := bytes.Count(src[from:to+grown], []byte("\n")) - bytes.Count(f.Src[from:to], []byte("\n"))
	for j := i + 1; j < len(next.Decls); j++ {
		later := &next.Decls[j]
		later.Start, later.End, later.Line = later.Start+grown, later.End+grown, later.Line+lines
	}
	return next, i
}

const chunk = 256 // bytes compared at once

func commonPrefix(a, b []byte) int {
	n, limit := 0, min(len(a), len(b))
	for n+chunk <= limit && bytes.Equal(a[n:n+chunk], b[n:n+chunk]) {
		n += chunk
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}

func commonSuffix(a, b []byte) int {
	i, j := len(a), len(b)
	for min(i, j) >= chunk && bytes.Equal(a[i-chunk:i], b[j-chunk:j]) {
		i, j = i-chunk, j-chunk
	}
	for min(i, j) > 0 && a[i-1] == b[j-1] {
		i, j = i-1, j-1
	}
	return len(a) - i
}

// LineColumn returns the position of an offset in src.
func LineColumn(src []byte, offset int) (line, column int) {
	before := src[:min(offset, len(src))]
	return bytes.Count(before, []byte("\n")) + 1, len(before) - bytes.LastIndexByte(before, '\n')
}
