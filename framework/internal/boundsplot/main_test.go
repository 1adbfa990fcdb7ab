package main

import (
	"bytes"
	"os"
	"testing"
)

func TestPlot(t *testing.T) {
	all, err := measureAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range all {
		for _, p := range s.points {
			if s.weight == 0 && (p.affected > 0 || p.work < p.ring/2) {
				t.Errorf("%s: want work linear in the ring, and no change; got %+v", s.label, p)
			}
			if s.weight > 0 && p.work > 20*p.change {
				t.Errorf("%s: want work bounded by the change; got %+v", s.label, p)
			}
		}
	}
	committed, err := os.ReadFile("../../../docs/bounds.svg")
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(bytes.ReplaceAll(committed, []byte("\r"), nil), draw(all)) {
		t.Error("the plot is out of date: go run ./framework/internal/boundsplot docs/bounds.svg")
	}
}
