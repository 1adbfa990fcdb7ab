package text

import (
	"slices"
	"strings"
)

// maxNesting limits the depth of brackets, and with it the parser's recursion.
const maxNesting = 1000

// maxBody limits the length of a rule's body. A rule may be evaluated once for
// each of its symbols, so a longer sum or maximum becomes a tree of parts.
const maxBody = 16

// A production is one line of a grammar, broken into rules of one operator each.
type production struct {
	head  string
	text  string // with standard spacing and numbers; it identifies the production
	rules []rule // the last is for head, the others for parts
	parts int

	copies int // how often the grammar has it
	serial int // orders productions by when they were added
}

// A symbol is a name, or else a part of a right side that has no name.
type symbol struct {
	name string
	of   *production
	part int
}

type operator uint8

const (
	opSum   operator = iota // the weight plus the body's costs
	opMax                   // the greatest of the weight and the body's costs
	opScale                 // the weight, at least 1, times the body's one cost
	operators
)

// A rule is a superior function of its body. Since min is not one, it becomes
// a part with a rule for each alternative.
type rule struct {
	head   symbol
	op     operator
	weight number
	body   []symbol
}

func (r *rule) constant() bool { return len(r.body) == 0 }

// apply folds one cost of the body into a result that starts as the weight.
func (op operator) apply(result, arg number) number {
	switch op {
	case opSum:
		return result.plus(arg)
	case opMax:
		return max(result, arg)
	}
	return result.times(arg)
}

// A parser reads one line. Its methods return expressions as rules without a head.
type parser struct {
	lexer
	out   *production
	text  strings.Builder
	depth int
}

func newParser(line string) *parser {
	p := &parser{lexer: lexer{rest: line}}
	p.next()
	return p
}

// accept skips the current token if it is s, and adds spelling to the standard text.
func (p *parser) accept(s, spelling string) bool {
	if p.token.text != s {
		return false
	}
	p.text.WriteString(spelling)
	p.next()
	return true
}

func (p *parser) unexpected(want string) error {
	hint := ""
	switch p.token.text {
	case "-":
		hint = " (costs are never negative, and names have no hyphens)"
	case "|":
		hint = " (put each alternative on a line of its own, or use min)"
	case ",":
		hint = " (decimals take a point)"
	}
	return p.token.errorf("expected %s, found %v%s", want, p.token, hint)
}

func (p *parser) name() (string, error) {
	t := p.token
	if t.kind != nameToken {
		return "", p.token.errorf("expected a name, found %v", t)
	}
	p.accept(t.text, t.text)
	return t.text, nil
}

// production reads the rest of the line: name = sum.
func (p *parser) production() (*production, error) {
	head, err := p.name()
	if err != nil {
		return nil, err
	}
	if !p.accept("=", " = ") {
		return nil, p.token.errorf(`expected "=" after %s, found %v`, quote(head), p.token)
	}
	p.out = &production{head: head}
	r, err := p.sum()
	if err != nil {
		return nil, err
	}
	if p.token.kind != endToken {
		return nil, p.unexpected(`"+", "*" or the end of the line`)
	}
	p.emit(symbol{name: head}, r)
	p.out.text = p.text.String()
	return p.out, nil
}

func (p *parser) emit(head symbol, r rule) {
	r.head = head
	p.out.rules = append(p.out.rules, r)
}

// symbol returns a symbol that costs as much as the cheapest of the expressions.
func (p *parser) symbol(alternatives ...rule) symbol {
	if r := alternatives[0]; len(alternatives) == 1 && r.op == opSum && r.weight == 0 && len(r.body) == 1 {
		return r.body[0]
	}
	p.out.parts++
	part := symbol{of: p.out, part: p.out.parts}
	for _, r := range alternatives {
		p.emit(part, r)
	}
	return part
}

