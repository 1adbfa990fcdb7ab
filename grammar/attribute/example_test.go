package attribute_test

import (
	"fmt"
	"log"

	"github.com/incranalyze/incranalyze/grammar/attribute"
)

// A binding is the innermost name of a scope. The nil scope is empty.
type binding struct {
	name, typ string
	outer     *binding
}

func sameScope(a, b *binding) bool { return a == b || a != nil && b != nil && *a == *b }

// Scopes flow down the tree and types flow up, in a language of literals,
// variables, + and let. A node's label is its text.
func Example() {
	scope := attribute.Inherited("scope", sameScope)
	typ := attribute.Synthesized("type", attribute.Same[string])
	expr := attribute.NewSymbol[string]("expression", scope, typ)
	here, first, second := scope.Self(), typ.Child(0), typ.Child(1)

	program := attribute.NewSymbol[string]("program", typ).Production("program", expr)
	attribute.Define(program, scope.Child(0), func(string, attribute.Inputs) *binding { return nil })
	attribute.Define(program, typ.Self(), func(_ string, in attribute.Inputs) string { return first.Get(in) }, first)

	literal := expr.Production("literal")
	attribute.Define(literal, typ.Self(), func(text string, _ attribute.Inputs) string {
		if text[0] == '"' {
			return "string"
		}
		return "int"
	})

	variable := expr.Production("variable")
	attribute.Define(variable, typ.Self(), func(name string, in attribute.Inputs) string {
		for b := here.Get(in); b != nil; b = b.outer {
			if b.name == name {
				return b.typ
			}
		}
		return "error"
	}, here)

	plus := expr.Production("plus", expr, expr) // both operands get the node's scope
	attribute.Define(plus, typ.Self(), func(_ string, in attribute.Inputs) string {
		if first.Get(in) != second.Get(in) {
			return "error"
		}
		return first.Get(in)
	}, first, second)

	let := expr.Production("let", expr, expr) // let label = first in second
	attribute.Define(let, scope.Child(1), func(name string, in attribute.Inputs) *binding {
		return &binding{name, first.Get(in), here.Get(in)}
	}, here, first)
	attribute.Define(let, typ.Self(), func(_ string, in attribute.Inputs) string { return second.Get(in) }, second)

	// The program is a sum of many terms "let x = 1 in x + x".
	var last *attribute.Node[string] // the literal in the last term
	var sum func(terms int) *attribute.Node[string]
	sum = func(terms int) *attribute.Node[string] {
		if terms > 1 {
			return plus.Node("", sum(terms/2), sum(terms-terms/2))
		}
		last = literal.Node("1")
		return let.Node("x", last, plus.Node("", variable.Node("x"), variable.Node("x")))
	}
	tree, err := attribute.NewTree(program.Node("", sum(166_667)))
	if err != nil {
		log.Fatal(err)
	}
	show := func(what string) {
		fmt.Printf("%s: type %s, %d evaluated\n", what, attribute.Value(tree.Root(), typ), tree.Evaluations())
	}
	show(fmt.Sprint(tree.Len(), " nodes"))

	replace := func(what string, with *attribute.Node[string]) {
		if err := tree.Replace(last, with); err != nil {
			log.Fatal(err)
		}
		last = with
		show(what)
	}
	replace(`x = 2`, literal.Node("2"))
	replace(`x = 2 + 3`, plus.Node("", last, literal.Node("3")))
	replace(`x = "two"`, literal.Node(`"two"`))
	// Output:
	// 1000002 nodes: type int, 2000003 evaluated
	// x = 2: type int, 1 evaluated
	// x = 2 + 3: type int, 5 evaluated
	// x = "two": type error, 27 evaluated
}
