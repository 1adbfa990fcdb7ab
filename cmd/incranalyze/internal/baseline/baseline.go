// Package baseline keeps a list of accepted findings, so that a project can
// fail on new ones before it has fixed the old.
package baseline

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/incranalyze/incranalyze/analyses"
)

// version is the version of the file's format.
const version = 1

// An Entry is an accepted finding. Only its fingerprint is matched. It has no
// line, so that the file does not change when code moves.
type Entry struct {
	Fingerprint string `json:"fingerprint"`
	Check       string `json:"check"`
	// File is absolute in memory; on disk it counts from the baseline's folder.
	File     string `json:"file"`
	Function string `json:"function"`
	Message  string `json:"message"`
	Weak     bool   `json:"weak,omitempty"`
}

type document struct {
	Version  int     `json:"version"`
	Findings []Entry `json:"findings"`
}

// EntryOf returns the entry that accepts f.
func EntryOf(f analyses.Finding) Entry {
	return Entry{f.Fingerprint, f.Check, f.File, f.Function, f.Message, f.Weak}
}

// Filter returns the findings that no entry accepts, and the entries that
// accept no finding. An entry accepts at most one.
func Filter[F any](entries []Entry, findings []F, fingerprint func(F) string) (rest []F, unused []Entry) {
	left := map[string]int{}
	for _, e := range entries {
		left[e.Fingerprint]++
	}
	for _, f := range findings {
		if key := fingerprint(f); left[key] > 0 {
			left[key]--
		} else {
			rest = append(rest, f)
		}
	}
	for _, e := range entries {
		if left[e.Fingerprint] > 0 {
			left[e.Fingerprint]--
			unused = append(unused, e)
		}
	}
	return rest, unused
}

// Read reads the baseline at path, which is absolute. Its error is an [analyses.Error].
func Read(path string) ([]Entry, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault(path, 0, "no such baseline; create it with check -write-baseline")
	} else if err != nil {
		return nil, fault(path, 0, "cannot read the baseline: %v", cause(err))
	}
	return parse(path, data)
}

func parse(path string, data []byte) ([]Entry, error) {
	const cure = "write it again with check -write-baseline"
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		return nil, fault(path, 0, "the baseline is in UTF-16; save it as UTF-8")
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	lineAt := func(offset int64) int { return 1 + bytes.Count(data[:max(0, offset-1)], []byte("\n")) }

	var doc document
	err := json.Unmarshal(data, &doc)
	if doc.Version > version {
		return nil, newerError{fault(path, 0, "the baseline has format version %d, and this incranalyze reads version %d; upgrade incranalyze", doc.Version, version)}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fault(path, lineAt(syntax.Offset), "the baseline is not valid JSON (%v); %s", err, cure)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fault(path, lineAt(wrong.Offset), "not a baseline: unexpected %s; %s", wrong.Value, cure)
	}
	if err != nil || doc.Version != version || doc.Findings == nil {
		return nil, fault(path, 0, `not a baseline: it needs "version": %d and "findings"; %s`, version, cure)
	}
	for i := range doc.Findings {
		e := &doc.Findings[i]
		if e.Fingerprint == "" {
			return nil, fault(path, 0, "entry %d of the baseline has no fingerprint; %s", i+1, cure)
		}
		if e.File = filepath.FromSlash(e.File); !filepath.IsAbs(e.File) {
			e.File = filepath.Join(filepath.Dir(path), e.File)
		}
	}
	return doc.Findings, nil
}

// A newerError refuses a baseline of a later format.
type newerError struct{ error }

func (e newerError) Unwrap() error { return e.error }

// Previous returns the entries of the baseline that a Write to path would
// replace. It fails if the file is something else, which must not be lost. A
// damaged baseline, such as one with a merge conflict, has no entries.
func Previous(path string) ([]Entry, error) {
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return nil, fault(path, 0, "cannot write the baseline: its folder does not exist")
	}
	if info, err := os.Stat(path); err != nil {
		return nil, nil
	} else if !info.Mode().IsRegular() {
		return nil, fault(path, 0, "cannot write the baseline: not a regular file")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fault(path, 0, "cannot read the baseline: %v", cause(err))
	}
	entries, err := parse(path, data)
	if _, newer := errors.AsType[newerError](err); newer || err == nil {
		return entries, err
	}
	text := bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	if len(text) == 0 || text[0] == '{' && bytes.Contains(text, []byte(`"findings"`)) {
		return nil, nil
	}
	return nil, fault(path, 0, "the file exists and is not a baseline; delete it or choose another name")
}

// Write replaces the baseline at path, which is absolute, in one step.
func Write(path string, entries []Entry) error {
	doc := document{version, append([]Entry{}, entries...)}
	for i := range doc.Findings {
		e := &doc.Findings[i]
		if rel, err := filepath.Rel(filepath.Dir(path), e.File); err == nil {
			e.File = filepath.ToSlash(rel)
		}
	}
	slices.SortStableFunc(doc.Findings, func(a, b Entry) int { return cmp.Compare(a.Fingerprint, b.Fingerprint) })
	var data bytes.Buffer
	enc := json.NewEncoder(&data)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	err := enc.Encode(doc)
	if err == nil {
		err = replaceFile(path, data.Bytes())
	}
	if err != nil {
		return fault(path, 0, "cannot write the baseline: %v", cause(err))
	}
	return nil
}

// replaceFile keeps the mode of the file, and any link that leads to it.
func replaceFile(path string, data []byte) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := fs.FileMode(0o644)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".baseline-*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err := cmp.Or(err, f.Chmod(mode), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

func fault(path string, line int, format string, args ...any) error {
	return analyses.Error{Position: analyses.Position{File: path, Line: line}, Message: fmt.Sprintf(format, args...)}
}

// cause drops the path from an error whose position gives it.
func cause(err error) error { return cmp.Or(errors.Unwrap(err), err) }