// combine returns the sum or the maximum of the expressions.
func (p *parser) combine(op operator, operands []rule) rule {
	if len(operands) == 1 {
		return operands[0]
	}
	all := rule{op: op}
	for _, r := range operands {
		if r.constant() || r.op == op {
			all.weight, all.body = op.apply(all.weight, r.weight), append(all.body, r.body...)
		} else {
			all.body = append(all.body, p.symbol(r))
		}
	}
	for len(all.body) > maxBody {
		var parts []symbol
		for body := range slices.Chunk(all.body, maxBody) {
			parts = append(parts, p.symbol(rule{op: op, body: body}))
		}
		all.body = parts
	}
	return all
}

// list reads items with a separator between them.
func (p *parser) list(item func() (rule, error), separator, spelling string) ([]rule, error) {
	var items []rule
	for more := true; more; more = p.accept(separator, spelling) {
		r, err := item()
		if err != nil {
			return nil, err
		}
		items = append(items, r)
	}
	return items, nil
}

// sum reads product + product + ...
func (p *parser) sum() (rule, error) {
	terms, err := p.list(p.product, "+", " + ")
	if err != nil {
		return rule{}, err
	}
	return p.combine(opSum, terms), nil
}

// product reads operand * operand * ...
func (p *parser) product() (rule, error) {
	leftAt := p.token
	left, err := p.operand()
	for star := p.token; err == nil && p.accept("*", " * "); star = p.token {
		factorAt := p.token
		var factor rule
		if factor, err = p.operand(); err != nil {
			break
		}
		if left.constant() && (!factor.constant() || factor.weight < left.weight) {
			left, factor, factorAt = factor, left, leftAt
		}
		switch {
		case !factor.constant():
			err = star.errorf(`one side of "*" must be a number`)
		case factor.weight < one:
			err = factorAt.errorf("a factor must be at least 1, not %v", factor.weight)
		case left.constant():
			left.weight = left.weight.times(factor.weight)
		default:
			left = rule{op: opScale, weight: factor.weight, body: []symbol{p.symbol(left)}}
		}
	}
	return left, err
}

// operand reads a number, a name, a call or a sum in brackets.
func (p *parser) operand() (rule, error) {
	switch t := p.token; {
	case t.kind == numberToken:
		n, err := parseNumber(t.text)
		if err != nil {
			return rule{}, t.errorf("%v %v", t, err)
		}
		p.accept(t.text, n.String())
		return rule{weight: n}, nil
	case t.kind == nameToken:
		if p.accept(t.text, t.text); p.token.text == "(" {
			return p.call(t)
		}
		return rule{body: []symbol{{name: t.text}}}, nil
	case t.text == "(":
		items, err := p.brackets(func() ([]rule, error) {
			r, err := p.sum()
			return []rule{r}, err
		})
		if err != nil {
			return rule{}, err
		}
		return items[0], nil
	}
	return rule{}, p.unexpected(`a number, a name or "("`)
}

// call reads the arguments of max or min.
func (p *parser) call(fn token) (rule, error) {
	if fn.text != "max" && fn.text != "min" {
		return rule{}, fn.errorf("unknown function %v: the functions are max and min", fn)
	}
	args, err := p.brackets(func() ([]rule, error) { return p.list(p.sum, ",", ", ") })
	if err != nil {
		return rule{}, err
	}
	if fn.text == "max" {
		return p.combine(opMax, args), nil
	}
	least := infinity
	for _, r := range args {
		if !r.constant() {
			return rule{body: []symbol{p.symbol(args...)}}, nil
		}
		least = min(least, r.weight)
	}
	return rule{weight: least}, nil
}

// brackets reads "(", the contents and ")".
func (p *parser) brackets(contents func() ([]rule, error)) ([]rule, error) {
	open := p.token
	if p.depth++; p.depth > maxNesting {
		return nil, open.errorf("brackets are nested more than %d deep", maxNesting)
	}
	p.accept("(", "(")
	items, err := contents()
	p.depth--
	switch {
	case err != nil:
		return nil, err
	case p.token.kind == endToken:
		return nil, p.token.errorf(`expected ")" to close the bracket in column %d`, open.column)
	case !p.accept(")", ")"):
		return nil, p.unexpected(`"+", "*" or ")"`)
	}
	return items, nil
}
