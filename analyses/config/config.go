// Package config reads .incranalyze.toml.
//
// Reading is strict: an unknown key, a value of the wrong type or an invalid
// model is an [Error] that names its line.
package config

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/BurntSushi/toml"
)

// FileName is the name of the configuration file.
const FileName = ".incranalyze.toml"

// formatVersion is the newest version of the format that Parse reads.
const formatVersion = 1

// A Config is a project's settings. The zero value is the default.
// Its JSON encoding is part of the cache's keys.
type Config struct {
	// Dir is the folder of the file, from which Exclude counts.
	Dir string `toml:"-" json:"-"`

	// Enable and Disable turn checks on and off by name.
	Enable  []string `toml:"enable"`
	Disable []string `toml:"disable"`
	// Exclude lists paths in which nothing is reported; see [Config.Excludes].
	Exclude []string `toml:"exclude"`
	// Generated asks for findings in generated files too.
	Generated bool `toml:"generated"`

	TaintModels
	LeakModels
	Rules

	name, text string // of the file, to place errors
}

// document is all that a file may hold.
type document struct {
	Version int `toml:"version"`
	Config
}

// Find reads the configuration file in dir, or in the nearest folder above it
// that has one. If none has, it returns the default configuration.
func Find(dir string) (*Config, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	for {
		path := filepath.Join(dir, FileName)
		// A link to nowhere is a file that cannot be read, not an absent one.
		if _, err := os.Lstat(path); err == nil {
			return Load(path)
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return &Config{}, nil
		}
		dir = parent
	}
}

// Load reads the configuration file at path.
func Load(path string) (*Config, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fmt.Errorf("reading %s: %w", path, err)
	}
	return Parse(path, data)
}

// Parse reads a configuration from data. The path appears in errors, and its
// folder becomes Dir; no file is opened. The error is an [*Error], the first
// in the file among those of its kind.
func Parse(path string, data []byte) (*Config, error) {
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		return nil, &Error{path, 1, "the file is in UTF-16; save it as UTF-8"}
	}
	doc := document{Config: Config{
		Dir:  filepath.Dir(path),
		name: path,
		text: strings.TrimPrefix(string(data), "\ufeff"),
	}}
	c := &doc.Config

	var whole toml.Primitive
	var tree map[string]any
	meta, err := toml.Decode(c.text, &whole)
	if err == nil {
		err = meta.PrimitiveDecode(whole, &tree)
	}
	if err != nil {
		return nil, c.syntaxError(err)
	}
	// The version comes first: a newer file's keys are unknown for a good reason.
	if v, ok := tree["version"].(int64); ok && v > formatVersion {
		return nil, c.Errorf("version", "this file has format version %d, and this incranalyze reads version %d; upgrade incranalyze", v, formatVersion)
	} else if ok && v < 1 {
		return nil, c.Errorf("version", "there is no format version %d; write version = %d", v, formatVersion)
	}
	err = c.firstProblem(func(bad reporter) { checkShape(bad, "", tree, reflect.TypeFor[document]()) })
	if err != nil {
		return nil, err
	}
	if err := meta.PrimitiveDecode(whole, &doc); err != nil {
		return nil, c.syntaxError(err)
	}
	for _, list := range [][]string{c.Enable, c.Disable, c.Exclude} {
		for i := range list {
			list[i] = strings.TrimSpace(list[i])
		}
	}
	if err := c.firstProblem(c.validateAll); err != nil {
		return nil, err
	}
	return c, nil
}

// A reporter is told of a fault at a key, written as for [Config.Errorf].
type reporter func(key, format string, args ...any)

// A section is a part of the configuration that has rules beyond its types.
type section interface{ validate(bad reporter) }

func (c *Config) validateAll(bad reporter) {
	c.validateExclude(bad)
	for _, part := range []any{&c.TaintModels, &c.LeakModels, &c.Rules} {
		if s, ok := part.(section); ok {
			s.validate(bad)
		}
	}
}
