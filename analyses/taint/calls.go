package taint

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A call is a resolved call, go statement or defer statement.
type call struct {
	check.Call
	instr     ssa.CallInstruction
	signature *types.Signature // as declared, before instantiation
	builtin   string
	library   string // the name of a function of the standard library, such as "fmt.Sprintf" or "Regexp.MatchString"
	model     *behaviour
	// summarised is set if the callee's own facts say what it does. If not,
	// its model does, or the default for libraries.
	summarised bool
	answers    []answer // of the callbacks that it gives
}

func (r *reader) call(instr ssa.CallInstruction) *call {
	common := instr.Common()
	if c := r.calls[common]; c != nil {
		return c
	}
	c := &call{Call: r.pass.Call(common), instr: instr, signature: common.Signature()}
	r.calls[common] = c
	if builtin, ok := common.Value.(*ssa.Builtin); ok {
		c.builtin = builtin.Name()
		return c
	}
	// A dependency's calls get the default too, or else one call would draw in a whole library.
	c.summarised = !r.pass.Dependency() || c.Literal != nil
	if c.Func != nil {
		c.signature, c.model = c.Func.Signature(), r.models.Func(c.Func)
		if r.library(c.Func.Pkg()) || c.model != nil && (len(c.model.flows) > 0 || len(c.model.sinks) > 0 || c.model.sanitises == allKinds) {
			c.summarised = false
		}
		if c.Func.Pkg() != nil && r.pass.Standard(c.Func.Pkg()) {
			c.library = check.Name(c.Func)
		}
	}
	return c
}

func (c *call) name() string {
	switch {
	case c.Func != nil && c.Func.Pkg() != nil:
		return check.Name(c.Func)
	case c.Literal != nil:
		return "a function literal"
	}
	if name := c.variable(); name != "" {
		return name
	}
	return "a function value"
}

// variable returns the name of the package variable or field that the callee is read from, or "".
func (c *call) variable() string {
	value := c.instr.Common().Value
	if global := globalOf(value); global != nil {
		return global.Name()
	}
	_, field := selection(value)
	return field
}

// paramType returns the declared type of an operand.
func (c *call) paramType(i int) types.Type {
	if i == check.Receiver {
		return c.signature.Recv().Type()
	}
	return c.signature.Params().At(i).Type()
}

// wrapped returns the operand that writes to the result of c go to as well:
// the writer under a buffer, or the receiver of a method made for chaining.
func (r *reader) wrapped(c *call) ssa.Value {
	if c.builtin != "" || c.signature.Results().Len() != 1 {
		return nil
	}
	if c.summarised && c.Receiver != nil && is[*types.Pointer](c.Receiver.Type()) && types.Identical(c.Receiver.Type(), c.instr.Value().Type()) {
		return c.Receiver
	}
	if !c.summarised && len(c.Args) > 0 && isWriter(c.Args[0].Type()) {
		return c.Args[0]
	}
	return nil
}

// effects records all that c does but for its results.
func (r *reader) effects(c *call) {
	switch {
	case c.builtin == "copy":
		r.put(c.Args[0], c.Args[1], c.instr, "")
	case c.builtin != "":
	case c.summarised:
		r.passArguments(c)
		r.indirectSinks(c)
		r.variableSinks(c)
	case c.library == "Builder.Reset" || c.library == "Buffer.Reset":
		r.write(c.Receiver, event{at: c.instr, replaces: true}, maxHops)
	default:
		for _, arg := range c.Args {
			r.callBack(c, arg)
		}
		if c.model != nil {
			r.modelEffects(c)
			r.sinks(c, c.model.sinks, nil, nil)
			r.locationHeader(c)
		}
	}
}

func (r *reader) passed(c *call) step {
	return r.stepAt(c.instr, func() string { return "it is passed to " + c.name() })
}

func (r *reader) passArguments(c *call) {
	k, isCallback := r.calledParameter(c)
	for i, v := range c.Operands() {
		declared := r.class(c.paramType(i))
		if declared == inert {
			continue
		}
		if !isWriter(c.paramType(i)) {
			o := output{from: r.lazyUse(v, c.instr, declared, r.passed(c)), head: perDoubt(receives.Of(c.Callee, i))}
			if isCallback {
				o = output{from: o.from, summary: r.pass.Function, slot: callbackSlot(k, i)}
			}
			r.output(o)
		}
		target := r.resolve(v)
		written := func(n *node) { r.summary(n, c, outputOf(i), c.instr) }
		switch t := target.Type(); {
		case isConstant(target) || !r.mutable(c.paramType(i)):
		case is[*types.Slice](t) && !isMade(target):
		case declared == record:
			r.hold(target, event{at: c.instr, data: lazyRecord(written)}, maxHops)
		case types.IsInterface(c.paramType(i)) && r.mayDecodeInto(target):
			r.decode(target, lazyText(written), c.instr)
		case r.mutable(t) && r.class(t) == text && !types.IsInterface(t) || isWriter(t):
			r.write(target, event{at: c.instr, data: lazyText(written)}, maxHops)
		}
	}
	r.connectCallbacks(c)
	r.instantiate(c)
	r.stateShell(c)
	if seq := c.instr.Common().Value; c.Func == nil && r.class(seq.Type()) == text { // an iterator of a library
		r.yield(seq, c.Args[0], c.instr)
	}
}

// isMade reports whether a slice comes from make, and so is there to be filled.
func isMade(v ssa.Value) bool {
	if slice, ok := v.(*ssa.Slice); ok {
		array, ok := slice.X.(*ssa.Alloc)
		return ok && array.Comment == "makeslice"
	}
	_, ok := v.(*ssa.MakeSlice)
	return ok
}

