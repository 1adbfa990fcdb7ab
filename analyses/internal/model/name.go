// Package model holds the notation in which library models name functions,
// methods, fields and types, and finds the model of a go/types object.
//
//	os.Open                     a function, a variable or a type
//	(*database/sql.DB).Query    a method or a field
//
// The star makes no difference, and neither does a major version in the
// package's path, so one model serves pgx/v4 and pgx/v5.
package model

import (
	"fmt"
	"go/token"
	"go/types"
	"strings"
	"unicode"
)

// A Name is a parsed name. Names are comparable.
type Name struct {
	Package string // import path, without major versions
	Type    string // the type that has the method or field; empty at package level
	Member  string
}

// Parse reads a name. Beside the forms of the package comment it takes those
// that go doc and stack traces show: database/sql.DB.Query and database/sql.(*DB).Query.
func Parse(text string) (Name, error) {
	owner, member := cutLast(strings.TrimSpace(text))
	n := Name{Package: owner, Member: member}
	typed := true
	if before, inner, ok := strings.Cut(owner, "("); ok && strings.HasSuffix(inner, ")") {
		n.Package, n.Type = cutLast(before + strings.TrimPrefix(strings.TrimSuffix(inner, ")"), "*"))
	} else if path, last := cutLast(owner); token.IsIdentifier(last) && token.IsExported(last) {
		n.Package, n.Type = path, last
	} else {
		typed = false
	}
	if !validPath(n.Package) || !token.IsIdentifier(n.Member) || typed && !token.IsIdentifier(n.Type) {
		return Name{}, fmt.Errorf(`%q is not a name such as "os/exec.Command" or "(*database/sql.DB).Query"`, text)
	}
	n.Package = unversioned(n.Package)
	return n, nil
}

// String returns n in the notation that Parse reads.
func (n Name) String() string {
	if n.Type == "" {
		return n.Package + "." + n.Member
	}
	return "(" + n.Package + "." + n.Type + ")." + n.Member
}

// IsIn reports whether n names something in the package at path.
func (n Name) IsIn(path string) bool { return n.Package == path || n.Package == unversioned(path) }

// cutLast splits s at its last dot. Without one, both parts are empty.
func cutLast(s string) (before, after string) {
	if i := strings.LastIndexByte(s, '.'); i >= 0 {
		return s[:i], s[i+1:]
	}
	return "", ""
}

func validPath(path string) bool {
	for element := range strings.SplitSeq(path, "/") {
		if element == "" || element[0] == '.' || element[len(element)-1] == '.' {
			return false
		}
	}
	return !strings.ContainsFunc(path, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("/.-_~+", r)
	})
}

// unversioned drops the elements v2, v3 and so on from an import path, and
// the suffix that gopkg.in uses in their place. The standard library's v2
// packages are different APIs, and keep their names.
func unversioned(path string) string {
	host, rest, _ := strings.Cut(path, "/")
	if !strings.Contains(host, ".") || !strings.Contains(rest, "/v") && host != "gopkg.in" {
		return path
	}
	kept := []string{host}
	for element := range strings.SplitSeq(rest, "/") {
		if name, suffix := cutLast(element); host == "gopkg.in" && isVersion(suffix) {
			kept = append(kept, name)
		} else if !isVersion(element) || element == "v0" || element == "v1" {
			kept = append(kept, element)
		}
	}
	return strings.Join(kept, "/")
}

func isVersion(s string) bool {
	return len(s) > 1 && s[0] == 'v' && strings.Trim(s[1:], "0123456789") == ""
}

// Named returns the named type that t is or points to, or nil.
func Named(t types.Type) *types.Named {
	t = types.Unalias(t)
	if pointer, ok := t.(*types.Pointer); ok {
		t = types.Unalias(pointer.Elem())
	}
	named, _ := t.(*types.Named)
	return named
}

// IsNamed reports whether t is, or points to, the type of that name in the package at path.
func IsNamed(t types.Type, path, name string) bool {
	named := Named(t)
	return named != nil && named.Obj().Name() == name && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == path
}
