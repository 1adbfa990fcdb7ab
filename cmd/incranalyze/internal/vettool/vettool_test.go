package vettool

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/tools/go/analysis/multichecker"
	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/vet"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"tool":      loggingTool,
		"pinned":    pinnedTool,
		"own":       func() { Main([]*check.Check{ownCheck}) },
		"multi":     func() { multichecker.Main(vet.Analyzer) },
		"cacheprog": func() { serveCache(os.Args[1]) },
	})
}

// loggingTool is the vet tool. It adds each package that it analyses to the
// file $ANALYSED, if that is set.
func loggingTool() {
	log, err := os.OpenFile(os.Getenv("ANALYSED"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err == nil && strings.HasSuffix(os.Args[len(os.Args)-1], ".cfg") {
		dir, _ := os.Getwd()
		fmt.Fprintln(log, filepath.Base(dir))
	}
	Main(analyses.Builtin())
}

// pinnedTool is the vet tool, with the modules' configurations left out of its
// identity. Otherwise each batch of cases would analyse the standard library again.
func pinnedTool() {
	if os.Args[1] == identityFlag && os.Chdir(string(filepath.Separator)) != nil {
		os.Exit(2)
	}
	Main(analyses.Builtin())
}

// ownCheck stands for a check of a user's. It reports go statements, and has a bug.
var ownCheck = &check.Check{Name: "no-go", Emit: func(p *check.Pass) {
	for _, block := range p.Function.Blocks {
		for _, instr := range block.Instrs {
			switch instr.(type) {
			case *ssa.Go:
				p.Report(check.Report{Fact: p.All(check.Step{Pos: instr.Pos(), Message: "starts \x1b[1m"}), Message: "goroutine"})
			case *ssa.Defer:
				panic("bug in the check")
			}
		}
	}
}}

// TestScripts runs the real go vet. $BIN is the folder of TestMain's programs.
func TestScripts(t *testing.T) {
	out, err := exec.Command("go", "env", "GOCACHE", "CGO_ENABLED").Output()
	if err != nil {
		t.Fatal(err)
	}
	goCache, cgoEnabled, _ := strings.Cut(strings.TrimSpace(string(out)), "\n")
	testscript.Run(t, testscript.Params{
		Dir:                 "../../../../testdata/vet",
		RequireExplicitExec: true,
		Condition: func(name string) (bool, error) {
			if name != "cgo" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			return cgoEnabled == "1", nil
		},
		Setup: func(env *testscript.Env) error {
			tool, err := exec.LookPath("tool")
			env.Vars = append(env.Vars, "BIN="+filepath.Dir(tool), "GOCACHE="+goCache,
				"GOPROXY=off", "GOTOOLCHAIN=local", "GOPATH="+filepath.Join(env.WorkDir, ".gopath"))
			return err
		},
	})
}

func TestCalled(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "vet.cfg", "{}")
	writeFile(t, "pkg.cfg/a.go", "")
	for _, tc := range []struct {
		args []string
		want bool
	}{
		{nil, false},
		{[]string{"-V=full"}, true},
		{[]string{"-flags"}, true},
		{[]string{"vet.cfg"}, true},
		{[]string{"-json", "-checks", "lock", "vet.cfg"}, true},
		{[]string{"solve", "vet.cfg"}, false},
		{[]string{"./pkg.cfg"}, false},
		{[]string{"-strict", "./..."}, false},
	} {
		if got := Called(tc.args); got != tc.want {
			t.Errorf("Called(%q) = %t, want %t", tc.args, got, tc.want)
		}
	}
}
