package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/git"
)

// A clone is a temporary copy of a module's repository, which moves from commit
// to commit. It writes the files itself, since git checkout gives up where a
// large blob that no tool reads was left out of the repository.
type clone struct {
	repo   *git.Repo
	module string   // the module's folder, as in a git.Tree; "." for the root
	tree   git.Tree // what is checked out
}

// cloneOf clones the repository around module into dir, with no file checked out.
func cloneOf(ctx context.Context, module, dir string) (*clone, error) {
	out, err := gitTool.run(ctx, module, "rev-parse", "--show-toplevel", "--show-prefix")
	if err != nil {
		return nil, fmt.Errorf("reading the history of %s: %w", module, err)
	}
	lines := strings.Split(out.stdout, "\n")
	if _, err := gitTool.run(ctx, "", "clone", "--quiet", "--shared", "--no-checkout", "--", lines[0], dir); err != nil {
		return nil, err
	}
	repo, err := git.Open(ctx, dir)
	return &clone{repo: repo, module: path.Clean(lines[1])}, err
}

// dir returns the module's folder in the clone.
func (c *clone) dir() string { return filepath.Join(c.repo.Root, c.module) }

// commits returns up to n first-parent commits that end at head, oldest first.
func (c *clone) commits(ctx context.Context, head string, n int) ([]string, error) {
	out, err := gitTool.run(ctx, c.repo.Root, "rev-list", "--first-parent", "--reverse", "--max-count="+strconv.Itoa(n), "--end-of-options", head, "--")
	return strings.Fields(out.stdout), err
}

// checkout moves to a commit, and returns the paths that have changed.
func (c *clone) checkout(ctx context.Context, commit string) ([]string, error) {
	tree, err := c.repo.Tree(ctx, commit)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(c.repo.Root)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	// Git itself checks out no such name, which could replace its settings.
	maps.DeleteFunc(tree, func(name string, _ git.Entry) bool { return strings.HasPrefix(strings.ToLower(name), ".git/") })
	changed := changedPaths(c.tree, tree)
	var present []string
	for _, name := range changed {
		if _, ok := tree[name]; ok {
			present = append(present, name)
		}
		if _, ok := c.tree[name]; !ok {
			continue
		}
		if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for dir := path.Dir(name); dir != "." && root.Remove(dir) == nil; { // only empty folders go
			dir = path.Dir(dir)
		}
	}
	c.tree = tree
	if err := c.write(ctx, root, present); err != nil {
		return nil, err
	}
	_, err = gitTool.run(ctx, c.repo.Root, "reset", "--quiet", "--mixed", "--refresh", commit, "--")
	return changed, err
}

// write writes files of the tree. It finds those that the repository lacks by
// halving the list, and skips them unless they are Go source.
func (c *clone) write(ctx context.Context, root *os.Root, names []string) error {
	blobs, err := c.repo.Blobs(ctx, column(names, func(name string) string { return c.tree[name].Blob }))
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil && len(names) > 1:
		return errors.Join(c.write(ctx, root, names[:len(names)/2]), c.write(ctx, root, names[len(names)/2:]))
	case err != nil && c.isSource(c.tree, names[0]):
		return fmt.Errorf("%s: %w", names[0], err)
	case err != nil:
		return nil
	}
	for _, name := range names {
		if err := root.MkdirAll(path.Dir(name), 0o777); err != nil {
			return err
		}
		if entry := c.tree[name]; entry.Link {
			err = root.Symlink(string(blobs[entry.Blob]), name)
		} else {
			err = root.WriteFile(name, blobs[entry.Blob], 0o666)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func changedPaths(before, after git.Tree) (names []string) {
	for name, entry := range after {
		if before[name] != entry {
			names = append(names, name)
		}
	}
	for name := range before {
		if _, ok := after[name]; !ok {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// isSource reports whether "./..." in the module reaches a Go file that is not a test.
func (c *clone) isSource(tree git.Tree, name string) bool {
	if path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
		return false
	}
	for ; name != c.module; name = path.Dir(name) {
		base := path.Base(name)
		_, nested := tree[name+"/go.mod"]
		if nested || base[0] == '.' || base[0] == '_' || base == "testdata" || base == "vendor" {
			return false // "." is the root, reached from outside the module
		}
	}
	return true
}

// sourceCommits returns the last n first-parent commits that change the
// module's source, oldest first.
func (c *clone) sourceCommits(ctx context.Context, n int) (found []string, err error) {
	commits, err := c.commits(ctx, "HEAD", 100*n)
	if err != nil {
		return nil, err
	}
	var after git.Tree
	for i := len(commits) - 1; i >= 0 && len(found) < n; i-- {
		before, err := c.repo.Tree(ctx, commits[i])
		if err != nil {
			return nil, err
		}
		if after != nil && slices.ContainsFunc(changedPaths(before, after), func(name string) bool { return c.isSource(after, name) }) {
			found = append(found, commits[i+1])
		}
		after = before
	}
	slices.Reverse(found)
	return found, nil
}
