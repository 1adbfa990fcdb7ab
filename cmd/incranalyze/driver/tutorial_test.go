package driver_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

// TestTutorial builds the files in the tutorial as a module of their own, and
// uses the result in each of the ways that the tutorial promises.
func TestTutorial(t *testing.T) {
	repo, err := filepath.Abs("../../..")
	if err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(filepath.Join(repo, "docs", "writing-checks.md"))
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{
		"go.mod":  "module example.test/mylint\n\ngo 1.26.0\n",
		"go.work": fmt.Sprintf("go 1.26.0\n\nuse .\nuse %q\n", repo),
	}
	for _, block := range regexp.MustCompile("(?ms)^```\\w+ (\\S+)\n(.*?)^```").FindAllStringSubmatch(string(page), -1) {
		files[block[1]] = block[2]
	}
	module, app := t.TempDir(), t.TempDir()
	for name, text := range files {
		write(t, filepath.Join(module, name), text)
	}
	run(t, module, "", 0, "go", "test", "./slowinit")
	run(t, module, "", 0, "go", "build", "-o", "mylint")

	run(t, app, "", 0, "git", "init")
	for _, f := range txtar.Parse([]byte(files["slowinit/testdata/backoff.txtar"])).Files {
		write(t, filepath.Join(app, f.Name), string(f.Data))
	}
	run(t, app, "", 0, "git", "add", "go.mod", "retry")
	run(t, app, "", 0, "git", "-c", "user.name=test", "-c", "user.email=test@example.test", "-c", "commit.gpgsign=false", "commit", "-m", "base")

	mylint, finding := filepath.Join(module, "mylint"), strings.TrimSpace(files["output"])
	const initialize = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}`
	for _, use := range []struct {
		command     []string
		stdin, want string
		status      int
	}{
		{[]string{mylint, "check", "-verify"}, "", finding, 1},
		{[]string{mylint, "check"}, "", "backoff.Pause calls time.Sleep", 1},
		{[]string{mylint, "diff"}, "", finding, 1},
		{[]string{mylint, "explain", "slowinit"}, "", "sync.OnceValue", 0},
		{[]string{mylint, "lsp"}, fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(initialize), initialize), "textDocumentSync", anyStatus},
		{[]string{"go", "vet", "-vettool=" + mylint, "./..."}, "", strings.TrimSuffix(finding, " (slowinit)"), 1},
	} {
		if out := run(t, app, use.stdin, use.status, use.command...); !strings.Contains(out, use.want) || finding == "" {
			t.Errorf("%q printed\n%s\nwant %q in it", use.command, out, use.want)
		}
	}
}

const anyStatus = -1

func run(t *testing.T, dir, stdin string, status int, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(stdin)
	cmd.Env = append(cmd.Environ(), "INCRANALYZE_CACHE=off", "GOWORK=")
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || status != anyStatus && cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%q: %v, want status %d\n%s", command, err, status, out)
	}
	return string(out)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}
