// Package git reads a repository through the git command. It uses only
// plumbing, which writes nothing and does not depend on the user's settings.
package git

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// A Repo is a repository with a work tree.
type Repo struct {
	Root string // absolute, with links resolved
	env  []string
}

// A Tree maps the paths of files, with slashes and from the root, to their contents.
type Tree map[string]Entry

// An Entry is a file in a Tree. The zero Entry is an absent file.
type Entry struct {
	Blob string // the object's id
	Link bool   // the blob is the target of a symbolic link
}

// Open finds the repository around dir.
func Open(ctx context.Context, dir string) (*Repo, error) {
	r := &Repo{Root: dir, env: append(os.Environ(), "GIT_OPTIONAL_LOCKS=0", "GIT_TERMINAL_PROMPT=0", "LC_ALL=C")}
	for _, name := range []string{"GIT_DIR", "GIT_WORK_TREE"} {
		// Hooks get these relative to dir, and git will be run elsewhere.
		if path := os.Getenv(name); path != "" && !filepath.IsAbs(path) {
			r.env = append(r.env, name+"="+filepath.Join(dir, path))
		}
	}
	root, err := r.line(ctx, "rev-parse", "--show-toplevel")
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return nil, errors.New("diff needs the git command, which is not on PATH; install git, or use 'incranalyze check'")
	case err != nil && strings.Contains(err.Error(), "not a git repository"):
		return nil, fmt.Errorf("%s is not in a git repository; run diff inside one, or use 'incranalyze check'", dir)
	case err != nil:
		return nil, err
	}
	r.Root, err = filepath.EvalSymlinks(root)
	return r, err
}

// errNo is a quiet exit with status 1, git's answer "there is none".
var errNo = errors.New("git found nothing")

func (r *Repo) run(ctx context.Context, stdin string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "git", args...)
	cmd.Dir, cmd.Env, cmd.Stdin = r.Root, r.env, strings.NewReader(stdin)
	out, err := cmd.Output()
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case exited && exit.ExitCode() == 1 && len(exit.Stderr) == 0:
		return nil, errNo
	case exited:
		return nil, fmt.Errorf("git %s: %s", args[0], cmp.Or(string(bytes.TrimSpace(exit.Stderr)), exit.Error()))
	}
	return out, err
}

func (r *Repo) line(ctx context.Context, args ...string) (string, error) {
	out, err := r.run(ctx, "", args...)
	return strings.TrimSuffix(string(out), "\n"), err
}

// records runs a command whose output is ended by zero bytes.
func (r *Repo) records(ctx context.Context, args ...string) ([]string, error) {
	out, err := r.run(ctx, "", args...)
	return strings.FieldsFunc(string(out), func(c rune) bool { return c == 0 }), err
}

const deepen = "this is a shallow clone, so fetch more history with 'git fetch --unshallow' (for actions/checkout, set fetch-depth: 0)"

func (r *Repo) shallow(ctx context.Context) bool {
	answer, _ := r.line(ctx, "rev-parse", "--is-shallow-repository")
	return answer == "true"
}

// Unborn reports whether the current branch has no commit yet.
func (r *Repo) Unborn(ctx context.Context) bool {
	_, err := r.line(ctx, "rev-parse", "--verify", "--quiet", "HEAD")
	return errors.Is(err, errNo)
}

// resolve returns the id of the object of a kind, commit or tree, that a user's revision names.
func (r *Repo) resolve(ctx context.Context, revision, kind string) (string, error) {
	// In two steps, since some revisions (:/text) run to the end of the argument.
	id, err := r.line(ctx, "rev-parse", "--verify", "--quiet", "--end-of-options", revision)
	if err == nil {
		id, err = r.line(ctx, "rev-parse", "--verify", "--quiet", id+"^{"+kind+"}")
	}
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case err == nil && !strings.HasPrefix(id, "^"):
		return id, nil
	case r.shallow(ctx):
		return "", fmt.Errorf("unknown revision %q; %s", revision, deepen)
	}
	return "", fmt.Errorf("unknown revision %q; name a commit, branch or tag, and fetch it first if it is only on a remote (packages start with ./)", revision)
}

