package leak_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/leak"
)

func TestCases(t *testing.T) { checktest.Run(t, "../../testdata/cases/leak-*.txtar", leak.Check) }

func TestDoc(t *testing.T) { checktest.Doc(t, leak.Check) }

// A module that is replaced by a folder is no dependency, so these cases vendor
// theirs. The shared cases cannot, as go vet takes many of them in one workspace.
func TestVendoredCases(t *testing.T) { checktest.Run(t, "testdata/*.txtar", leak.Check) }
