package lsp

import (
	"bytes"
	"go/scanner"
	"go/token"
	"slices"
)

// staleIgnore is the check that reports ignore comments themselves.
const staleIgnore = "ignore"

// quickFixes offers an ignore comment for each diagnostic on the lines asked about.
func (s *state) quickFixes(p codeActionParams) []codeAction {
	actions := []codeAction{}
	if only := p.Context.Only; len(only) > 0 && !slices.Contains(only, kindQuickFix) && !slices.Contains(only, "") {
		return actions
	}
	path := s.names.file(p.TextDocument.URI)
	s.mu.Lock()
	shown, doc := s.shown[path], s.next.documents[path]
	s.mu.Unlock()
	if shown.text == nil || doc.text != nil && !bytes.Equal(doc.text.data, shown.text.data) {
		return actions // the analysis is behind the buffer, and the comment could land anywhere
	}
	for _, d := range shown.diagnostics {
		line := d.Range.Start.Line
		if line < p.Range.Start.Line || line > p.Range.End.Line || d.Code == staleIgnore {
			continue
		}
		// One comment silences all the findings of its check on the line.
		if i := slices.IndexFunc(actions, func(a codeAction) bool {
			return a.Diagnostics[0].Code == d.Code && a.Diagnostics[0].Range.Start.Line == line
		}); i >= 0 {
			actions[i].Diagnostics = append(actions[i].Diagnostics, d)
		} else if edit, ok := shown.text.comment(d.Range.Start, "//incranalyze:ignore "+d.Code+" TODO: say why"); ok {
			actions = append(actions, codeAction{
				Title:       "Ignore this " + d.Code + " finding",
				Kind:        kindQuickFix,
				Diagnostics: []diagnostic{d},
				Edit:        workspaceEdit{map[string][]textEdit{p.TextDocument.URI: {edit}}},
			})
		}
	}
	return actions
}

// comment returns the edit that puts a line comment above the line of p, or
// after it if the line starts inside a raw string or a comment. There is none
// if the line also ends inside one.
func (t *text) comment(p position, comment string) (textEdit, bool) {
	at := t.offset(p)
	start, end := bytes.LastIndexByte(t.data[:at], '\n')+1, t.lineEnd(at)
	insert := func(offset int, s string) (textEdit, bool) {
		return textEdit{span{t.position(offset), t.position(offset)}, s}, true
	}
	if !t.insideToken(start) {
		line := t.data[start:end]
		indent := line[:len(line)-len(bytes.TrimLeft(line, " \t"))]
		newline := "\n"
		if bytes.Contains(t.data, []byte("\r\n")) {
			newline = "\r\n"
		}
		return insert(start, string(indent)+comment+newline)
	}
	if !t.insideToken(end) {
		return insert(end, " "+comment)
	}
	return textEdit{}, false
}

// insideToken reports whether a comment put at an offset would become part of
// a raw string or of another comment.
func (t *text) insideToken(offset int) bool {
	const probe = "//probe"
	src := append(t.data[:offset:offset], probe...)
	file := token.NewFileSet().AddFile("", -1, len(src))
	var s scanner.Scanner
	s.Init(file, src, nil, scanner.ScanComments)
	for {
		switch pos, tok, _ := s.Scan(); {
		case tok == token.EOF:
			return true
		case tok == token.COMMENT && file.Offset(pos) == offset:
			return false
		}
	}
}
