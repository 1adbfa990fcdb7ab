package analyses

import (
	"cmp"
	"context"
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/engine"
	"github.com/incranalyze/incranalyze/analyses/internal/reach"
)

// A Chain is the answer of [CallChain].
type Chain struct {
	From, To string  // the full names of its ends
	Steps    []Step  // the calls, in order; none if there is no chain
	Errors   []Error // code that could not be analysed, where a chain may lie unseen
}

// CallChain finds a shortest chain of calls from a function of the packages to
// any function, which may be in a dependency. A chain from a function to itself
// is a cycle.
//
// A name is given in full, as in "net/http.Client.Do" or "(*net/http.Client).Do",
// or by any end of it that is unambiguous, as in "Client.Do". The error for an
// unknown or ambiguous name offers candidates. The options' checks and cache are not used.
func CallChain(ctx context.Context, options Options, from, to string) (Chain, error) {
	s := &chainSearch{from: reach.NewQuery(from), to: reach.NewQuery(to), names: map[string]reach.Name{}}
	chain, err := s.run(ctx, options)
	if err == nil && s.missed {
		s.exact, s.to = true, reach.Query(chain.To)
		return s.run(ctx, options)
	}
	return chain, err
}

// A chainSearch is a check that is made for one query. Which function a short
// name means is known only when all the code has been read, so it takes every
// match for a goal, and runs again in the rare case that the wrong one is nearest.
type chainSearch struct {
	from, to      reach.Query
	exact, missed bool

	mu    sync.Mutex
	names map[string]reach.Name // the functions met, by full name
}

func (s *chainSearch) run(ctx context.Context, options Options) (Chain, error) {
	options.Checks, options.CacheDir = []*check.Check{{Name: "path", Emit: s.emit}}, ""
	w, err := Open(ctx, options)
	if err != nil {
		return Chain{}, err
	}
	defer w.Close()
	chain := Chain{Errors: w.Errors()}
	names := slices.SortedFunc(maps.Values(s.names), func(a, b reach.Name) int { return strings.Compare(a.String(), b.String()) })
	own := slices.DeleteFunc(slices.Clone(names), func(n reach.Name) bool { return !n.Own })
	from, ok, err := s.from.Resolve(own)
	if !ok {
		err = fmt.Errorf("no function %q is declared in the packages%s", s.from, s.from.Suggest(own))
	}
	if err != nil {
		return chain, err
	}
	to, ok, err := s.to.Resolve(names)
	if !ok { // it may exist although nothing reaches it
		to, ok, err = s.to.Resolve(w.functionsNamed(s.to.Last()))
	}
	if !ok {
		err = fmt.Errorf("no function %q is declared in the packages or their dependencies%s", s.to, s.to.Suggest(names))
	}
	if err != nil {
		return chain, err
	}
	chain.From, chain.To = from.String(), to.String()

	// Several init functions share one name.
	found := slices.DeleteFunc(w.engine.Findings(engine.View{Checked: func(uint64) bool { return true }}),
		func(f engine.Finding) bool { return !strings.HasPrefix(f.Message, chain.From+" ") })
	if len(found) == 0 {
		return chain, nil
	}
	best := slices.MinFunc(found, func(a, b engine.Finding) int {
		return cmp.Or(len(a.Witness)-len(b.Witness), w.position(a.Decl, a.At).compare(w.position(b.Decl, b.At)))
	})
	s.missed = best.Message != chain.From+" "+chain.To
	for _, step := range best.Witness {
		chain.Steps = append(chain.Steps, Step{w.position(step.Decl, step.At), step.Message})
	}
	return chain, nil
}

func (w *Workspace) functionsNamed(name string) (names []reach.Name) {
	for pkg, d := range w.program.FunctionsNamed(name) {
		n := reach.Name{Path: pkg.Path, Package: pkg.Name, Member: strings.TrimPrefix(d.Receiver+"."+name, ".")}
		if !slices.Contains(names, n) { // a package may have variants for tests
			names = append(names, n)
		}
	}
	return names
}

func (s *chainSearch) meet(n reach.Name) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if full := n.String(); !s.names[full].Own {
		s.names[full] = n
	}
}

func (s *chainSearch) isGoal(fn *types.Func) bool {
	if fn.Name() != s.to.Last() {
		return false
	}
	n := reach.NameOf(fn)
	if !s.to.Matches(n) || s.exact && n.String() != string(s.to) {
		return false
	}
	s.meet(n)
	return true
}

func (s *chainSearch) emit(p *check.Pass) {
	goal := reach.Goal{
		Reaches: check.Summary("path.reaches"),
		Has:     s.isGoal,
		Label:   func(fn *types.Func) string { return reach.NameOf(fn).String() },
	}
	if !goal.Arrived(p) {
		goal.Forward(p)
	}
	if p.Dependency() || p.Object() == nil && !p.Initializer() {
		return
	}
	self := reach.Name{Path: p.Package().Path(), Package: p.Package().Name(), Member: "init"}
	if p.Object() != nil {
		self = reach.NameOf(p.Object())
	}
	self.Own = true
	s.meet(self)
	start, isFrom := p.Local(), p.Function.Parent() == nil && s.from.Matches(self)
	for c := range reach.Calls(p) {
		if c.Func != nil {
			s.meet(reach.NameOf(c.Func))
		}
		if isFrom {
			p.Derive(start, goal.Through(c)...)
		}
	}
	if isFrom {
		p.Report(check.Report{Fact: start, Message: self.String() + " {last}", Pos: p.Function.Pos()})
	}
}
