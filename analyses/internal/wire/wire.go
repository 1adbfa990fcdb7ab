// Package wire is the binary encoding of what the cache and go vet's facts
// store. It is canonical, unlike gob, and reads a million values in a few
// milliseconds. One function describes a value for both directions.
package wire

import (
	"encoding/binary"
	"errors"
	"strings"
)

// A Codec either writes the values that it is shown, or fills them in.
type Codec struct {
	reading bool
	data    []byte // written so far, or still to read
	failed  bool

	indices map[string]int  // of the strings written
	strings []string        // read
	arena   strings.Builder // holds the bytes of those, a chunk at a time
}

// Encode returns the encoding of what code shows its codec.
func Encode(code func(*Codec)) []byte {
	c := &Codec{indices: map[string]int{}}
	code(c)
	return c.data
}

// Decode fills in what code shows its codec. The result shares no memory with data.
func Decode(data []byte, code func(*Codec)) error {
	c := &Codec{reading: true, data: data}
	code(c)
	if c.failed || len(c.data) > 0 {
		return errors.New("damaged data")
	}
	return nil
}

// Reading reports whether c fills values in.
func (c *Codec) Reading() bool { return c.reading }

// Fail marks the data as damaged.
func (c *Codec) Fail() { c.failed, c.data = true, nil }

// Hash codes a number whose bits are all significant.
func (c *Codec) Hash(v *uint64) {
	switch {
	case !c.reading:
		c.data = binary.LittleEndian.AppendUint64(c.data, *v)
	case len(c.data) < 8:
		c.Fail()
	default:
		*v, c.data = binary.LittleEndian.Uint64(c.data), c.data[8:]
	}
}

// Int codes a number that is usually small and not negative.
func Int[T ~int | ~int32 | ~uint32 | ~uint8](c *Codec, v *T) {
	switch {
	case !c.reading:
		c.data = binary.AppendUvarint(c.data, uint64(*v))
	case len(c.data) > 0 && c.data[0] < 0x80:
		*v, c.data = T(c.data[0]), c.data[1:]
	default:
		x, n := binary.Uvarint(c.data)
		if n <= 0 {
			c.Fail()
			return
		}
		*v, c.data = T(x), c.data[n:]
	}
}

// Bool codes a truth value.
func (c *Codec) Bool(v *bool) {
	var n uint8
	if *v {
		n = 1
	}
	if Int(c, &n); c.reading {
		*v = n != 0
	}
}

// length codes the length of a list whose elements take a byte or more each.
func (c *Codec) length(n int) int {
	if Int(c, &n); c.reading && (n < 0 || n > len(c.data)) {
		c.Fail()
		return 0
	}
	return n
}

// Bytes codes a slice of bytes.
func (c *Codec) Bytes(v *[]byte) {
	if n := c.length(len(*v)); c.reading {
		*v, c.data = append([]byte(nil), c.data[:n]...), c.data[n:]
	} else {
		c.data = append(c.data, *v...)
	}
}

// String codes a string. Equal strings are stored once, and share memory when read.
func (c *Codec) String(v *string) {
	var index int // from 1; zero announces a new string
	if !c.reading {
		index = c.indices[*v]
	}
	Int(c, &index)
	switch {
	case index == 0 && c.reading:
		n := c.length(0)
		*v, c.data = c.keep(c.data[:n]), c.data[n:]
		c.strings = append(c.strings, *v)
	case index == 0:
		c.length(len(*v))
		c.data = append(c.data, *v...)
		c.indices[*v] = len(c.indices) + 1
	case c.reading && (index < 0 || index > len(c.strings)):
		c.Fail()
	case c.reading:
		*v = c.strings[index-1]
	}
}

// keep copies text, without an allocation for each string.
func (c *Codec) keep(text []byte) string {
	const chunk = 8 << 10
	if c.arena.Cap()-c.arena.Len() < len(text) {
		c.arena.Reset()
		c.arena.Grow(max(len(text), min(chunk, len(c.data))))
	}
	start := c.arena.Len()
	c.arena.Write(text)
	return c.arena.String()[start:]
}

// Slice codes a list.
func Slice[T any](c *Codec, v *[]T, code func(*Codec, *T)) {
	if n := c.length(len(*v)); c.reading && n > 0 {
		*v = make([]T, n)
	}
	for i := range *v {
		code(c, &(*v)[i])
	}
}

// Pointer codes a value that may be missing.
func Pointer[T any](c *Codec, v **T, code func(*Codec, *T)) {
	present := *v != nil
	if c.Bool(&present); !present {
		return
	}
	if c.reading {
		*v = new(T)
	}
	code(c, *v)
}
