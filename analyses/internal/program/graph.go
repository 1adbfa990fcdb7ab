package program

import (
	"cmp"
	"context"
	"go/types"

	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
)

func (p *Program) load(ctx context.Context) error {
	if !p.reload {
		return nil
	}
	graph, err := load.Load(ctx, p.Request, p.Files, p.Cache)
	if err == nil {
		p.adopt(graph)
		p.reload = false
	}
	return err
}

// adopt replaces the graph, keeping what is known of packages that stay.
func (p *Program) adopt(graph *load.Graph) {
	old := map[string]*pkg{}
	for _, pk := range p.pkgs {
		old[pk.ID] = pk
	}
	oldFiles, sameEnv := p.files, p.graph != nil && p.graph.Env == graph.Env
	p.graph, p.sizes = graph, types.SizesFor("gc", graph.Env.GOARCH)
	p.pkgs, p.standard, p.deps = nil, map[string]bool{}, map[uint64][]*pkg{}
	p.files, p.users = map[string]*file{}, map[string][]*pkg{}
	for i := range graph.Packages {
		desc := &graph.Packages[i]
		pk := old[desc.ID]
		if sameEnv && pk != nil && pk.Role == desc.Role && pk.Version == desc.Version && pk.Dir == desc.Dir {
			delete(old, desc.ID)
		} else {
			pk = &pkg{pathHash: summary.Hash(0, desc.Path)}
			// A fact may have been wanted of it while it was not a dependency.
			p.result.Dependencies = p.result.Dependencies || desc.Role == load.Dependency && old[desc.ID] != nil
		}
		pk.Package, pk.dirty, pk.errorsStale, pk.imports, pk.importers = desc, true, true, map[string]*pkg{}, nil
		for _, imp := range desc.Imports {
			imported := p.pkgs[imp.Package]
			pk.imports[imp.Path], imported.importers = imported, append(imported.importers, pk)
		}
		for _, f := range desc.Files {
			p.addFile(pk, f, oldFiles)
		}
		p.pkgs = append(p.pkgs, pk)
		p.standard[desc.Path] = desc.Standard
		if bits := summary.PackageBits(desc.Path); !pk.eager() && desc.ID == desc.Path {
			p.deps[bits] = append(p.deps[bits], pk)
		}
	}
	for _, gone := range old {
		p.retire(gone)
	}
}

func (p *Program) addFile(pk *pkg, f load.File, old map[string]*file) {
	path := cmp.Or(f.Compiled, f.Path)
	if pk.Version == "" && f.Path != "" {
		p.users[f.Path] = append(p.users[f.Path], pk)
	}
	switch {
	case p.files[path] != nil:
	case old[path] != nil:
		p.files[path] = old[path]
	case pk.Version != "":
		p.files[path] = newFile(func() source.File { return source.ReadDisk(path) }, false, nil)
	default:
		p.files[path] = newFile(p.reader(path), f.Compiled != "", nil)
	}
}

// retire takes all of a package's units out of the program.
func (p *Program) retire(pk *pkg) {
	if pk.rec == nil {
		return
	}
	for _, f := range pk.rec.files {
		for _, u := range f.units {
			p.remove(u)
		}
	}
	for _, f := range pk.rec.fetched {
		p.result.Dependencies = true
		if f.unit != nil {
			p.remove(f.unit)
		}
	}
	p.result.Declarations = true
}
