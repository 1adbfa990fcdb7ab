// Package change finds what a change in a git repository causes.
//
// Neither side of the change is checked out. Each is the real folder with an
// overlay of the source files in which it differs, so both share the caches,
// and whatever git ignores (generated code, say) is part of both.
package change

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/fswatch"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/git"
)

// A Spec names the two sides of a change.
type Spec struct {
	Base      string // a revision; empty for HEAD, which may then be unborn
	Head      string // a revision; empty for the work tree or the index
	Staged    bool   // the head is the index
	MergeBase bool   // start from where the head left Base
}

// A Change is the difference between two states of a repository's source files.
type Change struct {
	root string
	// files has, by absolute path, each file that is not the same on disk, in
	// the base and in the head.
	files map[string]*file
	// goMods are the paths of all go.mod files that git knows of on any side.
	goMods []string
}

// A file has three versions, each nil where the file is absent.
type file struct {
	disk, base, head []byte
	lines            *lineDiff // once needed
}

func (f *file) changed() bool { return !same(f.base, f.head) }

// same overlooks line endings, which git may convert on checkout.
func same(a, b []byte) bool {
	lf := func(text []byte) []byte { return bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")) }
	return (a == nil) == (b == nil) && (bytes.Equal(a, b) || bytes.Equal(lf(a), lf(b)))
}

// Load reads a change from the repository around dir.
func Load(ctx context.Context, dir string, spec Spec) (*Change, error) {
	repo, err := git.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	var (
		base, index               git.Tree
		unmerged, dirty, intended []string
		errs                      [3]error
		group                     sync.WaitGroup
	)
	group.Go(func() { base, errs[0] = baseTree(ctx, repo, spec) })
	group.Go(func() { index, unmerged, errs[1] = repo.Index(ctx) })
	dirty, intended, errs[2] = repo.Dirty(ctx)
	group.Wait()
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	for _, name := range intended {
		delete(index, name)
	}
	var head git.Tree // nil for the work tree
	switch {
	case spec.Staged && len(unmerged) > 0:
		return nil, fmt.Errorf("%s has a merge conflict; resolve it and stage the result", unmerged[0])
	case spec.Staged:
		head = index
	case spec.Head != "":
		if head, err = repo.Tree(ctx, spec.Head); err != nil {
			return nil, err
		}
	}

	c := &Change{root: repo.Root, files: map[string]*file{}}
	names := slices.Concat(dirty, unmerged)
	for _, tree := range []git.Tree{base, index, head} {
		for name := range tree {
			if base[name] != index[name] || head != nil && head[name] != index[name] {
				names = append(names, name)
			} else if path.Base(name) == "go.mod" {
				c.goMods = append(c.goMods, c.abs(name))
			}
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !fswatch.IsSource(name) })
	slices.Sort(names)
	return c, c.read(ctx, repo, slices.Compact(names), base, head)
}

func baseTree(ctx context.Context, repo *git.Repo, spec Spec) (git.Tree, error) {
	base := cmp.Or(spec.Base, "HEAD")
	if spec.MergeBase {
		var err error
		if base, err = repo.MergeBase(ctx, base, cmp.Or(spec.Head, "HEAD")); err != nil {
			return nil, err
		}
	}
	tree, err := repo.Tree(ctx, base)
	if err != nil && base == "HEAD" && repo.Unborn(ctx) {
		return git.Tree{}, nil
	}
	return tree, err
}

func (c *Change) abs(name string) string { return filepath.Join(c.root, filepath.FromSlash(name)) }

// read reads the three versions of the named files.
func (c *Change) read(ctx context.Context, repo *git.Repo, names []string, base, head git.Tree) error {
	var ids []string
	for _, name := range names {
		for _, entry := range []git.Entry{base[name], head[name]} {
			if entry.Blob != "" {
				ids = append(ids, entry.Blob)
			}
		}
	}
	blobs, err := repo.Blobs(ctx, ids)
	if err != nil {
		return err
	}
	// A link stands for its target: on the same side if git has it, or else on disk.
	version := func(tree git.Tree, name string) ([]byte, error) {
		if !tree[name].Link {
			return blobs[tree[name].Blob], nil
		}
		target := string(blobs[tree[name].Blob])
		if path.IsAbs(target) {
			return readDisk(target)
		}
		target = path.Join(path.Dir(name), target)
		if entry := tree[target]; entry.Blob != "" && !entry.Link {
			linked, err := repo.Blobs(ctx, []string{entry.Blob})
			return linked[entry.Blob], err
		}
		return readDisk(c.abs(target))
	}

	for _, name := range names {
		f := &file{}
		if f.disk, err = readDisk(c.abs(name)); err != nil {
			return err
		}
		if f.base, err = version(base, name); err != nil {
			return err
		}
		if f.head = f.disk; head != nil {
			if f.head, err = version(head, name); err != nil {
				return err
			}
		}
		if path.Base(name) == "go.mod" {
			c.goMods = append(c.goMods, c.abs(name))
		}
		if f.changed() || !same(f.disk, f.head) {
			c.files[c.abs(name)] = f
		}
	}
	return nil
}

// readDisk returns nil if there is no such file.
func readDisk(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.EISDIR) {
		return nil, nil
	}
	return data, err
}

// Source returns a file as it is in the head.
func (c *Change) Source(path string) ([]byte, error) {
	if data := c.inHead(path); data != nil {
		return data, nil
	}
	return nil, fs.ErrNotExist
}

// inHead returns a file of the head, or nil.
func (c *Change) inHead(path string) []byte {
	if f := c.files[path]; f != nil {
		return f.head
	}
	data, _ := readDisk(path)
	return data
}

// edits returns the overlay that shows the base, and the edits that lead from
// there to the head. A file for which early is true is the head's from the start.
func (c *Change) edits(early func(path string, f *file) bool) (overlay, forward []analyses.Edit) {
	for _, path := range slices.Sorted(maps.Keys(c.files)) {
		f := c.files[path]
		show := func(version []byte) analyses.Edit {
			switch {
			case same(version, f.disk):
				return analyses.Edit{Path: path, Op: analyses.Reread}
			case version == nil:
				return analyses.Edit{Path: path, Op: analyses.Remove}
			}
			return analyses.Edit{Path: path, Op: analyses.Write, Content: version}
		}
		first := f.head
		if f.changed() && !early(path, f) {
			first = f.base
			forward = append(forward, show(f.head))
		}
		if edit := show(first); edit.Op != analyses.Reread {
			overlay = append(overlay, edit)
		}
	}
	return overlay, forward
}
