package program

import (
	"github.com/incranalyze/incranalyze/analyses/internal/front"
	"github.com/incranalyze/incranalyze/analyses/internal/report"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// A record is all that is known of a package, and all that the cache stores
// of it. Each result in it stands beside a digest of its inputs, so any old
// record of the package is a safe place to start from. It holds no path.
type record struct {
	// head digests the files' names, imports and declarations without their
	// holes. imports digests the api of each import. The names, and the
	// errors in declarations, follow from the two.
	head, imports uint64
	names         nameTable
	headErrors    []headError
	files         []*fileRecord
	// fetched holds the declarations of a dependency that have been asked for.
	// The unit is nil if there is no such declaration.
	fetched []fetched
}

type fileRecord struct {
	name      string
	sum, head uint64
	generated bool
	borrowed  bool
	units     []*unit
	ignores   []report.Ignore
	errors    []fileError // those of the file as a whole, and of its imports
}

type fileError struct {
	line, column int
	message      string
}

type headError struct {
	file int
	fileError
}

// A unit is a declaration that has code.
type unit struct {
	decl         uint64
	name         string // in full, as findings give it
	line, column int
	isFunc       bool
	repeat       bool   // an earlier declaration of the package has its name
	text         uint64 // digest of its text
	input        uint64 // digest of its text and of all that it names

	summary *summary.Summary
	faults  []front.Fault
	// stale is set if the summary is that of an earlier text, kept because
	// this one does not compile.
	stale bool
	// good is the text that summary was made from.
	good uint64
	done bool

	pkg   *pkg
	file  int // index into pkg.Files
	index int // into the file's declarations; set while the unit is pending
}

type fetched struct {
	decl uint64
	unit *unit
}

func (r *record) code(c *wire.Codec) {
	c.Hash(&r.head)
	c.Hash(&r.imports)
	r.names.code(c)
	wire.Slice(c, &r.headErrors, func(c *wire.Codec, e *headError) {
		wire.Int(c, &e.file)
		codeFileError(c, &e.fileError)
	})
	wire.Slice(c, &r.files, func(c *wire.Codec, f **fileRecord) { wire.Pointer(c, f, codeFile) })
	wire.Slice(c, &r.fetched, func(c *wire.Codec, f *fetched) {
		c.Hash(&f.decl)
		wire.Pointer(c, &f.unit, func(c *wire.Codec, u *unit) {
			wire.Int(c, &u.file)
			codeUnit(c, u)
		})
	})
}

func codeFile(c *wire.Codec, f *fileRecord) {
	c.String(&f.name)
	c.Hash(&f.sum)
	c.Hash(&f.head)
	c.Bool(&f.generated)
	c.Bool(&f.borrowed)
	wire.Slice(c, &f.units, func(c *wire.Codec, u **unit) { wire.Pointer(c, u, codeUnit) })
	wire.Slice(c, &f.ignores, report.CodeIgnore)
	wire.Slice(c, &f.errors, codeFileError)
}

func codeFileError(c *wire.Codec, e *fileError) {
	wire.Int(c, &e.line)
	wire.Int(c, &e.column)
	c.String(&e.message)
}

func codeUnit(c *wire.Codec, u *unit) {
	c.Hash(&u.decl)
	c.String(&u.name)
	wire.Int(c, &u.line)
	wire.Int(c, &u.column)
	c.Bool(&u.isFunc)
	c.Bool(&u.repeat)
	c.Hash(&u.text)
	c.Hash(&u.input)
	wire.Slice(c, &u.faults, func(c *wire.Codec, f *front.Fault) {
		summary.CodeOffset(c, &f.At)
		c.String(&f.Message)
	})
	s := u.summary
	if u.stale {
		s = nil // another run must not depend on this one's history
	}
	if wire.Pointer(c, &s, summary.Code); c.Reading() {
		u.summary, u.good, u.done = s, u.text, true
	}
}
