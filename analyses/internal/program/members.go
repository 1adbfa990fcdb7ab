package program

import (
	"go/ast"
	"go/parser"
	"go/token"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/internal/model"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
)

// members lists what a package declares, as its declarations' heads show it.
type members struct {
	head uint64 // of the record that it was made from
	// byOwner has the fields and methods of each type, and the package's own names under "".
	byOwner map[string][]string
	// open holds the owners that may have more. A type may get its fields from
	// another, and a package may have code that does not parse.
	open map[string]bool
}

// Lacks reports whether the package of n is in the program, and surely does not
// declare n in any build. It then returns the part of n that is missing, and the
// names that could stand there. It reads a package again only if its heads have changed.
func (p *Program) Lacks(n model.Name) (missing string, choices []string, lacks bool) {
	for _, pk := range p.pkgs {
		if !n.IsIn(pk.Path) {
			continue
		}
		if pk.Partial {
			return "", nil, false
		}
		m, owner, name := pk.members(), n.Type, n.Member
		if owner != "" && !slices.Contains(m.byOwner[""], owner) {
			owner, name = "", owner
		}
		if m.open[""] || m.open[owner] || slices.Contains(m.byOwner[owner], name) {
			return "", nil, false
		}
		if !lacks {
			missing, choices, lacks = name, m.byOwner[owner], true
		}
	}
	return missing, choices, lacks
}

func (pk *pkg) members() *members {
	if pk.declared == nil || pk.declared.head != pk.rec.head {
		m := &members{head: pk.rec.head, byOwner: map[string][]string{}, open: map[string]bool{}}
		for _, f := range pk.files {
			text := f.skimmed()
			m.open[""] = m.open[""] || text.Clause == 0 || f.read().Unreadable() != ""
			for i := range text.Decls {
				m.add(text, &text.Decls[i])
			}
		}
		pk.declared = m
	}
	return pk.declared
}

func (m *members) add(f *skim.File, d *skim.Decl) {
	switch {
	case d.Broken || d.TooDeep || d.Kind == skim.Junk:
		m.open[""] = true
	case d.Kind == skim.Func:
		m.byOwner[d.Receiver] = append(m.byOwner[d.Receiver], d.Name)
	case d.Kind == skim.Type:
		m.addTypes(f.Head(d))
	case d.Kind != skim.Import:
		for name := range skim.Declared(f.Head(d)) {
			m.byOwner[""] = append(m.byOwner[""], string(name))
		}
	}
}

func (m *members) addTypes(decl []byte) {
	file, err := parser.ParseFile(token.NewFileSet(), "", slices.Concat([]byte("package p;"), decl), parser.SkipObjectResolution)
	if err != nil {
		m.open[""] = true
		return
	}
	for _, spec := range file.Decls[0].(*ast.GenDecl).Specs {
		spec := spec.(*ast.TypeSpec)
		owner := spec.Name.Name
		m.byOwner[""] = append(m.byOwner[""], owner)
		switch t := ast.Unparen(spec.Type).(type) {
		case *ast.StructType:
			m.addFields(owner, t.Fields)
		case *ast.InterfaceType:
			m.addFields(owner, t.Methods)
		case *ast.Ident, *ast.SelectorExpr, *ast.IndexExpr, *ast.IndexListExpr:
			m.open[owner] = true
			if target, ok := t.(*ast.Ident); ok && spec.Assign.IsValid() {
				m.open[target.Name] = true // methods may be declared on the alias
			}
		}
	}
}

func (m *members) addFields(owner string, fields *ast.FieldList) {
	for _, field := range fields.List {
		for _, name := range field.Names {
			m.byOwner[owner] = append(m.byOwner[owner], name.Name)
		}
		if field.Names == nil { // it is embedded, and has the name of its type
			for n := range ast.Preorder(field.Type) {
				if qualified, ok := n.(*ast.SelectorExpr); ok {
					n = qualified.Sel
				}
				if name, ok := n.(*ast.Ident); ok {
					m.byOwner[owner] = append(m.byOwner[owner], name.Name)
					break
				}
			}
		}
	}
}
