// Package vettool answers the calls that go vet makes of the program named by
// its -vettool flag.
package vettool

import (
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/vet"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/output"
)

const identityFlag = "-V=full"

// Called reports whether the arguments are one of go vet's three calls: for
// the tool's identity, for its flags, or to analyse the package that a file describes.
func Called(args []string) bool {
	if len(args) == 0 {
		return false
	}
	if len(args) == 1 && (args[0] == identityFlag || args[0] == "-flags") {
		return true
	}
	// A command may take a file that ends in .cfg too, and so may a package's name.
	last := args[len(args)-1]
	info, err := os.Stat(last)
	return strings.HasSuffix(last, ".cfg") && err == nil && !info.IsDir() && (len(args) == 1 || strings.HasPrefix(args[0], "-"))
}

// Main answers the call in the program's arguments, and exits.
func Main(checks []*check.Check) {
	if os.Args[1] == identityFlag {
		id, err := identity(checks)
		if err != nil {
			fmt.Fprintf(os.Stderr, "incranalyze: %s\n", output.Escape(err.Error()))
			os.Exit(2)
		}
		fmt.Printf("incranalyze version devel buildID=%x\n", id)
		os.Exit(0)
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400) // one package, whose syntax and types stay live to the end
	}
	options := &vet.Options{Available: checks, Project: project()}
	options.RegisterFlags(flag.CommandLine)
	// go vet's own way to choose, -NAME, must turn an opt-in check on too.
	for _, c := range checks {
		if slices.ContainsFunc(os.Args[1:], func(arg string) bool { return isSet(arg, c.Name) }) {
			options.Checks = append(options.Checks, c.Name)
		}
	}
	unitchecker.Main(vet.Analyzers(options)...)
}

// project returns the folder in which go vet was started, or "" if that cannot
// be known. The go command runs its tool in each package's folder, and tells it
// nothing of its own; yet dependencies must be read under the user's configuration.
func project() string {
	if dir := os.Getenv("INCRANALYZE_PROJECT"); filepath.IsAbs(dir) {
		return dir
	}
	dir, _ := os.Readlink(fmt.Sprintf("/proc/%d/cwd", os.Getppid())) // only Linux says
	return dir
}

// isSet reports whether arg sets the named boolean flag.
func isSet(arg, name string) bool {
	return strings.HasPrefix(arg, "-") && strings.TrimSuffix(strings.TrimLeft(arg, "-"), "=true") == name
}

// identity digests the program and each configuration in use. It is
// all that the go command's cache knows of either. It holds no absolute path,
// so that machines can share that cache.
func identity(checks []*check.Check) ([]byte, error) {
	digest := sha256.New()
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	f, err := os.Open(program)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if _, err := io.Copy(digest, f); err != nil {
		return nil, err
	}
	for i, dir := range append([]string{project()}, mainModules()...) {
		// A fault is best reported here: once, and not by each package.
		cfg, err := config.Find(dir)
		if err != nil {
			return nil, err
		}
		if cfg.Dir == "" {
			continue // so that projects without one share the results for their dependencies
		}
		if _, err := analyses.Select(checks, cfg, []string{"all"}); err != nil {
			return nil, err
		}
		settings, err := json.Marshal(cfg)
		if err != nil {
			return nil, err
		}
		from := "" // exclude counts from the file, which only matters in a main module
		if i > 0 {
			from, _ = filepath.Rel(cfg.Dir, dir) // the file is at or above dir
		}
		fmt.Fprintf(digest, "%d %q %s\n", i, filepath.ToSlash(from), settings)
	}
	return digest.Sum(nil), nil
}

// mainModules returns the folders of the modules that the working directory's
// go.mod or go.work names, or else that directory.
func mainModules() []string {
	out, err := exec.Command("go", "list", "-m", "-f={{.Dir}}").Output()
	if dirs := strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' }); err == nil && len(dirs) > 0 {
		return dirs
	}
	dir, _ := os.Getwd() // if that fails, so does config.Find
	return []string{dir}
}
