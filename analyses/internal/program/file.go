package program

import (
	"bytes"
	"go/scanner"
	"go/token"
	"slices"
	"sync"

	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// A file is one state of a file's text. What is derived from the text is
// computed on first use, since a package that the cache knows needs none of it.
type file struct {
	read func() source.File
	cgo  bool // it is the output of cgo

	sum     func() uint64
	skimmed func() *skim.File
	heads   func() []head // one for each declaration

	mu   sync.Mutex
	text *skim.File
	list []head
}

// A head is a declaration without its holes.
type head struct {
	text []byte
	hash uint64
	sum  uint64 // of the whole declaration, holes included
}

// newFile returns a file. If previous is given, work done on it is used again.
func newFile(read func() source.File, cgo bool, previous *file) *file {
	f := &file{read: sync.OnceValue(read), cgo: cgo}
	var (
		before      *skim.File
		beforeHeads []head
		changed     = -1
	)
	if previous != nil && !cgo {
		previous.mu.Lock()
		before, beforeHeads = previous.text, previous.list
		previous.mu.Unlock()
	}
	f.sum = sync.OnceValue(func() uint64 { return summary.Hash(source.Sum(f.read().Data), f.read().Unreadable()) })
	f.skimmed = sync.OnceValue(func() *skim.File {
		var text *skim.File
		switch src := f.read(); {
		case src.Unreadable() != "":
			text = skim.Skim([]byte("package p"))
		case before != nil:
			text, changed = before.Reskim(src.Data)
		default:
			text = skim.Skim(src.Data)
		}
		if before = nil; cgo {
			followLines(text)
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.text = text
		return text
	})
	f.heads = sync.OnceValue(func() []head {
		text := f.skimmed()
		var list []head
		if changed >= 0 && beforeHeads != nil {
			list = slices.Clone(beforeHeads)
			list[changed] = headOf(text, changed)
		} else {
			list = make([]head, len(text.Decls))
			for i := range list {
				list[i] = headOf(text, i)
			}
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.list, beforeHeads = list, nil
		return list
	})
	return f
}

func headOf(f *skim.File, i int) head {
	d := &f.Decls[i]
	text := bytes.Clone(f.Head(d)) // so that it does not hold on to the file
	h := head{text: text, hash: skim.HashTokens(text)}
	if d.HasCode {
		h.sum = source.Sum(f.Text(d))
	}
	if d.Exposed {
		h.sum++
	}
	if d.Broken {
		h.hash++
	}
	return h
}

// headSum digests all of the file that other code can depend on.
func (f *file) headSum() uint64 {
	text := f.skimmed()
	h := summary.Hash(summary.Hash(0, text.Package), text.GoVersion)
	for _, head := range f.heads() {
		h = summary.Mix(h, head.hash)
	}
	return h
}

// followLines moves the declarations in cgo's output to where the user wrote them.
func followLines(f *skim.File) {
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", -1, len(f.Src))
	s.Init(file, f.Src, nil, 0)
	for _, tok, _ := s.Scan(); tok != token.EOF; {
		_, tok, _ = s.Scan()
	}
	for i := range f.Decls {
		at := file.Position(file.Pos(f.Decls[i].Start))
		f.Decls[i].Line, f.Decls[i].Column = max(at.Line, 1), max(at.Column, 1)
	}
}
