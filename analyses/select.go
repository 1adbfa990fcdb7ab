package analyses

import (
	"errors"
	"fmt"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// Select returns the checks to run, in the order of available. If names are
// given they decide; otherwise it is the checks that are not opt-in, with
// those that cfg enables and without those that it disables. The name "all"
// stands for every check, and yields to a check named in cfg's other list.
// cfg may be nil. An unknown name is an error, and so is an empty selection.
func Select(available []*check.Check, cfg *config.Config, names []string) ([]*check.Check, error) {
	const all = "all"
	if cfg == nil {
		cfg = &config.Config{}
	}
	var valid []string
	for _, c := range available {
		if slices.Contains(valid, c.Name) {
			return nil, fmt.Errorf("two checks are named %q", c.Name)
		}
		valid = append(valid, c.Name)
	}
	unknown := func(name string) bool { return name != all && !slices.Contains(valid, name) }
	const unknownCheck = "unknown check %q; %s"

	for i, name := range cfg.Enable {
		if unknown(name) {
			return nil, cfg.Errorf(fmt.Sprintf("enable[%d]", i), unknownCheck, name, config.Suggest(name, valid))
		}
	}
	for i, name := range cfg.Disable {
		key := fmt.Sprintf("disable[%d]", i)
		if unknown(name) {
			return nil, cfg.Errorf(key, unknownCheck, name, config.Suggest(name, valid))
		}
		if slices.Contains(cfg.Enable, name) {
			return nil, cfg.Errorf(key, "%q is in both enable and disable", name)
		}
	}
	if i := slices.IndexFunc(names, unknown); i >= 0 {
		return nil, fmt.Errorf(unknownCheck, names[i], config.Suggest(names[i], valid))
	}

	on := func(c *check.Check) bool {
		switch {
		case len(names) > 0:
			return slices.Contains(names, c.Name) || slices.Contains(names, all)
		case slices.Contains(cfg.Enable, c.Name):
			return true
		case slices.Contains(cfg.Disable, c.Name), slices.Contains(cfg.Disable, all):
			return false
		}
		return !c.OptIn || slices.Contains(cfg.Enable, all)
	}
	selected := slices.DeleteFunc(slices.Clone(available), func(c *check.Check) bool { return !on(c) })
	switch {
	case len(selected) > 0:
		return selected, nil
	case len(cfg.Disable) > 0:
		return nil, cfg.Errorf("disable", "every check is disabled")
	}
	return nil, errors.New("no check is on; enable one")
}
