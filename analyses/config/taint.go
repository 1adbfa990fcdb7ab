package config

import (
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// TaintModels describe libraries to the taint check. They add to the built-in
// models, which have the same form; docs/models.md is the reference.
//
// A name is written "os.Open" or "(*database/sql.DB).Query", and may list
// alternatives in braces. A place is "arg0", "arg1...", "receiver", "result",
// "arg0.Field" or "context[arg0]". A kind is "sql", "command", "path", "url"
// or "other".
type TaintModels struct {
	Taint TaintSection `toml:"taint"`
}

// A TaintSection is the table [taint].
type TaintSection struct {
	Sources     []TaintSource     `toml:"source"`
	Sinks       []TaintSink       `toml:"sink"`
	Sanitisers  []TaintSanitiser  `toml:"sanitiser"`
	Validators  []TaintValidator  `toml:"validator"`
	Propagators []TaintPropagator `toml:"propagator"`
	// Carriers names types that hold request data as a whole, as a
	// bytes.Buffer does, rather than in each field on its own.
	Carriers []string `toml:"carriers"`
}

// A TaintSource names functions, methods or fields that give request data.
type TaintSource struct {
	Names []string `toml:"names"`
	// To lists the places that receive the data; by default the results.
	To []string `toml:"to"`
	// Safe lists the kinds of sink that the data cannot harm.
	Safe []string `toml:"safe"`
}

// A TaintSink names functions or methods that must not be given request data.
type TaintSink struct {
	Names []string `toml:"names"`
	Kind  string   `toml:"kind"`
	// Args lists the places at risk; by default the first string parameter.
	Args []string `toml:"args"`
	// Argv, for a sink that starts a program, is the place of the program's
	// arguments. They are at risk only where a shell or interpreter runs them.
	Argv string `toml:"argv"`
}

// A TaintSanitiser names functions or methods whose results are safe, or
// fields of a carrier in which anything is safe.
type TaintSanitiser struct {
	Names []string `toml:"names"`
	// Kinds lists the kinds of sink that it holds for; by default all.
	Kinds []string `toml:"kinds"`
}

// A TaintValidator names functions or methods whose arguments are safe where
// the last result was true, a nil error, or else not nil.
type TaintValidator struct {
	Names []string `toml:"names"`
	// Kinds lists the kinds of sink that it holds for; by default all.
	Kinds []string `toml:"kinds"`
	// Args lists the places that it tests; by default the first string parameter.
	Args []string `toml:"args"`
}

// A TaintPropagator says how data moves through functions or methods, in place
// of what their code or the default for libraries would say.
type TaintPropagator struct {
	Names []string `toml:"names"`
	From  []string `toml:"from"`
	// To lists the places that receive the data; by default the results.
	To []string `toml:"to"`
	// Safe lists the kinds of sink that the data can no longer harm.
	Safe []string `toml:"safe"`
}

func (m *TaintModels) validate(bad reporter) {
	t := m.Taint
	for i, s := range t.Sources {
		e := modelEntry(bad, "taint.source", i, s.Names)
		e.places("to", s.To, model.Result)
		e.kinds("safe", s.Safe)
	}
	for i, s := range t.Sinks {
		e := modelEntry(bad, "taint.sink", i, s.Names)
		e.kind(member(e.key, "kind"), s.Kind)
		e.places("args", s.Args)
		if s.Argv != "" {
			e.places("argv", []string{s.Argv})
		}
	}
	for i, s := range t.Sanitisers {
		modelEntry(bad, "taint.sanitiser", i, s.Names).kinds("kinds", s.Kinds)
	}
	for i, v := range t.Validators {
		e := modelEntry(bad, "taint.validator", i, v.Names)
		e.kinds("kinds", v.Kinds)
		e.places("args", v.Args)
	}
	for i, p := range t.Propagators {
		e := modelEntry(bad, "taint.propagator", i, p.Names)
		if len(p.From) == 0 {
			bad(member(e.key, "from"), `taint.propagator needs the places that the data comes from, such as from = ["arg0"]`)
		}
		e.places("from", p.From, model.Context)
		e.places("to", p.To, model.Result, model.Context)
		e.kinds("safe", p.Safe)
	}
	validateTaintNames(bad, "taint.carriers", t.Carriers)
}

// A taintEntry is one table of a list of models, being validated.
type taintEntry struct {
	bad reporter
	key string
}

func modelEntry(bad reporter, list string, i int, names []string) taintEntry {
	e := taintEntry{bad, element(list, i)}
	if len(names) == 0 {
		bad(member(e.key, "names"), `%s needs names, such as names = ["example.com/app/db.Run"]`, list)
	}
	validateTaintNames(bad, member(e.key, "names"), names)
	return e
}

func validateTaintNames(bad reporter, key string, names []string) {
	for i, name := range names {
		if _, err := model.ParseAll(name); err != nil {
			bad(element(key, i), "%v", err)
		}
	}
}

// places checks a list that may hold arguments, the receiver, and the other roles given.
func (e taintEntry) places(name string, list []string, roles ...model.Role) {
	for i, text := range list {
		key := element(member(e.key, name), i)
		if p, err := model.ParsePlace(text); err != nil {
			e.bad(key, "%v", err)
		} else if p.Role > model.Receiver && !slices.Contains(roles, p.Role) {
			e.bad(key, "%q cannot stand in %s", text, shortKey(key))
		}
	}
}

func (e taintEntry) kinds(name string, list []string) {
	for i, kind := range list {
		e.kind(element(member(e.key, name), i), kind)
	}
}

func (e taintEntry) kind(key, kind string) {
	if kind = strings.TrimSpace(kind); kind == "" {
		e.bad(key, "%s needs a kind: one of %s", shortKey(e.key), strings.Join(model.SinkKinds[:], ", "))
	} else if !slices.Contains(model.SinkKinds[:], kind) {
		e.bad(key, "unknown kind of sink %q; %s", kind, Suggest(kind, model.SinkKinds[:]))
	}
}
