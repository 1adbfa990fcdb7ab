package config

import (
	"go/token"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// LeakModels describe libraries to the leak check. They add to the built-in ones.
type LeakModels struct {
	Leak Leak `toml:"leak"`
}

// Leak is the [leak] table. Functions, methods and types are named as in
// "os.Open", "(*database/sql.DB).Query" and "os.File".
type Leak struct {
	Resources []Resource `toml:"resource"`
	// Keep lists functions that take over any resource that they are given.
	Keep []string `toml:"keep"`
	// Borrow lists functions that only use the resources that they are given.
	Borrow []string `toml:"borrow"`
}

// A Resource is a kind of value that must be released.
type Resource struct {
	// Name is what findings call it, such as "file".
	Name string `toml:"name"`
	// Types lists its named types. A resource of a function type is released
	// by calling it.
	Types []string `toml:"types"`
	// Acquire lists the functions that return a new one, in each result of
	// one of its types.
	Acquire []string `toml:"acquire"`
	// Release lists the functions that release their receiver or argument.
	Release []string `toml:"release"`
	// Drain lists methods that have released their receiver when they return false.
	Drain []string `toml:"drain"`
	// Field names the field that is closed in place of the value, such as "Body".
	Field string `toml:"field"`
}

func (m *LeakModels) validate(bad reporter) {
	names := func(key string, list []string) {
		for i, text := range list {
			if _, err := model.Parse(text); err != nil {
				bad(element(key, i), "%v", err)
			}
		}
	}
	names("leak.keep", m.Leak.Keep)
	names("leak.borrow", m.Leak.Borrow)
	for i, r := range m.Leak.Resources {
		key := element("leak.resource", i)
		switch field := strings.TrimSpace(r.Field); {
		case strings.TrimSpace(r.Name) == "":
			bad(key+".name", `a resource needs a name for findings to call it by, such as name = "lease"`)
		case len(r.Types) == 0:
			bad(key+".types", `resource %q needs its types, such as types = ["example.com/pool.Lease"]`, r.Name)
		case len(r.Acquire) == 0:
			bad(key+".acquire", "resource %q needs the functions that acquire it", r.Name)
		case field != "" && !token.IsIdentifier(field):
			bad(key+".field", `%q is not the name of a field, such as "Body"`, r.Field)
		}
		for j, text := range r.Types {
			if n, err := model.Parse(text); err != nil || n.Type != "" {
				bad(element(key+".types", j), `%q is not the name of a type, such as "database/sql.Rows"`, text)
			}
		}
		names(key+".acquire", r.Acquire)
		names(key+".release", r.Release)
		names(key+".drain", r.Drain)
	}
}
