package taint_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/taint"
)

func TestCases(t *testing.T) { checktest.Run(t, "../../testdata/cases/taint-*.txtar", taint.Check) }

func TestDoc(t *testing.T) { checktest.Doc(t, taint.Check) }
