package nilflow

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// What a function does with nil. An outcome is the truth of its verdict: its
// last result, if that is an error or a bool.
var (
	// yields(result, outcome, grade): it may return a nil of its own making.
	yields = check.Summary("nilflow.yields")
	// sometimesNil: its lone result may be nil, but need not be.
	sometimesNil = check.Summary("nilflow.sometimesNil")
	// stub: it is a getter that only returns nil. That is strong evidence for a
	// direct call, but through an interface the caller mostly knows the type.
	stub = check.Summary("nilflow.stub")
	// salvages: it may return a value together with a sentinel error.
	salvages = check.Summary("nilflow.salvages")
	// sifts(field): it returns a struct, and tests that field of such structs.
	sifts = check.Summary("nilflow.sifts")
	// looksUp(parameter): it is unexported, and uses the parameter as the key of a map.
	looksUp = check.Summary("nilflow.looksUp")
	// derefs(parameter): given nil, it may panic.
	derefs = check.Summary("nilflow.derefs")
	// survives(parameter, outcome): given nil, it may return; a nil field is still nil then.
	survives = check.Summary("nilflow.survives")
	// accepts(parameter, truth, outcome): given such a bool or error, it may return.
	accepts = check.Summary("nilflow.accepts")
	// forwards(parameter, result, outcome): given nil, it may return nil.
	forwards = check.Summary("nilflow.forwards")
	// relays(parameter, result, outcome): it may return that result of a callback as its own.
	relays = check.Summary("nilflow.relays")
	// clears(parameter): it may set a field of its argument to nil.
	clears = check.Summary("nilflow.clears")
	// handles(parameter, constant): it has a case for that argument.
	handles = check.Summary("nilflow.handles")
	// mayDeref(parameter): like derefs, but under a test that may rule the nil out.
	mayDeref = check.Summary("nilflow.mayDeref")
	// hedges(parameter, other): it uses the parameter only for some values of
	// the other. With a constant: not for that value.
	hedges = check.Summary("nilflow.hedges")
	// usesFor(parameter, other, constant): that is one of those values.
	usesFor = check.Summary("nilflow.usesFor")
	// derefsBoxed: it is a method that panics on a nil pointer of a type that
	// the program does put into an interface while nil.
	derefsBoxed = check.Summary("nilflow.derefsBoxed")
)

// toldOfFailure(parameter): a callback may be given nil together with an error.
var toldOfFailure = check.Context("nilflow.toldOfFailure")

// What the whole program does.
var (
	tested    = check.Global("nilflow.tested")    // a function's result, a field or a variable is compared with nil
	assigned  = check.Global("nilflow.assigned")  // a field or a variable is given a value
	explained = check.Global("nilflow.explained") // a finding already follows this unset field
	leftUnset = check.Global("nilflow.leftUnset") // a struct is kept with this field unset
	changed   = check.Global("nilflow.changed")   // this field is assigned outside a table of records
	exposed   = check.Global("nilflow.exposed")   // structs of this type may be overwritten, by reflection or as a whole
	setUp     = check.Global("nilflow.setUp")     // a variable is assigned by code that can run
	mentioned = check.Global("nilflow.mentioned") // a function is called or taken as a value
	boxedNil  = check.Global("nilflow.boxedNil")  // a nil of this type is converted to an interface
	invoked   = check.Global("nilflow.invoked")   // a method that panics on nil is called on this field
	givenKeys = check.Global("nilflow.givenKeys") // a parameter is given the keys of a map that is ranged over
	trusted   = check.Global("nilflow.trusted")   // a call uses the function's result untested; each casts a vote
	benign    = check.Global("nilflow.benign")    // this sentinel error is returned together with a value
	spelled   = check.Global("nilflow.spelled")   // a call gives this parameter a fixed name; each casts a vote
	visible   = check.Global("nilflow.visible")   // all the code of this package is read
)

// A grade says how good the evidence for a nil is.
type grade int

const (
	weak grade = iota // any evidence, strong included
	strong
)

// A form says where in a value the nil is.
type form struct {
	boxed bool      // it is a pointer inside an interface
	field check.Key // it is in this field of the struct, if not zero
}

func (f form) inField() bool { return f.field != check.Key{} }

