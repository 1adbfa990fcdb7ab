package output

import (
	"os"
	"path/filepath"
	"strings"
	"unicode/utf16"

	"github.com/incranalyze/incranalyze/analyses"
)

// Paths shortens the paths that lie under one folder.
type Paths struct{ dir, resolved string }

// NewPaths returns the Paths that count from dir.
func NewPaths(dir string) Paths {
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil {
		resolved = dir
	}
	return Paths{dir, resolved}
}

// repositoryPaths counts from the root of the repository around dir, as GitHub
// does. Outside a repository it counts from dir.
func repositoryPaths(dir string) Paths {
	here := NewPaths(dir)
	for root := here.resolved; ; root = filepath.Dir(root) {
		if _, err := os.Stat(filepath.Join(root, ".git")); err == nil {
			return Paths{root, root}
		}
		if root == filepath.Dir(root) {
			return here
		}
	}
}

// File returns path with slashes, and relative if it lies under the folder.
func (p Paths) File(path string) string {
	under := func(dir, path string) (string, bool) {
		rel, err := filepath.Rel(dir, path)
		return filepath.ToSlash(rel), err == nil && filepath.IsLocal(rel)
	}
	if !filepath.IsAbs(path) {
		return filepath.ToSlash(path)
	}
	if rel, ok := under(p.dir, path); ok {
		return rel
	}
	if rel, ok := under(p.resolved, path); ok {
		return rel
	}
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		if rel, ok := under(p.resolved, filepath.Join(dir, filepath.Base(path))); ok {
			return rel
		}
	}
	return filepath.ToSlash(path)
}

// Position returns "file:line:column", safe for a terminal.
func (p Paths) Position(pos analyses.Position) string {
	pos.File = p.File(pos.File)
	return Escape(pos.String())
}

// sources reads each file of a report at most once.
type sources struct {
	read  func(path string) ([]byte, error)
	lines map[string][]string
}

func newSources(r *Report) *sources { return &sources{r.Source, map[string][]string{}} }

// split returns the text of a position's line before it and from it on.
func (s *sources) split(pos analyses.Position) (before, after string, ok bool) {
	lines, seen := s.lines[pos.File]
	if !seen && s.read != nil {
		if data, err := s.read(pos.File); err == nil {
			lines = strings.Split(string(data), "\n")
		}
		s.lines[pos.File] = lines
	}
	if pos.Line < 1 || pos.Line > len(lines) || pos.Column < 1 || pos.Column > len(lines[pos.Line-1])+1 {
		return "", "", false
	}
	line := lines[pos.Line-1]
	return strings.TrimPrefix(line[:pos.Column-1], "\ufeff"), strings.TrimRight(line[pos.Column-1:], " \t\r"), true
}

// utf16Column returns the column of pos in UTF-16 code units, from 1.
func (s *sources) utf16Column(pos analyses.Position) int {
	before, _, ok := s.split(pos)
	if !ok {
		return pos.Column
	}
	return 1 + len(utf16.Encode([]rune(before)))
}
