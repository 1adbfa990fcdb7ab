package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/mod/modfile"
)

// copyModule copies a module's files, but not its history, and returns its path.
func copyModule(from, to string) (string, error) {
	err := filepath.WalkDir(from, func(path string, entry fs.DirEntry, err error) error {
		target := to + path[len(from):]
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == ".git" || path == filepath.Dir(to)):
			return fs.SkipDir
		case entry.IsDir():
			return os.MkdirAll(target, 0o777)
		}
		// A link becomes a file, or an edit to the copy could reach the original.
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || entry.Name() == ".git" {
			return nil
		}
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		return os.WriteFile(target, data, 0o666)
	})
	if err != nil {
		return "", err
	}
	return anchor(filepath.Join(to, "go.mod"), from)
}

// anchor makes the replacements that lead out of a copied module lead to where
// they did from its origin. It returns the module's path.
func anchor(gomod, origin string) (string, error) {
	data, err := os.ReadFile(gomod)
	if err != nil {
		return "", err
	}
	file, err := modfile.Parse(filepath.Join(origin, "go.mod"), data, nil)
	if err != nil {
		return "", err
	}
	for _, r := range file.Replace {
		if r.New.Version == "" && !filepath.IsAbs(r.New.Path) && !filepath.IsLocal(r.New.Path) {
			if err := file.AddReplace(r.Old.Path, r.Old.Version, filepath.Join(origin, r.New.Path), ""); err != nil {
				return "", err
			}
		}
	}
	if data, err = file.Format(); err != nil {
		return "", err
	}
	return modfile.ModulePath(data), os.WriteFile(gomod, data, 0o666)
}

// compile fills Go's build cache for the module in dir. It fails if the module
// does not compile, when the peers would stop early and seem fast.
func compile(ctx context.Context, dir string) error {
	if _, err := goTool.run(ctx, dir, "list", "-export", "-deps", "-f", "{{if false}}{{end}}", "./..."); err != nil {
		return fmt.Errorf("the module must compile: %w", err)
	}
	return nil
}

// sourceFiles lists the Go files that are built in the module in dir, less
// those that use cgo.
func sourceFiles(ctx context.Context, dir string) ([]string, error) {
	out, err := goTool.run(ctx, dir, "list", "-f", "{{range .GoFiles}}{{$.Dir}}/{{.}}\n{{end}}", "./...")
	var files []string
	for line := range strings.Lines(out.stdout) {
		files = append(files, filepath.Clean(strings.TrimSuffix(line, "\n")))
	}
	return files, err
}
