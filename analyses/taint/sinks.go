package taint

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// uses says what each kind of sink does with its data.
var uses = [numKinds]string{"a command", "SQL text", "a file path", "the address of a request or redirect", "a sensitive argument"}

// sinks reports the data that reaches the sinks of c, provided that the facts
// in given hold and those in unless do not.
func (r *reader) sinks(c *call, sinks []sink, given []family, unless []check.Fact) {
	if r.servedInside(c) {
		return
	}
	for _, s := range sinks {
		if s.kind == urlKind && c.model != nil && !c.isRedirect() && !slices.ContainsFunc(s.args, func(p model.Place) bool { return p.Field != "" }) {
			r.sendsRequests = true
		}
		r.report(c, s.kind, unless, r.through(edge{from: r.sinkData(c, s), given: given}))
	}
}

// sinkData returns the node of what reaches the sink s of c.
func (r *reader) sinkData(c *call, s sink) *node {
	return lazyText(func(n *node) {
		var program ssa.Value
		for _, p := range orFirstString(c, s.args) {
			for _, v := range r.placed(c, p) {
				if program = v; p.Field != "" {
					r.flow(n, edge{from: r.sinkField(v, p, c.instr)})
				} else if !isBound(v, r.resolve(v)) {
					r.flow(n, edge{from: r.text(v, c.instr), safe: r.safeAt(c, v)})
				}
			}
		}
		for _, p := range s.argv {
			r.scripts(n, c, program, p)
		}
	})
}

// locationHeader reports a redirect that is written out as a header.
func (r *reader) locationHeader(c *call) {
	if r.setsLocation(c) {
		r.report(c, urlKind, nil, lazyText(func(n *node) {
			r.flow(n, edge{from: r.text(c.Args[1], c.instr), safe: r.safeAt(c, c.Args[1])})
		}))
	}
}

func (r *reader) setsLocation(c *call) bool {
	if c.library != "Header.Set" && c.library != "Header.Add" {
		return false
	}
	name, _ := r.constant(c.Args[0])
	return strings.EqualFold(name, "Location")
}

func (c *call) isRedirect() bool {
	return c.model != nil && len(c.model.sinks) > 0 && strings.Contains(c.Func.Name(), "Redirect")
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
	if b := r.models.Func(r.pass.Object()); b != nil && len(b.sinks) > 0 {
		return // the calls of this function are reported instead
	}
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

// stateSinkFunction says of a function that is a sink which forms it has.
func (r *reader) stateSinkFunction() {
	fn := r.pass.Object()
	if b := r.models.Func(fn); b != nil && fn.Signature().Recv() == nil {
		for _, s := range b.sinks {
			r.pass.Derive(sinkFunction.Of(r.pass.Self(), slices.IndexFunc(r.models.sinkForms, s.equal)))
		}
	}
}

// variableSinks reports a call through a package variable or a field that may
// hold a sink, as in var execCommand = exec.Command, which tests replace.
func (r *reader) variableSinks(c *call) {
	if c.Func != nil || c.Literal != nil || r.pass.Dependency() || c.signature.Results().Len() == 0 {
		return
	}
	if c.variable() == "" || !r.resemblesSink(c) {
		return
	}
	for i, s := range r.models.sinkForms {
		if s.fits(c) {
			r.sinks(c, []sink{s}, []family{single(sinkFunction.Of(c.Callee, i))}, nil)
		}
	}
}

// resemblesSink reports whether c has the type of a function of the standard
// library that may fail or that makes a command, and is no maker of errors.
// Each call that is asked makes the solver follow all that leads to its arguments.
func (r *reader) resemblesSink(c *call) bool {
	results := c.signature.Results()
	if last := results.At(results.Len() - 1).Type(); !flow.IsError(last) {
		return model.IsNamed(last, "os/exec", "Cmd")
	}
	for v := range results.Variables() {
		if model.Named(v.Type()) != nil && !r.libraryType(v.Type()) {
			return false
		}
	}
	for v := range c.signature.Params().Variables() {
		if flow.IsError(v.Type()) || model.Named(v.Type()) != nil && !r.libraryType(v.Type()) {
			return false
		}
	}
	return results.Len() > 1 || !c.signature.Variadic() && c.variable() != "New"
}

// fits reports whether c has a string at each place that s names.
func (s sink) fits(c *call) bool {
	places := orFirstString(c, s.args)
	return len(places) > 0 && !slices.ContainsFunc(places, func(p model.Place) bool {
		return p.Index < 0 || p.Index >= len(c.Args) || !isString(c.paramType(p.Index))
	})
}
