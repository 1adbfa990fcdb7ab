package config

import (
	"fmt"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// Rules are the rules of the forbid check.
type Rules struct {
	Forbid []ForbidRule `toml:"forbid"`
}

// A ForbidRule says that no chain of calls may lead from some code to other code.
// Each entry of its lists is an import path, an import path followed by "/..."
// for that package and all below it, or the name of a function or method.
type ForbidRule struct {
	From []string `toml:"from"`
	To   []string `toml:"to"`
	// Except lists code that is not restricted, and through which chains may go.
	Except []string `toml:"except"`
	// Reason is added to the message of each finding.
	Reason string `toml:"reason"`
}

func (r *Rules) validate(bad reporter) {
	for i, rule := range r.Forbid {
		key := fmt.Sprintf("forbid[%d]", i)
		if len(rule.From) == 0 {
			bad(key, `a forbid rule needs "from", the packages or functions that it restricts`)
		}
		if len(rule.To) == 0 {
			bad(key, `a forbid rule needs "to", the packages or functions that must not be reached`)
		}
		for _, list := range []struct {
			name    string
			entries []string
		}{{"from", rule.From}, {"to", rule.To}, {"except", rule.Except}} {
			for j, entry := range list.entries {
				if err := new(model.Set).Add(entry); err != nil {
					bad(fmt.Sprintf("%s.%s[%d]", key, list.name, j), "%v", err)
				}
			}
		}
	}
}
