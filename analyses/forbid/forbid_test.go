package forbid_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/forbid"
)

func TestCases(t *testing.T) {
	checktest.Run(t, "../../testdata/cases/forbid-*.txtar", forbid.Check)
}

func TestDoc(t *testing.T) { checktest.Doc(t, forbid.Check) }
