package nilflow

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A table lists functions by package. A method goes by its bare name.
type table map[string][]string

func listed(t table, fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && slices.Contains(t[fn.Pkg().Path()], fn.Name())
}

// documentedNil lists functions that answer ordinary input with nil.
var documentedNil = table{
	"encoding/pem":  {"Decode"},
	"html/template": {"Lookup"},
	"text/template": {"Lookup"},
}

// optional lists the functions of the standard library that are weak evidence
// of a nil result. Others are taken to return nil only when they fail.
var optional = table{
	"container/list": {"Front", "Back", "Next", "Prev"},
	"flag":           {"Lookup"},
	"go/types":       {"Lookup", "Pkg", "TypeOf", "ObjectOf"},
	"sync/atomic":    {"Load"},
}

// inputs lists functions that return text from outside the program.
var inputs = table{
	"bufio":    {"Text"},
	"flag":     {"Arg"},
	"net/http": {"FormValue", "PostFormValue", "PathValue", "Get"},
	"net/url":  {"Get"},
	"os":       {"Getenv"},
}

// parsers lists functions that fail only on a malformed string.
var parsers = table{
	"html/template": {"Parse"},
	"math/big":      {"SetString"},
	"net":           {"ParseCIDR", "ResolveTCPAddr", "ResolveUDPAddr"},
	"net/http":      {"NewRequest", "NewRequestWithContext"},
	"net/url":       {"Parse", "ParseRequestURI"},
	"regexp":        {"Compile"},
	"text/template": {"Parse"},
	"time":          {"LoadLocation"},
}

// printers lists functions whose text those parsers accept.
var printers = table{"net/url": {"String"}}

// sizedConstructors lists functions that fail only on a key size, a level or a
// source of randomness, which programs fix in advance.
var sizedConstructors = table{
	"compress/flate": {"NewWriter", "NewWriterDict"},
	"compress/gzip":  {"NewWriterLevel"},
	"compress/zlib":  {"NewWriterLevel", "NewWriterLevelDict"},
	"crypto/aes":     {"NewCipher"},
	"crypto/cipher":  {"NewGCM"},
	"crypto/des":     {"NewCipher", "NewTripleDESCipher"},
	"crypto/rand":    {"Int", "Prime"},
	"crypto/rc4":     {"NewCipher"},
}

// decoders lists functions that fill their last argument from outside input,
// and leave alone the fields that the input omits.
var decoders = table{
	"encoding/json":      {"Unmarshal", "Decode"},
	"encoding/xml":       {"Unmarshal", "Decode"},
	"go.yaml.in/yaml/v2": yamlDecoders,
	"go.yaml.in/yaml/v3": yamlDecoders,
	"gopkg.in/yaml.v2":   yamlDecoders,
	"gopkg.in/yaml.v3":   yamlDecoders,
}

var yamlDecoders = []string{"Unmarshal", "UnmarshalStrict", "Decode"}

func isReflection(call check.Call) bool {
	return call.Func != nil && call.Func.Pkg() != nil && call.Func.Pkg().Path() == "reflect"
}

// decoded returns the fields that may still be nil after a call of a decoder.
func (f *function) decoded(p *path, instr *ssa.Call, call check.Call) (kept []flow.Place) {
	if !listed(decoders, call.Func) || len(call.Args) == 0 {
		return nil
	}
	target, ok := call.Args[len(call.Args)-1].(*ssa.MakeInterface)
	if !ok || callee.StructOf(target.X.Type()) == nil || hasUnmarshaler(target.X.Type()) {
		return nil
	}
	if text, ok := call.Args[0].(*ssa.Convert); ok {
		if _, constant := text.X.(*ssa.Const); constant {
			return nil
		}
	}
	for _, i := range f.nilFields(p, target) {
		kept = append(kept, f.index.Field(target, i))
		if v := callee.StructOf(target.X.Type()).Field(i); v.Exported() {
			p.Extend(f.note(instr, "the decoded input may omit "+v.Name()))
			// An embedded struct is made as soon as the input has any of its fields.
			p.State.doubt = p.State.doubt || v.Embedded()
		}
	}
	return kept
}

// oneError lists functions that fail with one sentinel only.
var oneError = table{"net/http": {"Cookie"}}

// usableOnError lists functions whose result is documented as good despite an error.
var usableOnError = table{"github.com/gorilla/sessions": {"Get", "New"}}

// matchers lists functions that assign their last argument only if they return true.
var matchers = table{"errors": {"As"}}

// unmatched forks the path on which a matcher leaves its target nil.
func (f *function) unmatched(p *path, instr *ssa.Call, call check.Call) {
	if !listed(matchers, call.Func) {
		return
	}
	target, ok := call.Args[len(call.Args)-1].(*ssa.MakeInterface)
	if !ok || !isNil(p.Get(f.index.At(target.X))) || p.Likely(instr) == flow.NonZero {
		return
	}
	q := p.Skip(instr)
	q.Extend(f.note(instr, f.calleeName(instr, call)+" finds no match, and leaves it nil"))
	q.Put(f.index.At(target.X), nilMark)
	q.Put(f.index.Of(instr), flow.Known{Truth: flow.Zero})
}

func hasUnmarshaler(t types.Type) bool {
	return slices.ContainsFunc([]string{"UnmarshalJSON", "UnmarshalXML", "UnmarshalYAML"}, func(name string) bool {
		obj, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
		return obj != nil
	})
}

// isRuntime reports whether pkg is the Go runtime. It is left unread: much of
// what sets its pointers is assembly or the compiler.
func isRuntime(pkg *types.Package) bool { return pkg.Path() == "runtime" }

// assertions lists packages whose functions stop or fail a test by reflection
// on their arguments, or through interfaces that have no visible target.
var assertions = []string{
	"github.com/frankban/quicktest", "github.com/go-quicktest/qt", "github.com/matryer/is", "github.com/onsi/gomega",
	"github.com/smartystreets/goconvey/convey", "github.com/stretchr/testify/assert", "github.com/stretchr/testify/require",
	"gopkg.in/check.v1", "gotest.tools/assert", "gotest.tools/v3/assert",
}

func isAssertion(call check.Call) bool {
	return call.Func != nil && call.Func.Pkg() != nil && slices.Contains(assertions, call.Func.Pkg().Path())
}

// isCommon reports whether t is a type of which a nil argument is followed into
// the standard library. Asking of all would have much of the library read.
func isCommon(t types.Type) bool {
	named, ok := callee.Pointee(t).(*types.Named)
	return ok && named.Obj().Pkg() != nil && slices.Contains([]string{"io", "net/http", "net/url", "math/big"}, named.Obj().Pkg().Path())
}
