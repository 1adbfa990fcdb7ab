package analyses

import (
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/constparam"
	"github.com/incranalyze/incranalyze/analyses/deadcode"
	"github.com/incranalyze/incranalyze/analyses/forbid"
	"github.com/incranalyze/incranalyze/analyses/leak"
	"github.com/incranalyze/incranalyze/analyses/lock"
	"github.com/incranalyze/incranalyze/analyses/nilflow"
	"github.com/incranalyze/incranalyze/analyses/recursion"
	"github.com/incranalyze/incranalyze/analyses/taint"
)

// Builtin returns the built-in checks, opt-in ones included.
func Builtin() []*check.Check {
	return []*check.Check{
		nilflow.Check,
		taint.Check,
		leak.Check,
		lock.Check,
		recursion.Check,
		constparam.Check,
		deadcode.Check,
		forbid.Check,
	}
}
