package engine

import (
	"fmt"

	"github.com/incranalyze/incranalyze/analyses/check"
)

// solvers are those of the checks that bring their own. They share nothing
// with the grammar, and run beside it.
type solvers []*solver

type solver struct {
	check.Solver
	check   string
	staged  map[uint64][]byte // notes by declaration; nil if it lost its note
	behind  bool              // results are out of date
	results []check.Result
}

func newSolvers(checks []*check.Check) (list solvers) {
	for _, c := range checks {
		if c.NewSolver != nil {
			list = append(list, &solver{Solver: c.NewSolver(), check: c.Name})
		}
	}
	return list
}

// note stages a declaration's input to the solver of the named check.
func (list solvers) note(decl uint64, name string, data []byte) {
	for _, s := range list {
		if s.check != name {
			continue
		}
		if s.staged == nil {
			s.staged = map[uint64][]byte{}
		}
		s.staged[decl], s.behind = data, true
	}
}

func (list solvers) solve() error {
	for _, s := range list {
		if err := s.solve(); err != nil {
			return fmt.Errorf("check %s: %w", s.check, err)
		}
	}
	return nil
}

func (s *solver) solve() (err error) {
	if !s.behind {
		return nil
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("internal error in its solver: %v", p)
		}
	}()
	for decl, data := range s.staged {
		s.Replace(check.Key{Decl: decl}, data)
	}
	s.staged = nil
	s.results, err = s.Solve()
	s.behind = err != nil
	return err
}
