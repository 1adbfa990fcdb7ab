package skim

import (
	"bytes"
	"go/build/constraint"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A Preamble is the top of a file: all of it that the go command reads.
type Preamble struct {
	Package   string
	Imports   []ImportSpec
	GoVersion string // from a //go:build line, or empty
	Generated bool
	// Outline changes when the go command could say something else of the file.
	Outline uint64
}

// An ImportSpec is one import.
type ImportSpec struct {
	Name   string // empty if the package's own name is used
	Path   string
	Offset int
}

// ReadPreamble reads only the top of src.
func ReadPreamble(src []byte) Preamble {
	p, _ := readPreamble(src)
	return p
}

func readPreamble(src []byte) (p Preamble, clause int) {
	l := &lexer{src: src, pos: len(src) - len(bytes.TrimPrefix(src, []byte("\uFEFF")))}
	top := l.pos
	tok := l.next()
	p.readComments(src[top:l.start])
	if tok != tokWord || !l.is("package") {
		p.Outline = summary.Hash(p.Outline, l.text())
		return p, 0
	}
	if l.endsLine = false; l.next() != tokWord {
		return p, 0
	}
	p.Package, clause = string(l.text()), l.pos
	p.Outline = summary.Hash(p.Outline, p.Package)
	for tok = l.next(); tok == tokEnd; {
		for tok == tokEnd {
			tok = l.next()
		}
		if tok != tokWord || !l.is("import") {
			return p, clause
		}
		l.endsLine = false
		tok = p.readImports(l)
	}
	p.Outline = summary.Mix(p.Outline, uint64(tok)) // it is malformed, or the end
	return p, clause
}

// readImports reads one import declaration, and returns the token after it.
func (p *Preamble) readImports(l *lexer) token {
	tok := l.next()
	group := tok == '('
	if group {
		tok = l.next()
	}
	for {
		if group && tok == ')' {
			return l.next()
		}
		spec := ImportSpec{Offset: l.start}
		if tok == tokWord || tok == '.' {
			spec.Name, tok = string(l.text()), l.next()
		}
		path, err := strconv.Unquote(string(l.text()))
		if tok != tokLiteral || err != nil {
			return tokOther
		}
		spec.Path = path
		p.Imports = append(p.Imports, spec)
		p.Outline = summary.Hash(p.Outline, path)
		if tok = l.next(); !group {
			return tok
		}
		if tok == tokEnd {
			tok = l.next()
		} else if tok != ')' {
			return tokOther
		}
	}
}

// readComments reads the text above the package clause.
func (p *Preamble) readComments(text []byte) {
	constrained := false
	for raw := range bytes.Lines(text) {
		raw = bytes.TrimSpace(raw)
		if bytes.HasPrefix(raw, []byte("// Code generated ")) && bytes.HasSuffix(raw, []byte(" DO NOT EDIT.")) {
			p.Generated = true
		}
		if !bytes.Contains(raw, []byte("build")) {
			continue
		}
		line := string(raw)
		constrained = constrained || strings.Contains(line, "+build") || constraint.IsGoBuild(line)
		if expr, err := constraint.Parse(line); err == nil && constraint.IsGoBuild(line) {
			p.GoVersion = constraint.GoVersion(expr)
		}
	}
	if constrained {
		p.Outline = summary.Hash(0, text) // blank lines and comments decide which lines count
	}
}
