package lsp

import (
	"context"
	"slices"
	"sync"

	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/fswatch"
)

// A diskWatch reports the changes on disk that the client does not.
type diskWatch struct {
	watcher *fswatch.Watcher // nil until there is something to watch
	roots   []string
	cancel  func()
	running sync.WaitGroup
	failure string // the last error shown
}

// watch makes the server watch all that the projects read, but for what the
// client watches: if it can at all, that is its folders and nothing above them.
func (a *analyst) watch(ctx context.Context, b batch) {
	covered := func(dir string) bool { return b.watching && within(dir, b.folders...) }
	var roots []string
	for _, p := range a.projects {
		dirs := append([]string{p.build.dir}, p.build.modules...)
		if p.workspace != nil {
			dirs = append(dirs, p.workspace.Roots()...)
		}
		roots = append(roots, slices.DeleteFunc(dirs, covered)...)
		if p.config != nil && p.config.Dir != "" && !covered(p.config.Dir) {
			roots = append(roots, p.build.dir) // the watcher sees the configuration above a root
		}
	}
	slices.Sort(roots)
	if roots = slices.Compact(roots); !slices.Equal(roots, a.disk.roots) {
		a.disk.roots = roots
		a.showOnce(ctx, &a.disk.failure, a.disk.start(ctx, a.state, a.client))
	}
}

// start watches the roots, and passes their changes on until stop is called.
func (d *diskWatch) start(ctx context.Context, s *state, c *client) (err error) {
	if d.watcher != nil {
		d.pause()
	} else if d.watcher, err = fswatch.New(); err != nil {
		return err
	}
	err = d.watcher.Watch(d.roots)
	ctx, d.cancel = context.WithCancel(ctx)
	d.running.Go(func() {
		for {
			paths, err := d.watcher.Next(ctx)
			if err != nil {
				if ctx.Err() == nil {
					c.show(ctx, levelError, "no longer watching files: "+err.Error())
				}
				return
			}
			s.touch(paths...)
		}
	})
	return err
}

// pause takes the watcher back from its goroutine. No event is lost meanwhile.
func (d *diskWatch) pause() {
	d.cancel()
	d.running.Wait()
}

func (d *diskWatch) stop() {
	if d.watcher != nil {
		d.pause()
		d.watcher.Close()
	}
}
