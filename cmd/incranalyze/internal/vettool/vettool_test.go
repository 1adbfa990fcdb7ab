package vettool

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/incranalyze/incranalyze/analyses"
)

// toolMode names the variable that makes the test binary a vet tool. If it is
// "pinned", the tool's identity leaves the modules' configurations out.
// Otherwise each batch of cases would analyse the standard library again.
const toolMode = "TEST_VETTOOL"

func TestMain(m *testing.M) {
	if mode := os.Getenv(toolMode); mode != "" {
		if mode == "pinned" && os.Args[1] == identityFlag && os.Chdir(string(filepath.Separator)) != nil {
			os.Exit(2)
		}
		Main(analyses.Builtin())
	}
	m.Run()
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
