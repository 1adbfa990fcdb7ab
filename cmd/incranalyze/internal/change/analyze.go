package change

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/explain"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

// A Result is what a change causes in one workspace.
type Result struct {
	// Workspace holds the head. The caller closes it.
	Workspace  *analyses.Workspace
	New, Fixed []output.Finding
	// Presumed counts the findings of the head that are taken for old ones,
	// although the base could not be checked where they lie.
	Presumed int
}

// A side is what was found in the base or the head.
type side struct {
	findings []analyses.Finding
	errors   []analyses.Error
}

func sideOf(w *analyses.Workspace) side { return side{w.Findings(), w.Errors()} }

// Analyze solves the base, applies the change as one batch, and compares.
// It fails only if the head cannot be analysed.
func (c *Change) Analyze(ctx context.Context, opts analyses.Options) (*Result, error) {
	strict := opts.Strict
	opts.Strict = true // a change can be the evidence that a weak finding lacks

	isModuleFile := func(path string) bool {
		return slices.Contains([]string{"go.mod", "go.sum", "go.work", "go.work.sum"}, filepath.Base(path))
	}
	// The base is tried as it is, but in the head's module if it had none yet;
	// then with all the head's module files, which may be what the change mends.
	attempts := []func(path string, f *file) bool{
		func(path string, f *file) bool {
			return isModuleFile(path) && f.base == nil && within(filepath.Dir(path), opts.Dir)
		},
		func(path string, _ *file) bool { return isModuleFile(path) },
	}
	tried := -1
	for _, early := range attempts {
		var forward []analyses.Edit
		if opts.Overlay, forward = c.edits(early); len(forward) == tried {
			continue
		}
		tried = len(forward)
		w, err := analyses.Open(ctx, opts)
		if err != nil {
			if ctx.Err() != nil || len(forward) == 0 {
				return nil, err
			}
			continue
		}
		base := sideOf(w)
		w.Save() // the next diff is likely to start from the same base
		if _, err := w.Apply(ctx, forward...); err != nil {
			_ = w.Close() // only the cache is at stake
			return nil, err
		}
		return c.compare(base, w, strict), nil
	}

	opts.Overlay, _ = c.edits(func(string, *file) bool { return true })
	w, err := analyses.Open(ctx, opts)
	if err != nil {
		return nil, err
	}
	return c.compare(side{errors: []analyses.Error{{Message: "the base cannot be loaded"}}}, w, strict), nil
}

func (c *Change) compare(base side, w *analyses.Workspace, strict bool) *Result {
	head := sideOf(w)
	baseGaps, headGaps := gapsOf(base, head), gapsOf(head, base)
	shown := func(f analyses.Finding) bool { return strict || !f.Weak }
	earlier := c.match(base.findings, head.findings)
	result := &Result{Workspace: w}

	stays := make([]bool, len(base.findings))
	for i, f := range head.findings {
		old := earlier[i]
		if old < 0 && f.Weak && len(f.Witness) > 0 && c.touches(f.Witness[0].Position) {
			f.Weak = false // nobody can have relied on what the code did not do before
		}
		if !shown(f) {
			continue
		}
		if old >= 0 && shown(base.findings[old]) {
			stays[old] = true
		} else if c.mayBeOld(f, baseGaps) {
			result.Presumed++
		} else {
			result.New = append(result.New, c.blame(f))
		}
	}
	for i, f := range base.findings {
		// Code that has stopped compiling has lost its findings, not its faults.
		if shown(f) && !stays[i] && !headGaps.mayHide(f) {
			result.Fixed = append(result.Fixed, output.Finding{Finding: f})
		}
	}
	return result
}

