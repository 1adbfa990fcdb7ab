package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// countVar declares a flag for a number of at least 1.
func countVar(flags *flag.FlagSet, n *int, name string, value int, usage string) {
	*n = value
	flags.Func(name, fmt.Sprintf("%s (default %d)", usage, value), func(text string) (err error) {
		if *n, err = strconv.Atoi(text); err != nil || *n < 1 {
			return errors.New("want a number of at least 1")
		}
		return nil
	})
}

// onlyVar declares the flag that selects some of the measurements in all.
func onlyVar(flags *flag.FlagSet, chosen *[]string, all ...string) {
	subsetVar(flags, chosen, "only", "measure only what this `list` names", all)
}

// subsetVar declares a flag for a list of some of the names in all.
func subsetVar(flags *flag.FlagSet, chosen *[]string, name, usage string, all []string) {
	*chosen = all
	names := strings.Join(all, ",")
	flags.Func(name, usage+" (default "+names+")", func(text string) error {
		*chosen = strings.Split(text, ",")
		for _, name := range *chosen {
			if !slices.Contains(all, name) {
				return fmt.Errorf("%q is none of %s", name, names)
			}
		}
		return nil
	})
}
