package config

import (
	"path"
	"path/filepath"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Excludes reports whether nothing is to be reported in the file at path,
// which is absolute. A pattern excludes the files and folders below Dir that
// it matches. As in .gitignore, * stays within a name, ** spans folders, and
// a pattern with no slash before its end matches at any depth.
func (c *Config) Excludes(path string) bool {
	if len(c.Exclude) == 0 {
		return false
	}
	rel, ok := below(c.Dir, path)
	if !ok {
		// The two may reach one folder through different links.
		if rel, ok = below(resolved(c.Dir), filepath.Join(resolved(filepath.Dir(path)), filepath.Base(path))); !ok {
			return false
		}
	}
	for _, pattern := range c.Exclude {
		if glob := globOf(pattern); doublestar.MatchUnvalidated(glob, rel) || doublestar.MatchUnvalidated(glob+"/**", rel) {
			return true
		}
	}
	return false
}

// globOf returns the glob that a pattern stands for. It also takes Windows
// separators, and the go command's "dir/...".
func globOf(pattern string) string {
	glob := strings.TrimRight(strings.ReplaceAll(pattern, `\`, "/"), "/")
	if !strings.Contains(glob, "/") {
		glob = "**/" + glob
	}
	glob = strings.TrimPrefix(path.Clean(strings.TrimSuffix(glob, "/...")), "/")
	if glob == "." {
		return "**"
	}
	return glob
}

func (c *Config) validateExclude(bad reporter) {
	for i, pattern := range c.Exclude {
		switch key, glob := element("exclude", i), globOf(pattern); {
		case strings.Trim(pattern, `/\`) == "":
			bad(key, "exclude has an empty pattern")
		case strings.HasPrefix(pattern, "!"):
			bad(key, "exclude pattern %q: patterns cannot be negated", pattern)
		case strings.HasPrefix(glob+"/", "../") || pattern == "..":
			bad(key, "exclude pattern %q leaves the folder of the configuration file", pattern)
		case !doublestar.ValidatePattern(glob):
			bad(key, "exclude pattern %q has an unclosed or empty bracket or brace", pattern)
		}
	}
}

// below returns the path of file from dir, with slashes, if it lies under dir.
func below(dir, file string) (string, bool) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", false
	}
	rel, err := filepath.Rel(dir, file)
	return filepath.ToSlash(rel), err == nil && filepath.IsLocal(rel)
}

func resolved(dir string) string {
	if target, err := filepath.EvalSymlinks(dir); err == nil {
		return target
	}
	return dir
}
