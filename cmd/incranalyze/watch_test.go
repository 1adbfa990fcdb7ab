package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// A watchRound is one line of the output of watch.
type watchRound struct {
	Findings, Fixed, Errors []struct{ File string }
}

func (r watchRound) String() string {
	return fmt.Sprintf("found %v fixed %v errors %v", r.Findings, r.Fixed, r.Errors)
}

func TestWatch(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("cannot send an interrupt")
	}
	dir := t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	write := func(name, text string) {
		must(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	rename := func(from, to string) { must(os.Rename(filepath.Join(dir, from), filepath.Join(dir, to))) }
	const (
		lib = "package m\n\ntype T struct{ N int }\n\nfunc Find() *T { return %s }\n"
		use = "package use\n\nimport \"m\"\n\nfunc N() int { return m.Find().N }\n"
	)
	write("go.mod", "module m\n\ngo 1.24\n")
	write("lib.go", fmt.Sprintf(lib, "&T{}"))
	write("a/a.go", use)

	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "demo", "watch", "-format=json", "-verify")
	cmd.Dir, cmd.Stderr = dir, t.Output()
	cmd.Env = append(cmd.Environ(), "INCRANALYZE_CACHE=off")
	stdout, err := cmd.StdoutPipe()
	must(err)
	must(cmd.Start())
	lines := bufio.NewScanner(stdout)

	// await reads rounds until the state is as wanted. A slow machine may
	// split one save into several, so the fixed findings of all are gathered.
	await := func(want string) {
		t.Helper()
		var sum watchRound
		for lines.Scan() {
			var round watchRound
			must(json.Unmarshal(lines.Bytes(), &round))
			if strings.Contains(lines.Text(), "null") {
				t.Errorf("null in %s", lines.Text())
			}
			round.Fixed = append(sum.Fixed, round.Fixed...)
			if sum = round; strings.Contains(sum.String(), want) {
				return
			}
		}
		t.Fatalf("watch ended at %v (%v), want %s", sum, cmd.Wait(), want)
	}
	await("found [] fixed [] errors []")

	write(".lib.go.tmp", fmt.Sprintf(lib, "nil"))
	rename(".lib.go.tmp", "lib.go")
	await("found [{a/a.go}] fixed [] errors []")

	write("b/c/c.go", use)
	await("found [{a/a.go} {b/c/c.go}]")
	rename("b", "d")
	await("found [{a/a.go} {d/c/c.go}]")
	write("d/c/c.go", "package use\n\nvar V = missing\n")
	await("fixed [{d/c/c.go}] errors [{d/c/c.go}]")
	must(os.RemoveAll(filepath.Join(dir, "d")))
	await("found [{a/a.go}] fixed [] errors []")

	write(".incranalyze.toml", "exlude = ['a']")
	await("found [{a/a.go}] fixed [] errors [{.incranalyze.toml}]")
	write(".incranalyze.toml", "exclude = ['a']")
	await("found [] fixed [{a/a.go}] errors []")
	must(os.Remove(filepath.Join(dir, ".incranalyze.toml")))
	await("found [{a/a.go}] fixed [] errors []")

	rename("lib.go", "lib.go~")
	write("lib.go", fmt.Sprintf(lib, "new(T)"))
	await("found [] fixed [{a/a.go}] errors []")

	must(cmd.Process.Signal(os.Interrupt))
	must(cmd.Wait())
}
