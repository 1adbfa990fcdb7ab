package model

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// A Set is a set of whole packages and single functions. The zero Set is empty.
type Set struct {
	packages []string
	trees    []string // each ends in a slash
	funcs    Table[struct{}]
}

// Add adds a package by its import path, a package and all below it by
// "path/...", or a function or method by its name.
func (s *Set) Add(entry string) error {
	entry = strings.TrimSpace(entry)
	if root, ok := strings.CutSuffix(entry, "/..."); ok && validPath(root) {
		s.packages, s.trees = append(s.packages, root), append(s.trees, root+"/")
		return nil
	}
	// "gopkg.in/yaml.v3" and "os.Exit" have the same form, so such an entry is taken both ways.
	name, err := Parse(entry)
	if err == nil {
		s.funcs.At(name)
	}
	switch {
	case validPath(entry):
		s.packages = append(s.packages, entry)
	case strings.HasPrefix(entry, "."):
		return fmt.Errorf(`%q is a relative path; write the import path, such as "example.com/app/store/..."`, entry)
	case err != nil:
		return fmt.Errorf(`%q is neither a package such as "net/http" or "example.com/app/...", nor a function such as "os.Exit" or "(*log.Logger).Fatal"`, entry)
	}
	return nil
}

// HasPackage reports whether the whole of pkg is in the set; pkg may be nil.
func (s *Set) HasPackage(pkg *types.Package) bool {
	return pkg != nil && (slices.Contains(s.packages, pkg.Path()) ||
		slices.ContainsFunc(s.trees, func(tree string) bool { return strings.HasPrefix(pkg.Path(), tree) }))
}

// Has reports whether fn, or its package, is in the set; fn may be nil.
func (s *Set) Has(fn *types.Func) bool {
	return fn != nil && (s.HasPackage(fn.Pkg()) || s.funcs.Func(fn) != nil)
}
