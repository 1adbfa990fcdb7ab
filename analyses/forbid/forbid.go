// Package forbid enforces a project's rules on what may call what.
//
// For each rule, a function outside the restricted code says whether it reaches
// the forbidden code. A restricted function passes nothing on: it reports its own
// calls, so each breach is reported once, where the chain leaves the restricted code.
package forbid

import (
	"fmt"
	"go/types"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
	"github.com/incranalyze/incranalyze/analyses/internal/reach"
)

// Check is the forbid check. It does nothing until the configuration has a rule.
var Check = &check.Check{
	Name:      "forbid",
	Configure: configure,
	Doc: check.Doc{
		Summary: "A chain of calls breaks one of the project's own rules.",
		Details: `A rule in ` + "`.incranalyze.toml`" + ` says that nothing in some code may reach some other
code, by any chain of calls: through helpers, dependencies, interfaces, function
values, goroutines and deferred calls. The finding is at the call that leaves the
restricted code, and its witness is the shortest chain.

    [[forbid]]
    from = ["example.com/app/billing/..."]
    to = ["os.Exit", "net/http", "(*database/sql.DB).Exec"]
    except = ["example.com/app/gateway"]
    reason = "billing talks to the outside through the gateway"

Each entry is an import path, an import path with ` + "`/...`" + ` for all packages below it
too, or a function or method. ` + "`from` and `to`" + ` are required. Code in ` + "`except`" + ` is not
restricted, and chains that go through it are allowed. ` + "`reason`" + ` is added to the
message. Test files are never restricted.`,
		Config: `[[forbid]]
from = ["example.test/app.load"]
to = ["os.Exit"]
reason = "only main decides to exit"
`,
		Bad: `package main

import "os"

func die() { os.Exit(1) }

func load() ([]byte, error) {
	data, err := os.ReadFile("settings")
	if err != nil {
		die() // want forbid
	}
	return data, nil
}

func main() {
	if _, err := load(); err != nil {
		die()
	}
}
`,
		Good: `package main

import "os"

func die() { os.Exit(1) }

func load() ([]byte, error) { return os.ReadFile("settings") }

func main() {
	if _, err := load(); err != nil {
		die()
	}
}
`,
		Fix: "Break the chain at any of its steps. If the chain is meant to be allowed, add one of its functions or packages to the rule's `except`.",
		Limits: `- Conditions are not evaluated, and a call through an interface or a function value
  goes to every target that the program gives it anywhere.
- Inside the standard library only static calls are followed. A function that is passed
  to it counts as called; the methods of a value that is passed to it do not.
- Reflection, assembly, cgo and the initializers of imported packages are not followed.
- An entry that names no existing package or function matches nothing, and is not an error.`,
	},
}

type rule struct {
	from, to, except model.Set
	goal             reach.Goal
	reason           string // empty, or the end of a message
}

func configure(cfg *config.Config) (func(*check.Pass), error) {
	rules := make([]rule, len(cfg.Forbid))
	for i, c := range cfg.Forbid {
		r := &rules[i]
		for _, list := range []struct {
			set     *model.Set
			entries []string
		}{{&r.from, c.From}, {&r.to, c.To}, {&r.except, c.Except}} {
			for _, entry := range list.entries {
				if err := list.set.Add(entry); err != nil {
					return nil, cfg.Errorf(fmt.Sprintf("forbid[%d]", i), "%v", err)
				}
			}
		}
		// Under go vet, facts meet that were made under other modules' configurations.
		name := fmt.Sprintf("forbid.reaches %q %q %q", c.From, c.To, c.Except)
		r.goal = reach.Goal{Reaches: check.Summary(name), Has: r.forbids, Label: check.Name}
		if reason := strings.Join(strings.Fields(c.Reason), " "); reason != "" {
			r.reason = ": " + reason
		}
	}
	return func(p *check.Pass) {
		for i := range rules {
			rules[i].emit(p)
		}
	}, nil
}

func (r *rule) forbids(fn *types.Func) bool { return r.to.Has(fn) && !r.except.Has(fn) }

func holds(s *model.Set, p *check.Pass) bool { return s.HasPackage(p.Package()) || s.Has(p.Object()) }

func (r *rule) emit(p *check.Pass) {
	switch {
	case holds(&r.except, p) || r.goal.Arrived(p):
	case !holds(&r.from, p) || holds(&r.to, p) || p.Test() || p.Dependency():
		r.goal.Forward(p)
	default:
		r.report(p)
	}
}

func (r *rule) report(p *check.Pass) {
	for c := range reach.Calls(p) {
		message := p.Name(p.Function) + " must not reach {last}, but does through " + c.Step.Label
		if r.forbids(c.Func) {
			message = p.Name(p.Function) + " must not call " + c.Step.Label
		} else if r.from.Has(c.Func) && !c.Callee.Dynamic() {
			continue // the callee answers for itself
		}
		p.Report(check.Report{Fact: p.All(r.goal.Through(c)...), Pos: c.Step.Pos, Message: message + r.reason})
	}
}
