package taint

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/internal/flow"
)

// A tester recognises the ways in which a condition validates text.
type tester struct {
	*reader
	found []test
}

// condition finds what cond proves. It is a boolean, or an error that counts
// as true if it is nil.
func (t *tester) condition(cond ssa.Value) {
	switch v := cond.(type) {
	case *ssa.BinOp:
		t.comparison(v)
	case *ssa.Lookup: // allowed[x]
		t.proves(v.Index, true, allKinds)
	case *ssa.Call:
		t.predicate(t.call(v), true)
	case *ssa.Extract:
		switch tuple := v.Tuple.(type) {
		case *ssa.Lookup:
			if v.Index == 1 {
				t.proves(tuple.Index, true, allKinds)
			}
		case *ssa.Call:
			if c := t.call(tuple); v.Index == 0 && answersFirst(c) {
				t.predicate(c, true)
			} else {
				t.succeeds(v, true)
			}
		case *ssa.Next:
			if tuple.IsString && rejects(tuple.Block()) {
				t.proves(tuple.Iter.(*ssa.Range).X, false, allKinds)
			}
		}
	}
}

// rejects reports whether the loop that starts with header can be left by a
// return from inside it, as one that checks each character is.
func rejects(header *ssa.BasicBlock) bool {
	const maxBlocks = 64
	body := []*ssa.BasicBlock{header.Succs[0]}
	for i := 0; i < min(len(body), maxBlocks); i++ {
		if _, ok := last(body[i]).(*ssa.Return); ok {
			return true
		}
		body = append(body, body[i].Dominees()...)
	}
	return false
}

func (t *tester) comparison(v *ssa.BinOp) {
	x, y := v.X, v.Y
	if isConstant(x) && (v.Op == token.EQL || v.Op == token.NEQ) {
		x, y = y, x
	}
	equal := v.Op == token.EQL
	switch c, _ := y.(*ssa.Const); {
	case isBasic(x.Type(), types.IsInteger):
		t.number(v, x, y)
	case v.Op != token.EQL && v.Op != token.NEQ:
	case c != nil && c.IsNil():
		t.succeeds(x, equal == flow.IsError(x.Type()))
	case isString(x.Type()) || types.IsInterface(x.Type()) && !flow.IsError(x.Type()):
		t.equality(x, y, equal)
		t.equality(y, x, equal)
	}
}

// number finds what a comparison of integers proves: that a search found
// something or nothing, or that a loop has come to its end.
func (t *tester) number(v *ssa.BinOp, x, y ssa.Value) {
	if length, ok := y.(*ssa.Call); ok && v.Op == token.LSS && t.call(length).builtin == "len" {
		t.loopEnd(length.Call.Args[0], x, v.Block())
	}
	if char, ok := x.(*ssa.Index); ok && isNumber(char.Index, 1) && isNumber(y, '/') && (v.Op == token.EQL || v.Op == token.NEQ) {
		t.proves(char.X, v.Op == token.NEQ, urlKind) // it does not start with two slashes
	}
	search, isCall := x.(*ssa.Call)
	limit, isFixed := y.(*ssa.Const)
	if !isCall || !isFixed || limit.Value == nil || !strings.Contains(t.call(search).library, ".Index") {
		return
	}
	at := func(i int64) bool { return constant.Compare(constant.MakeInt64(i), v.Op, limit.Value) }
	if at(-1) != at(0) && at(0) == at(1) {
		t.predicate(t.call(search), at(0))
	}
}

func isNumber(v ssa.Value, n int64) bool {
	c, ok := v.(*ssa.Const)
	return ok && c.Value != nil && constant.Compare(c.Value, token.EQL, constant.MakeInt64(n))
}

func (t *tester) loopEnd(list, index ssa.Value, header *ssa.BasicBlock) {
	if t.class(list.Type()) != text || !slices.ContainsFunc(header.Preds, header.Dominates) || len(header.Succs) != 2 || !rejects(header) {
		return
	}
	s := t.subject(list)
	if isString(list.Type()) {
		t.proves(list, false, allKinds)
	} else if s.index == nil {
		t.add(test{subject: s, each: &subject{s.base, s.path + "[]", index}, loop: header})
	}
}

