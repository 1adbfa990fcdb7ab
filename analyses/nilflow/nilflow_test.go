package nilflow_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/nilflow"
)

func TestCases(t *testing.T) {
	checktest.Run(t, "../../testdata/cases/nilflow-*.txtar", nilflow.Check)
}

func TestDoc(t *testing.T) { checktest.Doc(t, nilflow.Check) }
