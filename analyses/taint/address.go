package taint

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A redirect to the address that the client asked for takes it nowhere new,
// whatever is done to the end of that address. The address becomes harmful
// where it is cut: where its start is dropped, or its query is taken from it.

// A cutSearch follows an address forwards, to find whether it is cut. A use
// that it does not know counts as a cut.
type cutSearch struct {
	*reader
	// handedIn is set if the address is a parameter. Then the caller goes on
	// from the results.
	handedIn bool
	// isResult is set if it is the result of a call. What one caller does with
	// that counts for all, so the search ends where the URL becomes text.
	isResult bool
	seen     []ssa.Value

	cut   bool
	cutIf []check.Fact // it is cut if any of these holds
}

// maxAddressValues bounds the values that one search follows.
const maxAddressValues = 48

// ownAddress adds to n the source e, which is the field at of a request. It is
// harmless as an address unless it is cut.
func (r *reader) ownAddress(n *node, e edge, at ssa.Value) {
	s := cutSearch{reader: r}
	if s.follow(at); !s.cut {
		for _, fact := range s.cutIf {
			r.start(n, edge{safe: e.safe | ^urlKind, given: []family{single(fact)}, step: e.step})
		}
		e.safe |= urlKind
	}
	r.start(n, e)
}

// stateCuts states which parameters fn may cut, and which URLs that it gets from calls.
func (r *reader) stateCuts(fn *ssa.Function) {
	state := func(head check.Fact, v ssa.Value) {
		_, handedIn := v.(*ssa.Parameter)
		s := cutSearch{reader: r, handedIn: handedIn, isResult: !handedIn}
		if s.follow(v); s.cut {
			r.pass.Derive(head)
			return
		}
		for _, fact := range s.cutIf {
			r.pass.Derive(head, fact)
		}
	}
	for i, param := range check.Params(fn) {
		if mayBeAddress(param.Type()) {
			state(cuts.Of(r.pass.Key(fn), i), param)
		}
	}
	for _, block := range fn.Blocks {
		for _, instr := range block.Instrs {
			if v, ok := instr.(*ssa.Call); ok && r.call(v).summarised && returnsURL(v.Call.Signature()) {
				state(resultCut.Of(r.call(v).Callee), v)
			}
		}
	}
}

func isURL(t types.Type) bool { return model.IsNamed(t, "net/url", "URL") }

func mayBeAddress(t types.Type) bool { return isString(t) || isURL(t) }

func returnsURL(signature *types.Signature) bool {
	return signature.Results().Len() > 0 && isURL(signature.Results().At(0).Type())
}

// follow looks at the uses of v: an address, a pointer to one, or the results of a call.
func (s *cutSearch) follow(v ssa.Value) {
	if s.cut || slices.Contains(s.seen, v) {
		return
	}
	if s.seen = append(s.seen, v); len(s.seen) > maxAddressValues {
		s.cut = true
	}
	for _, use := range *v.Referrers() {
		if !s.cut && !s.keeps(use, v) {
			s.cut = true
		}
	}
}

// keeps reports whether a use of v leaves the start of the address as it is, and follows its outcome.
func (s *cutSearch) keeps(use ssa.Instruction, v ssa.Value) bool {
	switch use := use.(type) {
	case *ssa.DebugRef, *ssa.Index:
	case *ssa.Lookup:
		return use.Index == v
	case *ssa.Phi, *ssa.ChangeType, *ssa.UnOp:
		s.follow(use.(ssa.Value))
	case *ssa.Extract:
		return s.followResult(use)
	case *ssa.Slice:
		s.follow(use)
		return use.Low == nil
	case *ssa.BinOp:
		if use.Op == token.ADD {
			s.follow(use)
			return use.X == v || s.after(empty, use.X, maxHops) >= host || s.restoresSlash(use)
		}
	case *ssa.FieldAddr:
		return s.keepsPart(use)
	case *ssa.Store:
		if variable, ok := use.Addr.(*ssa.Alloc); ok {
			s.follow(variable)
			return true
		}
		part, ok := use.Addr.(*ssa.FieldAddr)
		return use.Val != v || ok && isURL(part.X.Type()) && isPathPart(part)
	case *ssa.Return:
		if !s.handedIn && returnsURL(use.Parent().Signature) && use.Results[0] == v {
			s.cutIf = append(s.cutIf, resultCut.Of(s.pass.Key(use.Parent())))
			return true
		}
		return s.handedIn
	case *ssa.Call:
		return s.keptBy(s.call(use), v)
	default:
		return false
	}
	return true
}

