package lsp

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// settings are the choices that flags make and a client can override.
type settings struct {
	Checks list `json:"checks"`
	Tags   list `json:"tags"`
	Test   bool `json:"test"`
	Strict bool `json:"strict"`
}

// with returns s with the members of a client's settings object, which may
// stand alone or in our section of a larger one.
func (s settings) with(data json.RawMessage) (settings, error) {
	var sections map[string]json.RawMessage
	if json.Unmarshal(data, &sections) != nil {
		return s, nil // absent; or [], as clients written in Lua send for an empty table
	}
	if ours, ok := sections[name]; ok {
		return s.with(ours)
	}
	changed := s
	if err := json.Unmarshal(data, &changed); err != nil {
		return s, fmt.Errorf("ignoring the editor's settings: %w", err)
	}
	return changed, nil
}

// A list is a list of names, given as an array or as one string with commas.
type list []string

func (l *list) String() string { return strings.Join(*l, ",") }

func (l *list) Set(value string) error {
	*l = strings.Fields(strings.ReplaceAll(value, ",", " "))
	return nil
}

func (l *list) UnmarshalJSON(data []byte) error {
	var names []string
	if json.Unmarshal(data, &names) == nil {
		return l.Set(strings.Join(names, ","))
	}
	var joined string
	if json.Unmarshal(data, &joined) != nil {
		return errors.New("checks and tags must be lists of strings")
	}
	return l.Set(joined)
}
