package analyses

import (
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

// Options say what a workspace analyses, and how.
type Options struct {
	// Dir is the folder in which the go command runs and from which relative
	// paths count. The default is the working directory.
	Dir string
	// Patterns name the packages to check. The default is "./...".
	Patterns []string
	// Checks are the checks to run. The default is the built-in ones that
	// Config leaves on.
	Checks []*check.Check
	// Config is the project's configuration. Nil means the default one.
	Config *config.Config
	// Tags are build tags, and Env is added to the go command's environment.
	Tags []string
	Env  []string
	// Tests includes test files.
	Tests bool
	// Strict includes weak findings.
	Strict bool
	// KeepBroken lets a function that stops compiling keep its last good facts,
	// so that findings elsewhere do not flicker while someone types. Until it
	// compiles again, results may then differ from a fresh workspace's.
	KeepBroken bool
	// CacheDir is the folder of the disk cache. Empty means no cache.
	CacheDir string
	// Overlay is applied to the files on disk before anything is read.
	Overlay []Edit
	// Progress, if set, is told how many of the packages are done. Calls come
	// from other goroutines, one at a time.
	Progress func(done, total int)
}

// An Edit changes what a workspace sees of one file. Nothing is written to disk.
type Edit struct {
	Path    string
	Op      Op
	Content []byte // for Write; must not be modified afterwards
}

// An Op is a kind of edit.
type Op int

const (
	// Write adds the file or replaces its contents, whatever is on disk.
	Write Op = iota
	// Remove hides the file, whatever is on disk.
	Remove
	// Reread undoes Write and Remove for the file and reads the disk again,
	// where it may be new or gone. For a folder, it reads all the files below
	// it again, but for those that are written or removed.
	Reread
)
