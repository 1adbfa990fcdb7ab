package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// layers lists the top-level folders, each before those that may import it,
// with the import paths that its code must know nothing of.
var layers = []struct {
	folder  string
	unknown []string
}{
	{"framework", []string{"go/", "golang.org/x/tools/", "os/exec"}},
	{"grammar", []string{"go/", "golang.org/x/tools/", "os/exec"}},
	{"analyses", []string{"github.com/fatih/color", "golang.org/x/term", "github.com/sourcegraph/", "github.com/owenrumney/"}},
	{"cmd", nil},
}

func TestImportsPointOneWay(t *testing.T) {
	const module = "github.com/incranalyze/incranalyze/"
	for i, layer := range layers {
		forbidden := slices.Clone(layer.unknown)
		for _, above := range layers[i+1:] {
			forbidden = append(forbidden, module+above.folder)
		}
		files := 0
		err := filepath.WalkDir(filepath.Join("..", "..", layer.folder), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.Contains(path, "testdata") {
				return err
			}
			files++
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				imported, _ := strconv.Unquote(spec.Path.Value)
				if slices.ContainsFunc(forbidden, func(prefix string) bool { return strings.HasPrefix(imported, prefix) }) {
					t.Errorf("%s imports %s", path, imported)
				}
			}
			return nil
		})
		if err != nil || files == 0 {
			t.Errorf("%s: %d files read (error: %v)", layer.folder, files, err)
		}
	}
}
