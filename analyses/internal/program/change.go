package program

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
)

// Change runs edit, which changes the file at path in the program's FS.
func (p *Program) Change(path string, edit func()) {
	before, known := p.Files.Known(path)
	edit()
	name := filepath.Base(path)
	switch ext := filepath.Ext(name); {
	case name == "go.mod" || name == "go.sum" || name == "go.work" || name == "go.work.sum" || name == "modules.txt":
		after := p.Files.Read(path)
		p.reload = p.reload || !known || (before.Err == nil) != (after.Err == nil) || !slices.Equal(before.Data, after.Data)
	case ext == ".go":
		if strings.HasSuffix(name, "_test.go") && !p.Request.Tests && len(p.users[path]) == 0 {
			return
		}
		after := p.Files.Read(path)
		p.reload = p.reload || !known || errors.Is(before.Err, fs.ErrNotExist) != errors.Is(after.Err, fs.ErrNotExist) ||
			skim.ReadPreamble(before.Data).Outline != skim.ReadPreamble(after.Data).Outline
		p.renew(path)
	case slices.Contains([]string{".c", ".h", ".cc", ".cpp", ".s"}, ext):
		p.reload = true
	}
	// What the go command complained of may have moved, or been mended.
	p.reload = p.reload || p.graph != nil && slices.ContainsFunc(p.graph.Errors, func(e load.Error) bool { return e.File == path })
}

// ChangeBelow notes that anything on disk below dir may have changed.
func (p *Program) ChangeBelow(dir string) {
	paths := p.Files.ForgetBelow(dir)
	for _, path := range paths {
		p.renew(path)
	}
	info, err := os.Stat(dir)
	p.reload = p.reload || len(paths) > 0 || err == nil && info.IsDir()
}

// renew replaces the state of a file that may have changed.
func (p *Program) renew(path string) {
	old := p.files[path]
	if old != nil && len(p.users[path]) > 0 {
		p.files[path] = newFile(p.reader(path), false, old)
	}
	for _, user := range p.users[path] {
		user.dirty = true
		p.reload = p.reload || old == nil // cgo must run again
	}
}

func (p *Program) reader(path string) func() source.File {
	return func() source.File { return p.Files.Read(path) }
}
