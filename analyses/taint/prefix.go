package taint

import (
	"slices"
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
	if p == fixed || p == unknown || p != authority && r.rooted(v) || p == slash && r.dropsSlashes(v) {
		safe |= urlKind
	}
	if c := r.producer(r.resolve(v)); p <= slash && c != nil && (c.library == "path.Base" || c.library == "filepath.Base") {
		safe |= urlKind // it has no slash
	}
	return safe
}

// beforePlaceholder returns the state of a template where a placeholder first
// stands. A template that is a setting says where its values go.
func (r *reader) beforePlaceholder(template, placeholder ssa.Value, depth int) prefix {
	if text, ok := r.constant(template); ok {
		mark, _ := r.constant(placeholder)
		before, _, _ := strings.Cut(text, mark)
		return empty.then(before)
	}
	if c := r.producer(r.resolve(template)); c != nil && depth > 0 && strings.HasPrefix(c.library, "strings.Replace") {
		return r.beforePlaceholder(c.Args[0], placeholder, depth-1)
	}
	if _, isSetting := r.settingKey(r.resolve(template)); isSetting && globalOf(r.resolve(template)) == nil {
		return unknown
	}
	return empty
}

// confines reports whether c cleans a path that starts at the root. The result
// has no "..", so it stays inside any folder that it is appended to.
func (r *reader) confines(c *call) bool {
	if c == nil || !slices.Contains([]string{"path.Clean", "filepath.Clean", "path.Join", "filepath.Join"}, c.library) {
		return false
	}
	args, _ := r.arguments(c)
	if len(args) == 0 {
		return false
	}
	starts := []ssa.Value{r.resolve(args[0])}
	if phi, ok := starts[0].(*ssa.Phi); ok && len(phi.Edges) == 2 {
		starts = phi.Edges
	}
	return slices.ContainsFunc(starts, func(v ssa.Value) bool {
		if sum, ok := v.(*ssa.BinOp); ok { // "/" + p, perhaps only if p has no slash yet
			s, _ := r.constant(sum.X)
			return s == "/" && (len(starts) == 1 || slices.Contains(starts, sum.Y))
		}
		s, _ := r.constant(v)
		return len(starts) == 1 && (s == "/" || r.rooted(v) && strings.HasSuffix(c.library, "Clean"))
	})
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

// stateBase notes a setting that is given the start of a URL, such as
// "https://example.com", to which text could still add a host of its own.
func (r *reader) stateBase(s *ssa.Store) {
	if start, _ := r.constant(s.Val); strings.Contains(start, "://") && empty.then(start) != fixed {
		if key, ok := r.settingKey(s.Addr); ok {
			r.pass.Derive(openBase.Of(key))
		}
	}
}

// afterBase adds to n the edge by which v changes the host if it follows such a setting.
func (r *reader) afterBase(n *node, base, v ssa.Value, at ssa.Instruction, s step) {
	if key, ok := r.settingKey(r.resolve(base)); ok && !r.rooted(v) {
		r.flow(n, edge{from: r.text(v, at), safe: ^urlKind, given: []family{single(openBase.Of(key))}, step: s})
	}
}
