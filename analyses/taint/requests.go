package taint

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// outgoing reports whether v is evidently a request that the program sends,
// and not one that it serves.
func (r *reader) outgoing(v ssa.Value) bool {
	if !model.IsNamed(v.Type(), "net/http", "Request") {
		return false
	}
	if r.pass.Package().Path() == "net/http" && v.Parent() != nil {
		return !takesResponseWriter(v.Parent().Signature) // that package is both client and server
	}
	for range maxHops {
		switch x := v.(type) {
		case *ssa.Alloc:
			return !slices.ContainsFunc(r.wholeUses(x), func(use ssa.Instruction) bool {
				store, ok := use.(*ssa.Store)
				return ok && store.Addr == x // a copy of another
			})
		case *ssa.Extract:
			v = x.Tuple
		case *ssa.Phi:
			v = r.resolve(x.Edges[0])
		case *ssa.Call:
			c := r.call(x)
			if c.library != "Request.Clone" && c.library != "Request.WithContext" {
				// A function that may fail to give a request, and takes none, is making one.
				return c.signature.Results().Len() > 1 && c.library != "http.ReadRequest" &&
					!slices.ContainsFunc(c.Args, func(arg ssa.Value) bool { return model.IsNamed(arg.Type(), "net/http", "Request") })
			}
			v = r.resolve(c.Receiver)
		case *ssa.UnOp:
			addr, ok := x.X.(*ssa.FieldAddr)
			return ok && model.IsNamed(addr.X.Type(), "net/http", "Response")
		case *ssa.Parameter:
			return r.isClientSide(x.Parent())
		default:
			return false
		}
	}
	return false
}

// isClientSide reports whether a function that takes a request is a transport
// or a client's redirect policy.
func (r *reader) isClientSide(fn *ssa.Function) bool {
	params, results := fn.Signature.Params(), fn.Signature.Results()
	if params.Len() == 0 {
		return false
	}
	if list, ok := params.At(params.Len() - 1).Type().(*types.Slice); ok {
		return model.IsNamed(list.Elem(), "net/http", "Request")
	}
	named := fn.Parent() != nil || r.pass.Object() != nil && (r.pass.Object().Name() == "RoundTrip" || r.pass.Object().Name() == "Do")
	return named && params.Len() == 1 && results.Len() == 2 && model.IsNamed(results.At(0).Type(), "net/http", "Response")
}

func takesResponseWriter(signature *types.Signature) bool {
	for param := range signature.Params().Variables() {
		if model.IsNamed(param.Type(), "net/http", "ResponseWriter") {
			return true
		}
	}
	return false
}

// rooted reports whether v is the path of the request being served, or all of
// its target. Routers keep those from starting with two slashes.
func (r *reader) rooted(v ssa.Value) bool {
	switch v := r.resolve(v).(type) {
	case *ssa.UnOp:
		if owner, name := selection(v); name == "Path" {
			return r.isRequestURL(owner)
		} else if name == "RequestURI" {
			return model.IsNamed(owner.Type(), "net/http", "Request")
		}
	case *ssa.Call:
		c := r.call(v)
		return c.library == "URL.RequestURI" || (c.library == "URL.String" || c.library == "URL.EscapedPath") && r.isRequestURL(c.Receiver)
	}
	return false
}

func (r *reader) isRequestURL(v ssa.Value) bool {
	owner, name := selection(r.resolve(v))
	return name == "URL" && model.IsNamed(owner.Type(), "net/http", "Request")
}

func isRequestField(addr *ssa.FieldAddr, name string) bool {
	return structOf(addr.X.Type()).Field(addr.Field).Name() == name && model.IsNamed(addr.X.Type(), "net/http", "Request")
}

// servedInside reports whether c makes a request for the program's own handlers,
// which is not sent anywhere. A client refuses a request that has a RequestURI.
func (r *reader) servedInside(c *call) bool {
	if !strings.HasPrefix(c.library, "http.NewRequest") || c.instr.Value() == nil {
		return false
	}
	marked, served, passed, sent := false, false, false, false
	for _, result := range *c.instr.Value().Referrers() {
		request, ok := result.(*ssa.Extract)
		if !ok || request.Index != 0 {
			continue
		}
		for _, use := range r.usesThroughVariables(request) {
			switch use := use.(type) {
			case *ssa.FieldAddr:
				marked = marked || isRequestField(use, "RequestURI") && slices.ContainsFunc(*use.Referrers(), func(use ssa.Instruction) bool {
					store, ok := use.(*ssa.Store)
					return ok && !isConstant(store.Val)
				})
			case ssa.CallInstruction:
				user := r.call(use)
				if user.library == "ReverseProxy.ServeHTTP" || user.model != nil && len(user.model.sinks) > 0 {
					sent = true
				} else if user.Func != nil && user.Func.Name() == "ServeHTTP" {
					served = true
				} else {
					passed = true
				}
			case *ssa.DebugRef:
			default:
				passed = true
			}
		}
	}
	return !sent && (marked || served && !passed)
}

// usesThroughVariables returns the uses of v, and those of a captured variable that holds only v.
func (r *reader) usesThroughVariables(v ssa.Value) (uses []ssa.Instruction) {
	for _, use := range *v.Referrers() {
		store, ok := use.(*ssa.Store)
		if !ok || r.pass.Cell(store.Addr) == nil {
			uses = append(uses, use)
			continue
		}
		for _, access := range r.wholeUses(r.pass.Cell(store.Addr)) {
			if load, ok := access.(*ssa.UnOp); ok {
				uses = append(uses, *load.Referrers()...)
			}
		}
	}
	return uses
}

// selection returns the struct and the name of the field that v is loaded
// from. The name is empty if there is none.
func selection(v ssa.Value) (owner ssa.Value, name string) {
	if load, ok := v.(*ssa.UnOp); ok && load.Op == token.MUL {
		if addr, ok := load.X.(*ssa.FieldAddr); ok {
			return addr.X, structOf(addr.X.Type()).Field(addr.Field).Name()
		}
	}
	return nil, ""
}

// A hostWrite is an assignment to the Host of a URL.
type hostWrite struct {
	url subject
	event
}

// lastHost returns the last assignment to the host of the URL s that surely precedes at.
func (r *reader) lastHost(s subject, at ssa.Instruction) (event, bool) {
	for _, h := range slices.Backward(r.hosts[:min(len(r.hosts), maxElements)]) {
		if h.url == s {
			return h.event, r.precedes(h.at, at)
		}
	}
	return event{}, false
}

// withHost returns n, the node of s. If s is a URL that has been given
// another host, only that host can send it elsewhere.
func (r *reader) withHost(n *node, s subject, at ssa.Instruction) *node {
	e, ok := r.lastHost(s, at)
	if !ok {
		return n
	}
	return lazyText(func(both *node) {
		r.flow(both, edge{from: n, safe: urlKind})
		r.flow(both, edge{from: e.data})
	})
}