// MergeBase returns the id of the best common ancestor of two revisions.
func (r *Repo) MergeBase(ctx context.Context, a, b string) (string, error) {
	first, err := r.resolve(ctx, a, "commit")
	if err != nil {
		return "", err
	}
	second, err := r.resolve(ctx, b, "commit")
	if err != nil {
		return "", err
	}
	id, err := r.line(ctx, "merge-base", first, second)
	if !errors.Is(err, errNo) {
		return id, err
	}
	if r.shallow(ctx) {
		return "", fmt.Errorf("found no common ancestor of %s and %s; %s", a, b, deepen)
	}
	return "", fmt.Errorf("%s and %s have no common ancestor; compare them directly with %[1]s..%[2]s", a, b)
}

// Tree lists the files of a revision, but for those in submodules.
func (r *Repo) Tree(ctx context.Context, revision string) (Tree, error) {
	id, err := r.resolve(ctx, revision, "tree")
	if err != nil {
		return nil, err
	}
	records, err := r.records(ctx, "ls-tree", "-r", "-z", "--full-tree", id)
	tree := make(Tree, len(records))
	for _, record := range records {
		info, path, _ := strings.Cut(record, "\t")
		if f := strings.Fields(info); len(f) == 3 { // mode, type, id
			tree.add(path, f[0], f[2])
		}
	}
	return tree, err
}

// Index lists the staged files, and apart from them those with a merge conflict.
func (r *Repo) Index(ctx context.Context) (tree Tree, unmerged []string, err error) {
	records, err := r.records(ctx, "ls-files", "-z", "--stage")
	tree = make(Tree, len(records))
	for _, record := range records {
		info, path, _ := strings.Cut(record, "\t")
		if f := strings.Fields(info); len(f) == 3 && f[2] == "0" { // mode, id, stage
			tree.add(path, f[0], f[1])
		} else {
			unmerged = append(unmerged, path)
		}
	}
	return tree, unmerged, err
}

func (t Tree) add(path, mode, id string) {
	const link, submodule = "120000", "160000"
	// Git stores any name, but checks out only those inside the work tree.
	if mode != submodule && filepath.IsLocal(filepath.FromSlash(path)) {
		t[path] = Entry{id, mode == link}
	}
}

// Dirty lists the files that may differ between the index and the work tree,
// untracked ones included. Of these, intended are those that 'git add -N' has
// named in the index without staging them.
func (r *Repo) Dirty(ctx context.Context) (dirty, intended []string, err error) {
	records, err := r.records(ctx, "diff-files", "-z", "--name-status", "--no-renames", "--ignore-submodules")
	if err != nil {
		return nil, nil, err
	}
	for i := 0; i+1 < len(records); i += 2 {
		dirty = append(dirty, records[i+1])
		if records[i] == "A" {
			intended = append(intended, records[i+1])
		}
	}
	untracked, err := r.records(ctx, "ls-files", "-z", "--others", "--exclude-standard")
	return append(dirty, untracked...), intended, err
}

// Blobs returns the contents of blobs, by id.
func (r *Repo) Blobs(ctx context.Context, ids []string) (map[string][]byte, error) {
	blobs := make(map[string][]byte, len(ids))
	if len(ids) == 0 {
		return blobs, nil
	}
	out, err := r.run(ctx, strings.Join(ids, "\n")+"\n", "cat-file", "--batch")
	if err != nil {
		return nil, err
	}
	for _, id := range ids {
		header, rest, _ := bytes.Cut(out, []byte("\n"))
		size, err := strconv.Atoi(strings.TrimPrefix(string(header), id+" blob "))
		if err != nil || size < 0 || size >= len(rest) {
			return nil, fmt.Errorf("the repository lacks the object %s; fetch it, or run 'git fsck'", id)
		}
		blobs[id], out = rest[:size:size], rest[size+1:]
	}
	return blobs, nil
}