// mayDecodeInto reports whether a callee that takes v as an interface value may
// be meant to fill it: v is the address of a variable, or is passed along.
func (r *reader) mayDecodeInto(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Alloc, *ssa.FieldAddr:
		return true
	case *ssa.Parameter:
		return r.mutable(v.Type())
	case *ssa.Call:
		return is[*types.Pointer](v.Type()) && len(v.Call.Args) == 0 // a constructor
	}
	return false
}

// instantiate states what a generic callee does to its type arguments.
func (r *reader) instantiate(c *call) {
	fn, ok := c.instr.Common().Value.(*ssa.Function)
	if !ok {
		return
	}
	for i, arg := range fn.TypeArgs() {
		r.escape(arg)
		r.fill(arg, r.decoded(arg, lazyText(func(n *node) { r.start(n, edge{fact: perDoubt(fills.Of(c.Callee, i))}) })))
	}
}

// yield states that the function f is called with the text in items.
func (r *reader) yield(items, f ssa.Value, at ssa.Instruction) {
	signature, ok := callee.Core(f.Type()).(*types.Signature)
	if !ok {
		return
	}
	literal, isLiteral := r.resolve(f).(*ssa.MakeClosure)
	for i := range signature.Params().Len() {
		switch {
		case r.class(signature.Params().At(i).Type()) != text:
		case isLiteral && literal.Fn.(*ssa.Function).Parent() != nil: // such as the body of a loop
			r.write(literal.Fn.(*ssa.Function).Params[i], event{at: at, data: r.lazyUse(items, at, text, step{})}, 1)
		default:
			r.output(output{from: r.lazyUse(items, at, text, step{}), head: perDoubt(receives.Of(r.pass.Callee(f), i))})
		}
	}
}

// callBack states that a method of a carrier, such as Range, hands its content to f.
func (r *reader) callBack(c *call, f ssa.Value) {
	if c.Receiver != nil && is[*types.Signature](f.Type()) {
		r.yield(c.Receiver, f, c.instr)
	}
}

// result adds to n the edges into the i-th result of c.
func (r *reader) result(n *node, c *call, i int, at ssa.Instruction) {
	switch k, isCallback := r.calledParameter(c); {
	case c.builtin == "append" || c.builtin == "min" || c.builtin == "max":
		for _, arg := range c.Args {
			r.flow(n, edge{from: r.text(arg, at)})
		}
	case c.builtin != "":
	case !c.summarised:
		r.libraryResult(n, c, i, at)
	case isCallback && !n.record:
		r.flow(n, edge{from: r.fromCallback(k, i)})
	case c.Literal != nil && c.Literal.Parent() != nil && len(c.Args) == 0 && !n.record:
		// What it returns is made of captured variables, which its summary could not tie to this call.
		for _, ret := range returns(c.Literal) {
			r.flow(n, edge{from: r.text(ret.Results[i], ret)})
		}
	case c.model != nil && c.model.sanitises != 0 && !n.record:
		r.flow(n, edge{from: lazyText(func(n *node) { r.ownResult(n, c, i, at) }), safe: c.model.sanitises})
	case !n.record && r.choosesDots(c):
		result := lazyText(func(n *node) { r.ownResult(n, c, i, at) })
		r.flow(n, edge{from: result, safe: pathKind})
		r.flow(n, edge{from: result, safe: ^pathKind, given: []family{single(unescaped.Of(c.Callee))}})
	default:
		r.ownResult(n, c, i, at)
	}
}

// ownResult is result for a summarised callee.
func (r *reader) ownResult(n *node, c *call, i int, at ssa.Instruction) {
	r.summary(n, c, i, at)
	if !n.record && mayFail(c.signature) && !heeded(c, i) {
		r.summary(n, c, failureSlot(i), at)
	}
}

// summary adds to n the edges into an output of a summarised callee.
func (r *reader) summary(n *node, c *call, slot int, at ssa.Instruction) {
	r.start(n, edge{fact: perDoubt(yields.Of(c.Callee, slot))})
	for _, a := range c.answers {
		r.flow(n, edge{from: a.data, fact: perKind(passes.Of(c.Callee, a.slot, slot))})
	}
	for i, v := range c.Operands() {
		if declared := r.class(c.paramType(i)); declared != inert && slot != outputOf(i) && !isWriter(c.paramType(i)) {
			e := edge{from: r.use(v, at, declared), fact: perKind(passes.Of(c.Callee, i, slot))}
			if declared == text {
				e.step = r.passed(c)
			}
			r.flow(n, e)
		}
	}
}

// arguments returns the arguments of c as they are written. A slice that is
// passed for a variadic parameter comes last as it is, unless its elements
// are all known; then spread is set.
func (r *reader) arguments(c *call) (args []ssa.Value, spread bool) {
	if !c.signature.Variadic() {
		return c.Args, false
	}
	fixed := len(c.Args) - 1
	known, all := r.elements(c.Args[fixed])
	args = append(slices.Clip(c.Args[:fixed]), known...)
	if !all || len(r.events[whole(r.resolve(c.Args[fixed]))]) > 0 {
		return append(args, c.Args[fixed]), true
	}
	return args, false
}

// box notes that the methods of a value may now be called on a receiver that no call shows.
func (r *reader) box(v *ssa.MakeInterface) {
	t := v.X.Type()
	r.escape(t)
	if boxed, ok := r.boxed(t); ok {
		r.output(output{from: r.lazyUse(v.X, v, text, step{}), head: boxed})
	}
}

// boxed returns the facts that request data of the user's own text type t is in an interface value.
func (r *reader) boxed(t types.Type) (family, bool) {
	if named := model.Named(t); named != nil && r.class(t) == text && !r.libraryType(t) {
		return perDoubt(stored.Of(check.TypeKey(named.Origin()))), true
	}
	return family{}, false
}
