package flow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
)

// mayReturn holds of a function without results that can return to its caller.
var mayReturn = check.Summary("flow.mayReturn")

// exits lists functions that never return, by package. A method goes by its
// bare name.
var exits = map[string][]string{
	"os":                         {"Exit"},
	"syscall":                    {"Exit"},
	"runtime":                    {"Goexit", "throw", "fatal"},
	"log":                        loggerExits,
	"testing":                    {"Fatal", "Fatalf", "FailNow", "Skip", "Skipf", "SkipNow"},
	"github.com/golang/glog":     loggerExits,
	"github.com/sirupsen/logrus": loggerExits,
	"go.uber.org/zap":            loggerExits,
	"k8s.io/klog":                loggerExits,
	"k8s.io/klog/v2":             loggerExits,
}

// loggerExits are the names under which loggers end the program. They are also
// trusted on interfaces and function variables, whose targets may be unknown.
var loggerExits = []string{
	"Fatal", "Fatalf", "Fatalln", "Fatalw", "FatalDepth", "FailNow",
	"Panic", "Panicf", "Panicln", "Panicw", "Exit", "Exitf", "Exitln",
}

// Returns reports whether the path can go on after call. If that depends on
// the callee, fact is the condition; else it is the zero Fact.
//
// Each such fact costs a production and may have a dependency read, so it is
// asked for only where a programmer would put a call that never returns: as
// the last thing that a branch or a function does.
func Returns(p *check.Pass, call *ssa.Call) (may bool, fact check.Fact) {
	return returns(p, p.Call, call)
}

func returns(p *check.Pass, resolve func(*ssa.CallCommon) check.Call, call *ssa.Call) (may bool, fact check.Fact) {
	if calls(call, "syscall", "Exec") && len(*call.Referrers()) == 0 {
		return false, fact // it returns only an error, and none is expected
	}
	if _, builtin := call.Call.Value.(*ssa.Builtin); builtin || call.Call.Signature().Results().Len() > 0 {
		return true, fact
	}
	c := resolve(&call.Call)
	switch {
	case isExit(p, c, call):
		return false, fact
	case c.Callee.Dynamic() || !isLast(call):
		return true, fact
	case c.Func != nil && p.Standard(c.Func.Pkg()) && !isInternal(p, c.Func.Pkg()):
		return true, fact
	}
	return true, mayReturn.Of(c.Callee)
}

// isInternal reports whether pkg is a part of the standard library that the
// table does not cover, because only the standard library can call into it.
func isInternal(p *check.Pass, pkg *types.Package) bool {
	return pkg != nil && (pkg.Path() == p.Package().Path() || strings.HasPrefix(pkg.Path(), "cmd/"))
}

func isExit(p *check.Pass, c check.Call, call *ssa.Call) bool {
	if c.Func == nil {
		name := variableName(call.Call.Value)
		if name != "" && isLast(call) && passesStatus(call) {
			return true
		}
		return name != "" && slices.ContainsFunc(loggerExits, func(exit string) bool {
			return strings.EqualFold(exit, strings.TrimPrefix(name, "os"))
		})
	}
	if c.Callee.Dynamic() && slices.Contains(loggerExits, c.Func.Name()) {
		return true
	}
	if c.Func.Pkg() == nil {
		return false
	}
	if c.Func.Pkg().Path() == "github.com/rs/zerolog" {
		return endsFatalEvent(p, c)
	}
	if name := c.Func.Name(); slices.Contains(loggerExits, name) && !strings.HasPrefix(name, "Exit") && Foreign(p, c.Func.Pkg()) {
		return true // though its code may have a way out for tests
	}
	return slices.Contains(exits[c.Func.Pkg().Path()], c.Func.Name())
}

// Foreign reports whether pkg belongs neither to the standard library nor, going
// by its path, to the same project as the function being read.
func Foreign(p *check.Pass, pkg *types.Package) bool {
	if p.Standard(pkg) {
		return false
	}
	host, rest, _ := strings.Cut(pkg.Path(), "/")
	ownHost, ownRest, _ := strings.Cut(p.Package().Path(), "/")
	owner, _, _ := strings.Cut(rest, "/")
	ownOwner, _, _ := strings.Cut(ownRest, "/")
	return host != ownHost || host == "github.com" && owner != ownOwner
}

