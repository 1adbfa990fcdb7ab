package load

import (
	"cmp"
	"context"
	"fmt"
	"go/build"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/incranalyze/incranalyze/analyses/internal/skim"
	"github.com/incranalyze/incranalyze/analyses/internal/source"
)

// ask gets the graph from the go command.
func ask(ctx context.Context, r Request, files *source.FS) (*Graph, error) {
	env, err := r.goEnv(ctx)
	if err != nil {
		return nil, err
	}
	l, err := newLister(ctx, r, env, files)
	if err != nil {
		return nil, err
	}
	defer l.close()
	const mode = packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps | packages.NeedModule
	roots, err := l.list(mode, r.Patterns)
	hasFiles := func(p *packages.Package) bool { return len(p.GoFiles) > 0 }
	if ctx.Err() == nil && env.GOMOD == os.DevNull && (env.GOWORK == "" || env.GOWORK == "off") &&
		findUpward(r.Dir, "go.mod", files) == "" && !slices.ContainsFunc(roots, hasFiles) {
		return nil, fmt.Errorf("%s is in no Go module: there is no go.mod in it or above it; change to a module's folder, or run \"go mod init\"", r.Dir)
	}
	if err != nil {
		return nil, err
	}
	b := newBuilder(env, r, files, roots)
	if b.needsCgo() { // only then is it worth the time that running cgo takes
		if roots, err = l.list(mode|packages.NeedCompiledGoFiles, r.Patterns); err != nil {
			return nil, err
		}
		b = newBuilder(env, r, files, roots)
	}
	return b.Graph, nil
}

func newBuilder(env Env, r Request, files *source.FS, roots []*packages.Package) *builder {
	b := &builder{Graph: &Graph{Env: env}, request: r, files: files, index: map[*packages.Package]int{}}
	b.add(roots)
	b.checkPatterns(roots)
	b.shareFiles()
	return b
}

type builder struct {
	*Graph
	request Request
	files   *source.FS
	index   map[*packages.Package]int
}

func (b *builder) add(roots []*packages.Package) {
	// The main package that go test generates is no code of the user's.
	roots = slices.DeleteFunc(slices.Clone(roots), func(p *packages.Package) bool {
		return p.Name == "main" && strings.HasSuffix(p.ID, ".test") && b.request.Tests
	})
	slices.SortFunc(roots, func(p, q *packages.Package) int { return strings.Compare(p.ID, q.ID) })
	named := map[string]bool{}
	for _, p := range roots {
		named[p.PkgPath] = true
	}
	modules := map[string]bool{}
	if mod := findUpward(b.request.Dir, "go.mod", b.files); mod != "" {
		modules[filepath.Dir(mod)] = true
	}
	for p := range packages.Postorder(roots) {
		b.addErrors(p)
		if len(p.GoFiles) == 0 && p.PkgPath != "unsafe" {
			continue
		}
		out := b.describe(p)
		if named[p.PkgPath] && p.PkgPath != "unsafe" {
			out.Role, out.Version = Checked, ""
		}
		if out.Role != Dependency && p.Module != nil && p.Module.Dir != "" {
			modules[p.Module.Dir] = true
		}
		if out.Role != Dependency && len(p.CompiledGoFiles) > 0 {
			b.addCompiled(&out, p)
		}
		b.index[p] = len(b.Packages)
		b.Packages = append(b.Packages, out)
	}
	b.Roots = slices.Sorted(maps.Keys(modules))
}

func (b *builder) describe(p *packages.Package) Package {
	out := Package{ID: p.ID, Path: p.PkgPath, Name: cmp.Or(p.Name, filepath.Base(p.PkgPath)), Dir: p.Dir}
	out.Partial = slices.ContainsFunc(p.IgnoredFiles, func(path string) bool {
		return strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go")
	})
	for _, path := range slices.Compact(slices.Sorted(slices.Values(p.GoFiles))) {
		out.Files = append(out.Files, File{Path: path})
	}
	for _, path := range slices.Sorted(maps.Keys(p.Imports)) {
		if i, ok := b.index[p.Imports[path]]; ok {
			out.Imports = append(out.Imports, Import{path, i})
		}
	}
	switch m := p.Module; {
	case source.Within(filepath.Join(b.Env.GOROOT, "src"), p.Dir):
		if out.Standard = true; !strings.Contains(b.Env.GOVERSION, "devel") {
			out.Version = b.Env.GOVERSION
		}
	case m == nil:
		out.Role = Context
	default:
		if m.GoVersion != "" {
			out.GoVersion = "go" + m.GoVersion
		}
		actual := cmp.Or(m.Replace, m)
		if source.Within(b.Env.GOMODCACHE, p.Dir) && actual.Version != "" {
			out.Version = actual.Path + "@" + actual.Version
		} else if m.Main || actual.Version == "" && m.Dir != "" && source.Within(m.Dir, p.Dir) {
			out.Role = Context // anything else is vendored
		}
	}
	return out
}

