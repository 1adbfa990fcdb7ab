package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
)

// A result is all that a workspace says of a program, each item in full as text.
type result struct{ findings, errors []string }

// resultOf returns the workspace's result, or the failure that left it without one.
func resultOf(w *analyses.Workspace, failure error) result {
	if failure != nil {
		return result{errors: []string{"failure: " + failure.Error()}}
	}
	return result{column(w.Findings(), describe), column(w.Errors(), analyses.Error.Error)}
}

func describe(f analyses.Finding) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s (%s) in %s, fingerprint %s, weak %t", f.Position, f.Message, f.Check, f.Function, f.Fingerprint, f.Weak)
	for _, step := range f.Witness {
		fmt.Fprintf(&b, "\n\t%s: %s", step.Position, step.Message)
	}
	return b.String()
}

// verify returns how the kept workspace and a run through the cache differ from
// a fresh run, or "".
func verify(ctx context.Context, options analyses.Options, cache string, kept result) string {
	analyse := func(cache string) result {
		options.CacheDir = cache
		w, err := analyses.Open(ctx, options)
		if err == nil {
			err = w.Close()
		}
		return resultOf(w, err)
	}
	fresh := analyse("")
	return kept.against(fresh, "the kept workspace") + analyse(cache).against(fresh, "the run through the cache")
}

// against lists every difference between r, which has that name, and a fresh run.
func (r result) against(fresh result, name string) string {
	ours, theirs := slices.Concat(r.findings, r.errors), slices.Concat(fresh.findings, fresh.errors)
	if slices.Equal(ours, theirs) {
		return ""
	}
	var b strings.Builder
	for _, item := range ours {
		if i := slices.Index(theirs, item); i >= 0 {
			theirs = slices.Delete(theirs, i, i+1)
		} else {
			fmt.Fprintf(&b, "%s has, and a fresh run has not: %s\n", name, item)
		}
	}
	for _, item := range theirs {
		fmt.Fprintf(&b, "%s lacks, and a fresh run has: %s\n", name, item)
	}
	if b.Len() == 0 {
		return fmt.Sprintf("%s has a fresh run's results in another order:\n%s\n", name, strings.Join(ours, "\n"))
	}
	return b.String()
}
