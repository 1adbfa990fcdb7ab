package lsp

import (
	"context"
	"maps"
	"reflect"
	"slices"

	"github.com/incranalyze/incranalyze/analyses"
)

// A publication is what the client was last told of a file. It is immutable.
type publication struct {
	uri         string
	text        *text // what the diagnostics' ranges refer to
	findings    []analyses.Finding
	diagnostics []diagnostic
}

// publish sends the diagnostics of each file in which they have changed. Then
// it sends those of the edited documents, changed or not, with the versions
// that were analysed: that tells a client that the answer is complete.
func (a *analyst) publish(ctx context.Context, b batch) {
	old := a.state.shown // only this goroutine replaces it
	shown := make(map[string]publication, len(old))
	for _, p := range a.projects {
		r := renderer{workspace: p.workspace, batch: &b, names: &a.state.names, texts: map[string]*text{}}
		for rest := p.findings; len(rest) > 0; {
			path := rest[0].File
			n := 1
			for n < len(rest) && rest[n].File == path {
				n++
			}
			shown[path] = r.file(path, rest[:n], old[path])
			rest = rest[n:]
		}
	}
	a.state.mu.Lock()
	a.state.shown = shown
	a.state.mu.Unlock()

	send := func(path string) {
		params := publishParams{URI: shown[path].uri, Diagnostics: append([]diagnostic{}, shown[path].diagnostics...)}
		if doc, open := b.documents[path]; open {
			params.URI, params.Version = doc.uri, &doc.version
		} else if params.URI == "" {
			params.URI = old[path].uri
		}
		a.client.notify(ctx, "textDocument/publishDiagnostics", params)
	}
	paths := slices.AppendSeq(slices.Collect(maps.Keys(old)), maps.Keys(shown))
	slices.Sort(paths)
	for _, path := range slices.Compact(paths) {
		_, open := b.documents[path]
		if !(open && b.edited[path]) && !reflect.DeepEqual(old[path].diagnostics, shown[path].diagnostics) {
			send(path)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(b.edited)) {
		if _, open := b.documents[path]; open {
			send(path)
		}
	}
	for _, p := range a.projects {
		a.logErrors(ctx, p)
	}
}

// A renderer turns one workspace's findings into diagnostics.
type renderer struct {
	workspace *analyses.Workspace
	batch     *batch
	names     *names
	texts     map[string]*text // the files read so far
}

// file returns the publication of one file's findings. If neither they nor the
// files that they name have changed, it is the old one: so a keystroke reads
// no file that it did not affect.
func (r *renderer) file(path string, findings []analyses.Finding, old publication) publication {
	touched := func(f analyses.Finding) bool {
		return r.touched(f.File) || slices.ContainsFunc(f.Witness, func(s analyses.Step) bool { return r.touched(s.File) })
	}
	if slices.EqualFunc(findings, old.findings, sameFinding) && !slices.ContainsFunc(findings, touched) {
		return old
	}
	p := publication{uri: r.uri(path), text: r.text(path), findings: slices.Clone(findings)}
	for _, f := range findings {
		d := diagnostic{Range: p.text.span(f.Line, f.Column), Severity: levelWarning, Code: f.Check, Source: name, Message: f.Message}
		if f.Weak {
			d.Severity = levelInfo
		}
		for _, step := range f.Witness {
			d.Related = append(d.Related, related{location{r.uri(step.File), r.text(step.File).span(step.Line, step.Column)}, step.Message})
		}
		p.diagnostics = append(p.diagnostics, d)
	}
	return p
}

func sameFinding(a, b analyses.Finding) bool {
	return a.Position == b.Position && a.Check == b.Check && a.Message == b.Message && a.Weak == b.Weak && slices.Equal(a.Witness, b.Witness)
}

// touched reports whether the batch may have changed a file's text.
func (r *renderer) touched(path string) bool {
	if len(r.batch.onDisk) > 0 {
		for dir := range ancestors(path) {
			if r.batch.onDisk[dir] {
				return true
			}
		}
	}
	return r.batch.edited[path]
}

func (r *renderer) uri(path string) string {
	if doc, open := r.batch.documents[path]; open {
		return doc.uri
	}
	return r.names.uri(path)
}

func (r *renderer) text(path string) *text {
	if doc := r.batch.documents[path]; doc.buffered() {
		return doc.text
	}
	if r.texts[path] == nil {
		data, _ := r.workspace.Source(path) // without the text, span falls back on byte columns
		r.texts[path] = newSavedText(data)
	}
	return r.texts[path]
}
