package skim

import "bytes"

// scanDecl reads the declaration whose first token l has just read.
func scanDecl(l *lexer, first token) Decl {
	d := Decl{Span: Span{l.start, l.pos}}
	if first == tokWord {
		d.Kind = keywords[string(l.text())]
	}
	l.endsLine = false
	if d.Kind != Junk {
		d.readName(*l)
		if d.scan(l) {
			return d
		}
	}
	d.Broken, d.End = true, nextKeywordLine(l.src, d.Start)
	d.HasCode = d.Kind == Func || d.Kind == Var
	switch {
	case d.Kind == Func && len(d.Holes) > 0 && d.Start+d.Holes[0].Start <= d.End:
		d.Holes = []Span{{d.Holes[0].Start, d.End - d.Start}} // the signature is still of use
	default:
		d.Holes = nil
	}
	l.pos, l.endsLine = d.End, false
	return d
}

// readName finds the declared name, reading ahead on a copy of the lexer.
func (d *Decl) readName(l lexer) {
	tok := l.next()
	if tok == '(' && d.Kind == Func {
		for depth := 0; ; {
			if tok == '(' || tok == '[' {
				depth++
			} else if tok == ')' || tok == ']' {
				depth--
			}
			if tok == '[' {
				for tok != ']' && tok != tokEOF && tok != tokEnd {
					tok = l.next()
				}
				continue
			}
			if tok == tokWord {
				d.Receiver = string(l.text())
			}
			d.Pointer = d.Pointer || tok == '*'
			if depth == 0 || tok == tokEOF || tok == tokEnd || tok == '{' {
				break
			}
			tok = l.next()
		}
		tok = l.next()
	} else if tok == '(' {
		tok = l.next()
	}
	if tok == tokWord {
		d.Name = string(l.text())
	}
}

// scan reads to the end of d, noting its holes. It reports whether d is well formed.
func (d *Decl) scan(l *lexer) bool {
	var (
		open      []token // closing brackets still to come
		hole      = -1    // len(open) outside the hole that we are in
		whole     = -1    // len(open) outside the braces that must be kept whole
		typeBrace bool    // the last token was struct or interface
		counted   bool    // "[...]" has been seen, so the next literal's length is part of its type
	)
	for {
		if hole >= 0 {
			l.skipPlain()
		}
		tok := l.next()
		afterType := typeBrace
		typeBrace = false
		switch tok {
		case tokEOF:
			return len(open) == 0
		case tokOpen:
			return false
		case tokEnd:
			if len(open) == 0 {
				return true
			}
		case tokWord:
			if l.src[l.start-1] == '\n' && l.is("func") && startsFunction(*l) {
				return false
			}
			typeBrace = hole < 0 && (l.is("struct") || l.is("interface"))
		case '=':
			d.HasCode = d.HasCode || d.Kind == Var
		case '(', '[', '{':
			if len(open) == MaxNesting {
				d.TooDeep = true
				return false
			}
			if tok == '[' && d.Kind != Func && hole < 0 && whole < 0 && l.peek() == '.' {
				counted = true
			}
			if tok == '{' && hole < 0 && whole < 0 {
				if !afterType && !counted && (d.Kind == Func && len(open) == 0 || d.Kind == Var && d.HasCode) {
					hole, d.HasCode = len(open), true
					d.Holes = append(d.Holes, Span{Start: l.pos - d.Start})
				} else {
					whole, counted = len(open), counted && afterType
				}
			}
			open = append(open, closing(tok))
		case ')', ']', '}':
			if len(open) == 0 || open[len(open)-1] != tok {
				return false
			}
			open = open[:len(open)-1]
			if len(open) == hole {
				hole, d.Holes[len(d.Holes)-1].End = -1, l.start-d.Start
			} else if len(open) == whole {
				whole = -1
			}
		}
		d.End = l.pos
	}
}

func closing(open token) token {
	if open == '(' {
		return ')'
	}
	return open + 2 // ']' and '}'
}

// startsFunction reports whether the keyword func that l has just read starts
// a declaration, rather than a literal or a type.
func startsFunction(l lexer) bool {
	tok := l.next()
	if tok != '(' {
		return tok == tokWord
	}
	for tok != ')' && tok != tokEOF && tok != tokEnd {
		tok = l.next()
	}
	return l.next() == tokWord && !l.is("func") && !l.is("chan") && l.next() == '('
}

// nextKeywordLine returns the end of the line before the first one after pos
// that starts with the keyword of a declaration, or len(src).
func nextKeywordLine(src []byte, pos int) int {
	for pos = lineEnd(src, pos); pos < len(src); pos = lineEnd(src, pos+1) {
		rest := src[pos+1:]
		rest = rest[:min(len(rest), len("import "))]
		if n := bytes.IndexAny(rest, " (\t"); n > 0 && keywords[string(rest[:n])] != Junk {
			break
		}
	}
	return pos
}
