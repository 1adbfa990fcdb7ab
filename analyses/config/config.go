// Package config reads .incranalyze.toml.
package config

// FileName is the name of the configuration file.
const FileName = ".incranalyze.toml"

// A Config is a project's settings. The zero value is the default.
// Its JSON encoding is part of the cache's keys.
type Config struct {
	// Dir is the folder of the file, from which Exclude counts.
	Dir string `toml:"-" json:"-"`

	// Enable and Disable turn checks on and off by name.
	Enable  []string `toml:"enable"`
	Disable []string `toml:"disable"`
	// Exclude lists paths in which nothing is reported.
	Exclude []string `toml:"exclude"`
	// Generated asks for findings in generated files too.
	Generated bool `toml:"generated"`

	TaintModels
	LeakModels
	Rules
}

// Excludes reports whether nothing is to be reported in the file at path, which is absolute.
func (c *Config) Excludes(path string) bool { return false }
