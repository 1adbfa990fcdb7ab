package taint

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"
)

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
	for i, piece := range pieces {
		if p = p.then(piece.constant); piece.value != nil {
			if p == unknown && i > 0 {
				r.afterBase(n, pieces[i-1].value, piece.value, at, s)
			}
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
		r.afterBase(n, sum.X, sum.Y, at, r.plainStep(sum, joined))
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
	if p = r.after(p, args[index], maxHops); p == word {
		p = unknown // a format that is handed in says where its arguments go
	}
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
