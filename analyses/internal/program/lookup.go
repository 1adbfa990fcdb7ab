package program

import (
	"iter"

	"github.com/incranalyze/incranalyze/analyses/internal/load"
	"github.com/incranalyze/incranalyze/analyses/internal/skim"
)

// FunctionsNamed yields the functions and methods of that name in all packages,
// dependencies included, whether or not anything uses them. It skims every file.
func (p *Program) FunctionsNamed(name string) iter.Seq2[*load.Package, skim.Decl] {
	return func(yield func(*load.Package, skim.Decl) bool) {
		for _, pk := range p.pkgs {
			for _, f := range pk.files {
				for _, d := range f.skimmed().Decls {
					if d.Kind == skim.Func && d.Name == name && !yield(pk.Package, d) {
						return
					}
				}
			}
		}
	}
}
