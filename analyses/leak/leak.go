// Package leak finds resources that are dropped without being released.
//
// Invariant: a path goes on past a call that is given the resource only if the
// callee's summary says that it may leave the resource open. Whatever is not
// understood therefore counts as a release, and yields no finding.
//
// Cost: one walk of each function that calls something which can return a
// resource, or that has a parameter which can hold one.
package leak

import (
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// Check finds files, connections, response bodies, rows, statements,
// transactions and cancel functions that some path drops unreleased.
var Check = &check.Check{
	Name: "leak",
	Configure: func(cfg *config.Config) (func(*check.Pass), error) {
		m, err := newModels(cfg)
		if err != nil {
			return nil, err
		}
		return m.emit, nil
	},
	Doc: check.Doc{
		Summary: "A file, connection or other resource is dropped on some path without being released.",
		Details: `A leaked file or connection uses up descriptors, leaked rows and transactions hold on to
pooled connections and locks, and a lost cancel function keeps a context and its timer alive.

The check follows each resource from the call that acquires it to every return, and round loops. It may be
released, returned, stored where it outlives the call, sent on a channel, or passed to a helper, a deferred
literal or a goroutine that releases it. A helper that only reads it does not count, and neither does closing
a wrapper such as gzip.Reader, which leaves its source open. A function that returns the resource, alone or in a
struct, makes its caller responsible. A resource that comes with an error is taken not to exist.

The finding is at the acquiring call in the function that drops the resource. What is still open when main
returns is a weak finding. So is what a function without a model returns, if eight calls of it do nothing about it.
Your own resources go in the configuration; see docs/resources.md.`,
		Bad: `package main

import (
	"io"
	"log"
	"os"
)

func size(r io.Reader) (int64, error) { return io.Copy(io.Discard, r) }

func measure(name string) (int64, error) {
	f, err := os.Open(name) // want leak
	if err != nil {
		return 0, err
	}
	return size(f)
}

func main() { log.Println(measure("notes.txt")) }
`,
		Good: `package main

import (
	"io"
	"log"
	"os"
)

func size(r io.Reader) (int64, error) { return io.Copy(io.Discard, r) }

func measure(name string) (int64, error) {
	f, err := os.Open(name)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	return size(f)
}

func main() { log.Println(measure("notes.txt")) }
`,
		Fix: "Defer the release as soon as the error has been tested. If the function returns the resource, release it before each return that does not. In a loop, release it before the next round.",
		Limits: `- A resource that is stored in a map, a package variable or a struct that others have, or is sent on a channel, is not followed further.
- Neither is one that a callback acquires for the function around it, or that is given to a stored callback, as a variadic argument, or to a function value with no known target.
- A method that releases any of its receiver's resources on any path is taken to release all of them.
- Close on an interface always counts as a release.
- A library's own handle that holds no known resource is followed only if it is modelled. A transaction of gorm and an entry of a zip archive are not.
- A function that returns one of two resources, with nil for the other, or a resource together with a sentinel error or with any error of a dependency, makes no caller responsible.
- A reader or writer on top of a resource is taken to last as long as the program if some caller puts it in a package variable.
- The cancel function of a context without a parent or a deadline frees nothing. It is not followed into a struct or a returned literal, unless the struct has a method such as Close or Stop, or the function starts a goroutine.
- The response to a HEAD request has no body, and neither it nor one from a transport that dials in memory is followed.
- A function that closes a response's body if an argument asks for it, and else returns it open, makes no caller responsible.
- Paths that panic are not followed.
- A sql.DB is a pool that usually lasts as long as the program, and is not a resource unless configured.
- In a function with very many branches, paths beyond a budget are not followed.`,
	},
}
