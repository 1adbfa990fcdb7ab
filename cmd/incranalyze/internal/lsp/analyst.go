package lsp

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// An analyst turns batches of changes into diagnostics. All its fields belong
// to the goroutine of run.
type analyst struct {
	available []*check.Check
	cacheDir  string
	state     *state
	client    *client

	projects []*project
	crowded  []string // folders whose user knows that they have too many modules
	disk     diskWatch
}

// run works until ctx is done.
func (a *analyst) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-a.state.changed:
			a.analyse(ctx, a.state.take())
		}
	}
	a.disk.stop()
	for _, p := range a.projects {
		a.close(ctx, p)
	}
}

func (a *analyst) analyse(ctx context.Context, b batch) {
	if b.replan || a.changesPlan(b) {
		a.plan(ctx, b)
	}
	if b.replan || len(b.onDisk) > 0 {
		a.watch(ctx, b) // before loading, or a change during the load would be missed
	}
	edits := b.edits()
	loaded := false
	for _, p := range a.projects {
		switch {
		case p.workspace != nil && len(edits) > 0:
			a.try(ctx, p, func() error {
				_, err := p.workspace.Apply(ctx, edits...)
				return err
			})
		case p.workspace == nil && p.config != nil && (b.replan || len(b.onDisk) > 0):
			// After a failure, the cure is on disk: trying again on each keystroke would be futile.
			a.try(ctx, p, func() error { return a.load(ctx, p, b) })
			loaded = true
		}
	}
	if loaded || len(b.onDisk) > 0 {
		a.watch(ctx, b)
	}
	if ctx.Err() == nil {
		a.publish(ctx, b)
	}
}

// edits returns the changes of a batch, for a workspace.
func (b batch) edits() []analyses.Edit {
	var edits []analyses.Edit
	for path := range b.onDisk {
		if !b.edited[path] && !b.documents[path].buffered() {
			edits = append(edits, analyses.Edit{Path: path, Op: analyses.Reread})
		}
	}
	for path := range b.edited {
		if doc := b.documents[path]; doc.buffered() {
			edits = append(edits, analyses.Edit{Path: path, Op: analyses.Write, Content: doc.text.data})
		} else if doc.source || doc.uri == "" || b.onDisk[path] {
			edits = append(edits, analyses.Edit{Path: path, Op: analyses.Reread})
		}
	}
	return edits
}

// changesPlan reports whether a change on disk may have changed which builds
// there are, or their configuration.
func (a *analyst) changesPlan(b batch) bool {
	for path := range b.onDisk {
		switch filepath.Base(path) {
		case "go.mod", "go.work", config.FileName:
			return true
		}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			return true
		}
		if slices.ContainsFunc(a.projects, func(p *project) bool { return within(p.build.dir, path) }) {
			return true
		}
	}
	return false
}

// plan makes the projects those that the batch calls for. It keeps the
// workspace of each one whose build and options are as they were.
func (a *analyst) plan(ctx context.Context, b batch) {
	builds, crowded := findBuilds(b.folders, b.visited)
	for _, folder := range crowded {
		if !slices.Contains(a.crowded, folder) {
			a.client.log(ctx, levelInfo, fmt.Sprintf("%s has more than %d modules and no go.work: each is loaded when one of its files is opened", folder, maxEager))
		}
	}
	a.crowded = crowded

	old := a.projects
	a.projects = nil
	for _, build := range builds {
		p := new(project)
		if i := slices.IndexFunc(old, func(p *project) bool { return p.build.sameRoot(build) }); i >= 0 {
			p = old[i]
			old = slices.Delete(old, i, i+1)
		}
		a.configure(ctx, p, build, b.settings)
		a.projects = append(a.projects, p)
	}
	for _, p := range old {
		a.close(ctx, p)
	}
}