// passesStatus reports whether call looks like one of a stand-in for os.Exit,
// which programs keep in a variable for their tests to replace.
func passesStatus(call *ssa.Call) bool {
	if len(call.Call.Args) != 1 || call.Call.Args[0].Type() != types.Typ[types.Int] {
		return false
	}
	status, ok := call.Call.Args[0].(*ssa.Const)
	return ok && status.Int64() > 0
}

// variableName returns the name of the package variable or field that v is read from.
func variableName(v ssa.Value) string {
	if load, ok := v.(*ssa.UnOp); ok {
		switch addr := load.X.(type) {
		case *ssa.Global:
			return addr.Name()
		case *ssa.FieldAddr:
			if s := callee.StructOf(addr.X.Type()); s != nil {
				return s.Field(addr.Field).Name()
			}
		}
	}
	return ""
}

// endsFatalEvent reports whether c ends a chain such as log.Fatal().Err(err).Msg("").
func endsFatalEvent(p *check.Pass, c check.Call) bool {
	for {
		previous, ok := c.Receiver.(*ssa.Call)
		if !ok {
			return false
		}
		if c = p.Call(&previous.Call); c.Func != nil && (c.Func.Name() == "Fatal" || c.Func.Name() == "Panic") {
			return true
		}
	}
}

// isLast reports whether nothing but a jump or a return follows call.
func isLast(call *ssa.Call) bool {
	for _, instr := range slices.Backward(call.Block().Instrs) {
		switch instr.(type) {
		case *ssa.Jump, *ssa.Return, *ssa.RunDefers, *ssa.UnOp, *ssa.Store:
		default:
			return instr == call
		}
	}
	return false
}

// StateReturns states whether p.Function may return. Every check that walks
// must call it for every function, before any early exit. The productions of
// several checks are identical, so that only one set is kept.
func StateReturns(p *check.Pass) {
	fn := p.Function
	if fn.Signature.Results().Len() > 0 {
		return
	}
	self := mayReturn.Of(p.Self())
	if len(fn.Blocks) == 0 || slices.ContainsFunc(fn.AnonFuncs, recovers) {
		p.Derive(self)
		return
	}
	var conditions []check.Fact // the first on each way to a return
	seen := make([]bool, len(fn.Blocks))
	for todo := []*ssa.BasicBlock{fn.Blocks[0]}; len(todo) > 0; {
		b := todo[len(todo)-1]
		if todo = todo[:len(todo)-1]; seen[b.Index] {
			continue
		}
		seen[b.Index] = true
		may, fact := passes(p, b)
		if _, returns := b.Instrs[len(b.Instrs)-1].(*ssa.Return); may && returns {
			if fact == (check.Fact{}) {
				p.Derive(self)
				return
			}
			conditions = append(conditions, fact)
		} else if may && fact != (check.Fact{}) && len(b.Succs) == 1 && len(b.Succs[0].Succs) == 0 && len(b.Succs[0].Instrs) == 1 {
			conditions = append(conditions, fact) // an arm of a final if or switch
		} else if may {
			todo = append(todo, b.Succs...)
		}
	}
	for _, fact := range conditions {
		p.Derive(self, check.Given(fact))
	}
}

// passes is Returns for a whole block.
func passes(p *check.Pass, b *ssa.BasicBlock) (may bool, fact check.Fact) {
	for _, instr := range b.Instrs {
		if call, ok := instr.(*ssa.Call); ok {
			if may, fact = Returns(p, call); !may {
				return false, fact
			}
		}
	}
	return true, fact
}

func recovers(fn *ssa.Function) bool {
	for _, b := range fn.Blocks {
		for _, instr := range b.Instrs {
			if call, ok := instr.(*ssa.Call); ok && isBuiltin(call, "recover") {
				return true
			}
		}
	}
	return false
}
