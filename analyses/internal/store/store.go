// Package store is the disk cache. An entry that is missing, damaged or
// half written is a miss, and a folder that cannot be written is no error.
package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rogpeppe/go-internal/cache"

	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// A Store is a cache folder. A nil Store holds nothing. It is safe for
// concurrent use, also by several processes.
type Store struct {
	dir     string
	cache   *cache.Cache
	written atomic.Int64
}

// Open returns the store in dir, or nil if there cannot be one.
func Open(dir string) *Store {
	if dir == "" || toolID() == nil || os.MkdirAll(dir, 0o777) != nil {
		return nil
	}
	c, err := cache.Open(dir)
	if err != nil {
		return nil
	}
	return &Store{dir: dir, cache: c}
}

// A Key names an entry.
type Key = cache.ActionID

// NewKey returns the key for a kind of entry and its inputs. The running
// program is always one of those, so no other build reads the entry.
func NewKey(kind string, inputs func(*wire.Codec)) Key {
	return sha256.Sum256(slices.Concat(toolID(), []byte(kind), wire.Encode(inputs)))
}

// Get reads an entry into what code shows its codec, and reports success.
func (s *Store) Get(key Key, code func(*wire.Codec)) bool {
	if s == nil {
		return false
	}
	data, _, err := s.cache.GetBytes(key) // verifies the checksum
	return err == nil && wire.Decode(data, code) == nil
}

// Put stores one entry under each of the keys.
func (s *Store) Put(code func(*wire.Codec), keys ...Key) {
	if s == nil {
		return
	}
	data := wire.Encode(code)
	for _, key := range keys {
		_ = s.cache.PutBytes(key, data) // the next run is merely slower
	}
	s.written.Add(int64(len(data)))
}

// MaxSize is the size in bytes above which the entries used least recently are removed.
const MaxSize = 1 << 30

// Trim bounds the size of the store. Measuring the folder takes a while, so
// it does that only once an hour, or when a sixteenth of the bound has been
// written since the last time.
func (s *Store) Trim() { s.trim(MaxSize) }

const tallyName = "written.txt" // grows by a byte for each tallyUnit bytes written

func (s *Store) trim(limit int64) {
	if s == nil || s.written.Load() == 0 {
		return
	}
	const tallyUnit = 16 << 10
	tally, err := os.OpenFile(filepath.Join(s.dir, tallyName), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return
	}
	defer tally.Close()
	before, err := tally.Stat()
	if err != nil {
		return
	}
	units := s.written.Swap(0)/tallyUnit + 1
	if (before.Size()+units)*tallyUnit < limit/16 && time.Since(before.ModTime()) < time.Hour {
		_, _ = tally.Write(bytes.Repeat([]byte("."), int(units)))
		return
	}
	_ = tally.Truncate(0)
	files, _ := entries(s.dir)
	slices.SortFunc(files, func(a, b entry) int { return b.used.Compare(a.used) })
	var size int64
	for _, f := range files {
		if size += f.size; size > limit {
			_ = os.Remove(f.path)
		}
	}
}

type entry struct {
	path string
	size int64
	used time.Time
}

// entries lists the files in dir that have the names that the cache gives.
func entries(dir string) (files []entry, err error) {
	isHex := func(s string, n int) bool { return len(s) == n && strings.Trim(s, "0123456789abcdef") == "" }
	shards, err := os.ReadDir(dir)
	for _, shard := range shards {
		if !isHex(shard.Name(), 2) {
			continue
		}
		names, _ := os.ReadDir(filepath.Join(dir, shard.Name()))
		for _, name := range names {
			id, _, _ := strings.Cut(name.Name(), "-")
			if info, err := name.Info(); err == nil && isHex(id, 2*sha256.Size) {
				files = append(files, entry{filepath.Join(dir, shard.Name(), name.Name()), info.Size(), info.ModTime()})
			}
		}
	}
	return files, err
}

// Clean removes all entries from the store in dir, and no other file.
func Clean(dir string) error {
	files, err := entries(dir)
	errs := []error{err}
	for _, f := range append(files, entry{path: filepath.Join(dir, tallyName)}) {
		errs = append(errs, os.Remove(f.path))
	}
	return errors.Join(slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, fs.ErrNotExist) })...)
}

// toolID identifies the running program, or is nil if that cannot be read.
// The linker puts a hash of the whole program near its start; without one,
// all of it is hashed.
var toolID = sync.OnceValue(func() []byte {
	f, err := os.Open("/proc/self/exe") // still this program if the file was replaced
	if err != nil {
		path, _ := os.Executable()
		if f, err = os.Open(path); err != nil {
			return nil
		}
	}
	defer f.Close()
	head := make([]byte, 32<<10)
	n, _ := io.ReadFull(f, head)
	h := sha256.New()
	h.Write(head[:n])
	const elfNote, textNote = "\x53\x00\x00\x00\x04\x00\x00\x00Go\x00\x00", "\xff Go build ID: \""
	if !bytes.Contains(head, []byte(elfNote)) && !bytes.Contains(head, []byte(textNote)) {
		if _, err := io.Copy(h, f); err != nil {
			return nil
		}
	}
	return h.Sum(nil)
})
