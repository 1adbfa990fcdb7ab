package skim

import (
	"bytes"
	"iter"
	"sort"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// AppendHead appends the text of d less its holes. For each piece it first
// calls mark with the length of buf and the piece's offset in the file.
func (f *File) AppendHead(buf []byte, d *Decl, mark func(at, offset int)) []byte {
	from := d.Start
	for _, hole := range d.Holes {
		mark(len(buf), from)
		buf = append(buf, f.Src[from:d.Start+hole.Start]...)
		from = d.Start + hole.End
	}
	mark(len(buf), from)
	buf = append(buf, f.Src[from:d.End]...)
	if d.Broken && len(d.Holes) > 0 {
		buf = append(buf, '}')
	}
	return buf
}

// Head returns the text of d less its holes. It may share memory with the file.
func (f *File) Head(d *Decl) []byte {
	if len(d.Holes) == 0 {
		return f.Text(d)
	}
	return f.AppendHead(nil, d, func(int, int) {})
}

// HashTokens hashes text without its comments and spacing.
func HashTokens(text []byte) uint64 {
	var h uint64
	l := lexer{src: text}
	for end := 0; ; end = l.pos {
		switch tok := l.next(); tok {
		case tokEOF:
			return h
		case tokWord, tokLiteral:
			h = summary.Hash(h, l.text())
		case tokEnd:
			h = summary.Mix(h, uint64(tok))
		default: // "<-" is not "< -"
			h = summary.Mix(h, uint64(tok)<<1|uint64(min(l.start-end, 1)))
		}
	}
}

// Mentions yields each identifier in text that is not selected from something
// else, with the name that is selected from it, if any.
func Mentions(text []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, selected []byte) bool) {
		l := lexer{src: text}
		dots := 0
		for tok := l.next(); tok != tokEOF; {
			if tok != tokWord || dots == 1 || isDigit(text[l.start]) {
				if dots++; tok != '.' || l.endsLine {
					dots = 0
				}
				tok = l.next()
				continue
			}
			name := l.text()
			var selected []byte
			if tok, dots = l.next(), 0; tok == '.' {
				if tok, dots = l.next(), 1; tok == tokWord {
					selected = l.text()
				}
			}
			if !yield(name, selected) {
				return
			}
		}
	}
}

// Declared yields the names that the head of a const, type or var declaration
// declares.
func Declared(head []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		l := lexer{src: head}
		l.next()
		if l.endsLine = false; l.peek() == '(' {
			l.next()
		}
		depth, inNames, wantName := 0, true, true
		for tok := l.next(); tok != tokEOF; tok = l.next() {
			switch {
			case tok == tokWord && wantName:
				if wantName = false; !yield(l.text()) {
					return
				}
			case tok == ',' && inNames:
				wantName = true
			case tok == tokEnd && depth == 0:
				inNames, wantName = true, true
			default:
				inNames, wantName = false, false
				if tok == '(' || tok == '[' || tok == '{' {
					depth++
				} else if tok == ')' || tok == ']' || tok == '}' {
					depth--
				}
			}
		}
	}
}

// Qualifies reports whether the file selects anything from name.
func (f *File) Qualifies(name string) bool {
	uses := func(text []byte) bool {
		for mention, selected := range Mentions(text) {
			if selected != nil && string(mention) == name {
				return true
			}
		}
		return false
	}
	// Most often the first place where the text occurs is a use.
	pattern := []byte(name + ".")
	for from := 0; ; {
		n := bytes.Index(f.Src[from:], pattern)
		i := sort.Search(len(f.Decls), func(i int) bool { return f.Decls[i].End > from+n })
		if n < 0 || i == len(f.Decls) {
			return uses(f.Src)
		}
		if uses(f.Text(&f.Decls[i])) {
			return true
		}
		from = f.Decls[i].End
	}
}
