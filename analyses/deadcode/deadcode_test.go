package deadcode_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/deadcode"
)

func TestCases(t *testing.T) {
	checktest.Run(t, "../../testdata/cases/deadcode-*.txtar", deadcode.Check)
}

func TestDoc(t *testing.T) { checktest.Doc(t, deadcode.Check) }
