package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/incranalyze/incranalyze/analyses/config"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/explain"
)

const explainUsage = `usage: incranalyze explain [CHECK]

Explain tells what a check finds, with an example, and how to fix or silence a
finding. Without a name it lists the checks.
`

func (p *Program) explain(_ context.Context, args []string) int {
	flags := flag.NewFlagSet("explain", flag.ContinueOnError)
	if err := p.parse(flags, explainUsage, args); err != nil {
		return p.misuse("explain", err)
	}
	checks := explain.WithPseudoChecks(p.Checks)
	if flags.NArg() == 0 {
		fmt.Fprintf(p.Stdout, "%s\nRun 'incranalyze explain CHECK' for more.\n", explain.List(checks))
		return ExitClean
	}
	if flags.NArg() > 1 {
		return p.misuse("explain", errors.New("explain takes one check"))
	}
	var names []string
	for _, c := range checks {
		names = append(names, c.Name)
	}
	i := slices.Index(names, flags.Arg(0))
	if i < 0 {
		p.note("unknown check %q; %s", flags.Arg(0), config.Suggest(flags.Arg(0), names))
		return ExitFailed
	}
	fmt.Fprint(p.Stdout, explain.Text(checks[i]))
	return ExitClean
}

const versionUsage = `usage: incranalyze version

Version prints the version of incranalyze, and of the Go that built it.
`

func (p *Program) version(_ context.Context, args []string) int {
	flags := flag.NewFlagSet("version", flag.ContinueOnError)
	if err := p.parse(flags, versionUsage, args); err != nil {
		return p.misuse("version", err)
	}
	if flags.NArg() > 0 {
		return p.misuse("version", errors.New("version takes no arguments"))
	}
	fmt.Fprintf(p.Stdout, "incranalyze %s (%s %s/%s)\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return ExitClean
}

// version returns the version of our module, which in a user's own program
// is not the main one.
func version() string {
	const module = "github.com/incranalyze/incranalyze"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Replace == nil && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
