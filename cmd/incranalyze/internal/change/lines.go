package change

import (
	"bytes"
	"fmt"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/incranalyze/incranalyze/analyses"
)

// A lineDiff relates the lines of a file in the head to those of the base.
// Lines count from 1, and are compared without the space around them.
type lineDiff struct {
	oldPath string // differs from the file's own after a rename
	oldLine []int  // for each line of the head; 0 if it is new
	hunks   []hunk
	decls   []span // of the head; nil until needed
}

// A span is the lines from start up to, but not including, end.
type span struct{ start, end int }

func (s span) has(line int) bool { return s.start <= line && line < s.end }

// A hunk replaces a run of lines. One of its spans may be empty.
type hunk struct{ old, new span }

// linesOf returns the line diff of a file of the head, or nil if it is unchanged.
func (c *Change) linesOf(path string) *lineDiff {
	f := c.files[path]
	if f == nil || f.head == nil || !f.changed() {
		return nil
	}
	if f.lines == nil {
		oldPath := path
		if f.base == nil {
			oldPath = c.renamedFrom(path)
		}
		f.lines = diffLines(trimmedLines(c.files[oldPath].base), trimmedLines(f.head))
		f.lines.oldPath = oldPath
	}
	return f.lines
}

func trimmedLines(text []byte) []string {
	var lines []string
	for line := range bytes.Lines(bytes.TrimPrefix(text, []byte("\ufeff"))) {
		lines = append(lines, string(bytes.TrimSpace(line))+"\n")
	}
	return lines
}

// renamedFrom returns the removed file that shares most of its text with an
// added one, or else the added one. Git cannot say: the file may be untracked.
func (c *Change) renamedFrom(path string) string {
	added := c.files[path].head
	has := map[string]bool{}
	for _, line := range trimmedLines(added) {
		has[line] = true
	}
	best, bestShare := path, 0.5
	for _, oldPath := range slices.Sorted(maps.Keys(c.files)) {
		f := c.files[oldPath]
		if f.base == nil || f.head != nil || filepath.Ext(oldPath) != filepath.Ext(path) {
			continue
		}
		shared, total := 0, 1
		for _, line := range trimmedLines(f.base) {
			total += len(line)
			if has[line] {
				shared += len(line)
			}
		}
		share := float64(shared) / float64(total)
		if share > bestShare || share == bestShare && filepath.Base(oldPath) == filepath.Base(path) {
			best, bestShare = oldPath, share
		}
	}
	return best
}

func diffLines(old, new []string) *lineDiff {
	d := &lineDiff{oldLine: make([]int, len(new)+1)}
	i, j := 1, 1 // the next line of each side
	keep := func() {
		d.oldLine[j] = i
		i, j = i+1, j+1
	}
	unified := diff.Diff("", []byte(strings.Join(old, "")), "", []byte(strings.Join(new, "")))
	_, body, _ := strings.Cut(string(unified), "\n@@")
	var open *hunk
	for line := range strings.Lines("@@" + body) {
		switch line[0] {
		case '@':
			var start int
			_, _ = fmt.Sscanf(line, "@@ -%d", &start) // fails only if the texts are equal
			for i < start {
				keep()
			}
			open = nil
		case ' ':
			keep()
			open = nil
		case '-', '+':
			if open == nil {
				d.hunks = append(d.hunks, hunk{span{i, i}, span{j, j}})
				open = &d.hunks[len(d.hunks)-1]
			}
			if line[0] == '-' {
				i++
			} else {
				j++
			}
			open.old.end, open.new.end = i, j
		}
	}
	for j <= len(new) {
		keep()
	}
	d.alignHunks(old, new)
	return d
}

// maxAlign bounds the table with which alignHunks compares the sides of a hunk.
const maxAlign = 1 << 20

// alignHunks pairs the equal lines that are left inside hunks, by a longest
// common subsequence. The diff anchors only on lines that occur once in a
// file, which "return nil" seldom does.
func (d *lineDiff) alignHunks(old, new []string) {
	for _, h := range d.hunks {
		a, b := old[h.old.start-1:h.old.end-1], new[h.new.start-1:h.new.end-1]
		if len(a) == 0 || len(b) > maxAlign/len(a) {
			continue
		}
		width := len(b) + 1
		common := make([]int32, (len(a)+1)*width) // of a[i:] and b[j:]
		for i := range slices.Backward(a) {
			for j := range slices.Backward(b) {
				if at := i*width + j; a[i] == b[j] {
					common[at] = 1 + common[at+width+1]
				} else {
					common[at] = max(common[at+width], common[at+1])
				}
			}
		}
		for i, j := 0, 0; i < len(a) && j < len(b); {
			switch at := i*width + j; {
			case a[i] == b[j]:
				d.oldLine[h.new.start+j] = h.old.start + i
				i, j = i+1, j+1
			case common[at+width] >= common[at+1]:
				i++
			default:
				j++
			}
		}
	}
}

// inBase returns the file and line that a line of the head had in the base.
// The line is 0 if the change wrote it.
func (c *Change) inBase(pos analyses.Position) (string, int) {
	switch d := c.linesOf(pos.File); {
	case d == nil:
		return pos.File, pos.Line
	case pos.Line < len(d.oldLine):
		return d.oldPath, d.oldLine[pos.Line]
	}
	return pos.File, 0
}

// touches reports whether the change wrote the line of pos.
func (c *Change) touches(pos analyses.Position) bool {
	_, line := c.inBase(pos)
	return line == 0 && pos.Line > 0
}

// hunksAround returns the hunks in the top-level declaration around a position of the head.
func (c *Change) hunksAround(pos analyses.Position) (hunks []hunk) {
	d := c.linesOf(pos.File)
	if d == nil {
		return nil
	}
	if d.decls == nil {
		fset := token.NewFileSet()
		syntax, _ := parser.ParseFile(fset, "", c.files[pos.File].head, parser.SkipObjectResolution) // what parses will do
		for _, decl := range syntax.Decls {
			d.decls = append(d.decls, span{fset.PositionFor(decl.Pos(), false).Line, fset.PositionFor(decl.End(), false).Line + 1})
		}
	}
	if i := slices.IndexFunc(d.decls, func(s span) bool { return s.has(pos.Line) }); i >= 0 {
		for _, h := range d.hunks {
			if h.new.start < d.decls[i].end && h.new.end > d.decls[i].start {
				h.new = span{max(h.new.start, d.decls[i].start), min(h.new.end, d.decls[i].end)}
				hunks = append(hunks, h)
			}
		}
	}
	return hunks
}
