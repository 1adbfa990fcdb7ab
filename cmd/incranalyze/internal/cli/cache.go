package cli

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/incranalyze/incranalyze/analyses"
)

const cacheVariable = "INCRANALYZE_CACHE"

// cacheDir returns the absolute folder of the disk cache, or "" if there is to be none.
func cacheDir() string {
	dir := os.Getenv(cacheVariable)
	switch dir {
	case "off":
		return ""
	case "":
		user, err := os.UserCacheDir()
		if err != nil {
			return ""
		}
		dir = filepath.Join(user, "incranalyze")
	}
	dir, _ = filepath.Abs(dir) // empty on failure
	return dir
}

const cacheUsage = `usage: incranalyze cache dir|clean

Dir prints the folder of the disk cache, or "off". Clean empties the cache.
The variable INCRANALYZE_CACHE names the folder, or is "off".
`

func (p *Program) cache(_ context.Context, args []string) int {
	flags := flag.NewFlagSet("cache", flag.ContinueOnError)
	if err := p.parse(flags, cacheUsage, args); err != nil {
		return p.misuse("cache", err)
	}
	switch dir, action := cacheDir(), flags.Arg(0); {
	case flags.NArg() != 1 || action != "dir" && action != "clean":
		return p.misuse("cache", errors.New("cache takes one word, dir or clean"))
	case action == "dir":
		fmt.Fprintln(p.Stdout, cmp.Or(dir, "off"))
	case dir != "":
		if err := analyses.CleanCache(dir); err != nil {
			p.note("%v", err)
			return ExitFailed
		}
	}
	return ExitClean
}
