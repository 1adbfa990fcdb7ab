package reach

import (
	"fmt"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/analyses/internal/model"
)

// A Name is the name of a function, in the parts that users may leave out.
type Name struct {
	Path, Package string // the import path, and the package's own name
	Member        string // "Func" or "Type.Method"
	Own           bool   // declared in the user's code
}

// NameOf returns the name of fn, with Own unset.
func NameOf(fn *types.Func) Name {
	n := Name{Member: fn.Name()}
	if pkg := fn.Pkg(); pkg != nil {
		n.Path, n.Package = pkg.Path(), pkg.Name()
	}
	if recv := fn.Signature().Recv(); recv != nil {
		if named := model.Named(recv.Type()); named != nil {
			n.Member = named.Obj().Name() + "." + n.Member
		}
	}
	return n
}

// String returns the full name, such as "net/http.Client.Do".
func (n Name) String() string { return strings.TrimPrefix(n.Path+"."+n.Member, ".") }

// A Query is what a user typed for a function: its full name, or an end of it.
type Query string

var decoration = regexp.MustCompile(`\[.*\]|[()*\s]`)

// NewQuery reads a name. Brackets, stars and type parameters make no
// difference, so names can be pasted from findings, go doc and stack traces.
func NewQuery(text string) Query { return Query(decoration.ReplaceAllString(text, "")) }

// Last returns the part of q that names the function or method itself.
func (q Query) Last() string { return string(q[strings.LastIndexByte(string(q), '.')+1:]) }

// Matches reports whether q is n, or a short form of it.
func (q Query) Matches(n Name) bool {
	return strings.HasSuffix("/"+n.String(), "/"+string(q)) || strings.HasSuffix("."+n.Package+"."+n.Member, "."+string(q))
}

// maxListed is the most names that an error lists.
const maxListed = 10

// Resolve returns the one name that q stands for, and whether any matches. A
// full name wins over short ones, and the user's own functions over others.
func (q Query) Resolve(names []Name) (Name, bool, error) {
	var matches []Name
	for _, n := range names {
		if n.String() == string(q) {
			return n, true, nil
		}
		if q.Matches(n) {
			matches = append(matches, n)
		}
	}
	if slices.ContainsFunc(matches, func(n Name) bool { return n.Own }) {
		matches = slices.DeleteFunc(matches, func(n Name) bool { return !n.Own })
	}
	switch len(matches) {
	case 0:
		return Name{}, false, nil
	case 1:
		return matches[0], true, nil
	}
	return Name{}, true, fmt.Errorf("%q is ambiguous: it may be %s", q, list(matches))
}

func list(names []Name) string {
	var texts []string
	for _, n := range names[:min(len(names), maxListed)] {
		texts = append(texts, n.String())
	}
	if more := len(names) - maxListed; more > 0 {
		texts = append(texts, fmt.Sprintf("one of %d more", more))
	}
	if last := len(texts) - 1; last > 0 {
		return strings.Join(texts[:last], ", ") + " or " + texts[last]
	}
	return texts[0]
}

// Suggest returns the end of a message about a query that matches no name: a
// question that offers what may have been meant, or nothing.
func (q Query) Suggest(names []Name) string {
	var namesakes []Name
	var forms []string // of the same length as q, in parts
	for _, n := range names {
		if strings.EqualFold(Query(n.Member).Last(), q.Last()) {
			namesakes = append(namesakes, n)
		}
		full := n.String()
		if !strings.Contains(string(q), "/") {
			parts := strings.Split(n.Package+"."+n.Member, ".")
			full = strings.Join(parts[max(0, len(parts)-1-strings.Count(string(q), ".")):], ".")
		}
		forms = append(forms, full)
	}
	if near := config.Suggest(string(q), forms); strings.HasPrefix(near, "did you mean") {
		return "; " + near
	}
	if len(namesakes) > 0 {
		return "; did you mean " + list(namesakes) + "?"
	}
	return ""
}
