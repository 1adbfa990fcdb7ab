// Package load finds out which packages and files make up a program. It asks
// the go command, unless nothing that the go command reads has changed.
package load

import (
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// A Request says what to load.
type Request struct {
	Dir      string // absolute
	Patterns []string
	Tags     []string
	Env      []string // added to the process's own
	Tests    bool
}

// A Graph is the packages that a request names, and all that they import.
type Graph struct {
	Env      Env
	Packages []Package // each after those that it imports
	Roots    []string  // the folders of the user's own modules
	Errors   []Error
}

// An Env is what the go command says of itself.
type Env struct {
	GOVERSION, GOROOT, GOMODCACHE, GOMOD, GOWORK     string
	GOOS, GOARCH, GOFLAGS, GOEXPERIMENT, CGO_ENABLED string
}

// A Role says how much of a package is analysed.
type Role uint8

const (
	Dependency Role = iota // its functions are read on demand
	Context                // it is the user's own, and is read whole
	Checked                // it is read whole, and findings in it are reported
)

// A Package is a package, or a variant of one that is compiled for a test.
type Package struct {
	ID, Path, Name string
	Dir            string
	Files          []File
	Imports        []Import // sorted
	GoVersion      string   // the language version, such as "go1.24"; may be empty
	Role           Role
	Standard       bool
	// Partial is set if build constraints leave out some of its Go files.
	Partial bool
	// Version is set if the files cannot change: it then stands for their contents.
	Version string
}

// A File is a Go file of a package.
type File struct {
	Path string
	// Compiled, if set, is the output of cgo that is read in its place.
	// Path is then empty if the output stands for no file of the user's.
	Compiled string
	// Borrowed is set if the file's code is analysed as part of another
	// variant of the package.
	Borrowed bool
}

// An Import leads from a path as it is written to an index in Graph.Packages.
type Import struct {
	Path    string
	Package int
}

// An Error is something that the go command could not load.
type Error struct {
	File         string // may be empty
	Line, Column int
	Message      string
}

// Code writes or reads a graph, but for its errors and the output of cgo.
func (g *Graph) Code(c *wire.Codec) {
	e := &g.Env
	for _, s := range []*string{&e.GOVERSION, &e.GOROOT, &e.GOMODCACHE, &e.GOMOD, &e.GOWORK, &e.GOOS, &e.GOARCH, &e.GOFLAGS, &e.GOEXPERIMENT, &e.CGO_ENABLED} {
		c.String(s)
	}
	wire.Slice(c, &g.Roots, (*wire.Codec).String)
	wire.Slice(c, &g.Packages, func(c *wire.Codec, p *Package) {
		for _, s := range []*string{&p.ID, &p.Path, &p.Name, &p.Dir, &p.GoVersion, &p.Version} {
			c.String(s)
		}
		wire.Int(c, &p.Role)
		c.Bool(&p.Standard)
		c.Bool(&p.Partial)
		wire.Slice(c, &p.Files, func(c *wire.Codec, f *File) {
			c.String(&f.Path)
			c.Bool(&f.Borrowed)
		})
		wire.Slice(c, &p.Imports, func(c *wire.Codec, i *Import) {
			c.String(&i.Path)
			wire.Int(c, &i.Package)
		})
	})
}
