package load

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/version"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/incranalyze/incranalyze/analyses/internal/source"
)

// environ returns the environment of the go command. A driver for go/packages
// is turned off: it is someone else's program, and may ignore the overlay.
func (r Request) environ() []string {
	return slices.Concat(os.Environ(), r.Env, []string{"GOPACKAGESDRIVER=off", "PWD=" + r.Dir})
}

func (r Request) goEnv(ctx context.Context) (env Env, err error) {
	if info, err := os.Stat(r.Dir); err != nil || !info.IsDir() {
		return env, fmt.Errorf("%s is not a folder", r.Dir)
	}
	cmd := exec.CommandContext(ctx, "go", "env", "-json",
		"GOVERSION", "GOROOT", "GOMODCACHE", "GOMOD", "GOWORK", "GOOS", "GOARCH", "GOFLAGS", "GOEXPERIMENT", "CGO_ENABLED")
	var stderr bytes.Buffer
	cmd.Dir, cmd.Env, cmd.Stderr = r.Dir, r.environ(), &stderr
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return env, errors.New("the go command was not found; install Go, or add its folder to PATH")
	case err != nil && stderr.Len() > 0:
		return env, goError(stderr.String())
	case err != nil:
		return env, fmt.Errorf("running go env: %w", err)
	}
	if err := json.Unmarshal(out, &env); err != nil {
		return env, fmt.Errorf("reading the output of go env: %w", err)
	}
	if theirs, ours := language(env.GOVERSION), language(runtime.Version()); ours != "" && version.Compare(theirs, ours) > 0 {
		return env, fmt.Errorf("the go command is %s, which is newer than the %s that incranalyze was built with; install incranalyze again with the newer Go", theirs, ours)
	}
	return env, nil
}

// language returns the language version of a toolchain, such as "go1.26".
func language(toolchain string) string {
	toolchain, _, _ = strings.Cut(strings.TrimPrefix(toolchain, "devel "), " ")
	return version.Lang(toolchain)
}

// goError makes an error of what the go command printed, with the cure if it has none.
func goError(stderr string) error {
	if _, rest, ok := strings.Cut(stderr, "stderr: "); ok { // as go/packages wraps it
		stderr = rest
	}
	message := strings.Join(strings.Fields(stderr), " ")
	if strings.Contains(message, "requires go >=") {
		message += "; install that Go version, then install incranalyze again with it"
	}
	return errors.New(message)
}

// A lister runs go list on the workspace's view of the files.
type lister struct {
	packages.Config
	temp string // the folder of the overlay, if there is one
}

func newLister(ctx context.Context, r Request, env Env, files *source.FS) (*lister, error) {
	l := &lister{Config: packages.Config{Context: ctx, Dir: r.Dir, Env: r.environ(), Tests: r.Tests}}
	if len(r.Tags) > 0 {
		l.BuildFlags = append(l.BuildFlags, "-tags="+strings.Join(r.Tags, ","))
	}
	if strings.Contains(env.GOFLAGS, "-mod=mod") {
		l.BuildFlags = append(l.BuildFlags, "-mod=readonly") // or go list may rewrite go.mod
	}
	overlay := files.Overlay()
	if len(overlay) == 0 {
		return l, nil
	}
	// The overlay of go/packages cannot remove a file; the go command's own can.
	var err error
	if l.temp, err = os.MkdirTemp("", "incranalyze"); err != nil {
		return nil, err
	}
	replace := map[string]string{}
	for path, file := range overlay {
		if env.GOMODCACHE != "" && source.Within(env.GOMODCACHE, path) {
			continue // the go command refuses these
		}
		if replace[path] = ""; !errors.Is(file.Err, fs.ErrNotExist) {
			replace[path] = filepath.Join(l.temp, strconv.Itoa(len(replace))+filepath.Ext(path))
			err = errors.Join(err, os.WriteFile(replace[path], file.Data, 0o600))
		}
	}
	index, _ := json.Marshal(struct{ Replace map[string]string }{replace})
	name := filepath.Join(l.temp, "overlay.json")
	l.BuildFlags = append(l.BuildFlags, "-overlay="+name)
	if err = errors.Join(err, os.WriteFile(name, index, 0o600)); err != nil {
		l.close()
		return nil, fmt.Errorf("passing unsaved files to the go command: %w", err)
	}
	return l, nil
}

func (l *lister) close() {
	if l.temp != "" {
		_ = os.RemoveAll(l.temp) // only litter is left if this fails
	}
}

func (l *lister) list(mode packages.LoadMode, patterns []string) ([]*packages.Package, error) {
	cfg := l.Config
	cfg.Mode = mode
	roots, err := packages.Load(&cfg, patterns...)
	if cancelled := l.Context.Err(); cancelled != nil {
		return nil, cancelled
	}
	if err != nil {
		return nil, goError(err.Error())
	}
	return roots, nil
}
