package lsp

import (
	"context"
	"fmt"
	"path/filepath"
	"reflect"
	"runtime/debug"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// maxLogged is how many of a workspace's errors go to the log at once.
const maxLogged = 10

// A project is a build, its options and its workspace.
type project struct {
	build    build
	settings settings
	config   *config.Config // nil until there has been a valid one
	checks   []*check.Check

	workspace *analyses.Workspace // nil until it has loaded
	findings  []analyses.Finding  // nil while the last update has failed

	// The messages that the user has seen, so that they are not repeated.
	configError, failure string
	logged               map[string]bool
}

// configure gives a project its options, and drops its workspace if they have
// changed. While they are invalid, the last valid ones stay.
func (a *analyst) configure(ctx context.Context, p *project, b build, s settings) {
	cfg, err := config.Find(b.dir)
	var checks []*check.Check
	if err == nil {
		checks, err = analyses.Select(a.available, cfg, s.Checks)
	}
	a.showOnce(ctx, &p.configError, err)
	if err != nil {
		cfg, checks, s = p.config, p.checks, p.settings
	}
	if !reflect.DeepEqual(b, p.build) || !reflect.DeepEqual(s, p.settings) || !reflect.DeepEqual(cfg, p.config) {
		a.close(ctx, p)
	}
	p.build, p.settings, p.config, p.checks = b, s, cfg, checks
}

// load opens a project's workspace on the batch's buffers.
func (a *analyst) load(ctx context.Context, p *project, b batch) (err error) {
	report, end := a.client.progress(ctx, "loading "+filepath.Base(p.build.dir))
	defer end()
	options := analyses.Options{
		Dir:        p.build.dir,
		Patterns:   p.build.patterns(),
		Checks:     p.checks,
		Config:     p.config,
		Tags:       p.settings.Tags,
		Env:        []string{"GOWORK=" + p.build.workFile},
		Tests:      p.settings.Test,
		Strict:     p.settings.Strict,
		KeepBroken: true,
		CacheDir:   a.cacheDir,
		Progress:   report,
	}
	for path, doc := range b.documents {
		if doc.buffered() {
			options.Overlay = append(options.Overlay, analyses.Edit{Path: path, Content: doc.text.data})
		}
	}
	p.workspace, err = analyses.Open(ctx, options)
	return err
}

// try runs an update of a project's workspace, and takes its findings. After a
// failure it shows none, since their places may no longer fit the text.
func (a *analyst) try(ctx context.Context, p *project, update func() error) {
	var err error
	defer func() {
		if cause := recover(); cause != nil {
			p.workspace = nil
			a.client.log(ctx, levelError, fmt.Sprintf("panic: %v\n%s", cause, debug.Stack()))
			err = fmt.Errorf("internal error: %v; saving a file starts again", cause)
		}
		if err != nil {
			err = fmt.Errorf("cannot analyse %s: %w", p.build.dir, err)
		}
		if ctx.Err() == nil {
			a.showOnce(ctx, &p.failure, err)
		}
	}()
	p.findings = nil
	if err = update(); err == nil {
		p.findings = p.workspace.Findings()
	}
}

// showOnce shows an error unless it is the one last shown.
func (a *analyst) showOnce(ctx context.Context, last *string, err error) {
	if err == nil {
		*last = ""
	} else if message := err.Error(); message != *last {
		*last = message
		a.client.show(ctx, levelError, message)
	}
}

// logErrors logs the new reasons for which code is not analysed. They are no
// diagnostics, because gopls already shows code that does not compile.
func (a *analyst) logErrors(ctx context.Context, p *project) {
	if p.workspace == nil {
		return
	}
	current := make(map[string]bool)
	var fresh []analyses.Error
	for _, e := range p.workspace.Errors() {
		key := e.File + e.Message
		if current[key] = true; !p.logged[key] {
			fresh = append(fresh, e)
		}
	}
	p.logged = current
	for _, e := range fresh[:min(len(fresh), maxLogged)] {
		a.client.log(ctx, levelInfo, "not analysed: "+e.Error())
	}
	if more := len(fresh) - maxLogged; more > 0 {
		a.client.log(ctx, levelInfo, fmt.Sprintf("and %d more errors, which incranalyze check lists", more))
	}
}

// close drops a project's workspace, and lets it write the disk cache.
func (a *analyst) close(ctx context.Context, p *project) {
	if p.workspace != nil {
		if err := p.workspace.Close(); err != nil {
			a.client.log(ctx, levelWarning, err.Error())
		}
	}
	p.workspace, p.findings = nil, nil
}
