package taint

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/internal/callee"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// replaced returns the kinds for which replacing one constant by another is
// the usual way to escape. Removing "../" is not: "....//" becomes it.
func (r *reader) replaced(old, replacement ssa.Value) kinds {
	from, _ := r.constant(old)
	to, isFixed := r.constant(replacement)
	switch {
	case !isFixed:
	case (from == "'" || from == `"` || from == "`") && to == from+from:
		return sqlKind
	case from == "'" && (to == `'\''` || to == `'"'"'`):
		return commandKind
	case (from == "/" || from == "..") && !strings.ContainsAny(to, `./\`):
		return pathKind
	}
	return 0
}

// replacerEscapes returns the kinds that the strings.Replacer v escapes, if v
// is made in this declaration. A Replacer makes one pass, so what it removes
// from between two dots brings them together.
func (r *reader) replacerEscapes(v ssa.Value) (safe kinds, known bool) {
	c := r.producer(r.resolve(v))
	if c == nil || c.library != "strings.NewReplacer" {
		return 0, false
	}
	args, _ := r.arguments(c)
	var dots kinds
	joinsDots, addsSlash := false, false
	for pair := range slices.Chunk(args[:len(args)&^1], 2) {
		to, isFixed := r.constant(pair[1])
		if from, _ := r.constant(pair[0]); from == ".." {
			dots = r.replaced(pair[0], pair[1])
		} else {
			safe |= r.replaced(pair[0], pair[1])
			joinsDots = joinsDots || to == "" || strings.Contains(to, ".")
		}
		addsSlash = addsSlash || !isFixed || strings.Contains(to, "/")
	}
	if addsSlash {
		safe &^= pathKind
	}
	if !joinsDots {
		safe |= dots
	}
	return safe, true
}

// stateReplacer states what the strings.Replacer that s stores lets through.
func (r *reader) stateReplacer(s *ssa.Store) {
	if key, ok := r.settingKey(s.Addr); ok && isReplacer(s.Val.Type()) {
		safe, _ := r.replacerEscapes(s.Val)
		r.stateLax(key, removing, ^safe)
	}
}

// replacedBy returns an edge from data through a strings.Replacer.
func (r *reader) replacedBy(data *node, replacer ssa.Value) edge {
	if safe, known := r.replacerEscapes(replacer); known {
		return edge{from: data, safe: safe}
	}
	if global := globalOf(replacer); global != nil && global.Pkg() == r.pass.Package() {
		return edge{from: data, given: []family{perKind(lax.Of(check.GlobalKey(global), int(removing)))}}
	}
	return edge{from: data}
}

// characterTested returns the character that ends block with a test for being c,
// and the block that follows if it is.
func characterTested(block *ssa.BasicBlock, c int64) (char ssa.Value, then *ssa.BasicBlock) {
	if branch, ok := last(block).(*ssa.If); ok {
		if char, equal := comparedWith(branch.Cond, c); char != nil && equal {
			return char, block.Succs[0]
		} else if char != nil {
			return char, block.Succs[1]
		}
	}
	return nil, nil
}

// comparedWith returns the character that cond compares with c, or nil.
func comparedWith(cond ssa.Value, c int64) (char ssa.Value, equal bool) {
	if v, ok := cond.(*ssa.BinOp); ok && (v.Op == token.EQL || v.Op == token.NEQ) && isCharacter(v.X.Type()) && isNumber(v.Y, c) {
		return v.X, v.Op == token.EQL
	}
	return nil, false
}

// afterTwoDots returns the block in which fn, having found a dot, tests the
// character beside it for another. It is nil if fn does not look for "..".
func afterTwoDots(fn *ssa.Function) *ssa.BasicBlock {
	for _, block := range fn.Blocks {
		if first, then := characterTested(block, '.'); first != nil && slices.ContainsFunc(then.Instrs, func(instr ssa.Instruction) bool {
			cond, _ := instr.(ssa.Value)
			second, _ := comparedWith(cond, '.')
			return second != nil && second != first && len(then.Preds) == 1
		}) {
			return then
		}
	}
	return nil
}

// writtenConstant returns the constant text or format that instr adds to other text.
func (r *reader) writtenConstant(instr ssa.Instruction) string {
	v, ok := instr.(*ssa.Call)
	if !ok {
		return ""
	}
	c := r.call(v)
	args := c.Args
	switch {
	case c.builtin == "append":
		known, _ := r.elements(args[1])
		args = append(slices.Clip(known), args[1])
	case c.library != "fmt.Sprintf" && c.library != "fmt.Fprintf" && !strings.Contains(c.library, ".Write"):
		return ""
	}
	for _, arg := range args {
		if char, ok := arg.(*ssa.Const); ok && isCharacter(char.Type()) {
			return string(rune(char.Int64()))
		} else if text, ok := r.constant(arg); ok {
			return text
		}
	}
	return ""
}

// marks reports whether the code from block on writes a mark of its own, as
// escaping does and removing does not.
func (r *reader) marks(block *ssa.BasicBlock) bool {
	return r.spend(1) && (slices.ContainsFunc(block.Instrs, func(instr ssa.Instruction) bool { return r.writtenConstant(instr) != "" }) ||
		slices.ContainsFunc(block.Dominees(), r.marks))
}

// escapedCharacters returns the kinds that fn escapes as it copies text by characters.
func (r *reader) escapedCharacters(fn *ssa.Function) kinds {
	safe, ok := r.escapers[fn]
	if !ok {
		if block := afterTwoDots(fn); block != nil && r.marks(block) {
			safe = pathKind
		}
		r.escapers[fn] = safe
	}
	return safe
}

// doubles reports whether block writes a quote, or two.
func (r *reader) doubles(block *ssa.BasicBlock) bool {
	return slices.ContainsFunc(block.Instrs, func(instr ssa.Instruction) bool {
		written := r.writtenConstant(instr)
		return written == "'" || written == "''"
	})
}

// isChooser reports whether t is the type of a function that says yes or no.
func isChooser(t types.Type) bool {
	signature, ok := callee.Core(t).(*types.Signature)
	return ok && signature.Results().Len() == 1 && isBool(signature.Results().At(0).Type())
}

// stateUnescaped says of a function that takes a chooser if it is no escaper.
func (r *reader) stateUnescaped(fn *ssa.Function) {
	if slices.ContainsFunc(fn.Params, func(p *ssa.Parameter) bool { return isChooser(p.Type()) }) && (len(fn.Blocks) == 0 || !r.marks(fn.Blocks[0])) {
		r.pass.Derive(unescaped.Of(r.pass.Key(fn)))
	}
}

// choosesDots reports whether c gives its callee a literal that picks out "..".
// If the callee is an escaper, the result is then safe as a path.
func (r *reader) choosesDots(c *call) bool {
	return slices.ContainsFunc(c.Args, func(arg ssa.Value) bool {
		if arg = r.resolve(arg); !isChooser(arg.Type()) {
			return false
		}
		if closure, ok := arg.(*ssa.MakeClosure); ok {
			arg = closure.Fn
		}
		literal, ok := arg.(*ssa.Function)
		return ok && literal.Parent() != nil && afterTwoDots(literal) != nil
	})
}

func isReplacer(t types.Type) bool { return model.IsNamed(t, "strings", "Replacer") }
