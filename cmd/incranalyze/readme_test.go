package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestReadmeShowsWhatTheExamplePrints(t *testing.T) {
	readme, err := os.ReadFile("../../README.md")
	if err != nil {
		t.Fatal(err)
	}
	_, block, found := strings.Cut(strings.ReplaceAll(string(readme), "\r\n", "\n"), "$ go run ./cmd/incranalyze ")
	if !found {
		t.Fatal("the README runs no example")
	}
	block, _, _ = strings.Cut(block, "```")
	args, want, _ := strings.Cut(block, "\n")

	cmd := exec.Command("incranalyze", strings.Fields(args)...) // TestMain puts it on the path
	cmd.Dir, cmd.Env = "../..", append(os.Environ(), "INCRANALYZE_CACHE=off")
	got, err := cmd.CombinedOutput()
	if string(got) != want || cmd.ProcessState.ExitCode() != 1 {
		t.Errorf("got (%v):\n%s\nwant, with status 1:\n%s", err, got, want)
	}
}
