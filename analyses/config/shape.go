package config

import (
	"encoding"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// checkShape reports where decoded TOML does not fit the type t. The decoder
// would pass over unknown keys, and word the rest in terms of Go types.
func checkShape(bad reporter, key string, value any, t reflect.Type) {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch custom := reflect.New(t).Interface().(type) {
	case toml.Unmarshaler:
		if err := custom.UnmarshalTOML(value); err != nil {
			bad(key, "%s: %v", shortKey(key), err)
		}
		return
	case encoding.TextUnmarshaler:
		if text, ok := value.(string); ok {
			if err := custom.UnmarshalText([]byte(text)); err != nil {
				bad(key, "%s: %v", shortKey(key), err)
			}
		}
		return
	}

	fits, want := true, ""
	switch t.Kind() {
	case reflect.String:
		_, fits = value.(string)
		want = "a string in quotes"
	case reflect.Bool:
		_, fits = value.(bool)
		want = "true or false"
	case reflect.Int:
		_, fits = value.(int64)
		want = "a whole number"
	case reflect.Slice:
		var list []any
		list, fits = asList(value)
		want = "a list in square brackets"
		if t.Elem().Kind() == reflect.Struct {
			want = "a list of tables, each headed [[" + shortKey(key) + "]]"
		}
		for i, v := range list {
			checkShape(bad, element(key, i), v, t.Elem())
		}
	case reflect.Struct, reflect.Map:
		var table map[string]any
		table, fits = value.(map[string]any)
		want = "a table"
		checkTable(bad, key, table, t)
	}
	if fits {
		return
	}
	if strings.HasSuffix(key, "]") {
		bad(key, "each element of %s must be %s", shortKey(key), want)
	} else {
		bad(key, "%s must be %s", shortKey(key), want)
	}
}

func checkTable(bad reporter, key string, table map[string]any, t reflect.Type) {
	var fields map[string]reflect.Type
	if t.Kind() == reflect.Struct {
		fields = tableKeys(t)
	}
	for _, name := range slices.Sorted(maps.Keys(table)) {
		at := member(key, name)
		field, known := fields[name]
		switch {
		case t.Kind() == reflect.Map:
			checkShape(bad, at, table[name], t.Elem())
		case known:
			checkShape(bad, at, table[name], field)
		case key == "":
			bad(at, "unknown key %q; %s", name, Suggest(name, slices.Sorted(maps.Keys(fields))))
		case tableKeys(reflect.TypeFor[document]())[name] != nil:
			bad(at, "unknown key %q in %s; move it above the first table", name, shortKey(key))
		default:
			bad(at, "unknown key %q in %s; %s", name, shortKey(key), Suggest(name, slices.Sorted(maps.Keys(fields))))
		}
	}
}

// tableKeys returns the keys that decode into the struct t, with their types.
func tableKeys(t reflect.Type) map[string]reflect.Type {
	keys := map[string]reflect.Type{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		switch {
		case name == "" && field.Anonymous && field.Type.Kind() == reflect.Struct:
			maps.Copy(keys, tableKeys(field.Type))
		case name == "-" || !field.IsExported():
		case name == "":
			keys[strings.ToLower(field.Name)] = field.Type
		default:
			keys[name] = field.Type
		}
	}
	return keys
}

// asList returns the elements of a decoded array, of values or of tables.
func asList(value any) (list []any, ok bool) {
	if tables, ok := value.([]map[string]any); ok {
		for _, table := range tables {
			list = append(list, table)
		}
		return list, true
	}
	list, ok = value.([]any)
	return list, ok
}

// shortKey drops the indexes from a key, for a message whose line shows them.
func shortKey(key string) string {
	names := strings.Split(key, ".")
	for i, name := range names {
		names[i], _, _ = strings.Cut(name, "[")
	}
	return strings.Join(names, ".")
}
