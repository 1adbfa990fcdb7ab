package main

import (
	"context"
	"debug/buildinfo"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"
)

// A peer is a tool that we compare with, at a pinned version.
type peer struct {
	title, pkg, version string
	findings            int // as in tool
}

var (
	gopls       = peer{"gopls", "golang.org/x/tools/gopls", "v0.23.0", 0}
	staticcheck = peer{"staticcheck", "honnef.co/go/tools/cmd/staticcheck", "v0.8.2", 1}
	nilaway     = peer{"NilAway", "go.uber.org/nilaway/cmd/nilaway", "v0.0.0-20260918162853-acb8859b9031", 3}
)

// find returns the peer in dir, if it is there at the pinned version.
func (p peer) find(dir string) (tool, error) {
	file, err := exec.LookPath(filepath.Join(dir, path.Base(p.pkg)))
	if err != nil {
		return tool{}, err
	}
	info, err := buildinfo.ReadFile(file)
	if err != nil {
		return tool{}, err
	}
	if info.Main.Version != p.version {
		return tool{}, fmt.Errorf("%s is version %s, not %s", file, info.Main.Version, p.version)
	}
	file, err = filepath.Abs(file)
	return tool{path: file, findings: p.findings}, err
}

// install returns the peer from dir, which is only read. If dir is empty, the
// peer is installed once into the user's cache folder.
func (p peer) install(ctx context.Context, dir string) (tool, error) {
	if dir != "" {
		return p.find(dir)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return tool{}, fmt.Errorf("installing %s: %w; name a folder that has it with -peers", p.title, err)
	}
	dir = filepath.Join(cache, "incranalyze-bench", runtime.Version())
	if t, err := p.find(dir); err == nil {
		return t, nil
	}
	log.Printf("installing %s %s into %s", p.title, p.version, dir)
	if _, err := goTool.with("GOBIN", dir).run(ctx, "", "install", p.pkg+"@"+p.version); err != nil {
		return tool{}, err
	}
	return p.find(dir)
}

// build compiles incranalyze from the repository around the working directory.
func build(ctx context.Context, scratch string) (tool, error) {
	log.Print("building incranalyze")
	bin := filepath.Join(scratch, "bin")
	if _, err := goTool.with("GOBIN", bin).run(ctx, "", "install", "github.com/incranalyze/incranalyze/cmd/incranalyze"); err != nil {
		return tool{}, fmt.Errorf("%w\nrun bench inside the repository of incranalyze", err)
	}
	return tool{path: filepath.Join(bin, "incranalyze"), findings: 1}, nil
}

// withCache returns the tool with its own cache, but not Go's, in a folder
// below dir. NilAway keeps none.
func (t tool) withCache(dir string) tool {
	dir = filepath.Join(dir, t.name())
	return t.with("INCRANALYZE_CACHE", dir).with("STATICCHECK_CACHE", dir).with("GOPLSCACHE", dir)
}
