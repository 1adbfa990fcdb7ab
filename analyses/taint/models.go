package taint

import (
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"

	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// kinds is a set of kinds of sink: those that some data can still harm.
type kinds uint8

// In the order of model.SinkKinds.
const (
	commandKind kinds = 1 << iota
	sqlKind
	pathKind
	urlKind
	otherKind

	numKinds       = len(model.SinkKinds)
	allKinds kinds = 1<<numKinds - 1
)

// A behaviour is all that the models say of one function, field or type.
type behaviour struct {
	flows     []transfer
	sinks     []sink
	sanitises kinds
	validates kinds
	validated []model.Place
	carrier   bool
}

// A transfer moves data between the places of a call. With no from, it is a source.
type transfer struct {
	from, to []model.Place
	harms    kinds
}

type sink struct {
	kind kinds
	args []model.Place
	argv []model.Place // at most one
}

func (s sink) equal(other sink) bool {
	return s.kind == other.kind && slices.Equal(s.args, other.args) && slices.Equal(s.argv, other.argv)
}

// models are the built-in models and the user's.
type models struct {
	model.Table[behaviour]
	// active holds the kinds that have a sink. The others need no facts.
	active kinds
	// libraries holds the packages that the built-in models describe in full.
	libraries model.Table[struct{}]
	// sinkMethods lists the methods that are sinks, by their bare names.
	sinkMethods map[string][]model.Name
	// sinkForms lists the different sinks of the functions that are no methods.
	sinkForms []sink
}

//go:embed models/*.toml
var modelFiles embed.FS

var builtinModels = sync.OnceValues(func() ([]config.TaintSection, error) {
	files, err := fs.Glob(modelFiles, "models/*.toml")
	if err != nil {
		return nil, err
	}
	var sections []config.TaintSection
	for _, file := range files {
		var m config.TaintModels
		if _, err := toml.DecodeFS(modelFiles, file, &m); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		sections = append(sections, m.Taint)
	}
	return sections, nil
})

func loadModels(user config.TaintSection) (*models, error) {
	builtin, err := builtinModels()
	if err != nil {
		return nil, err
	}
	l := loader{models: &models{sinkMethods: map[string][]model.Name{}}, builtin: true}
	for _, section := range builtin {
		l.add(section)
	}
	l.builtin = false
	l.add(user)
	return l.models, l.err
}

// A loader fills in models, and keeps the first error. A configuration that
// was read from a file has none; one that a program built may.
type loader struct {
	*models
	builtin bool
	err     error
}

func (l *loader) add(t config.TaintSection) {
	for _, s := range t.Sources {
		l.addFlow(s.Names, nil, s.To, s.Safe)
	}
	for _, p := range t.Propagators {
		l.addFlow(p.Names, p.From, p.To, p.Safe)
	}
	for _, s := range t.Sinks {
		k := sink{kind: l.kinds([]string{s.Kind}, 0), args: l.places(s.Args)}
		if s.Argv != "" {
			k.argv = l.places([]string{s.Argv})
		}
		l.active |= k.kind
		l.each(s.Names, func(name model.Name, b *behaviour) {
			b.sinks = append(b.sinks, k)
			if name.Type != "" {
				l.sinkMethods[name.Member] = append(l.sinkMethods[name.Member], name)
			} else if !slices.ContainsFunc(l.sinkForms, k.equal) {
				l.sinkForms = append(l.sinkForms, k)
			}
		})
	}
	for _, s := range t.Sanitisers {
		l.each(s.Names, func(_ model.Name, b *behaviour) { b.sanitises |= l.kinds(s.Kinds, allKinds) })
	}
	for _, v := range t.Validators {
		l.each(v.Names, func(_ model.Name, b *behaviour) {
			b.validates |= l.kinds(v.Kinds, allKinds)
			b.validated = append(b.validated, l.places(v.Args)...)
		})
	}
	l.each(t.Carriers, func(_ model.Name, b *behaviour) { b.carrier = true })
}

func (l *loader) addFlow(names, from, to, safe []string) {
	f := transfer{from: l.places(from), to: l.places(to), harms: allKinds &^ l.kinds(safe, 0)}
	if len(f.to) == 0 {
		f.to = []model.Place{{Role: model.Result}}
	}
	l.each(names, func(_ model.Name, b *behaviour) { b.flows = append(b.flows, f) })
}

func (l *loader) each(patterns []string, set func(model.Name, *behaviour)) {
	for _, pattern := range patterns {
		names, err := model.ParseAll(pattern)
		l.fail(err)
		for _, name := range names {
			set(name, l.At(name))
			if l.builtin {
				l.libraries.At(model.Name{Package: name.Package})
			}
		}
	}
}

func (l *loader) places(texts []string) (places []model.Place) {
	for _, text := range texts {
		p, err := model.ParsePlace(text)
		l.fail(err)
		places = append(places, p)
	}
	return places
}

func (l *loader) kinds(names []string, byDefault kinds) (set kinds) {
	if len(names) == 0 {
		return byDefault
	}
	for _, name := range names {
		if i := slices.Index(model.SinkKinds[:], strings.TrimSpace(name)); i >= 0 {
			set |= 1 << i
		} else {
			l.fail(fmt.Errorf("unknown kind of sink %q", name))
		}
	}
	return set
}

func (l *loader) fail(err error) {
	if l.err == nil && err != nil {
		l.err = fmt.Errorf("taint models: %w", err)
	}
}
