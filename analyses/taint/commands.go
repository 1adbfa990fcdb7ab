package taint

import (
	"path"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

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
