package leak_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/leak"
)

func TestCases(t *testing.T) { checktest.Run(t, "../../testdata/cases/leak-*.txtar", leak.Check) }

func TestDoc(t *testing.T) { checktest.Doc(t, leak.Check) }