// match returns for each finding of the head the index of the same finding in
// the base, or -1. The same line counts before the same fingerprint, which
// changes with a function's name, and can pass to a twin written above it.
func (c *Change) match(base, head []analyses.Finding) []int {
	type key struct {
		check, fingerprint, file string
		line                     int
	}
	earlier := slices.Repeat([]int{-1}, len(head))
	taken := make([]bool, len(base))
	pair := func(keyOf func(f analyses.Finding, file string, line int) key) {
		waiting := map[key][]int{}
		for i, f := range base {
			if !taken[i] {
				k := keyOf(f, f.File, f.Line)
				waiting[k] = append(waiting[k], i)
			}
		}
		for i, f := range head {
			file, line := c.inBase(f.Position)
			if k := keyOf(f, file, line); earlier[i] < 0 && len(waiting[k]) > 0 {
				earlier[i], waiting[k] = waiting[k][0], waiting[k][1:]
				taken[earlier[i]] = true
			}
		}
	}
	pair(func(f analyses.Finding, file string, line int) key { return key{f.Check, f.Fingerprint, file, line} })
	pair(func(f analyses.Finding, file string, line int) key { return key{f.Check, "", file, line} })
	pair(func(f analyses.Finding, _ string, _ int) key { return key{f.Check, f.Fingerprint, "", 0} })
	return earlier
}

// places returns the positions of a finding and of its witness.
func places(f analyses.Finding) []analyses.Position {
	all := []analyses.Position{f.Position}
	for _, step := range f.Witness {
		all = append(all, step.Position)
	}
	return all
}

// blame marks what the change did to the witness of a new finding.
func (c *Change) blame(f analyses.Finding) output.Finding {
	out := output.Finding{Finding: f, Changed: make([]bool, len(f.Witness))}
	for i, step := range f.Witness {
		out.Changed[i] = c.touches(step.Position)
	}
	all := places(f)
	if i := slices.IndexFunc(all, c.touches); i >= 0 {
		out.Cause = all[i]
		return out
	}
	// A rewritten condition need not be a step: take the nearest written line
	// above a step, in its function.
	for _, pos := range all {
		for _, h := range slices.Backward(c.hunksAround(pos)) {
			line := analyses.Position{File: pos.File, Line: h.new.start}
			if h.new.has(line.Line) && line.Line < pos.Line && c.touches(line) {
				out.Cause = line
				return out
			}
		}
	}
	return out
}

// gaps are the errors that one side has and the other has not.
type gaps []analyses.Error

func gapsOf(s, other side) gaps {
	both := map[[2]string]bool{}
	for _, e := range other.errors {
		both[[2]string{e.File, e.Message}] = true
	}
	return slices.DeleteFunc(slices.Clone(s.errors), func(e analyses.Error) bool {
		// A model may name what only one side declares, which hides nothing.
		return both[[2]string{e.File, e.Message}] || filepath.Base(e.File) == config.FileName
	})
}

// mayHide reports whether the errors may keep f from being found. One in a
// source file affects its package, and any other one everything. No ignore
// comment is called stale while there is an error anywhere.
func (g gaps) mayHide(f analyses.Finding) bool {
	all := places(f)
	return slices.ContainsFunc(g, func(e analyses.Error) bool {
		inPackage := func(pos analyses.Position) bool { return filepath.Dir(pos.File) == filepath.Dir(e.File) }
		return f.Check == explain.Ignore.Name || filepath.Ext(e.File) != ".go" || slices.ContainsFunc(all, inPackage)
	})
}

// mayBeOld reports whether a finding that the base lacks may only have been
// hidden by its errors. It is held against the change if that wrote a line of
// its witness, or took lines out of a function on it other than to mend an error.
func (c *Change) mayBeOld(f analyses.Finding, g gaps) bool {
	if !g.mayHide(f) {
		return false
	}
	for _, pos := range places(f) {
		if c.touches(pos) {
			return false
		}
		file, _ := c.inBase(pos)
		for _, h := range c.hunksAround(pos) {
			near := span{h.old.start - 1, h.old.end + 1} // a syntax error shows a little late
			mends := func(e analyses.Error) bool { return e.File == file && near.has(e.Line) }
			if h.old.start < h.old.end && !slices.ContainsFunc(g, mends) {
				return false
			}
		}
	}
	return true
}
