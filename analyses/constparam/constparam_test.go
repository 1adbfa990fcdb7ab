package constparam_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/constparam"
)

func TestCases(t *testing.T) {
	checktest.Run(t, "../../testdata/cases/constparam-*.txtar", constparam.Check)
}

func TestDoc(t *testing.T) { checktest.Doc(t, constparam.Check) }
