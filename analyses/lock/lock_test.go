package lock_test

import (
	"testing"

	"github.com/incranalyze/incranalyze/analyses/checktest"
	"github.com/incranalyze/incranalyze/analyses/lock"
)

func TestCases(t *testing.T) { checktest.Run(t, "../../testdata/cases/lock-*.txtar", lock.Check) }

func TestDoc(t *testing.T) { checktest.Doc(t, lock.Check) }
