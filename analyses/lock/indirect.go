package lock

import (
	"go/constant"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// callbacks adds what a call of a function value can run: an iterator that a
// method has returned, or a callback that was given to the receiver.
func (e *emitter) callbacks(m *mutex, c *call, targets []target) []target {
	instr, ok := c.instr.(ssa.CallInstruction)
	if !ok {
		return targets
	}
	value := e.ref(instr.Common().Value)
	if maker, ok := value.root.(*ssa.Call); ok && value.path == "" {
		return e.returned(m, maker, targets)
	}
	if !e.isReceiver(m.root) {
		return targets
	}
	value = e.containerOf(value)
	_, given := value.root.(*ssa.Parameter)
	if name := ownerName(m.root.Type(), m.path); name != "" && (given || m.direct) {
		targets = append(targets, target{subject: subject{c.Callee, inOwner, name}, nearOnly: value.root != m.root})
	}
	return targets
}

// returned adds the function that maker returns, such as an iterator.
func (e *emitter) returned(m *mutex, maker *ssa.Call, targets []target) []target {
	made := e.pass.Call(&maker.Call)
	for i, v := range made.Operands() {
		if path, ok := m.within(e.ref(v)); ok && !flow.Library(e.pass, made.Func) {
			targets = append(targets, target{subject: subject{made.Callee, inIterator + i, path}, indirect: true})
		}
	}
	return targets
}

func (e *emitter) isReceiver(v ssa.Value) bool {
	method := declared(e.pass.Function)
	return method.Signature.Recv() != nil && v == method.Params[0]
}

// methodsCalled adds the methods that the callee can call on a value that it
// takes as an interface or as a type parameter, a method value that it takes as
// a callback, and an iterator that it drains.
func (e *emitter) methodsCalled(m *mutex, c *call, targets []target) []target {
	for i, arg := range c.Args {
		if c.Func != nil && !c.library {
			if param, ok := c.Func.Signature().Params().At(i).Type().(*types.TypeParam); ok {
				targets = e.methodsOf(m, c, i, arg, param, targets)
			}
		}
		switch arg := arg.(type) {
		case *ssa.MakeInterface:
			targets = e.methodsOf(m, c, i, arg.X, arg.Type(), targets)
		case *ssa.Call:
			if c.library && flow.IsFunc(arg.Type()) {
				if may, _ := flow.Runs(e.pass, c.Call, i); may {
					targets = e.returned(m, arg, targets)
				}
			}
		case *ssa.MakeClosure, *ssa.Function:
			bound := e.pass.Call(&ssa.CallCommon{Value: arg, Args: []ssa.Value{nil}})
			if bound.Func == nil {
				continue
			}
			t := target{subject: subject{bound.Callee, inVariable, m.variable}, indirect: true}
			ok := m.variable != "" && samePackage(bound.Func.Pkg(), m.pkg)
			if bound.Receiver != nil && !ok {
				t.slot = check.Receiver
				t.name, ok = m.within(e.ref(bound.Receiver))
			}
			var may bool
			if may, t.given = flow.Runs(e.pass, c.Call, i); ok && may {
				targets = append(targets, t)
			}
		}
	}
	return targets
}

// methodsOf adds the methods of v that c can call, which takes it as its i-th parameter, of type as.
func (e *emitter) methodsOf(m *mutex, c *call, i int, v ssa.Value, as types.Type, targets []target) []target {
	path, ok := m.within(e.ref(v))
	iface, _ := as.Underlying().(*types.Interface)
	if !ok || iface == nil || c.library && !callsMethods(c.Func) || !c.library && smallInterface(iface) == nil {
		return targets
	}
	for method := range iface.Methods() {
		if t, ok := methodTarget(v.Type(), method.Pkg(), method.Name(), path); ok {
			if !c.library {
				t.given = invokes.Of(c.Callee, i).With(check.NameKey(method.Name()))
			}
			targets = append(targets, t)
		}
	}
	if c.library && c.Func.Pkg().Path() == "encoding/json" {
		if t, ok := methodTarget(v.Type(), nil, "MarshalJSON", path); ok {
			targets = append(targets, t)
		}
	}
	return targets
}

// callsMethods reports whether a standard function calls the methods of the
// interfaces that it is given before it returns.
func callsMethods(fn *types.Func) bool {
	if fn.Pkg() == nil || strings.HasPrefix(fn.Name(), "New") || strings.HasSuffix(fn.Name(), "Reader") || strings.HasSuffix(fn.Name(), "Closer") {
		return false
	}
	switch fn.Pkg().Path() {
	case "fmt", "io", "container/heap":
		return true
	case "sort":
		return fn.Name() != "Reverse"
	case "encoding/json":
		return strings.HasPrefix(fn.Name(), "Marshal") || fn.Name() == "Encode"
	}
	return false
}

func methodTarget(t types.Type, pkg *types.Package, name, path string) (target, bool) {
	obj, index, _ := types.LookupFieldOrMethod(t, false, pkg, name)
	method, ok := obj.(*types.Func)
	if !ok || isMutex(t) || actionOf(method) != noAction {
		return target{}, false
	}
	for _, embedded := range index[:len(index)-1] { // a promoted method's receiver is a field
		s := callee.StructOf(t)
		if path, ok = (ref{path: path}).within(ref{path: fieldStep(s, embedded)}); !ok {
			return target{}, false
		}
		t = s.Field(embedded).Type()
	}
	return target{subject: subject{check.FuncKey(method), check.Receiver, path}, indirect: true}, true
}

// formatted adds the methods, such as String, that fmt and the loggers call on their arguments.
func (e *emitter) formatted(m *mutex, c *call, targets []target) []target {
	if !c.sig.Variadic() || len(c.Args) == 0 {
		return targets
	}
	structured := c.library && c.Func.Pkg() != nil && c.Func.Pkg().Path() == "log/slog"
	methods := []string{"Error", "String"}
	if structured {
		methods = []string{"LogValue"} // the others depend on the handler
	} else if c.library && !isPrinter(c.Func) {
		return targets
	}
	args, ok := c.Args[len(c.Args)-1].(*ssa.Slice)
	if !ok || args.X.Referrers() == nil {
		return targets
	}
	for _, use := range *args.X.Referrers() {
		element, ok := use.(*ssa.IndexAddr)
		if !ok || len(*element.Referrers()) != 1 {
			continue
		}
		store, ok := (*element.Referrers())[0].(*ssa.Store)
		if !ok {
			continue
		}
		boxed, ok := store.Val.(*ssa.MakeInterface)
		if !ok {
			continue
		}
		if path, ok := m.within(e.ref(boxed)); ok && (structured || printsAsText(c, element.Index)) {
			for _, name := range methods {
				if t, ok := methodTarget(boxed.X.Type(), nil, name, path); ok {
					if !c.library {
						t.given = prints.Of(c.Callee)
					}
					targets = append(targets, t)
					break
				}
			}
		}
	}
	return targets
}

func isPrinter(fn *types.Func) bool {
	return fn.Pkg() != nil && (fn.Pkg().Path() == "fmt" || fn.Pkg().Path() == "log") && !strings.Contains(strings.ToLower(fn.Name()), "scan")
}

// statePrints states that the function formats its variadic arguments, if instr passes them on.
func (e *emitter) statePrints(instr ssa.CallInstruction) {
	fn, args := e.pass.Function, instr.Common().Args
	if _, async := instr.(*ssa.Go); async || !fn.Signature.Variadic() || len(args) == 0 || e.source(args[len(args)-1]) != fn.Params[len(fn.Params)-1] {
		return
	}
	if _, builtin := instr.Common().Value.(*ssa.Builtin); builtin || !types.IsInterface(args[len(args)-1].Type().Underlying().(*types.Slice).Elem()) {
		return
	}
	if c := e.pass.Call(instr.Common()); !flow.Library(e.pass, c.Func) {
		e.pass.Derive(prints.Of(e.pass.Self()), prints.Of(c.Callee))
	} else if isPrinter(c.Func) {
		e.pass.Derive(prints.Of(e.pass.Self()))
	}
}

// printsAsText reports whether c formats an argument with a verb that uses its String method.
func printsAsText(c *call, index ssa.Value) bool {
	params := c.sig.Params()
	if params.Len() < 2 || !types.Identical(params.At(params.Len()-2).Type(), types.Typ[types.String]) {
		return true
	}
	format, known := c.Args[len(c.Args)-2].(*ssa.Const)
	n, fixed := index.(*ssa.Const)
	if !known || !fixed || format.Value == nil {
		return false
	}
	verbs := strings.Split(strings.ReplaceAll(constant.StringVal(format.Value), "%%", ""), "%")[1:]
	if int(n.Int64()) >= len(verbs) {
		return false
	}
	verb := strings.TrimLeft(verbs[n.Int64()], "+- .0123456789")
	return verb != "" && strings.Contains("vsqw", verb[:1])
}
