package summary

// A Key names something that facts are about: a function, a function literal,
// a field, a place that holds functions. It is a hash of names alone, so it is
// the same in every process and survives moved code.
type Key struct {
	// Decl identifies a top-level declaration. Its high bits identify the
	// package, which lets the engine find a dependency's function from a fact.
	Decl uint64
	// Part identifies something inside the declaration, or is zero. Its low
	// bit is set for a key that stands for several functions.
	Part uint64
}

const nameBits = 42

// PackageBits returns the bits that all declarations of a package share.
// They are never zero. Two packages may share them.
func PackageBits(path string) uint64 { return Hash(0, path)>>nameBits | 1 }

// PackageBitsOf returns the package bits of a declaration, or zero for a key
// that was made by Named.
func PackageBitsOf(decl uint64) uint64 { return decl >> nameBits }

// Declared returns the key of a function. The receiver is a bare type name,
// or empty.
func Declared(path, receiver, name string) Key {
	h := Hash(Hash(Hash(0, path), receiver), name)
	return Key{Decl: PackageBits(path)<<nameBits | h>>(64-nameBits)}
}

// Named returns the key of something that has no body, from a hash of its name.
func Named(hash uint64) Key { return Key{Decl: hash >> (64 - nameBits), Part: hash &^ 1} }

// Sub returns the key of the n-th thing of some kind inside k.
func (k Key) Sub(kind byte, n int) Key {
	return Key{k.Decl, Mix(Mix(k.Part, uint64(kind)), uint64(n)) &^ 1}
}

// AsDynamic returns k as a key that stands for the functions linked to it.
func (k Key) AsDynamic() Key { return Key{k.Decl, k.Part | 1} }

// Dynamic reports whether k stands for the functions linked to it.
func (k Key) Dynamic() bool { return k.Part&1 != 0 }

// A Scope says how a fact crosses dynamic calls and who may derive it.
type Scope uint8

const (
	Local  Scope = iota // private to one declaration
	Up                  // about what a function does; holds of a dynamic callee if it holds of a target
	Down                // about how a function is called; holds of a target if it holds of a dynamic callee
	Global              // about the whole program
)

// A Fact is a nonterminal.
type Fact struct {
	Subject Key
	Slot    uint64 // hash of the relation and its arguments; the low two bits are the Scope
}

// NewSlot combines a scope and a hash.
func NewSlot(scope Scope, hash uint64) uint64 { return hash&^3 | uint64(scope) }

// Scope returns the scope of f.
func (f Fact) Scope() Scope { return Scope(f.Slot & 3) }

// ID returns the name of f in the grammar.
func (f Fact) ID() uint64 { return Mix(Mix(f.Subject.Decl, f.Subject.Part), f.Slot) }

// Hash extends the hash h by s. It is FNV-1a with a final mix, and is written
// out because hash/fnv allocates and hash/maphash differs between processes.
func Hash[S string | []byte](h uint64, s S) uint64 {
	h ^= 0xcbf29ce484222325
	for i := range len(s) {
		h = (h ^ uint64(s[i])) * 0x100000001b3
	}
	return Mix(h, uint64(len(s)))
}

// Mix extends the hash h by x.
func Mix(h, x uint64) uint64 { return scramble(scramble(h+0x9e3779b97f4a7c15) ^ x) }

// scramble is the bijective finaliser of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
