package main

import (
	"context"
	"fmt"
	"strings"
)

// We leave tests out by default, so the peers are told to.
var (
	checkArgs       = []string{"check", "./..."}
	staticcheckArgs = []string{"-tests=false", "./..."}
	nilawayArgs     = []string{"-test=false", "./..."}
)

// A race runs us and staticcheck in one folder, each with a cache that lasts.
type race struct {
	dir          string
	us, peer     tool
	ours, theirs outcomes
}

// lap times us with args, and then staticcheck.
func (r *race) lap(ctx context.Context, args ...string) error {
	ours, err := r.us.run(ctx, r.dir, args...)
	if err != nil {
		return err
	}
	theirs, err := r.peer.run(ctx, r.dir, staticcheckArgs...)
	if err != nil {
		return err
	}
	if strings.Contains(theirs.stdout, "(compile)\n") { // it exits as it does for findings
		return fmt.Errorf("staticcheck could not compile the module:\n%.2000s", theirs.stdout)
	}
	r.ours, r.theirs = append(r.ours, ours), append(r.theirs, theirs)
	return nil
}

// warm fills the caches with a lap that does not count.
func (r race) warm(ctx context.Context) error { return r.lap(ctx, checkArgs...) }

func (r *race) row(work string, target float64) row {
	return timeRow(work, staticcheck, r.ours.medianTime(), r.theirs.medianTime(), target, 0)
}
