package taint

import "github.com/incranalyze/incranalyze/analyses/check"

// The relations. Those of the first two groups have a fact for each kind of sink.
// Those that say where request data is have one for each doubt as well.
// Of a record, the fact of holdsKind alone is used.
var (
	// Of(function, parameter): a caller may pass request data.
	receives = check.Context("taint.receives")
	// Of(function, output): request data that did not come in through a
	// parameter may come out.
	yields = check.Summary("taint.yields")
	// Of(function, parameter, output): what comes in may come out.
	passes = check.Summary("taint.passes")
	// Of(function, parameter, field, outcome): a predicate may give this
	// outcome for harmful data, so that testing it proves nothing.
	accepts = check.Summary("taint.accepts")
	// Of(function, type parameter): request data may be decoded into that type.
	fills = check.Summary("taint.fills")

	// Of(field, variable or context key): request data may be stored there.
	stored = check.Global("taint.stored")
	// Of(map type): request data may be a key of such a map.
	keyed = check.Global("taint.keyed")
	// Of(variable, use): its regular expression or strings.Replacer lets harmful data through.
	lax = check.Global("taint.lax")

	// Of(record type): its instances may go where they are not followed.
	escapes = check.Global("taint.escapes")
	// Of(function): a caller may pass a shell and its flag for a script.
	givenShell = check.Context("taint.givenShell")
	// Of(variable or field): it may hold the start of a URL whose host is not complete.
	openBase = check.Global("taint.openBase")
	// Of(function, parameter): it may cut an address that it is given.
	cuts = check.Summary("taint.cuts")
	// Of(function): a caller may cut the URL that it returns.
	resultCut = check.Context("taint.resultCut")
	// Of(function): it takes a function that picks characters, and does not escape those.
	unescaped = check.Summary("taint.unescaped")
	// Of(method, side): it is a modelled sink, or a method of the same name
	// that is not. Calls through the user's own interfaces ask for it.
	sinkMethod = check.Summary("taint.sinkMethod")
	// Of(function, index in sinkForms): it is a modelled sink of that form.
	// Calls through variables ask for it.
	sinkFunction = check.Summary("taint.sinkFunction")
)

// holdsKind stands in for all kinds in the facts of a record, which only say
// that some field of this instance holds request data. It is the kind that is
// sanitised least often.
const holdsKind = commandKind

// spareKind also makes a record hold request data, for text that was quoted for a shell.
const spareKind = pathKind

// outputOf numbers what a function writes through a parameter. Results count
// from zero.
func outputOf(param int) int { return check.Receiver - 1 - param }

// A family is a fact for each kind of sink, or one fact for all of them. The
// zero family is none.
type family struct {
	base    check.Fact
	present bool
	single  bool
	graded  bool // each kind has a fact for each doubt
}

func perKind(base check.Fact) family { return family{base: base, present: true} }

func perDoubt(base check.Fact) family { return family{base: base, present: true, graded: true} }

func single(fact check.Fact) family { return family{base: fact, present: true, single: true} }

// at returns the fact for the kind with the given index, and for data with at most the doubt d.
func (f family) at(kind int, d doubt) check.Fact {
	if f.single {
		return f.base
	}
	if !f.graded {
		d = anyDoubt
	}
	return f.base.With(check.Key{Decl: uint64(d), Part: uint64(kind)})
}