// of narrows a fact about a parameter or a result to the form.
func (f form) of(fact check.Fact) check.Fact {
	switch {
	case f.boxed:
		return fact.With(boxedKey)
	case f.inField():
		return fact.With(f.field)
	}
	return fact
}

var boxedKey = check.NameKey("boxed")

// Marks on the values of a path.
const (
	markNil     uint8 = 1 + iota // the nil being followed
	markBoxed                    // an interface that holds it
	markElement                  // a slice that holds it
)

func isNil(n flow.Known) bool { return n.Mark == markNil && n.Truth == flow.Zero }

// nilable reports whether a nil of type t can cause a panic that this check
// reports. A type parameter may stand for such a type.
func nilable(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Pointer, *types.Map, *types.Signature, *types.Interface:
		return true
	}
	return false
}

// followed is nilable but for errors, which are nil as a matter of course.
func followed(t types.Type) bool { return nilable(t) && !flow.IsError(t) }

func isTypeParam(t types.Type) bool {
	_, ok := types.Unalias(t).(*types.TypeParam)
	return ok
}

// hasMethods reports whether t is an interface through which a method can be called.
func hasMethods(t types.Type) bool {
	i, ok := t.Underlying().(*types.Interface)
	return ok && i.NumMethods() > 0 && !isTypeParam(t)
}

func isNilConst(v ssa.Value) bool {
	c, ok := v.(*ssa.Const)
	return ok && c.Value == nil && nilable(c.Type())
}

// verdict returns the index of the result that says whether a call succeeded,
// and its truth on failure. The index is -1 if there is none.
func verdict(sig *types.Signature) (index int, failure flow.Truth) {
	if last := sig.Results().Len() - 1; last >= 0 {
		if t := sig.Results().At(last).Type(); flow.IsError(t) {
			return last, flow.NonZero
		} else if flow.IsBool(t) {
			return last, flow.Zero
		}
	}
	return -1, flow.Unknown
}

var (
	noOutcome    = []flow.Truth{flow.Unknown}
	bothOutcomes = []flow.Truth{flow.Zero, flow.NonZero}
)

// outcomes lists the outcomes that a function of type sig can have.
func outcomes(sig *types.Signature) []flow.Truth {
	if i, _ := verdict(sig); i < 0 {
		return noOutcome
	}
	return bothOutcomes
}

// A field is a field that is followed from function to function.
type field struct {
	index int
	form  form
	*types.Var
}

// maxFields bounds the fields that can be nil in a struct whose fields are
// followed. Each costs productions at every call that is given the struct.
const maxFields = 6

// fields returns the followed fields of t, a struct or a pointer to one.
func (f *function) fields(t types.Type) []field {
	named, ok := callee.Pointee(t).(*types.Named)
	if !ok || f.Dependency() {
		return nil
	}
	list, ok := f.fieldLists[named]
	if ok {
		return list
	}
	if s := callee.StructOf(named); s != nil && f.isNear(named.Obj().Pkg()) {
		for i := range s.NumFields() {
			if v := s.Field(i); followed(v.Type()) && !isEmptyInterface(v.Type()) {
				list = append(list, field{i, form{field: check.FieldKey(named, i)}, v})
			}
		}
	}
	if len(list) > maxFields {
		list = nil
	}
	f.fieldLists[named] = list
	return list
}

// field returns the i-th field of t, if it is followed.
func (f *function) field(t types.Type, i int) (field, bool) {
	for _, field := range f.fields(t) {
		if field.index == i {
			return field, true
		}
	}
	return field{}, false
}

func isEmptyInterface(t types.Type) bool { return types.IsInterface(t) && !hasMethods(t) }

// isNear reports whether pkg may be part of the same project as the function,
// going by its path. Dependencies state nothing about fields or nil pointers in
// interfaces, so to ask would only cost productions.
func (f *function) isNear(pkg *types.Package) bool {
	return !f.Standard(pkg) && !flow.Foreign(f.Pass, pkg)
}

// boxes reports whether a nil pointer in an interface of type t is followed
// from function to function.
func (f *function) boxes(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || !hasMethods(t) || f.Dependency() {
		return false
	}
	pkg := named.Obj().Pkg()
	return pkg == nil || pkg.Path() == "io" || f.isNear(pkg)
}
