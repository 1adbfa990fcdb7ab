package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A tool is a program with the settings under which it is measured.
type tool struct {
	path     string
	env      []string // added to ours
	findings int      // the exit status that means "found something"
}

var (
	goTool  = tool{path: "go"}
	gitTool = tool{path: "git"}
)

// An outcome is what a process printed and what it cost.
type outcome struct {
	stdout string
	time   time.Duration
	cpu    time.Duration // of all its threads and children
	peak   byteCount
}

func (t tool) name() string { return filepath.Base(t.path) }

// with returns the tool with one more variable in its environment.
func (t tool) with(variable, value string) tool {
	t.env = append(slices.Clip(t.env), variable+"="+value)
	return t
}

func (t tool) command(ctx context.Context, dir string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, t.path, args...)
	cmd.Dir, cmd.WaitDelay = dir, 5*time.Second
	cmd.Env = append(cmd.Environ(), t.env...)
	return cmd
}

// run runs the tool in dir to its end. A run that fails is no measurement.
func (t tool) run(ctx context.Context, dir string, args ...string) (outcome, error) {
	var stdout, stderr bytes.Buffer
	cmd := t.command(ctx, dir, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	err := cmd.Run()
	elapsed := time.Since(start)
	if err != nil && (t.findings == 0 || cmd.ProcessState.ExitCode() != t.findings) {
		return outcome{}, fmt.Errorf("%s %s: %w\n%.2000s%.2000s", t.name(), strings.Join(args, " "), err, &stderr, &stdout)
	}
	return outcome{stdout.String(), elapsed, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), peakMemory(cmd.ProcessState)}, nil
}

// outcomes are the runs of one tool at one kind of work.
type outcomes []outcome

func (o outcomes) medianTime() time.Duration {
	return median(column(o, func(o outcome) time.Duration { return o.time }))
}

func (o outcomes) medianCPU() time.Duration {
	return median(column(o, func(o outcome) time.Duration { return o.cpu }))
}

func (o outcomes) medianPeak() byteCount {
	return median(column(o, func(o outcome) byteCount { return o.peak }))
}
