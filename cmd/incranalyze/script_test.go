package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/incranalyze/incranalyze/cmd/incranalyze/driver"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"incranalyze": main,
		"demo":        func() { driver.Main(demo) },
	})
}

// TestScripts runs the command as a user would. Beside testscript's commands,
// the scripts have:
//
//	status N PROGRAM ARGS...  run a program that must exit with status N
//	edit FILE OLD NEW         replace the first OLD in FILE; \n is a line break
//	commit                    commit everything in the work tree
func TestScripts(t *testing.T) {
	goCache, err := exec.Command("go", "env", "GOCACHE").Output()
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "../../testdata/scripts",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars,
				"GOCACHE="+strings.TrimSpace(string(goCache)), "GOPROXY=off", "GOTOOLCHAIN=local",
				"GOPATH="+filepath.Join(env.WorkDir, ".gopath"),
				"INCRANALYZE_CACHE="+filepath.Join(env.WorkDir, ".cache"),
				"GIT_CONFIG_GLOBAL="+os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_CEILING_DIRECTORIES="+filepath.Dir(env.WorkDir),
				"GIT_AUTHOR_NAME=test", "GIT_AUTHOR_EMAIL=test@example.test",
				"GIT_COMMITTER_NAME=test", "GIT_COMMITTER_EMAIL=test@example.test")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": scriptStatus,
			"edit":   scriptEdit,
			"commit": func(ts *testscript.TestScript, _ bool, _ []string) {
				ts.Check(ts.Exec("git", "add", "-A"))
				ts.Check(ts.Exec("git", "commit", "-q", "--allow-empty", "-m", "change"))
			},
		},
	})
}

func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	got, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

func scriptEdit(ts *testscript.TestScript, _ bool, args []string) {
	breaks := strings.NewReplacer(`\n`, "\n", `\t`, "\t")
	before, after, found := strings.Cut(ts.ReadFile(args[0]), breaks.Replace(args[1]))
	if !found {
		ts.Fatalf("%s does not contain %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(before+breaks.Replace(args[2])+after), 0o666))
}
