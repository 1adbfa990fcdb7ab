package analyses

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// modelErrors lists the names in the user's taint models that stand for nothing
// in a package of the program. Such a model would silently have no effect.
func (w *Workspace) modelErrors() (list []Error) {
	if !slices.ContainsFunc(w.options.Checks, func(c *check.Check) bool { return c.Name == "taint" }) {
		return nil
	}
	names := func(key string, patterns []string) {
		for i, pattern := range patterns {
			for _, message := range w.misspelt(pattern) {
				if e, ok := errors.AsType[*config.Error](w.options.Config.Errorf(fmt.Sprintf("%s[%d]", key, i), "%s", message)); ok {
					list = append(list, Error{Position{e.File, e.Line, min(e.Line, 1)}, e.Message})
				}
			}
		}
	}
	t := w.options.Config.Taint
	for i, m := range t.Sources {
		names(fmt.Sprintf("taint.source[%d].names", i), m.Names)
	}
	for i, m := range t.Sinks {
		names(fmt.Sprintf("taint.sink[%d].names", i), m.Names)
	}
	for i, m := range t.Sanitisers {
		names(fmt.Sprintf("taint.sanitiser[%d].names", i), m.Names)
	}
	for i, m := range t.Validators {
		names(fmt.Sprintf("taint.validator[%d].names", i), m.Names)
	}
	for i, m := range t.Propagators {
		names(fmt.Sprintf("taint.propagator[%d].names", i), m.Names)
	}
	names("taint.carriers", t.Carriers)
	return list
}

// misspelt returns a message for each type or member in a pattern that none of
// its names finds. Not every pairing of types and members in braces need exist.
func (w *Workspace) misspelt(pattern string) (messages []string) {
	names, _ := model.ParseAll(pattern) // the check has refused a pattern with an error
	found := map[string]bool{}
	names = slices.DeleteFunc(names, func(n model.Name) bool {
		missing, _, lacks := w.program.Lacks(n)
		found[n.Type] = found[n.Type] || missing != n.Type
		found[n.Member] = found[n.Member] || !lacks
		return !lacks
	})
	for _, n := range names {
		missing, choices, _ := w.program.Lacks(n)
		if found[missing] {
			continue
		}
		found[missing] = true // once is enough
		message := fmt.Sprintf("the model of %s has no effect: package %s does not declare %s", n, n.Package, missing)
		if n.Type != "" && missing != n.Type {
			message = fmt.Sprintf("the model of %s has no effect: type %s does not itself declare a field or method %s", n, n.Type, missing)
		}
		if hint := config.Suggest(missing, choices); strings.HasPrefix(hint, "did you mean") {
			message += "; " + hint
		}
		messages = append(messages, message)
	}
	return messages
}
