package text

import (
	"cmp"
	"iter"

	"github.com/incranalyze/incranalyze/framework/swsf"
	"github.com/incranalyze/incranalyze/grammar"
)

// A backend solves the rules of a set of productions.
type backend interface {
	add(p *production)    // stages
	remove(p *production) // stages
	solve() error
	cost(x symbol) number
	// cheapest yields the rules that attain the cost of x with the fewest free
	// steps, each as a production and an index in its rules.
	cheapest(x symbol) iter.Seq2[*production, int]
}

// productionBackend states each rule as a production, for DynamicSSF-G.
type productionBackend struct {
	g     *grammar.Grammar[symbol, *production]
	funcs [operators]grammar.Func
}

func newProductionBackend() *productionBackend {
	b := &productionBackend{g: grammar.New[symbol, *production]()}
	b.g.AllowZeroCosts()
	for op := range operators {
		b.funcs[op] = b.g.Define(func(weight grammar.Cost, args []grammar.Cost) grammar.Cost {
			result := number(weight)
			for _, a := range args {
				result = op.apply(result, number(a))
			}
			return grammar.Cost(result)
		})
	}
	return b
}

func (b *productionBackend) add(p *production) {
	ps := make([]grammar.Production[symbol], len(p.rules))
	for i, r := range p.rules {
		ps[i] = grammar.Production[symbol]{Head: r.head, Body: r.body, Weight: grammar.Cost(r.weight), Func: b.funcs[r.op]}
	}
	b.g.Replace(p, ps)
}

func (b *productionBackend) remove(p *production) { b.g.Replace(p, nil) }

func (b *productionBackend) solve() error {
	_, err := b.g.Solve()
	return err
}

func (b *productionBackend) cost(x symbol) number { return number(b.g.Cost(x)) }

func (b *productionBackend) cheapest(x symbol) iter.Seq2[*production, int] { return b.g.Cheapest(x) }

// A pair is a cost and the length of the run of free steps that ends in it, as
// package ssfg counts them. In lexicographic order, every rule is strict.
type pair struct {
	cost  number
	steps int
}

func comparePairs(a, b pair) int {
	return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.steps, b.steps))
}

// value returns the value of the rule, given those of its body.
func (r *rule) value(args []pair) pair {
	result, top := r.weight, pair{steps: -1}
	for _, a := range args {
		if a.cost == infinity {
			return a
		}
		result = r.op.apply(result, a.cost)
		if comparePairs(a, top) > 0 {
			top = a
		}
	}
	if result == top.cost {
		return pair{result, top.steps + 1}
	}
	return pair{cost: result}
}

// equationBackend states one equation for each symbol, the minimum of its
// rules, for DynamicSWSF-FP.
type equationBackend struct {
	system   *swsf.System[pair]
	unknowns map[symbol]*unknown
	touched  []*unknown // by the staged edits
}

type ruleRef struct {
	of    *production
	index int
}

type unknown struct {
	symbol   symbol
	v        swsf.Var
	rules    map[ruleRef]bool
	mentions int
	touched  bool
	edited   bool // its rules have changed
}

func newEquationBackend() *equationBackend {
	return &equationBackend{system: swsf.New(pair{cost: infinity}, comparePairs), unknowns: map[symbol]*unknown{}}
}

// mention adds delta to the count of the places where x stands.
func (b *equationBackend) mention(x symbol, delta int) *unknown {
	u := b.unknowns[x]
	if u == nil {
		u = &unknown{symbol: x, v: b.system.NewVar(), rules: map[ruleRef]bool{}}
		b.unknowns[x] = u
	}
	if !u.touched {
		u.touched, b.touched = true, append(b.touched, u)
	}
	u.mentions += delta
	return u
}

func (b *equationBackend) add(p *production)    { b.edit(p, +1) }
func (b *equationBackend) remove(p *production) { b.edit(p, -1) }

func (b *equationBackend) edit(p *production, delta int) {
	for i, r := range p.rules {
		head := b.mention(r.head, delta)
		head.edited = true
		if delta > 0 {
			head.rules[ruleRef{p, i}] = true
		} else {
			delete(head.rules, ruleRef{p, i})
		}
		for _, x := range r.body {
			b.mention(x, delta)
		}
	}
}

func (b *equationBackend) solve() error {
	var batch []swsf.Equation[pair]
	var unused []swsf.Var
	for _, u := range b.touched {
		if u.edited {
			batch = append(batch, b.equation(u))
		}
		if u.mentions == 0 {
			unused = append(unused, u.v)
			delete(b.unknowns, u.symbol)
		}
		u.touched, u.edited = false, false
	}
	b.touched = nil
	if _, err := b.system.Apply(batch...); err != nil {
		return err
	}
	return b.system.Release(unused...)
}

func (b *equationBackend) equation(u *unknown) swsf.Equation[pair] {
	eq := swsf.Equation[pair]{Var: u.v}
	rules := make([]*rule, 0, len(u.rules))
	for ref := range u.rules {
		r := &ref.of.rules[ref.index]
		rules = append(rules, r)
		for _, x := range r.body {
			eq.Args = append(eq.Args, b.unknowns[x].v)
		}
	}
	eq.Func = func(args []pair) pair {
		least := pair{cost: infinity}
		for _, r := range rules {
			if v := r.value(args[:len(r.body)]); comparePairs(v, least) < 0 {
				least = v
			}
			args = args[len(r.body):]
		}
		return least
	}
	return eq
}

func (b *equationBackend) value(x symbol) pair {
	if u := b.unknowns[x]; u != nil {
		return b.system.Value(u.v)
	}
	return pair{cost: infinity}
}

func (b *equationBackend) cost(x symbol) number { return b.value(x).cost }

func (b *equationBackend) cheapest(x symbol) iter.Seq2[*production, int] {
	return func(yield func(*production, int) bool) {
		least := b.value(x)
		if least.cost == infinity {
			return
		}
		var args []pair
		for ref := range b.unknowns[x].rules {
			r := &ref.of.rules[ref.index]
			args = args[:0]
			for _, y := range r.body {
				args = append(args, b.value(y))
			}
			if r.value(args) == least && !yield(ref.of, ref.index) {
				return
			}
		}
	}
}
