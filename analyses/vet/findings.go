package vet

import (
	"cmp"
	"context"
	"fmt"
	"go/ast"
	"go/token"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/engine"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

// solve finds what a workspace would find in the package and all below it, and
// reports what none of those below could.
func (u *unit) solve() error {
	summaries := map[uint64]*summary.Summary{}
	settled := map[place]bool{}
	add := func(c *contents) {
		for _, d := range c.decls {
			summaries[d.key] = d.summary
		}
		for _, p := range c.settled {
			settled[p] = true
		}
	}
	for _, p := range u.imports.parcels {
		if p.Role.whole() {
			c, err := u.imports.open(p)
			if err != nil {
				return err
			}
			add(c)
		}
	}
	u.imports.index(u.Pkg.Path(), &u.self)
	add(&u.self)

	e := engine.New(u.checks, u.imports)
	e.WantWeak()
	e.Update(summaries, false)
	if err := e.Solve(context.Background()); err != nil {
		return err
	}
	fileOf := func(decl uint64) *file { return u.imports.decls[decl].in }
	findings := e.Findings(engine.View{
		Weak:    true, // an ignore comment may be there for one
		Checked: func(decl uint64) bool { return fileOf(decl).checked },
		Hidden:  func(decl uint64) bool { return fileOf(decl).excluded },
	})
	slices.SortFunc(findings, func(a, b engine.Finding) int {
		p, q := u.locate(a.Decl, a.At), u.locate(b.Decl, b.At)
		return cmp.Or(strings.Compare(p.name, q.name), p.line-q.line, p.column-q.column, strings.Compare(a.Check, b.Check))
	})

	used := map[*report.Ignore]bool{}
	for _, f := range findings {
		id := place{f.Check, f.Decl, f.At}
		if settled[id] || !u.runs(f.Check) {
			continue
		}
		home := u.locate(f.Decl, f.At)
		at := u.anchor(f, home)
		atHome, atAnchor := home.silence(f.Check, used), at.silence(f.Check, used)
		if f.Weak && !u.options.Strict || at.excluded {
			continue // an importer may yet make it strong, or have a place for it
		}
		if u.self.settled = append(u.self.settled, id); !atHome && !atAnchor {
			u.diagnostics = append(u.diagnostics, u.diagnostic(f, home, at))
		}
	}
	u.complain(used)
	return nil
}

// A position is a place in a file of some package.
type position struct {
	*file
	path         string // of the package
	line, column int
}

func (u *unit) locate(decl uint64, at summary.Offset) position {
	d := u.imports.decls[decl]
	line, column := at.From(d.line, d.column)
	return position{d.in, d.path, line, column}
}

// silence reports whether an ignore comment covers p, and marks those that do.
func (p position) silence(check string, used map[*report.Ignore]bool) (silenced bool) {
	for i := range p.ignores {
		if ignore := &p.ignores[i]; ignore.Covers(check, p.line) {
			used[ignore], silenced = true, true
		}
	}
	return silenced
}

// anchor returns where to report a finding, given where a workspace would. A
// driver takes diagnostics only in the package at hand. So a finding below
// moves to its last step here or, if the package only brings the steps
// together, to the import that leads to it.
func (u *unit) anchor(f engine.Finding, home position) position {
	if home.path == u.Pkg.Path() {
		return home
	}
	for _, step := range slices.Backward(f.Witness) {
		if p := u.locate(step.Decl, step.At); p.path == u.Pkg.Path() && p.checked {
			return p
		}
	}
	best := u.files[0].Package
	for spec, fact := range u.importFacts() {
		direct := u.TypesInfo.PkgNameOf(spec).Imported().Path() == home.path
		if direct || best == u.files[0].Package && slices.ContainsFunc(fact.Parcels, func(p parcel) bool { return p.Path == home.path }) {
			best = spec.Pos()
		}
		if direct {
			break
		}
	}
	i := slices.IndexFunc(u.files, func(f *ast.File) bool { return f.FileStart <= best && best <= f.FileEnd })
	_, cgo := u.fileName(u.files[i])
	at := u.Fset.PositionFor(best, cgo)
	return position{&u.self.files[i], u.Pkg.Path(), at.Line, at.Column}
}

func (u *unit) diagnostic(f engine.Finding, home, at position) analysis.Diagnostic {
	message := f.Message
	if at != home {
		message += fmt.Sprintf(", at %s:%d", path.Join(home.path, filepath.Base(home.name)), home.line)
	}
	d := u.newDiagnostic(at, f.Check, message)
	for _, step := range f.Witness {
		d.Related = append(d.Related, analysis.RelatedInformation{Pos: u.pos(u.locate(step.Decl, step.At)), Message: plain(step.Message)})
	}
	return d
}

// newDiagnostic names the check in the message too, since go vet prints nothing else.
func (u *unit) newDiagnostic(at position, check, message string) analysis.Diagnostic {
	return analysis.Diagnostic{Pos: u.pos(at), Category: check, Message: fmt.Sprintf("%s (%s)", plain(message), check)}
}

// plain escapes what a terminal would not show as text. Messages quote the
// user's code, and drivers print them as they are.
func plain(message string) string {
	var b strings.Builder
	for _, r := range message {
		if strconv.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// pos returns a position in the driver's file set. One in a file that the
// driver has not parsed here gets a file of its own, which only names it.
func (u *unit) pos(p position) token.Pos {
	if p.path == u.Pkg.Path() {
		for _, syntax := range u.files {
			if f := u.Fset.File(syntax.Package); f.Name() == p.name {
				return f.LineStart(p.line) + token.Pos(p.column-1)
			}
		}
	}
	f := u.Fset.AddFile(p.name, -1, 1)
	f.AddLineColumnInfo(0, p.name, p.line, p.column)
	return f.Pos(0)
}

// complain reports the ignore comments that are faulty whatever imports the package.
func (u *unit) complain(used map[*report.Ignore]bool) {
	var run report.Run
	configured, _ := analyses.Select(u.options.available(), u.config, nil) // with none, none is skipped
	run.AllDefaults = !slices.ContainsFunc(configured, func(c *check.Check) bool { return !u.runs(c.Name) })
	for _, c := range u.options.available() {
		if u.runs(c.Name) {
			run.Ran = append(run.Ran, c.Name)
		} else {
			run.Skipped = append(run.Skipped, c.Name)
		}
	}
	for i := range u.self.files {
		f := &u.self.files[i]
		for j := range f.ignores {
			ignore := &f.ignores[j]
			if !f.checked || f.excluded || used[ignore] {
				continue
			}
			run.Whole = u.Pkg.Name() == "main" || !u.mayHoldFinding(i, ignore.Target)
			if message := ignore.Complaint(run); message != "" {
				at := position{f, u.Pkg.Path(), ignore.Line, ignore.Column}
				u.diagnostics = append(u.diagnostics, u.newDiagnostic(at, report.IgnoreCheck, message))
			}
		}
	}
}

// mayHoldFinding reports whether some importer could bring about a finding on
// a line of one of the package's files: whether a step or a report lies there.
func (u *unit) mayHoldFinding(file, line int) bool {
	return slices.ContainsFunc(u.self.decls, func(d decl) bool {
		here := func(at summary.Offset) bool { return d.line+int(at.Line) == line }
		return d.file == file && (slices.ContainsFunc(d.summary.Steps, func(s summary.Step) bool { return here(s.At) }) ||
			slices.ContainsFunc(d.summary.Reports, func(r summary.Report) bool { return here(r.At) }))
	})
}