// followResult follows a result of a call, and reports whether it can.
func (s *cutSearch) followResult(v ssa.Value) bool {
	if _, several := v.Type().(*types.Tuple); several || mayBeAddress(v.Type()) {
		s.follow(v)
		return true
	}
	return flow.IsError(v.Type()) || isBasic(v.Type(), types.IsBoolean|types.IsNumeric)
}

func isPathPart(part *ssa.FieldAddr) bool {
	return strings.HasSuffix(structOf(part.X.Type()).Field(part.Field).Name(), "Path")
}

// keepsPart is keeps for a field of a URL.
func (s *cutSearch) keepsPart(part *ssa.FieldAddr) bool {
	switch name := structOf(part.X.Type()).Field(part.Field).Name(); {
	case isPathPart(part):
		s.follow(part)
	case name == "Scheme" || name == "User" || name == "Host" && !s.sendsRequests:
	default:
		return s.staysBehindHost(part, 4)
	}
	return true
}

// staysBehindHost reports whether v, a URL's query or the address of that field,
// is only set, compared, or put into the query of an address.
func (s *cutSearch) staysBehindHost(v ssa.Value, depth int) bool {
	return depth > 0 && !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.Store:
			part, ok := use.Addr.(*ssa.FieldAddr)
			return !ok || use.Val == v && (!isURL(part.X.Type()) || structOf(part.X.Type()).Field(part.Field).Name() != "RawQuery")
		case *ssa.UnOp:
			return !s.staysBehindHost(use, depth-1)
		case *ssa.BinOp:
			if use.Op == token.ADD && use.Y == v && s.after(empty, use.X, maxHops) == fixed {
				s.follow(use)
				return false
			}
			return use.Op == token.ADD && !s.staysBehindHost(use, depth-1)
		}
		return true
	})
}

// keptBy is keeps for a call.
func (s *cutSearch) keptBy(c *call, v ssa.Value) bool {
	result := c.instr.Value()
	if c.summarised {
		for i, operand := range c.Operands() {
			if operand == v {
				if !mayBeAddress(c.paramType(i)) {
					return false
				}
				s.cutIf = append(s.cutIf, cuts.Of(c.Callee, i))
			}
		}
		_, isCallback := s.calledParameter(c)
		return !isCallback && s.followResult(result)
	}
	switch c.library {
	case "strings.TrimRight", "strings.TrimSuffix", "strings.CutSuffix", "strings.ToLower", "path.Clean", "path.Dir",
		"url.Parse", "url.ParseRequestURI", "URL.RequestURI", "URL.EscapedPath", "URL.ResolveReference":
		return s.followResult(result)
	case "URL.String":
		return s.isResult || s.followResult(result)
	case "strings.TrimLeft":
		s.follow(result)
		return s.dropsSlashes(result) && !slices.ContainsFunc(*result.Referrers(), func(use ssa.Instruction) bool {
			return !s.restoresSlash(use)
		})
	case "URL.Hostname", "URL.Port":
		return !s.sendsRequests
	case "strings.HasPrefix", "strings.HasSuffix", "strings.Contains":
		return true
	}
	return c.builtin == "len" || s.setsLocation(c) || c.isRedirect()
}

// dropsSlashes reports whether v is text that has lost all the slashes at its
// start, and the backslashes that browsers take for them.
func (r *reader) dropsSlashes(v ssa.Value) bool {
	c := r.producer(r.resolve(v))
	if c == nil || c.library != "strings.TrimLeft" {
		return false
	}
	set, _ := r.constant(c.Args[1])
	return strings.Contains(set, "/") && strings.Contains(set, `\`)
}

// restoresSlash reports whether use puts one slash before text that has lost its own.
func (r *reader) restoresSlash(use ssa.Instruction) bool {
	sum, ok := use.(*ssa.BinOp)
	if !ok {
		return false
	}
	start, _ := r.constant(sum.X)
	return start == "/" && r.dropsSlashes(sum.Y)
}

// forwardedHost adds to n the edges of c, if it reads a header in which a
// proxy passes on the request's host, and the declaration uses the Host as
// well. It reports whether that is so. As an address, the header is then weak.
func (r *reader) forwardedHost(n *node, c *call, at ssa.Instruction) bool {
	name, _ := r.constant(c.Args[0])
	if !strings.EqualFold(name, "X-Forwarded-Host") && !strings.EqualFold(name, "Forwarded") || !r.readsHost || r.sendsRequests {
		return false
	}
	header := r.text(c.Receiver, at)
	r.flow(n, edge{from: header, safe: urlKind})
	r.flow(n, edge{from: header, safe: ^urlKind, doubt: anyDoubt})
	return true
}
