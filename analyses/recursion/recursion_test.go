package recursion_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/recursion"
)

func TestCases(t *testing.T) {
	checktest.Run(t, "../../testdata/cases/recursion-*.txtar", recursion.Check)
}

func TestDoc(t *testing.T) { checktest.Doc(t, recursion.Check) }
