// Package source is the workspace's view of files: the disk, under an overlay.
package source

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// MaxFileSize is the most bytes that a source file may have.
const MaxFileSize = 64 << 20

// An FS remembers each file as it was first read, until it is told to forget
// it, so all that reads it sees one state. It is safe for concurrent use.
// Paths are absolute and clean.
type FS struct {
	mu      sync.Mutex
	overlay map[string]File
	disk    map[string]File
}

// A File is the contents of a file, or the reason why there are none.
type File struct {
	Data []byte
	Err  error
}

// New returns a view of the disk.
func New() *FS { return &FS{overlay: map[string]File{}, disk: map[string]File{}} }

// Clone returns a view with the same contents, which changes on its own.
func (f *FS) Clone() *FS {
	f.mu.Lock()
	defer f.mu.Unlock()
	return &FS{overlay: maps.Clone(f.overlay), disk: maps.Clone(f.disk)}
}

// Read returns the file at path.
func (f *FS) Read(path string) File {
	if file, ok := f.Known(path); ok {
		return file
	}
	file := ReadDisk(path)
	f.mu.Lock()
	defer f.mu.Unlock()
	if first, ok := f.disk[path]; ok {
		return first
	}
	f.disk[path] = file
	return file
}

// Known returns the file at path, if it is overlaid or has been read.
func (f *FS) Known(path string) (File, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	file, ok := f.overlay[path]
	if !ok {
		file, ok = f.disk[path]
	}
	return file, ok
}

// ReadDisk reads a file without remembering it.
func ReadDisk(path string) File {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return File{Err: err}
	case !info.Mode().IsRegular():
		return File{Err: fmt.Errorf("%s is not a regular file", path)}
	case info.Size() > MaxFileSize:
		return File{Err: tooLarge(path)}
	}
	data, err := os.ReadFile(path)
	return File{data, err}
}

func tooLarge(path string) error {
	return fmt.Errorf("%s was not analysed: it is larger than the limit of %d MiB", filepath.Base(path), MaxFileSize>>20)
}

// Write overlays a file.
func (f *FS) Write(path string, data []byte) {
	if len(data) > MaxFileSize {
		f.set(path, File{Data: data[:MaxFileSize], Err: tooLarge(path)})
	} else {
		f.set(path, File{Data: data})
	}
}

// Remove hides a file.
func (f *FS) Remove(path string) { f.set(path, File{Err: fs.ErrNotExist}) }

func (f *FS) set(path string, file File) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.overlay[path] = file
	delete(f.disk, path)
}

// Forget drops the overlay of a file, and what was read of it.
func (f *FS) Forget(path string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.overlay, path)
	delete(f.disk, path)
}

// ForgetBelow drops what was read from disk below dir, and returns those paths.
func (f *FS) ForgetBelow(dir string) (paths []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for path := range f.disk {
		if Within(dir, path) {
			delete(f.disk, path)
			paths = append(paths, path)
		}
	}
	return paths
}

// Overlay returns the overlaid files. A hidden one has the error fs.ErrNotExist.
func (f *FS) Overlay() map[string]File {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.overlay)
}

// Within reports whether path is dir or lies below it.
func Within(dir, path string) bool {
	rest, ok := strings.CutPrefix(path, strings.TrimSuffix(dir, string(filepath.Separator)))
	return ok && (rest == "" || rest[0] == filepath.Separator)
}

// Sum returns a digest of data, for telling versions of one text apart.
func Sum(data []byte) uint64 {
	sum := sha256.Sum256(data)
	return binary.LittleEndian.Uint64(sum[:])
}

// Unreadable returns why the file cannot be read as Go source, or "".
func (f File) Unreadable() string {
	switch head := f.Data[:min(len(f.Data), 2)]; {
	case f.Err != nil:
		return f.Err.Error()
	case bytes.Equal(head, []byte("\xff\xfe")) || bytes.Equal(head, []byte("\xfe\xff")) || len(head) == 2 && (head[0] == 0) != (head[1] == 0):
		return "the file is encoded in UTF-16, but Go source must be UTF-8; save it as UTF-8"
	}
	return ""
}
