package skim

import "bytes"

// A token is a bracket or other single byte of punctuation, or one of these.
type token byte

const (
	tokEOF     token = 0
	tokWord    token = 1 // identifier, keyword or number
	tokLiteral token = 2 // string or rune
	tokOpen    token = 3 // a string or comment that does not end
	tokOther   token = 4 // a control character
	tokEnd     token = ';'
)

// A lexer splits Go text into just enough tokens to match brackets and find
// names. It is several times faster than go/scanner, and allocates nothing.
type lexer struct {
	src        []byte
	start, pos int  // the last token is src[start:pos]
	endsLine   bool // a newline here ends a statement
	noClose    bool // no "*/" is left
}

var isWord = func() (table [256]bool) {
	for c := range table {
		table[c] = c >= 0x80 || c == '_' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
	}
	return table
}()

func (l *lexer) text() []byte { return l.src[l.start:l.pos] }

func (l *lexer) is(word string) bool { return string(l.text()) == word }

func (l *lexer) next() token {
	src := l.src
	for l.pos < len(src) {
		l.start = l.pos
		c := src[l.pos]
		l.pos++
		switch {
		case c == ' ' || c == '\t' || c == '\r':
		case isWord[c]:
			i := l.pos
			for i < len(src) && isWord[src[i]] {
				i++
			}
			l.pos, l.endsLine = i, true
			return tokWord
		case c == '\n':
			if l.endsLine {
				l.endsLine = false
				return tokEnd
			}
		case c == '"' || c == '\'' || c == '`':
			l.endsLine = true
			return l.literal(c)
		case c == '/' && l.pos < len(src) && src[l.pos] == '/':
			l.pos = lineEnd(src, l.pos)
		case c == '/' && l.pos < len(src) && src[l.pos] == '*':
			if !l.comment() {
				return tokOpen
			}
			if l.endsLine && bytes.IndexByte(l.text(), '\n') >= 0 {
				l.endsLine = false
				return tokEnd
			}
		default:
			l.endsLine = c == ')' || c == ']' || c == '}' ||
				c == '.' && l.start > 0 && isDigit(src[l.start-1]) && endsNumber(src[:l.start])
			if c <= byte(tokOther) {
				return tokOther
			}
			return token(c)
		}
	}
	l.start = l.pos
	return tokEOF
}

var isNotable = func() (table [256]bool) {
	for _, c := range []byte("()[]{}\"'`/\n") {
		table[c] = true
	}
	return table
}()

// skipPlain moves to the next bracket, literal or comment, or to a line that
// may start with func. Nothing else matters inside a body, which is most of a file.
func (l *lexer) skipPlain() {
	src, i := l.src, l.pos
	for i < len(src) && (src[i] != 'f' || src[i-1] != '\n') {
		for i < len(src) && !isNotable[src[i]] {
			i++
		}
		if i == len(src) || src[i] != '\n' {
			break
		}
		i++
	}
	l.pos = i
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// endsNumber reports whether the last word of src starts with a digit.
func endsNumber(src []byte) bool {
	i := len(src)
	for i > 0 && isWord[src[i-1]] {
		i--
	}
	return isDigit(src[i])
}

func (l *lexer) literal(quote byte) token {
	if quote == '`' {
		n := bytes.IndexByte(l.src[l.pos:], '`')
		if n < 0 {
			return tokOpen
		}
		l.pos += n + 1
		return tokLiteral
	}
	for ; l.pos < len(l.src) && l.src[l.pos] != '\n'; l.pos++ {
		if c := l.src[l.pos]; c == quote {
			l.pos++
			return tokLiteral
		} else if c == '\\' && l.pos+1 < len(l.src) {
			l.pos++
		}
	}
	return tokOpen
}

func (l *lexer) comment() bool {
	if !l.noClose {
		if n := bytes.Index(l.src[l.pos+1:], []byte("*/")); n >= 0 {
			l.pos += n + 3
			return true
		}
	}
	l.noClose = true
	return false
}

// peek returns the next token without taking it.
func (l *lexer) peek() token {
	ahead := *l
	return ahead.next()
}

// lineEnd returns the offset of the first newline at or after pos, or len(src).
func lineEnd(src []byte, pos int) int {
	if n := bytes.IndexByte(src[pos:], '\n'); n >= 0 {
		return pos + n
	}
	return len(src)
}
