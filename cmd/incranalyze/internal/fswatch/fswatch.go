// Package fswatch reports changes to the files that an analysis reads.
//
// It watches folders, not files, so that it sees an editor save by renaming.
package fswatch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/incranalyze/incranalyze/analyses/config"
)

const (
	// One save is several events: truncate and write, or rename and create.
	// A batch ends after this much quiet,
	quiet = 15 * time.Millisecond
	// or this much if a file is empty or missing, as in the middle of a save,
	patient = 100 * time.Millisecond
	// or at the latest after this long.
	longest = 500 * time.Millisecond
)

// IsSource reports whether the go command may read the file to build a package.
func IsSource(path string) bool {
	switch name := filepath.Base(path); {
	case name == "go.mod", name == "go.sum", name == "go.work", name == "go.work.sum":
		return true
	case name == "modules.txt":
		return filepath.Base(filepath.Dir(path)) == "vendor"
	case strings.HasPrefix(name, "."), strings.HasPrefix(name, "_"):
		return false
	}
	switch filepath.Ext(path) {
	case ".go", ".c", ".h", ".s":
		return true
	}
	return false
}

// Skipped reports whether the pattern ./... passes over a folder of this name.
func Skipped(name string) bool {
	return name == "testdata" || strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_")
}

// A Watcher watches trees of folders. It is not safe for concurrent use.
type Watcher struct {
	events *fsnotify.Watcher
	roots  []string
	// folders has the watched folders of the trees, and whether each has held a source file.
	folders map[string]bool
	changed map[string]bool // since the last batch
	latest  time.Time       // of the last change
}

// New returns a Watcher that watches nothing yet.
func New() (*Watcher, error) {
	events, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, explained(err)
	}
	return &Watcher{events: events, folders: map[string]bool{}, changed: map[string]bool{}}, nil
}

// Close stops the watching.
func (w *Watcher) Close() error { return w.events.Close() }

// Watch adds the trees at roots, which are absolute, to those being watched.
// In the folders above them it watches go.work and the configuration file.
func (w *Watcher) Watch(roots []string) error {
	for _, root := range roots {
		if slices.Contains(w.roots, root) {
			continue
		}
		w.roots = append(w.roots, root)
		if err := w.addTree(root, false); err != nil {
			return err
		}
		for dir := root; dir != filepath.Dir(dir); {
			dir = filepath.Dir(dir)
			_ = w.events.Add(dir) // these need not be readable
		}
	}
	return nil
}

// addTree watches dir and the folders below. In a new tree, the files count as
// changed: they may have been written before the watch began.
func (w *Watcher) addTree(dir string, isNew bool) error {
	if _, watched := w.folders[dir]; watched {
		return nil
	}
	if err := w.events.Add(dir); errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil
	} else if err != nil {
		return explained(fmt.Errorf("%s: %w", dir, err))
	}
	w.folders[dir] = false
	entries, _ := os.ReadDir(dir) // if it has just gone, an event will say so
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case entry.IsDir() && !unwatched(entry.Name()):
			if err := w.addTree(path, isNew); err != nil {
				return err
			}
		case !entry.IsDir() && IsSource(path):
			w.folders[dir] = true
			if isNew {
				w.mark(path)
			}
		}
	}
	return nil
}

func unwatched(folder string) bool { return Skipped(folder) || folder == "node_modules" }

// dropTree forgets a folder that was removed or renamed.
func (w *Watcher) dropTree(root string) {
	for dir, hasSource := range w.folders {
		if dir == root || strings.HasPrefix(dir, root+string(filepath.Separator)) {
			_ = w.events.Remove(dir) // the watch of a removed folder is gone already
			delete(w.folders, dir)
			if hasSource {
				w.mark(root)
			}
		}
	}
}

// Next waits for changes, and returns the sorted paths of the source files,
// configuration files and folders that have changed, come or gone.
func (w *Watcher) Next(ctx context.Context) ([]string, error) {
	var settled, overdue <-chan time.Time
	wait := quiet
	for {
		if len(w.changed) > 0 {
			settled = time.After(time.Until(w.latest.Add(wait)))
			if overdue == nil {
				overdue = time.After(longest)
			}
		}
		var err error
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case event, ok := <-w.events.Events:
			if !ok {
				return nil, fsnotify.ErrClosed
			}
			err = w.note(event)
		case err = <-w.events.Errors:
			if errors.Is(err, fsnotify.ErrEventOverflow) {
				err = w.rescan()
			}
		case <-settled:
			if wait == patient || !w.midSave() {
				return w.take(), nil
			}
			wait = patient
		case <-overdue:
			return w.take(), nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (w *Watcher) mark(path string) { w.changed[path], w.latest = true, time.Now() }

func (w *Watcher) midSave() bool {
	for path := range w.changed {
		if info, err := os.Stat(path); err != nil || info.Size() == 0 {
			return true
		}
	}
	return false
}

func (w *Watcher) take() []string {
	defer clear(w.changed)
	return slices.Sorted(maps.Keys(w.changed))
}

func (w *Watcher) note(event fsnotify.Event) error {
	path := filepath.Clean(event.Name)
	dir, name := filepath.Dir(path), filepath.Base(path)
	_, inTree := w.folders[dir]
	_, isFolder := w.folders[path]
	switch {
	case event.Op == fsnotify.Chmod:
		return nil
	case isFolder && event.Has(fsnotify.Remove|fsnotify.Rename):
		w.dropTree(path)
	case name == config.FileName || name == "go.work":
		w.mark(path)
	case inTree && IsSource(path):
		w.mark(path)
		w.folders[dir] = true
	}
	// After a removal too, since another folder may be in its place by now.
	if inTree && !unwatched(name) || slices.Contains(w.roots, path) {
		if info, err := os.Lstat(path); err == nil && info.IsDir() {
			return w.addTree(path, true)
		}
	}
	return nil
}

// rescan starts again after events were lost: anything may have changed.
func (w *Watcher) rescan() error {
	for _, root := range w.roots {
		w.dropTree(root)
		w.mark(root)
		w.mark(filepath.Join(root, config.FileName))
		if err := w.addTree(root, false); err != nil {
			return err
		}
	}
	return nil
}

func explained(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EMFILE) {
		return fmt.Errorf("cannot watch files: %w; raise the system's limit (fs.inotify.max_user_watches and max_user_instances on Linux, ulimit -n elsewhere)", err)
	}
	return fmt.Errorf("cannot watch files: %w", err)
}
