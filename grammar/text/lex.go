package text

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An Error is a fault in one line.
type Error struct {
	Column  int // counted in characters, from 1
	Message string
}

// Error returns the column and the message.
func (e *Error) Error() string { return fmt.Sprintf("column %d: %s", e.Column, e.Message) }

type tokenKind uint8

const (
	endToken tokenKind = iota // of the line, or the start of a comment
	nameToken
	numberToken
	otherToken // any one other character
)

type token struct {
	kind   tokenKind
	text   string
	column int
}

func (t token) errorf(format string, args ...any) error {
	return &Error{t.column, fmt.Sprintf(format, args...)}
}

// String describes the token for a message.
func (t token) String() string {
	switch {
	case t.kind == endToken:
		return "the end of the line"
	case !utf8.ValidString(t.text):
		return fmt.Sprintf("the byte %#x, which is not UTF-8", t.text[0])
	}
	return quote(t.text)
}

// quote quotes the user's text, or its start if it is long.
func quote(s string) string {
	const most = 80
	if utf8.RuneCountInString(s) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return fmt.Sprintf("%q", s)
}

// A lexer splits one line into tokens.
type lexer struct {
	token  token  // the current one
	rest   string // the text after it
	column int    // of rest, from 0
}

func startsName(c rune) bool { return c == '_' || unicode.IsLetter(c) }

func inWord(c rune) bool {
	return startsName(c) || unicode.IsDigit(c) || unicode.IsMark(c) || c == '.' || c == '\''
}

func isDigit(s string) bool { return s != "" && '0' <= s[0] && s[0] <= '9' }

// span returns the length of the prefix of s whose characters all satisfy f.
func span(s string, f func(rune) bool) int { return len(s) - len(strings.TrimLeftFunc(s, f)) }

func (l *lexer) take(n int) string {
	s := l.rest[:n]
	l.rest, l.column = l.rest[n:], l.column+utf8.RuneCountInString(s)
	return s
}

// next moves to the next token.
func (l *lexer) next() {
	l.take(span(l.rest, unicode.IsSpace))
	s := l.rest
	c, n := utf8.DecodeRuneInString(s)
	kind := otherToken
	switch {
	case s == "" || c == '#':
		kind, n = endToken, 0
	case startsName(c):
		kind, n = nameToken, span(s, inWord)
	case isDigit(strings.TrimPrefix(s, ".")):
		// A whole word, so that 2x is a bad number and not a missing operator.
		kind, n = numberToken, span(s, inWord)
		if last := s[n-1]; (last == 'e' || last == 'E') && n < len(s) && (s[n] == '+' || s[n] == '-') && isDigit(s[n+1:]) {
			n += 1 + span(s[n+1:], inWord)
		}
	}
	column := l.column + 1
	l.token = token{kind, l.take(n), column}
}