// equality finds what it proves of x that it equals y.
func (t *tester) equality(x, y ssa.Value, outcome bool) {
	if t.isListed(x, y) {
		t.proves(x, outcome, allKinds)
	} else if t.isClean(x) && t.startIsTested(x) { // it is the root, or lies under it
		t.proves(x, outcome, pathKind)
	}
	switch y := t.resolve(y).(type) {
	case *ssa.Const:
		t.proves(x, outcome, allKinds)
	case *ssa.UnOp: // an element of a list, or a setting
		if _, isElement := y.X.(*ssa.IndexAddr); isElement || globalOf(y) != nil || t.isHost(x) {
			t.proves(x, outcome, allKinds)
		}
	case *ssa.Index:
		t.proves(x, outcome, allKinds)
	case *ssa.Call: // filepath.Base(x) == x
		if c := t.call(y); c.model != nil && c.model.sanitises != 0 && len(c.Args) == 1 && t.subject(c.Args[0]) == t.subject(x) {
			t.proves(x, outcome, c.model.sanitises)
		} else if t.isHost(x) {
			t.proves(x, outcome, allKinds)
		}
	default:
		if t.isHost(x) {
			t.proves(x, outcome, allKinds)
		}
	}
}

// succeeds finds what it proves that the call which gave v went well.
func (t *tester) succeeds(v ssa.Value, outcome bool) {
	if result, ok := v.(*ssa.Extract); ok && result.Index == result.Tuple.Type().(*types.Tuple).Len()-1 {
		v = result.Tuple
	}
	if call, ok := v.(*ssa.Call); ok && !answersFirst(t.call(call)) {
		t.predicate(t.call(call), outcome)
	}
}

// answersFirst reports whether c gives a boolean and an error, of which the boolean is the verdict.
func answersFirst(c *call) bool {
	return c.signature.Results().Len() == 2 && isPredicate(c.signature) && (c.model == nil || c.model.validates == 0)
}

// predicate finds what c proves. If c says yes, the condition has the outcome yes.
func (t *tester) predicate(c *call, yes bool) {
	switch {
	case c.model != nil && c.model.validates != 0:
		for _, p := range orFirstString(c, c.model.validated) {
			for _, v := range t.placed(c, p) {
				t.proves(v, yes, c.model.validates)
			}
		}
	case c.summarised:
		// An interface may have no implementation in sight, and then accepts nothing.
		// That is believed only of a method's yes.
		if isPredicate(c.signature) && (!c.Callee.Dynamic() || c.Func != nil && isBool(c.signature.Results().At(0).Type())) {
			t.ownPredicate(c, yes)
		} else if isLookup(c.signature) && !c.Callee.Dynamic() {
			t.ownPredicate(c, yes)
		}
	case c.library != "":
		t.standardPredicate(c, yes)
	}
}

func (t *tester) ownPredicate(c *call, yes bool) {
	for i, v := range c.Operands() {
		if isConstant(v) {
			continue
		}
		t.testable(c.paramType(i), func(field int) {
			for _, verdict := range []bool{true, false} {
				if verdict || isBool(c.signature.Results().At(0).Type()) && !isLookup(c.signature) && !c.Callee.Dynamic() {
					t.provesUnless(v, field, verdict == yes, acceptsFact(c.Callee, i, field, verdict))
				}
			}
		})
	}
}

func (t *tester) standardPredicate(c *call, yes bool) {
	switch c.library {
	case "slices.Contains", "slices.Index", "slices.BinarySearch":
		t.proves(c.Args[1], yes, allKinds)
	case "strings.EqualFold":
		t.equality(c.Args[0], c.Args[1], yes)
		t.equality(c.Args[1], c.Args[0], yes)
	case "strings.ContainsFunc", "strings.IndexFunc":
		t.proves(c.Args[0], !yes, allKinds)
	case "strings.Contains", "strings.Index", "strings.ContainsAny", "strings.IndexAny", "strings.ContainsRune", "strings.IndexByte", "strings.IndexRune":
		part, _ := t.constant(c.Args[1])
		if char, ok := c.Args[1].(*ssa.Const); ok && isCharacter(char.Type()) {
			part = string(rune(char.Int64()))
		}
		if part == ".." || part == "../" || part == "/../" || part == "/" || strings.HasSuffix(c.library, "Any") && strings.Contains(part, "/") {
			t.proves(c.Args[0], !yes, pathKind)
		}
	case "strings.HasPrefix", "strings.CutPrefix":
		t.hasPrefix(c.Args[0], c.Args[1], yes)
	case "strings.HasSuffix":
		if suffix, isFixed := t.constant(c.Args[1]); t.isHost(c.Args[0]) && (!isFixed || strings.HasPrefix(suffix, ".")) || t.isDomain(c.Args[1]) {
			t.proves(c.Args[0], yes, urlKind)
		}
	case "path.Match", "filepath.Match":
		if t.isClean(c.Args[1]) {
			t.proves(c.Args[1], yes, pathKind)
		}
	case "IP.IsLoopback":
		if parsed := t.producer(t.resolve(c.Receiver)); parsed != nil && parsed.library == "net.ParseIP" {
			t.proves(parsed.Args[0], yes, allKinds)
		}
	case "Regexp.MatchString", "Regexp.Match", "Regexp.FindStringSubmatch":
		t.matches(c.Receiver, c.Args[0], yes)
	case "regexp.MatchString":
		if pattern, ok := t.constant(c.Args[0]); ok {
			t.proves(c.Args[1], yes, ^letsThrough(pattern, matching))
			t.proves(c.Args[1], !yes, ^letsThrough(pattern, removing))
		}
	}
}

