package taint

import (
	"go/ast"
	"go/types"
	"path"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// uses says what each kind of sink does with its data.
var uses = [numKinds]string{"a command", "SQL text", "a file path", "the address of a request or redirect", "a sensitive argument"}

// sinks reports the data that reaches the sinks of c, provided that the facts
// in given hold and those in unless do not.
func (r *reader) sinks(c *call, sinks []sink, given []family, unless []check.Fact) {
	for _, s := range sinks {
		if s.kind == urlKind && c.model != nil && !strings.Contains(c.Func.Name(), "Redirect") && !slices.ContainsFunc(s.args, func(p model.Place) bool { return p.Field != "" }) {
			r.sendsRequests = true
		}
		r.report(c, s.kind, unless, lazyText(func(n *node) {
			var program ssa.Value
			for _, p := range orFirstString(c, s.args) {
				for _, v := range r.placed(c, p) {
					if program = v; p.Field != "" {
						r.flow(n, edge{from: r.sinkField(v, p, c.instr), given: given})
					} else if !isBound(v, r.resolve(v)) {
						r.flow(n, edge{from: r.text(v, c.instr), safe: r.safeAt(c, v), given: given})
					}
				}
			}
			for _, p := range s.argv {
				r.scripts(n, c, program, p)
			}
		}))
	}
}

// locationHeader reports a redirect that is written out as a header.
func (r *reader) locationHeader(c *call) {
	if c.library != "Header.Set" && c.library != "Header.Add" {
		return
	}
	if name, _ := r.constant(c.Args[0]); strings.EqualFold(name, "Location") {
		r.report(c, urlKind, nil, lazyText(func(n *node) {
			r.flow(n, edge{from: r.text(c.Args[1], c.instr), safe: r.safeAt(c, c.Args[1])})
		}))
	}
}

// isBound reports whether an argument that may have any type has one that is
// not taken as text, as a map of conditions is not.
func isBound(arg, inner ssa.Value) bool {
	return types.IsInterface(arg.Type()) && !types.IsInterface(inner.Type()) && (is[*types.Map](inner.Type()) || is[*types.Slice](inner.Type()))
}

// safeAt returns the kinds that v cannot harm as an argument of c.
func (r *reader) safeAt(c *call, v ssa.Value) kinds {
	safe := r.safeAfter(empty, v)
	if c.library == "http.ServeFile" { // it refuses a request whose path has ".."
		if join, ok := r.resolve(v).(*ssa.Call); ok && r.call(join).library == "filepath.Join" {
			parts, _ := r.arguments(r.call(join))
			if len(parts) > 1 && r.rooted(parts[len(parts)-1]) && !slices.ContainsFunc(parts[1:len(parts)-1], func(v ssa.Value) bool { return !isConstant(v) }) {
				safe |= pathKind
			}
		}
	}
	return safe
}

// sinkField is placeNode for a sink, where a URL counts by the host that was last given to it.
func (r *reader) sinkField(v ssa.Value, p model.Place, at ssa.Instruction) *node {
	if i := fieldIndex(v.Type(), p.Field); i >= 0 {
		if e, ok := r.lastHost(r.subject(v).field(i), at); ok {
			return e.data
		}
	}
	return r.placeNode(v, p, at)
}

func (r *reader) report(c *call, kind kinds, unless []check.Fact, data *node) {
	reached := step{c.instr.Pos(), func() check.Step {
		label := c.name()
		if expr, ok := r.pass.Node(c.instr.Common().Pos()).(*ast.CallExpr); ok {
			label = check.Source(expr)
		}
		return check.Step{Pos: r.pass.Pos(c.instr), Message: c.name() + " uses it as " + uses[first(kind)], Label: label}
	}}
	r.output(output{from: r.through(edge{from: data, step: reached}), only: kind, report: &check.Report{
		Message: "request data from {first} reaches " + uses[first(kind)] + " in " + c.name(),
		Unless:  unless,
	}})
}

// The sides of sinkMethod.
const (
	isModelled = iota
	isOwn
)

// stateSinkMethod says of a method that shares its name with a sink whether it is one.
func (r *reader) stateSinkMethod() {
	fn := r.pass.Object()
	if fn == nil || fn.Signature().Recv() == nil || r.models.sinkMethods[fn.Name()] == nil {
		return
	}
	if b := r.models.Func(fn); b != nil && len(b.sinks) > 0 {
		r.pass.Derive(sinkMethod.Of(r.pass.Self(), isModelled, int(b.sinks[0].kind)))
	} else {
		r.pass.Derive(sinkMethod.Of(r.pass.Self(), isOwn))
	}
}

// indirectSinks reports a call through one of the user's interfaces, such as
// one that both *sql.DB and *sql.Tx satisfy. It is a sink if a sink is among
// its targets, or if it has none of its own and returns what that sink's package does.
func (r *reader) indirectSinks(c *call) {
	if c.Func == nil || !c.Callee.Dynamic() {
		return
	}
	var byTarget, byResult kinds
	for _, name := range r.models.sinkMethods[c.Func.Name()] {
		sinks := r.models.Get(name).sinks[:1]
		kind := sinks[0].kind
		if byTarget&kind == 0 {
			byTarget |= kind
			r.sinks(c, sinks, []family{single(sinkMethod.Of(c.Callee, isModelled, int(kind)))}, nil)
		}
		if byResult&kind == 0 && returnsTypeOf(c.signature, name.Package) {
			byResult |= kind
			r.sinks(c, sinks, nil, []check.Fact{sinkMethod.Of(c.Callee, isOwn)})
		}
	}
}

// returnsTypeOf reports whether the first result's type is declared in the package pkg or below it.
func returnsTypeOf(signature *types.Signature, pkg string) bool {
	if signature.Results().Len() == 0 {
		return false
	}
	named := model.Named(signature.Results().At(0).Type())
	return named != nil && named.Obj().Pkg() != nil && strings.HasPrefix(named.Obj().Pkg().Path()+"/", pkg+"/")
}

// scripts adds to n the arguments of a program that it runs as code.
func (r *reader) scripts(n *node, c *call, program ssa.Value, argv model.Place) {
	args, spread := r.commandLine(c, argv)
	if argv.Field != "" {
		program = nil // the list starts with it
	}
	name, isFixed := "", true
	if program != nil {
		name, isFixed = r.constant(program)
	}
	line := commandLine{program: programOf(name), unknown: !isFixed}
	for i, arg := range args {
		if word, ok := r.constant(arg); ok {
			line.add(word)
			continue
		}
		e := edge{from: r.text(arg, c.instr)}
		switch isList := spread && i == len(args)-1 || !isString(arg.Type()); {
		case line.runs(isList):
			r.flow(n, e)
		case line.unknown && isList:
			e.given = []family{single(givenShell.Of(r.pass.Key(c.instr.Parent())))}
			r.flow(n, e)
		}
		line.add("\x00")
	}
}

// commandLine returns the words at the place argv, as for arguments.
func (r *reader) commandLine(c *call, argv model.Place) (args []ssa.Value, spread bool) {
	args = r.placed(c, argv)
	if argv.Field != "" && len(args) == 1 {
		var lists []ssa.Value
		for _, e := range r.events[location{r.resolve(args[0]), fieldIndex(args[0].Type(), argv.Field)}] {
			if store, ok := e.at.(*ssa.Store); ok && argv.Field != "" && !isString(store.Val.Type()) {
				lists = append(lists, store.Val)
			}
		}
		args = lists[:min(1, len(lists))]
	} else if c.signature.Variadic() {
		_, spread = r.arguments(c)
		return args, spread
	}
	if len(args) == 0 {
		return nil, false
	}
	known, all := r.elements(args[0])
	if !all {
		known = append(slices.Clip(known), args[0])
	}
	return known, !all
}

// stateShell notes a call such as run("sh", "-c", script), whose callee does
// not know what program it starts.
func (r *reader) stateShell(c *call) {
	if !slices.ContainsFunc(c.Args, func(v ssa.Value) bool { name, _ := r.constant(v); return programOf(name) != ordinary }) {
		return
	}
	args, _ := r.arguments(c)
	var line commandLine
	for _, arg := range args {
		if word, ok := r.constant(arg); ok {
			line.add(word)
		} else if line.script {
			r.pass.Derive(givenShell.Of(c.Callee))
			return
		}
	}
}

// A program is a sort of program, by what it does with its arguments.
type program uint8

const (
	ordinary    program = iota
	shell               // runs the word after -c
	interpreter         // runs the word after -c or -e
	remote              // runs all its words after a flag or a host
	launcher            // starts the program that it is given
)

func programOf(name string) program {
	if len(name) > 64 {
		return ordinary
	}
	name = strings.TrimSuffix(strings.ToLower(path.Base(strings.ReplaceAll(name, `\`, "/"))), ".exe")
	switch name {
	case "sh", "bash", "zsh", "dash", "ksh", "ash", "fish", "csh", "tcsh", "su":
		return shell
	case "python", "python2", "python3", "perl", "ruby", "node", "php", "osascript":
		return interpreter
	case "cmd", "powershell", "pwsh", "ssh":
		return remote
	case "sudo", "doas", "env", "nohup", "xargs":
		return launcher
	}
	return ordinary
}

// A commandLine is the state of reading a program's arguments from the left.
type commandLine struct {
	program program
	unknown bool // the program is not a constant
	nested  bool // the program is an argument of another, and may be a mere word
	script  bool // the last word was the flag for a script
	words   int  // after the program, flags aside
}

func (l *commandLine) add(word string) {
	isFlag := strings.HasPrefix(word, "-") || strings.EqualFold(word, "/c")
	switch next := programOf(word); {
	case next != ordinary && !l.script && (l.program == ordinary || l.program == launcher): // as in docker exec box sh -c
		*l = commandLine{program: next, nested: l.program == ordinary && !l.unknown}
	case !isFlag:
		l.script = false
		l.words++
	case l.program == interpreter:
		l.script = l.words == 0 && (word == "-c" || word == "-e" || word == "-r")
	case l.program == remote:
		l.script = strings.EqualFold(word[1:], "c") || strings.EqualFold(word, "-command")
		if l.script {
			l.words++
		}
	case l.program == shell || l.unknown:
		l.script = l.script || len(word) <= 5 && word[len(word)-1] == 'c' && word[1] != '-' && (l.program == shell || word == "-c" && l.words == 0)
	}
}

// runs reports whether the next word, or any of a list of words, is run.
func (l *commandLine) runs(isList bool) bool {
	if l.nested {
		return l.script
	}
	switch l.program {
	case remote:
		return l.words > 0 || isList
	case launcher:
		return l.words == 0 && !isList
	case shell:
		return l.script || l.words == 0
	}
	return l.script
}
