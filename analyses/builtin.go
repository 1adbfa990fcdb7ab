package analyses

import (
	"github.com/incranalyze/incranalyze/analyses/check"
)

// Builtin returns the built-in checks, opt-in ones included.
func Builtin() []*check.Check {
	return []*check.Check{}
}