func (t *tester) hasPrefix(v, prefix ssa.Value, yes bool) {
	start, isFixed := t.constant(prefix)
	switch {
	case start == "//": // with a test for one slash, this keeps a redirect local
		t.proves(v, !yes, urlKind)
	case start == ".." || start == "../" || !isFixed && t.startsWithDots(prefix):
		if t.isClean(v) {
			t.proves(v, !yes, pathKind)
		}
	default:
		if p := t.after(empty, prefix, maxHops); p == fixed || p == unknown {
			t.proves(v, yes, urlKind)
		}
		if t.isClean(v) && start != "/" {
			t.proves(v, yes, pathKind)
		}
	}
}

// startIsTested reports whether v is tested for a prefix that is no constant.
func (t *tester) startIsTested(v ssa.Value) bool {
	return v.Referrers() != nil && slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		test, ok := use.(*ssa.Call)
		return ok && t.call(test).library == "strings.HasPrefix" && test.Call.Args[0] == v && !isConstant(test.Call.Args[1])
	})
}

func (t *tester) startsWithDots(v ssa.Value) bool {
	sum, ok := t.resolve(v).(*ssa.BinOp)
	if !ok {
		return false
	}
	start, _ := t.constant(sum.X)
	return start == ".."
}

// isClean reports whether v may be a path whose ".." elements have been resolved,
// so that its start says where it leads.
func (t *tester) isClean(v ssa.Value) bool {
	v = t.resolve(v)
	if sum, ok := v.(*ssa.BinOp); ok && isConstant(sum.Y) { // path + "/"
		v = t.resolve(sum.X)
	}
	if _, isParam := v.(*ssa.Parameter); isParam {
		return isPredicate(v.Parent().Signature) // its caller's business
	}
	c := t.producer(v)
	return c != nil && slices.Contains([]string{"path.Clean", "path.Join", "filepath.Clean", "filepath.Join", "filepath.Abs", "filepath.EvalSymlinks", "filepath.Rel"}, c.library)
}

// producer returns the call whose first result v is, or nil.
func (r *reader) producer(v ssa.Value) *call {
	if result, ok := v.(*ssa.Extract); ok && result.Index == 0 {
		v = result.Tuple
	}
	if instr, ok := v.(*ssa.Call); ok {
		return r.call(instr)
	}
	return nil
}

func (t *tester) matches(re, v ssa.Value, yes bool) {
	if pattern, ok := t.patternOf(re); ok {
		t.proves(v, yes, ^letsThrough(pattern, matching))
		t.proves(v, !yes, ^letsThrough(pattern, removing))
	} else if key, ok := t.settingKey(re); ok {
		t.provesUnless(v, noField, yes, perKind(lax.Of(key, int(matching))))
		t.provesUnless(v, noField, !yes, perKind(lax.Of(key, int(removing))))
	} else {
		t.proves(v, yes, allKinds)
	}
}

// proves records that with the given outcome v is safe for some kinds.
func (t *tester) proves(v ssa.Value, outcome bool, safe kinds) {
	t.forSources(v, safe&allKinds, func(s subject, safe kinds) {
		t.add(test{subject: s, outcome: outcome, left: (^risk(safe)).normal()})
	})
}

// provesUnless records that with the given outcome a part of v is safe for
// the kinds of which the fact worthless does not hold.
func (t *tester) provesUnless(v ssa.Value, field int, outcome bool, worthless family) {
	add := func(s subject, _ kinds) {
		conditions := t.conditions[s.base]
		i := slices.Index(conditions, worthless)
		if i < 0 {
			i = len(conditions)
		}
		if i == len(conditions) && firstCondition+i < 64 {
			t.conditions[s.base] = append(conditions, worthless)
		}
		if firstCondition+i < 64 {
			t.add(test{subject: s, outcome: outcome, left: ^risk(1 << (firstCondition + i))})
		}
	}
	if field != noField {
		add(t.subject(v).field(field), allKinds)
	} else {
		t.forSources(v, allKinds, add)
	}
}

func (t *tester) add(found test) {
	t.found = append(t.found, found)
	t.tested[found.subject] = true
}
