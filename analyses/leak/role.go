package leak

import (
	"go/types"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A role says how a value is related to the resource that a path follows. It
// is the walker's mark.
type role uint8

const (
	unrelated role = iota
	// A handle is the resource, an interface that has it, or a function that releases it.
	handle
	// A holder is a struct that has the resource in a field and could release it.
	holder
	// A carrier has the resource inside, but offers no way to release it.
	carrier
	// A list is a local array or slice that has the resource as an element.
	list
	// A view is the standard library's reader or writer on top of the
	// resource. Closing or returning a view does nothing for the resource.
	view
)

// The high bits of a holder's or carrier's role are one more than the index of
// the field that has the resource, or zero if that is not known.
const (
	kindBits = 3
	maxField = 1<<(8-kindBits) - 2
)

func (r role) kind() role { return r & (1<<kindBits - 1) }

func (r role) inField(i int) role {
	if i > maxField {
		return r
	}
	return r | role(i+1)<<kindBits
}

// field returns the index of the field that has the resource, or -1.
func (r role) field() int { return int(r>>kindBits) - 1 }

// owns reports whether the resource goes wherever a value of this role goes.
func (r role) owns() bool { return r != unrelated && r != view }

// maxNesting is how many structs deep a type is searched for a resource.
const maxNesting = 3

// roleOf returns the role of a value of type t that is known to have the resource.
func (m *models) roleOf(t types.Type) role {
	if m.resource(t) != nil {
		return handle
	}
	switch u := t.Underlying().(type) {
	case *types.Interface:
		if m.isHandleInterface(u) {
			return handle
		}
	case *types.Signature:
		if isCleanup(u) {
			return handle
		}
	case *types.Slice, *types.Array:
		return list
	default:
		if m.holds(t, maxNesting) {
			return holder
		}
	}
	return carrier
}

// isCleanup reports whether sig is func() or func() error, or takes only an error.
func isCleanup(sig *types.Signature) bool {
	onlyError := func(t *types.Tuple) bool { return t.Len() == 0 || t.Len() == 1 && flow.IsError(t.At(0).Type()) }
	return onlyError(sig.Params()) && onlyError(sig.Results())
}

// usualMethods are the beginnings of the names by which an interface shows
// that it may have a resource. Following all other interfaces too would cost
// productions in most functions.
var usualMethods = []string{"Read", "Write", "Seek", "Stat", "Sync", "Accept", "Scan", "Exec", "Query", "Prepare"}

func (m *models) isHandleInterface(t *types.Interface) bool {
	for method := range t.Methods() {
		name := method.Name()
		if m.isCloser(name) || slices.ContainsFunc(usualMethods, func(s string) bool { return strings.HasPrefix(name, s) }) {
			return true
		}
	}
	return false
}

func (m *models) canClose(t types.Type) bool {
	if m.resource(t) != nil {
		return true
	}
	methods := (&types.Interface{}).Methods()
	if iface, ok := t.Underlying().(*types.Interface); ok {
		methods = iface.Methods()
	} else if named := model.Named(t); named != nil {
		methods = named.Origin().Methods()
	}
	for method := range methods {
		if m.isCloser(method.Name()) {
			return true
		}
	}
	return false
}

// holds reports whether t is a struct, or a pointer to one, that can be
// closed or has a field that can.
func (m *models) holds(t types.Type, depth int) bool {
	s := callee.StructOf(t)
	if s == nil {
		return false
	}
	if m.canClose(t) {
		return true
	}
	for f := range s.Fields() {
		if m.resource(f.Type()) != nil || types.IsInterface(f.Type()) && m.canClose(f.Type()) ||
			f.Embedded() && depth > 1 && m.holds(f.Type(), depth-1) || callee.StructOf(f.Type()) != nil && m.canClose(f.Type()) {
			return true
		}
	}
	return false
}

func isTypeParam(t types.Type) bool {
	_, ok := types.Unalias(t).(*types.TypeParam)
	return ok
}

func isStruct(t types.Type) bool {
	_, ok := t.Underlying().(*types.Struct)
	return ok
}

// fieldRole returns the role of the i-th field of a value of type t that has the role r.
func (m *models) fieldRole(r role, t types.Type, i int) role {
	s := callee.StructOf(t)
	if s == nil {
		return unrelated
	}
	f := s.Field(i)
	switch r.kind() {
	case handle:
		if res := m.resource(t); f.Embedded() || res != nil && res.field == f.Name() {
			return handle
		}
	case holder, carrier:
		inner := m.roleOf(f.Type())
		if r.field() == i || r.field() < 0 && (inner == handle || inner == holder || inner == list && m.listsHandles(f.Type())) {
			return inner
		}
	}
	return unrelated
}

func (m *models) listsHandles(t types.Type) bool {
	elem := t.Underlying().(interface{ Elem() types.Type }).Elem()
	r := m.roleOf(elem)
	return r == handle || r == holder
}

// A resultSet has a bit for each result of a call that has the resource.
type resultSet uint8

// maxResults bounds the results that are followed.
const maxResults = 8

func (s resultSet) has(i int) bool { return i < maxResults && s>>i&1 != 0 }

// resultsWhere returns the first two results of sig whose types satisfy ok.
func resultsWhere(sig *types.Signature, ok func(types.Type) bool) (set resultSet) {
	found := 0
	for i := range min(sig.Results().Len(), maxResults) {
		if found < 2 && ok(sig.Results().At(i).Type()) {
			set |= 1 << i
			found++
		}
	}
	return set
}

// subsets returns the sets within s that are not empty.
func (s resultSet) subsets() (sets []resultSet) {
	for sub := s; sub != 0; sub = (sub - 1) & s {
		sets = append(sets, sub)
	}
	return sets
}

// releasable returns the results of sig through which a caller can be made responsible.
func (m *models) releasable(sig *types.Signature) resultSet {
	return resultsWhere(sig, func(t types.Type) bool {
		r := m.roleOf(t)
		return r == handle || r == holder || isTypeParam(t)
	})
}

// carrying returns the results of sig in which an argument can come back.
func carrying(sig *types.Signature) resultSet {
	return resultsWhere(sig, func(t types.Type) bool {
		return callee.StructOf(t) != nil || flow.IsFunc(t) || types.IsInterface(t) && !flow.IsError(t)
	})
}

// follows reports whether functions of type sig say what they do with a parameter of type t.
func (m *models) follows(sig *types.Signature, t types.Type) bool {
	if isTypeParam(t) && sig.Results().Len() > 0 && sig.Results().At(0).Type() == t {
		return true // such as must(os.Open(name))
	}
	r := m.roleOf(t)
	return r == holder || r == handle && (!flow.IsFunc(t) || m.resource(t) != nil)
}
