// Package deadcode finds functions that nothing can reach.
//
// It is rapid type analysis, stated as productions. A function is live if a live
// function names it. A method is also live if live code puts a value of its type
// into an interface, and the method is exported, or live code calls an interface
// method of its name. It errs on the side of life, since a finding invites deletion.
//
// Whether exported functions count as roots depends on whether the workspace has
// a main function, and only a report can ask a negative question. So liveness is
// derived once for each of three sets of roots, and the reports choose among them.
package deadcode

import (
	"go/ast"
	"go/types"
	"path"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// Check is the deadcode check.
var Check = &check.Check{
	Name:  "deadcode",
	OptIn: true,
	Emit:  emit,
	Doc: check.Doc{
		Summary: "A function can never be called.",
		Details: `No chain of calls or references leads to the function from a root. Dead functions
that only call each other are all reported, each at its declaration.

The roots are ` + "`main`, `init`" + `, variable initializers, functions exported to C or to the
linker and, with ` + "`-test`" + `, tests, benchmarks, fuzz targets and examples. In a library,
exported functions and methods are roots too. If the workspace has no ` + "`main`" + `, all of it
is a library. If it has one, internal packages and those below the folder of a main
package are not, and ` + "`-strict`" + ` treats none as a library.

Once a value is put into an interface, its exported methods count as reachable, since
reflection or a dependency may call them. Empty unexported methods without parameters
or results, which only mark a type as implementing an interface, are not reported.`,
		Bad: `package main

func greet(name string) string { return "Hello, " + name }

func shout(name string) string { return greet(name) + "!" } // want deadcode

func main() { println(greet("world")) }
`,
		Good: `package main

func greet(name string) string { return "Hello, " + name }

func main() { println(greet("world")) }
`,
		Fix: "Delete the function, or add the call that is missing. If only tests use it, run with `-test`, or move it to a test file.",
		Limits: `- Only one build is seen: a function may be used under other tags or on another system.
- Calls from assembly are not seen.
- Callers in packages that are not loaded, and in functions that do not compile, are not seen.
- A function that is stored, in a table for instance, counts as live even if it is never called.
- A dead method may still be needed for its type to implement an interface.`,
	},
}

// The sets of roots. Each includes those before it.
const (
	program  = iota // main, initializers, tests
	public          // what other modules can call
	exported        // what other packages can call
	rootSets
)

// The first argument of live, boxed and invoked is a set of roots.
var (
	live    = check.Global("deadcode.live")    // the function is reached
	boxed   = check.Global("deadcode.boxed")   // a value of the named type may be in an interface
	invoked = check.Global("deadcode.invoked") // an unexported interface method of this name is used
	mainAt  = check.Global("deadcode.main")    // a package of this import path has a main function
	anyMain = mainAt.Of(check.NameKey(""))
)

// emit reads a whole declaration at once: its literals live and die with it.
func emit(p *check.Pass) {
	if p.Dependency() || p.Function.Parent() != nil {
		return
	}
	fn := p.Object()
	if fn == nil && !p.Initializer() {
		return // func _
	}
	alive := func(roots int) check.Fact { return live.Of(p.Self(), roots) }
	for roots := rootOf(p); roots < rootSets; roots++ {
		p.Derive(alive(roots))
	}
	used := usesOf(p)
	for roots := range rootSets {
		used.derive(roots, alive(roots))
	}
	if fn == nil {
		return
	}
	if isMain(fn) {
		p.Derive(anyMain)
		p.Derive(mainAt.Of(check.NameKey(p.Package().Path())))
	}
	if recv := fn.Signature().Recv(); recv != nil {
		emitMethod(p, fn, recv.Type())
	}
	if rootOf(p) != program && !isMarker(p, fn) {
		report(p, fn)
	}
}

// emitMethod states how the method can be called without being named.
func emitMethod(p *check.Pass, fn *types.Func, recv types.Type) {
	results := newUses(p)
	if fn.Exported() { // reflection can call it, and then the methods of what it returns
		for v := range fn.Signature().Results().Variables() {
			results.box(v.Type())
		}
	}
	for roots := range rootSets {
		inInterface := boxed.Of(typeKey(recv), roots)
		called := invoked.Of(check.NameKey(fn.Id()), roots)
		switch {
		case fn.Exported():
			p.Derive(live.Of(p.Self(), roots), inInterface)
			results.derive(roots, inInterface)
		case roots >= exportedTo(p.Package()):
			// A library's users can put its values into interfaces where we do not see it.
			p.Derive(live.Of(p.Self(), roots), called)
		default:
			p.Derive(live.Of(p.Self(), roots), called, inInterface)
		}
	}
}

// rootOf returns the first set of roots that holds the declaration, or rootSets.
func rootOf(p *check.Pass) int {
	fn := p.Object()
	switch {
	case p.Initializer() || isMain(fn) || p.Test() && isTest(fn) || p.Exposed():
		return program
	case fn.Exported() && !p.Test():
		return exportedTo(p.Package())
	}
	return rootSets
}

// exportedTo returns the first set of roots that holds what pkg exports.
func exportedTo(pkg *types.Package) int {
	if pkg.Name() == "main" || slices.Contains(strings.Split(pkg.Path(), "/"), "internal") {
		return exported // a main package exports to the program that loads it as a plugin
	}
	return public
}

func isMain(fn *types.Func) bool {
	return fn.Name() == "main" && fn.Pkg().Name() == "main" && fn.Signature().Recv() == nil
}

func hasPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s, prefix) })
}

func isTest(fn *types.Func) bool {
	return fn.Signature().Recv() == nil && hasPrefix(fn.Name(), "Test", "Benchmark", "Fuzz", "Example")
}

func isMarker(p *check.Pass, fn *types.Func) bool {
	decl, ok := p.Function.Syntax().(*ast.FuncDecl)
	sig := fn.Signature()
	return ok && sig.Recv() != nil && !fn.Exported() && sig.Params().Len()+sig.Results().Len() == 0 &&
		decl.Body != nil && len(decl.Body.List) == 0
}

func report(p *check.Pass, fn *types.Func) {
	name, pos := check.Name(fn), p.Function.Pos()
	step := check.Step{Pos: pos, Message: name + " is declared here, and no reachable function refers to it"}
	dead := func(roots int, weak bool, when ...check.Part) {
		p.Report(check.Report{
			Fact: p.All(append(when, step)...), Unless: []check.Fact{live.Of(p.Self(), roots)},
			Message: name + " is unreachable", Pos: pos, Weak: weak,
		})
	}
	belowMain := p.Local()
	for dir := p.Package().Path(); dir != "." && dir != "/"; dir = path.Dir(dir) {
		p.Derive(belowMain, mainAt.Of(check.NameKey(dir)))
	}
	dead(exported, false)
	dead(public, false, anyMain)
	dead(program, false, belowMain)
	dead(program, true, anyMain)
}
