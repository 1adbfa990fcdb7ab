package taint

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// placed returns the values at a place of c.
func (r *reader) placed(c *call, p model.Place) []ssa.Value {
	if p.Role == model.Receiver {
		if c.Receiver == nil {
			return nil
		}
		return []ssa.Value{c.Receiver}
	}
	args, spread := r.arguments(c)
	switch {
	case p.Index >= len(args) && spread:
		return args[len(args)-1:]
	case p.Index >= len(args):
		return nil
	case p.Rest:
		return args[p.Index:]
	}
	return args[p.Index : p.Index+1]
}

// orFirstString returns places, or if there are none the first string parameter of c.
func orFirstString(c *call, places []model.Place) []model.Place {
	for i := 0; len(places) == 0 && i < c.signature.Params().Len(); i++ {
		if isString(c.paramType(i)) {
			return []model.Place{{Index: i}}
		}
	}
	return places
}

// placeNode returns the node of v, or of the field of it that p selects.
func (r *reader) placeNode(v ssa.Value, p model.Place, at ssa.Instruction) *node {
	if p.Field == "" {
		return r.text(v, at)
	}
	if i := fieldIndex(v.Type(), p.Field); i >= 0 {
		return r.fieldOf(v, i, at)
	}
	return nil
}

func fieldIndex(t types.Type, name string) int {
	return slices.IndexFunc(slices.Collect(structOf(t).Fields()), func(f *types.Var) bool { return f.Name() == name })
}

// modelEffects records the flows of c that do not go to its results.
func (r *reader) modelEffects(c *call) {
	for _, f := range c.model.flows {
		for _, to := range f.to {
			data := lazyText(func(n *node) { r.modelFlow(n, c, f, c.instr, to) })
			switch to.Role {
			case model.Result:
				if v := c.instr.Value(); v != nil && len(f.from) == 0 && c.signature.Results().Len() > 0 {
					r.fillResult(c, data)
				}
			case model.Context:
				for _, key := range r.placed(c, to) {
					for _, fact := range r.contextFacts(key, true) {
						r.output(output{from: data, head: fact})
					}
				}
			default:
				for _, target := range r.placed(c, to) {
					if i := fieldIndex(target.Type(), to.Field); i >= 0 {
						r.writeField(target, i, event{at: c.instr, data: data}, maxHops)
					} else {
						r.decode(target, data, c.instr)
					}
				}
			}
		}
	}
}

// fillResult states that all inside the first result of a source is request data.
func (r *reader) fillResult(c *call, data *node) {
	t := c.instr.Common().Signature().Results().At(0).Type()
	r.fill(t, r.decoded(t, data))
}

// modelFlow adds to n the edges of one flow of c.
func (r *reader) modelFlow(n *node, c *call, f transfer, at ssa.Instruction, to model.Place) {
	safe := ^f.harms | c.model.sanitises
	if len(f.from) == 0 {
		if c.Receiver == nil || !r.outgoing(r.resolve(c.Receiver)) {
			r.start(n, edge{safe: safe, step: r.sourceStep(c.instr)})
		}
		return
	}
	var s step
	if to.Role != model.Result {
		s = r.stepAt(c.instr, func() string { return "it is passed to " + c.name() })
	}
	if c.library == "fmt.Fprintf" {
		r.format(n, c, 1, r.writtenPrefix(c.Args[0], c.instr), at)
		return
	}
	if c.library == "Builder.WriteString" || c.library == "Buffer.WriteString" {
		safe |= r.safeAfter(r.writtenPrefix(c.Receiver, c.instr), c.Args[0])
	}
	for _, from := range f.from {
		for _, v := range r.placed(c, from) {
			switch {
			case from.Role == model.Context:
				fetched := r.plainStep(c.instr, "it is read from the context")
				for _, fact := range r.contextFacts(v, false) {
					r.start(n, edge{fact: fact, safe: safe, step: fetched})
				}
			case from.Field != "":
				r.flow(n, edge{from: r.placeNode(v, from, at), safe: safe, step: s})
			case to.Role == model.Context:
				r.flow(n, edge{from: r.text(v, at), safe: safe, step: s})
			default:
				r.flow(n, edge{from: r.printed(v, at), safe: safe, step: s})
			}
		}
	}
}

// contextFacts returns the facts to derive when a request-scoped value is put
// under key, or to ask for when it is read. A key that is neither a variable
// nor a constant may be any constant of its type.
func (r *reader) contextFacts(key ssa.Value, writing bool) []family {
	const unknownKey, someKey, constantKey = 1, 2, 3
	key = r.resolve(key)
	if global := globalOf(key); global != nil {
		return []family{perDoubt(stored.Of(check.GlobalKey(global), constantKey))}
	}
	of := func(which int) check.Fact { return stored.Of(check.TypeKey(key.Type()), which) }
	c, isFixed := key.(*ssa.Const)
	if !isFixed || c.Value == nil {
		if writing {
			return []family{perDoubt(of(unknownKey))}
		}
		return []family{perDoubt(of(unknownKey)), perDoubt(of(someKey))}
	}
	exact := perDoubt(of(constantKey).With(check.NameKey(c.Value.ExactString())))
	if writing {
		return []family{exact, perDoubt(of(someKey))}
	}
	return []family{exact, perDoubt(of(unknownKey))}
}