var (
	errorPosition = regexp.MustCompile(`^(.+?):(\d+)(?::(\d+))?$`)
	strayTest     = regexp.MustCompile(`found packages .* and \S+ \([^()]*_test\.go\)`)
)

func (b *builder) addErrors(p *packages.Package) {
	for _, e := range p.Errors {
		out := Error{Message: strings.Join(strings.Fields(e.Msg), " ")}
		if m := errorPosition.FindStringSubmatch(e.Pos); m != nil {
			if out.File = m[1]; !filepath.IsAbs(out.File) {
				out.File = filepath.Join(b.request.Dir, out.File)
			}
			out.Line, _ = strconv.Atoi(m[2])
			out.Column, _ = strconv.Atoi(m[3])
			if b.files.Read(out.File).Err != nil {
				continue // a copy in the overlay's folder; its syntax is checked later
			}
		} else if !strings.Contains(out.Message, p.ID) {
			out.Message = p.ID + ": " + out.Message
		}
		// The go command reads test files even if they were not asked for.
		if !b.request.Tests && (strings.HasSuffix(out.File, "_test.go") || strayTest.MatchString(out.Message)) {
			continue
		}
		if strings.Contains(out.Message, "NUL in input") || strings.Contains(out.Message, "illegal UTF-8") {
			b.explainEncoding(p.Dir, &out)
		}
		b.Errors = append(b.Errors, out)
	}
}

// explainEncoding rewords the go command's error for a file in UTF-16.
func (b *builder) explainEncoding(dir string, e *Error) {
	for _, name := range listDir(dir, b.files.Overlay()) {
		path := filepath.Join(dir, name)
		if filepath.Ext(name) != ".go" || e.File != path && !strings.Contains(e.Message, name) {
			continue
		}
		if why := b.files.Read(path).Unreadable(); why != "" {
			*e = Error{path, 1, 1, why}
		}
	}
}

// checkPatterns reports the patterns that match nothing, of which the go
// command only warns.
func (b *builder) checkPatterns(roots []*packages.Package) {
	for _, pattern := range b.request.Patterns {
		prefix, _, wild := strings.Cut(pattern, "...")
		matches := func(p *packages.Package) bool { return strings.HasPrefix(p.PkgPath+"/", prefix) }
		if build.IsLocalImport(prefix) || filepath.IsAbs(prefix) {
			// The mark keeps a final slash, and makes "x" differ from "x/".
			if prefix += "*"; !filepath.IsAbs(prefix) {
				prefix = filepath.Join(b.request.Dir, prefix)
			}
			prefix = strings.TrimSuffix(filepath.Clean(prefix), "*")
			matches = func(p *packages.Package) bool {
				return p.Dir == "" || strings.HasPrefix(p.Dir+string(filepath.Separator), prefix)
			}
		}
		if len(roots) == 0 || wild && !slices.ContainsFunc(roots, matches) {
			b.Errors = append(b.Errors, Error{Message: fmt.Sprintf("the pattern %q matches no packages; check its spelling, the working directory and the build tags", pattern)})
		}
	}
}

func (b *builder) usesCgo(f File) bool {
	imports := skim.ReadPreamble(b.files.Read(f.Path).Data).Imports
	return slices.ContainsFunc(imports, func(s skim.ImportSpec) bool { return s.Path == "C" })
}

// needsCgo reports whether any of the user's files imports "C".
func (b *builder) needsCgo() bool {
	return slices.ContainsFunc(b.Packages, func(p Package) bool {
		return p.Role != Dependency && slices.ContainsFunc(p.Files, b.usesCgo)
	})
}

var cgoOrigin = regexp.MustCompile(`(?m)^//line .*:1:1$`)

// addCompiled puts the output of cgo in place of the files that import "C".
func (b *builder) addCompiled(p *Package, listed *packages.Package) {
	var sources []int
	for i, f := range p.Files {
		if b.usesCgo(f) {
			sources = append(sources, i)
		}
	}
	for _, path := range listed.CompiledGoFiles {
		if slices.Contains(listed.GoFiles, path) {
			continue
		}
		// The output for a file starts with a line directive. It is matched
		// by its order, since an overlay changes the name in the directive.
		if data := b.files.Read(path).Data; len(sources) > 0 && cgoOrigin.Match(data[:min(len(data), 4096)]) {
			p.Files[sources[0]].Compiled, sources = path, sources[1:]
		} else {
			p.Files = append(p.Files, File{Compiled: path})
		}
	}
}

// shareFiles gives each file to one variant of its package: the plain one, if
// that has it.
func (b *builder) shareFiles() {
	type name struct{ pkg, file string }
	taken := map[name]bool{}
	for _, plain := range []bool{true, false} {
		for _, p := range b.Packages {
			if plain != (p.ID == p.Path) {
				continue
			}
			for i, f := range p.Files {
				n := name{p.Path, f.Path}
				p.Files[i].Borrowed = taken[n] || f.Path == ""
				taken[n] = true
			}
		}
	}
}
