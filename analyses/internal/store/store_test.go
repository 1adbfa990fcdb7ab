package store

import (
	"bytes"
	"os"
	"testing"
	"time"

	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

func TestTrimKeepsTheEntriesUsedLast(t *testing.T) {
	s := Open(t.TempDir())
	key := func(i int) Key { return NewKey("test", func(c *wire.Codec) { wire.Int(c, &i) }) }
	const count, size, limit = 10, 100 << 10, 350 << 10
	for i := range count {
		data := bytes.Repeat([]byte{byte(i)}, size)
		s.Put(func(c *wire.Codec) { c.Bytes(&data) }, key(i))
		files, _ := entries(s.dir)
		for _, f := range files { // an hour passes
			earlier := f.used.Add(-time.Hour)
			if err := os.Chtimes(f.path, earlier, earlier); err != nil {
				t.Fatal(err)
			}
		}
	}
	s.trim(limit)
	for i := range count {
		var data []byte
		if kept := s.Get(key(i), func(c *wire.Codec) { c.Bytes(&data) }); kept != (i >= count-3) {
			t.Errorf("entry %d: kept = %t", i, kept)
		}
	}
}