// globalOf returns the package-level variable that v is the value or address of, or nil.
func globalOf(v ssa.Value) types.Object {
	if load, ok := v.(*ssa.UnOp); ok {
		v = load.X
	}
	if global, ok := v.(*ssa.Global); ok {
		return global.Object()
	}
	return nil
}

// libraryResult adds to n the edges into the i-th result of a call that is not summarised.
func (r *reader) libraryResult(n *node, c *call, i int, at ssa.Instruction) {
	if r.confines(c) && !r.isOpened(c) {
		r.flow(n, edge{from: lazyText(func(n *node) { r.plainResult(n, c, i, at) }), safe: pathKind})
	} else {
		r.plainResult(n, c, i, at)
	}
}

// isOpened reports whether the result of c goes straight to a sink, as an absolute path.
func (r *reader) isOpened(c *call) bool {
	return slices.ContainsFunc(*c.instr.Value().Referrers(), func(use ssa.Instruction) bool {
		user, ok := use.(ssa.CallInstruction)
		return ok && r.call(user).model != nil && len(r.call(user).model.sinks) > 0
	})
}

func (r *reader) plainResult(n *node, c *call, i int, at ssa.Instruction) {
	if r.specialResult(n, c, i, at) {
		return
	}
	var safe kinds
	if c.model != nil {
		for _, f := range c.model.flows {
			if slices.ContainsFunc(f.to, func(p model.Place) bool { return p.Role == model.Result }) {
				r.modelFlow(n, c, f, at, model.Place{Role: model.Result})
			}
		}
		if len(c.model.flows) > 0 || len(c.model.sinks) > 0 {
			return
		}
		safe = c.model.sanitises
	}
	if c.Receiver != nil {
		r.flow(n, edge{from: r.text(c.Receiver, at), safe: safe})
	}
	args, _ := r.arguments(c)
	for _, arg := range args {
		r.flow(n, edge{from: r.printed(arg, at), safe: safe})
	}
}

// specialResult is libraryResult for the functions that need code. It reports whether c is one.
func (r *reader) specialResult(n *node, c *call, i int, at ssa.Instruction) bool {
	switch c.library {
	case "fmt.Sprintf":
		r.format(n, c, 0, empty, at)
	case "fmt.Appendf":
		r.flow(n, edge{from: r.text(c.Args[0], at)})
		r.format(n, c, 1, unknown, at)
	case "fmt.Sprint", "path.Join", "filepath.Join", "strings.Join":
		return r.join(n, c, at)
	case "maps.Keys":
		r.flow(n, edge{from: r.keys(c.Args[0], at)})
	case "path.Split", "filepath.Split":
		r.flow(n, edge{from: r.text(c.Args[0], at), safe: pathKind * kinds(i)}) // the second result is a base name
	case "Header.Get":
		return r.forwardedHost(n, c, at)
	case "Replacer.Replace":
		r.flow(n, edge{from: r.text(c.Receiver, at)})
		r.flow(n, r.replacedBy(r.text(c.Args[0], at), c.Receiver))
	case "strings.Replace", "strings.ReplaceAll":
		kept := edge{from: r.text(c.Args[0], at)}
		if len(c.Args) == 3 || isNumber(c.Args[3], -1) {
			kept.safe = r.replaced(c.Args[1], c.Args[2])
		}
		r.flow(n, kept)
		r.flow(n, edge{from: r.text(c.Args[2], at), safe: r.safeAfter(r.beforePlaceholder(c.Args[0], c.Args[1], maxHops), c.Args[2])})
	case "Regexp.ReplaceAllString", "Regexp.ReplaceAllLiteralString":
		r.flow(n, r.filtered(r.text(c.Args[0], at), c.Receiver, removing))
		r.flow(n, edge{from: r.text(c.Args[1], at)})
	case "Regexp.FindString", "Regexp.FindStringSubmatch":
		r.flow(n, r.filtered(r.text(c.Args[0], at), c.Receiver, finding))
	default:
		return false
	}
	return true
}

// printed returns the node of v as text. A struct in an interface value is
// printed by its String method, or else field by field.
func (r *reader) printed(v ssa.Value, at ssa.Instruction) *node {
	inner := r.resolve(v)
	t := inner.Type()
	if !types.IsInterface(v.Type()) || r.class(t) == text || structOf(t).NumFields() == 0 || r.libraryType(t) {
		return r.text(v, at)
	}
	return lazyText(func(n *node) {
		if method, _, _ := types.LookupFieldOrMethod(t, false, nil, "String"); method != nil && !r.pass.Dependency() {
			if fn, ok := method.(*types.Func); ok {
				r.escape(t)
				r.start(n, edge{fact: perDoubt(yields.Of(check.FuncKey(fn), 0))})
				return
			}
		}
		for i := range structOf(t).NumFields() {
			if r.class(structOf(t).Field(i).Type()) == text {
				r.flow(n, edge{from: r.fieldOf(inner, i, at)})
			}
		}
	})
}
