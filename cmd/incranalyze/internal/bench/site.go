package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/rand/v2"
	"os"
	"slices"
)

// A site is a place for a body edit: the start of a function's second line.
type site struct {
	path   string
	text   []byte // the file, unedited
	offset int
	line   int // counted from 1
}

func (s site) String() string { return fmt.Sprintf("%s:%d", s.path, s.line) }

// with returns the file with a line put in.
func (s site) with(line string) []byte {
	return slices.Concat(s.text[:s.offset], []byte(line), s.text[s.offset:])
}

// faulty returns a line with a nil dereference that both gopls and we report.
// It is new each time, so that no cache has seen it.
func faulty() string {
	return fmt.Sprintf("\tvar bench%d *int; println(*bench%[1]d, %[1]d)\n", rand.Int32())
}

// harmless returns a new line that no tool reports.
func harmless() string {
	return fmt.Sprintf("\tbench%d := new(int); println(*bench%[1]d, %[1]d)\n", rand.Int32())
}

// pickSites picks up to n functions by seed, each in a file of its own. It also
// returns the number of lines in the files.
func pickSites(files []string, n int, seed uint64) (picked []site, lines int, err error) {
	var all []site
	for _, path := range files {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, 0, err
		}
		sites, err := sitesIn(path, text)
		if err != nil {
			return nil, 0, err
		}
		all = append(all, sites...)
		lines += bytes.Count(text, []byte("\n"))
	}
	if len(all) == 0 {
		return nil, 0, errors.New("the module has no function of several lines to edit")
	}
	taken := map[string]bool{}
	for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(all)) {
		if s := all[i]; len(picked) < n && !taken[s.path] {
			picked, taken[s.path] = append(picked, s), true
		}
	}
	return picked, lines, nil
}

// sitesIn returns the sites of a file. Generated files have none, since nothing
// is reported in them.
func sitesIn(path string, text []byte) (sites []site, err error) {
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, path, text, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil || ast.IsGenerated(file) {
		return nil, err
	}
	for _, decl := range file.Decls {
		f, ok := decl.(*ast.FuncDecl)
		if !ok || f.Body == nil || f.Name.Name == "_" {
			continue
		}
		brace := fset.PositionFor(f.Body.Lbrace, false)
		if rest, _, _ := bytes.Cut(text[brace.Offset+1:], []byte("\n")); len(bytes.TrimSpace(rest)) == 0 {
			sites = append(sites, site{path, text, brace.Offset + len(rest) + 2, brace.Line + 1})
		}
	}
	return sites, nil
}
