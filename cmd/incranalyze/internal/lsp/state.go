package lsp

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"
)

// A document is a file that is open in the editor.
type document struct {
	uri     string // as the client spells it
	version int
	// text is nil once a change was lost, until the client sends all of it again.
	text *text
	// source is set for a Go file of the user's own. Other files, such as
	// go.mod, count only as saved: half-typed, they would break every package.
	source bool
}

// buffered reports whether the document's text stands in for the file on disk.
func (d document) buffered() bool { return d.source && d.text != nil }

// A batch is the editor's state at one moment, and what has changed since the
// batch before.
type batch struct {
	settings  settings
	folders   []string
	visited   []string // modules in which a file has been opened
	documents map[string]document
	watching  bool // the client reports changes on disk in its folders

	edited map[string]bool // documents that were opened, changed or closed
	onDisk map[string]bool // files and folders that changed on disk
	replan bool            // the settings, folders or visited modules changed
}

// state is what the server and the analyst share. Changes pile up in it while
// the analyst is busy.
type state struct {
	names   names
	changed chan struct{} // has a value if there is a batch to take

	mu    sync.Mutex
	next  batch
	shown map[string]publication // by path; only files that have diagnostics
}

func newState() *state {
	return &state{
		changed: make(chan struct{}, 1),
		next:    batch{documents: map[string]document{}, edited: map[string]bool{}, onDisk: map[string]bool{}},
		shown:   map[string]publication{},
	}
}

// update changes the next batch, and wakes the analyst.
func (s *state) update(change func(*batch)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.next)
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// take returns the next batch, and starts another.
func (s *state) take() batch {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.next
	b.folders, b.visited, b.documents = slices.Clone(b.folders), slices.Clone(b.visited), maps.Clone(b.documents)
	s.next.edited, s.next.onDisk, s.next.replan = map[string]bool{}, map[string]bool{}, false
	return b
}

func (s *state) open(p documentParams) error {
	path := s.names.file(p.TextDocument.URI)
	if path == "" {
		return nil // a buffer without a file is in no package
	}
	module := findUp(filepath.Dir(path), "go.mod")
	doc := document{
		uri:     p.TextDocument.URI,
		version: p.TextDocument.Version,
		text:    newText([]byte(p.TextDocument.Text)),
		source:  filepath.Ext(path) == ".go" && !inModuleCache(path) && (module == "" || !isLibrary(module)),
	}
	s.update(func(b *batch) {
		b.documents[path], b.edited[path] = doc, true
		b.visit(path, module)
	})
	return nil
}

// visit adds the module of a document, which may have none, to those analysed.
func (b *batch) visit(path, module string) {
	if b.documents[path].source && module != "" && !slices.Contains(b.visited, module) {
		b.visited, b.replan = append(b.visited, module), true
	}
}

func (s *state) change(p documentParams) (err error) {
	path := s.names.file(p.TextDocument.URI)
	if path == "" {
		return nil
	}
	s.update(func(b *batch) {
		doc, ok := b.documents[path]
		if !ok {
			err = fmt.Errorf("%s is not open", p.TextDocument.URI)
			return
		}
		for _, change := range p.ContentChanges {
			if doc.text == nil && change.Range != nil {
				continue
			}
			if doc.text, err = doc.text.apply(change); err != nil {
				err = fmt.Errorf("%w; using the saved version of %s until it is opened again", err, doc.uri)
			}
		}
		doc.version = p.TextDocument.Version
		b.documents[path], b.edited[path] = doc, true
	})
	return err
}

// lose forgets the text of a document, because later changes would not fit it.
func (s *state) lose(uri string) {
	path := s.names.file(uri)
	s.update(func(b *batch) {
		if doc, ok := b.documents[path]; ok {
			doc.text = nil
			b.documents[path], b.edited[path] = doc, true
		}
	})
}

func (s *state) close(p documentParams) error {
	if path := s.names.file(p.TextDocument.URI); path != "" {
		s.update(func(b *batch) {
			delete(b.documents, path)
			b.edited[path] = true
		})
	}
	return nil
}

func (s *state) save(p documentParams) error {
	if path := s.names.file(p.TextDocument.URI); path != "" {
		module := findUp(filepath.Dir(path), "go.mod") // it may have had none when it was opened
		s.update(func(b *batch) {
			b.onDisk[path] = true
			b.visit(path, module)
		})
	}
	return nil
}

func (s *state) changeFiles(p watchedFilesParams) error {
	paths := make([]string, len(p.Changes))
	for i, file := range p.Changes {
		paths[i] = s.names.file(file.URI)
	}
	s.touch(paths...)
	return nil
}

// touch records that files or folders have changed on disk.
func (s *state) touch(paths ...string) {
	s.update(func(b *batch) {
		for _, path := range paths {
			if path != "" && !slices.ContainsFunc(slices.Collect(ancestors(path)), isGitDir) {
				b.onDisk[path] = true
			}
		}
	})
}

func isGitDir(path string) bool { return filepath.Base(path) == ".git" }

func (s *state) changeFolders(p foldersParams) error {
	s.update(func(b *batch) {
		for _, removed := range p.Event.Removed {
			folder := s.names.folder(removed.URI)
			b.folders = slices.DeleteFunc(b.folders, func(f string) bool { return f == folder })
			b.visited = slices.DeleteFunc(b.visited, func(module string) bool {
				return (within(module, folder) || within(folder, module)) && !within(module, b.folders...)
			})
		}
		for _, added := range p.Event.Added {
			if folder := s.names.folder(added.URI); folder != "" && !slices.Contains(b.folders, folder) {
				b.folders = append(b.folders, folder)
			}
		}
		b.replan = true
	})
	return nil
}

// configure sets the settings.
func (s *state) configure(to settings) {
	s.update(func(b *batch) { b.settings, b.replan = to, true })
}
