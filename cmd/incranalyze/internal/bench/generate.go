package main

import (
	"embed"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing/fstest"
	"text/template"
)

//go:embed *.tmpl
var templates embed.FS

var shapes = template.Must(template.ParseFS(templates, "*.tmpl"))

// A generated module holds its files in memory.
type generated fstest.MapFS

func newGenerated() generated {
	return generated{"go.mod": {Data: []byte("module example.test/generated\n\ngo 1.26\n")}}
}

func (g generated) add(name, text string) { g[name] = &fstest.MapFile{Data: []byte(text)} }

// expand fills in a template, which the tests show cannot fail.
func expand[T piece | []string | int](shape string, data T) string {
	var b strings.Builder
	if err := shapes.ExecuteTemplate(&b, shape, data); err != nil {
		panic(err)
	}
	return b.String()
}

const filesPerPackage = 8

// A piece is one file of a service: a record, its store and its handler.
type piece struct {
	Package string
	N       int
	Below   string // the package that it calls, if any
	BelowN  int    // the piece that it calls there
	Faulty  bool   // it has one nil dereference
}

// service generates an application. Each file has structs, an interface, a
// lock, errors and a file to close, calls into an earlier package, and
// implements one interface that all share. Every tenth package has a fault.
func service(packages int) generated {
	g := newGenerated()
	random := rand.New(rand.NewPCG(1, 0))
	var names []string
	for p := range packages {
		names = append(names, fmt.Sprint("part", p))
		for n := range filesPerPackage {
			file := piece{Package: names[p], N: n, Faulty: p%10 == 0 && n == 0}
			if p > 0 {
				file.Below, file.BelowN = names[random.IntN(p)], random.IntN(filesPerPackage)
			}
			g.add(fmt.Sprintf("%s/record%d.go", names[p], n), expand("piece", file))
		}
		g.add(names[p]+"/register.go", expand("register", piece{Package: names[p], N: filesPerPackage}))
	}
	g.add("core/core.go", expand("core", 0))
	g.add("main.go", expand("main", names))
	return g
}

// A form is one way for a function to be long. Its name is that of the block in
// functions.tmpl that it repeats. It may have a start and an end of its own.
type form struct {
	name, title string
	faults      []string // the checks that its end has a fault for, sorted
}

var usualFaults = []string{"leak", "lock", "nilflow"}

var forms = []form{
	{"mixed", "calls, tests, locks and files", usualFaults},
	{"straight", "no branch", usualFaults},
	{"ifs", "one `if` after another", usualFaults},
	{"switch", "one `switch`", usualFaults},
	{"machine", "one `switch` in a loop", usualFaults},
	{"loops", "one loop after another", usualFaults},
	{"defers", "files, each closed by `defer`", usualFaults},
	{"closures", "literals that lock", usualFaults},
	{"locks", "a new mutex in each block", usualFaults},
	{"request", "a path joined from a request", []string{"leak", "lock", "nilflow", "taint"}},
}

// generate returns a function of about that many lines, with faults at its end.
func (f form) generate(lines int) generated {
	part := func(name string) string {
		if own := f.name + " " + name; shapes.Lookup(own) != nil {
			name = own
		}
		return expand(name, 0)
	}
	var b strings.Builder
	b.WriteString(part("start"))
	for i := range lines / strings.Count(expand(f.name, 0), "\n") {
		b.WriteString(expand(f.name, i))
	}
	b.WriteString(part("end"))
	g := newGenerated()
	g.add("main.go", b.String())
	return g
}

// callChain generates a chain of calls down which a nil is passed to its dereference.
func callChain(depth int) generated {
	const perFile = 1000
	g := newGenerated()
	for first := 0; first < depth; first += perFile {
		var b strings.Builder
		b.WriteString("package main\n")
		for i := first; i < min(first+perFile, depth); i++ {
			fmt.Fprintf(&b, "\nfunc step%d(p *int) int {\n\treturn step%d(p) + 1\n}\n", i, i+1)
		}
		g.add(fmt.Sprintf("steps%d.go", first), b.String())
	}
	g.add("main.go", fmt.Sprintf("package main\n\nfunc main() {\n\tprintln(step0(nil))\n}\n\nfunc step%d(p *int) int {\n\treturn *p\n}\n", depth))
	return g
}
