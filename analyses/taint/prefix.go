package taint

import (
	"go/token"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A prefix says how far some text, read as the start of a URL, has got.
// Once it has fixed the host, or has made the URL a local one, what follows
// cannot send a request or a redirect elsewhere.
type prefix uint8

const (
	empty     prefix = iota
	slash            // "/", which another slash turns into a host
	word             // a scheme, a host without one, or a relative path
	colon            // "https:"
	halfway          // "https:/"
	authority        // "https://"
	host             // "https://example.com", which ".evil.test" or "@evil.test" still changes
	unknown          // a setting such as a base URL
	fixed
)

// then returns the state after the constant s.
func (p prefix) then(s string) prefix {
	for i := 0; i < len(s) && p != fixed; i++ {
		switch c := s[i]; {
		case c == '?' || c == '#':
			p = fixed
		case c == '/' && p == empty:
			p = slash
		case c == '/' && p == colon:
			p = halfway
		case c == '/' && (p == slash || p == halfway || p == authority):
			p = authority
		case c == '/' || p == slash || p == halfway:
			p = fixed
		case c == ':' && (p == word || p == unknown):
			p = colon
		case p == authority || p == host:
			p = host
		default:
			p = word
		}
	}
	return p
}

// after returns the state when v follows p.
func (r *reader) after(p prefix, v ssa.Value, depth int) prefix {
	if s, ok := r.constant(v); ok {
		return p.then(s)
	}
	if p == fixed || r.rooted(v) && p != authority {
		return fixed
	}
	v = r.resolve(v)
	if p == empty {
		if known, ok := r.prefixes[v]; ok {
			return known
		}
		r.prefixes[v] = fixed // a loop only adds to what it starts with
		r.prefixes[v] = r.afterValue(p, v, depth)
		return r.prefixes[v]
	}
	return r.afterValue(p, v, min(depth, 3))
}

func (r *reader) afterValue(p prefix, v ssa.Value, depth int) prefix {
	if depth > 0 {
		switch v := v.(type) {
		case *ssa.BinOp:
			return r.after(r.after(p, v.X, depth-1), v.Y, depth-1)
		case *ssa.Phi:
			least := fixed
			for _, operand := range v.Edges[:min(len(v.Edges), 8)] {
				least = min(least, r.after(p, operand, depth-1))
			}
			return least
		case *ssa.Call:
			if c := r.call(v); c.library == "fmt.Sprintf" {
				if pieces, ok := r.formatPieces(c, 0); ok {
					return r.afterPieces(p, pieces, depth-1)
				}
			}
		}
	}
	switch _, isParam := v.(*ssa.Parameter); {
	case p == empty && !isParam:
		return unknown
	case p == unknown:
		return p
	}
	return p.then("x")
}

// safeAfter returns the kinds that v cannot harm when it follows p.
func (r *reader) safeAfter(p prefix, v ssa.Value) (safe kinds) {
	if p == fixed || p == unknown || p != authority && r.rooted(v) {
		safe |= urlKind
	}
	if p != empty && r.confined(v) {
		safe |= pathKind
	}
	return safe
}

// rooted reports whether v is the path of the request being served, or all of
// its target. Routers keep those from starting with two slashes.
func (r *reader) rooted(v ssa.Value) bool {
	switch v := r.resolve(v).(type) {
	case *ssa.UnOp:
		if owner, name := selection(v); name == "Path" {
			return r.isRequestURL(owner)
		} else if name == "RequestURI" {
			return isNamed(owner.Type(), "net/http", "Request")
		}
	case *ssa.Call:
		c := r.call(v)
		return c.library == "URL.RequestURI" || (c.library == "URL.String" || c.library == "URL.EscapedPath") && r.isRequestURL(c.Receiver)
	}
	return false
}

func (r *reader) isRequestURL(v ssa.Value) bool {
	owner, name := selection(r.resolve(v))
	return name == "URL" && isNamed(owner.Type(), "net/http", "Request")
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

// confined reports whether v was cleaned as a path from the root. It then has
// no "..", so it stays inside any folder that it is appended to.
func (r *reader) confined(v ssa.Value) bool {
	for range maxHops {
		call, ok := r.resolve(v).(*ssa.Call)
		if !ok {
			return false
		}
		switch c := r.call(call); c.library {
		case "filepath.FromSlash":
			v = c.Args[0]
		case "path.Clean", "filepath.Clean", "path.Join", "filepath.Join":
			args, _ := r.arguments(c)
			if len(args) == 0 {
				return false
			}
			start := args[0]
			if sum, ok := r.resolve(start).(*ssa.BinOp); ok {
				start = sum.X
			}
			s, _ := r.constant(start)
			return s == "/"
		default:
			return false
		}
	}
	return false
}

// writtenPrefix returns the state of the text that has surely been written to a builder before at.
func (r *reader) writtenPrefix(builder ssa.Value, at ssa.Instruction) prefix {
	p := empty
	events := r.events[whole(r.resolve(builder))]
	for _, e := range events[:min(len(events), maxHops)] {
		earlier, ok := e.at.(*ssa.Call)
		if !ok || !r.precedes(earlier, at) {
			continue
		}
		if c := r.call(earlier); c.library == "fmt.Fprintf" {
			pieces, _ := r.formatPieces(c, 1)
			p = r.afterPieces(p, pieces, maxHops)
		} else if strings.HasSuffix(c.library, ".WriteString") {
			p = r.after(p, c.Args[len(c.Args)-1], maxHops)
		}
	}
	return p
}

// A piece is part of a string that is being put together: a constant, or a value.
type piece struct {
	constant string
	value    ssa.Value
}

func (r *reader) afterPieces(p prefix, pieces []piece, depth int) prefix {
	for _, piece := range pieces {
		if p = p.then(piece.constant); piece.value != nil {
			p = r.after(p, piece.value, depth)
		}
	}
	return p
}

// assemble adds to n an edge from each piece, which follow text in the state p.
func (r *reader) assemble(n *node, p prefix, pieces []piece, at ssa.Instruction, s step) {
	for _, piece := range pieces {
		if p = p.then(piece.constant); piece.value != nil {
			r.flow(n, edge{from: r.printed(piece.value, at), safe: r.safeAfter(p, piece.value), step: s})
			if c := r.producer(r.resolve(piece.value)); p == authority && c != nil && (c.library == "url.PathEscape" || c.library == "url.QueryEscape") {
				r.flow(n, edge{from: r.text(c.Args[0], at), safe: ^urlKind, step: s}) // a host's name needs no escaping
			}
			p = r.after(p, piece.value, maxHops)
		}
	}
}

func (r *reader) concatenate(n *node, sum *ssa.BinOp, at ssa.Instruction) {
	r.flow(n, edge{from: r.text(sum.X, at), safe: r.safeAfter(empty, sum.X)})
	if !isConstant(sum.Y) {
		r.assemble(n, r.after(empty, sum.X, 4*maxHops), []piece{{value: sum.Y}}, at, r.plainStep(sum, joined))
	}
}

// join adds the edges of a call that joins known pieces, and reports whether c is one.
func (r *reader) join(n *node, c *call, at ssa.Instruction) bool {
	parts, spread := r.arguments(c)
	separator := "/"
	switch c.library {
	case "fmt.Sprint":
		separator = ""
	case "strings.Join":
		known, all := r.elements(c.Args[0])
		s, isFixed := r.constant(c.Args[1])
		if !isFixed || len(known) == 0 {
			return false
		}
		if parts, separator = known, s; !all || len(r.events[whole(r.resolve(c.Args[0]))]) > 0 {
			parts = append(slices.Clip(known), c.Args[0])
		}
	default:
		if spread && len(parts) == 1 {
			return false
		}
	}
	pieces := make([]piece, len(parts))
	for i, part := range parts {
		pieces[i].value = part
		if i > 0 {
			pieces[i].constant = separator
		}
	}
	if s, _ := r.constant(firstOr(parts, c.Args[0])); s == "/" && c.library != "strings.Join" && separator == "/" {
		pieces[0] = piece{constant: "/x"} // Join drops a second slash
	}
	r.assemble(n, empty, pieces, at, r.plainStep(c.instr, joined))
	return true
}

func firstOr(list []ssa.Value, otherwise ssa.Value) ssa.Value {
	if len(list) == 0 {
		return otherwise
	}
	return list[0]
}

// format adds the edges of a call whose argument at index is a format for the rest.
func (r *reader) format(n *node, c *call, index int, p prefix, at ssa.Instruction) {
	s := r.plainStep(c.instr, formatted)
	if pieces, ok := r.formatPieces(c, index); ok {
		r.assemble(n, p, pieces, at, s)
		return
	}
	args, _ := r.arguments(c)
	r.flow(n, edge{from: r.text(args[index], at), safe: r.safeAfter(p, args[index]), step: s})
	p = r.after(p, args[index], maxHops)
	for _, arg := range args[index+1:] {
		r.flow(n, edge{from: r.printed(arg, at), safe: r.safeAfter(p, arg), step: s})
	}
}

// formatPieces splits a constant format at its verbs. An argument that is
// printed as a number or as hexadecimal is left out.
func (r *reader) formatPieces(c *call, index int) (pieces []piece, ok bool) {
	args, spread := r.arguments(c)
	format, isFixed := r.constant(args[index])
	if !isFixed || spread {
		return nil, false
	}
	args = args[index+1:]
	for next := 0; format != ""; {
		before, rest, _ := strings.Cut(format, "%")
		end := strings.IndexFunc(rest, func(c rune) bool { return !strings.ContainsRune("+-# .*[]0123456789", c) })
		if end < 0 {
			return append(pieces, piece{constant: before}), true
		}
		flags, verb := rest[:end], rest[end]
		format, next = rest[end+1:], next+strings.Count(flags, "*")
		if open := strings.LastIndexByte(flags, '['); open >= 0 {
			number, _, _ := strings.Cut(flags[open+1:], "]")
			next, _ = strconv.Atoi(number)
			next--
		}
		if strings.IndexByte("%xXTp", verb) < 0 && next >= 0 && next < len(args) {
			pieces = append(pieces, piece{before, args[next]}) // even %d prints a string, inside its complaint
		} else {
			pieces = append(pieces, piece{constant: before + "0"})
		}
		if verb != '%' {
			next++
		}
	}
	return pieces, true
}
