package load

import (
	"path/filepath"

	"golang.org/x/mod/modfile"

	"github.com/incranalyze/incranalyze/analyses/internal/source"
)

// localModules returns the folders of the modules that go.work uses, and of
// those that it or their go.mod files put in another's place. Their
// requirements select versions even if none of their packages is imported.
func localModules(env Env, files *source.FS) (dirs []string) {
	add := func(from, path string) string {
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(from), path)
		}
		dirs = append(dirs, filepath.Clean(path))
		return path
	}
	addReplacements := func(from string, list []*modfile.Replace) {
		for _, r := range list {
			if r.New.Version == "" {
				add(from, r.New.Path)
			}
		}
	}
	mods := []string{env.GOMOD}
	if filepath.IsAbs(env.GOWORK) {
		if work, err := modfile.ParseWork(env.GOWORK, files.Read(env.GOWORK).Data, nil); err == nil {
			for _, use := range work.Use {
				mods = append(mods, filepath.Join(add(env.GOWORK, use.Path), "go.mod"))
			}
			addReplacements(env.GOWORK, work.Replace)
		}
	}
	for _, path := range mods {
		if mod, err := modfile.Parse(path, files.Read(path).Data, nil); err == nil {
			addReplacements(path, mod.Replace)
		}
	}
	return dirs
}
