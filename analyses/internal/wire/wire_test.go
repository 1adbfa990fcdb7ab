package wire

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type sample struct {
	Hash  uint64
	Count int
	Flag  bool
	Data  []byte
	Words []string
	Next  *sample
}

func codeSample(c *Codec, s *sample) {
	c.Hash(&s.Hash)
	Int(c, &s.Count)
	c.Bool(&s.Flag)
	c.Bytes(&s.Data)
	Slice(c, &s.Words, (*Codec).String)
	Pointer(c, &s.Next, codeSample)
}

func example() *sample {
	words := []string{"", "a", "a", strings.Repeat("long", 3000), "é", strings.Repeat("b", 5000), "after"}
	return &sample{Hash: 1<<63 + 5, Count: 300, Flag: true, Data: []byte{0, 1}, Words: words, Next: &sample{Count: -1, Words: words[:2]}}
}

func encode(s *sample) []byte { return Encode(func(c *Codec) { codeSample(c, s) }) }

func decode(data []byte) (*sample, error) {
	s := new(sample)
	return s, Decode(data, func(c *Codec) { codeSample(c, s) })
}

func TestRoundTripSharesNoMemory(t *testing.T) {
	data := encode(example())
	got, err := decode(data)
	clear(data)
	if diff := cmp.Diff(example(), got); err != nil || diff != "" {
		t.Errorf("error %v; difference (-want +got):\n%s", err, diff)
	}
}

func TestWrongLengthIsDamage(t *testing.T) {
	data := encode(example())
	for n := range len(data) {
		if _, err := decode(data[:n]); err == nil {
			t.Fatalf("the first %d of %d bytes were accepted", n, len(data))
		}
	}
	if _, err := decode(append(data, 0)); err == nil {
		t.Error("a byte too many was accepted")
	}
}
