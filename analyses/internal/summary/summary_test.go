package summary

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

var testDecl = Declared("p", "", "f")

func global(i int) Fact { return Fact{testDecl, NewSlot(Global, uint64(i)<<2)} }

// steps returns the length of the shortest witness of each fact that holds
// when the given ones do, by plain iteration.
func steps(s *Summary, given []Fact) map[Fact]int {
	cost := map[Fact]int{}
	for _, f := range given {
		cost[f] = 1
	}
	for changed := true; changed; {
		changed = false
	rules:
		for i, rule := range s.Rules {
			sum := 0
			for _, p := range s.Body(i) {
				if p.Kind() == StepPart {
					sum++
					continue
				}
				c, holds := cost[s.Facts[p.Index()]]
				if !holds {
					continue rules
				} else if p.Kind() == Shown {
					sum += c
				}
			}
			if old, holds := cost[s.Facts[rule.Head]]; !holds || sum < old {
				cost[s.Facts[rule.Head]], changed = sum, true
			}
		}
	}
	return cost
}

// randomRules fills b, and returns its rules as they were stated.
func randomRules(random *rand.Rand, b *Builder, kinds ...PartKind) *Summary {
	b.Reset(testDecl, false)
	facts := []Fact{global(0), global(1), global(2), global(3), global(4)}
	for range 8 {
		facts = append(facts, b.NewLocal())
	}
	raw := &Summary{}
	for range 4 + random.IntN(16) {
		var body []Part
		for range random.IntN(4) {
			if kind := kinds[random.IntN(len(kinds))]; kind == StepPart {
				body = append(body, NewPart(kind, b.Step(Step{At: Offset{Line: random.Int32N(4)}, Message: "m"})))
			} else {
				body = append(body, NewPart(kind, b.Fact(facts[random.IntN(len(facts))])))
			}
		}
		head := facts[2+random.IntN(len(facts)-2)]
		b.Rule(head, body)
		raw.Parts = append(raw.Parts, body...)
		raw.Rules = append(raw.Rules, Rule{b.Fact(head), uint32(len(raw.Parts))})
	}
	raw.Facts = append(raw.Facts, b.facts...)
	return raw
}

func TestSimplifyingKeepsShortestWitnesses(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var b Builder
	stated, left := 0, 0
	for round := range 3000 {
		// With side conditions, compare only what holds: this plain solver
		// would let a fact shorten its own witness by being given.
		kinds := []PartKind{Shown, Shown, StepPart, Given}[:3+round%2]
		raw := randomRules(random, &b, kinds...)
		folded := b.Finish()
		stated, left = stated+len(raw.Rules), left+len(folded.Rules)
		for _, given := range [][]Fact{nil, {global(0)}, {global(0), global(1)}} {
			want, got := steps(raw, given), steps(folded, given)
			for i := range 5 {
				w, wantHolds := want[global(i)]
				if g, holds := got[global(i)]; g != w && len(kinds) == 3 || holds != wantHolds {
					t.Fatalf("round %d, fact %d: got %d, %t, want %d, %t", round, i, g, holds, w, wantHolds)
				}
			}
		}
	}
	if left*2 > stated {
		t.Errorf("%d of %d rules are left", left, stated)
	}
}

func FuzzCode(f *testing.F) {
	var b Builder
	randomRules(rand.New(rand.NewPCG(5, 6)), &b, Shown, Given, StepPart)
	b.Report(Report{Check: "c", Fact: b.Fact(global(2)), Unless: []uint32{b.Fact(global(3))}, Weak: true})
	b.Link(Link{testDecl.AsDynamic(), testDecl})
	b.Note("c", []byte("note"))
	original := b.Finish()
	data := wire.Encode(func(c *wire.Codec) { Code(c, original) })
	var decoded Summary
	if err := wire.Decode(data, func(c *wire.Codec) { Code(c, &decoded) }); err != nil || !reflect.DeepEqual(&decoded, original) {
		f.Fatalf("got %+v (error: %v), want %+v", decoded, err, original)
	}
	f.Add(data)
	f.Add(data[:len(data)/2])
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second Summary
		if wire.Decode(data, func(c *wire.Codec) { Code(c, &first) }) != nil {
			return
		}
		again := wire.Encode(func(c *wire.Codec) { Code(c, &first) })
		if err := wire.Decode(again, func(c *wire.Codec) { Code(c, &second) }); err != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("got %+v (error: %v), want %+v", second, err, first)
		}
	})
}
