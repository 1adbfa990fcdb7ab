package baseline

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestRoundTrip(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "b.json")
	entries := []Entry{{Fingerprint: "b", File: filepath.Join(dir, "x", "b.go")}, {Fingerprint: "a", File: filepath.Join(dir, "a.go")}}
	if err := Write(path, entries); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(path)
	if !strings.Contains(string(data), `"x/b.go"`) {
		t.Errorf("paths are not relative:\n%s", data)
	}
	got, err := parse(path, []byte("\ufeff\r\n "+strings.ReplaceAll(string(data), "\n", " \r\n\r\n")))
	if slices.Reverse(entries); err != nil || !slices.Equal(got, entries) {
		t.Errorf("got %v, %v; want %v", got, err, entries)
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 {
		t.Errorf("files left behind: %v", left)
	}
}

func TestFilterCountsTwins(t *testing.T) {
	entries := []Entry{{Fingerprint: "a"}, {Fingerprint: "b"}, {Fingerprint: "b"}}
	rest, unused := Filter(entries, []string{"a", "a", "b", "c"}, func(s string) string { return s })
	if !slices.Equal(rest, []string{"a", "c"}) || !slices.Equal(unused, entries[2:]) {
		t.Errorf("got %v and %v", rest, unused)
	}
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "b:1: the baseline is not valid JSON",
		"{\n\"version\": 1,\n<<<<<<< HEAD":  "b:3: the baseline is not valid JSON",
		"[]":                                "b:1: not a baseline",
		"{}":                                "b: not a baseline",
		`{"version": 2, "findings": "new"}`: "b: the baseline has format version 2",
		`{"version": 1, "findings": [{}]}`:  "b: entry 1 of the baseline has no fingerprint",
		"\xff\xfe{\x00":                     "b: the baseline is in UTF-16",
	} {
		if _, err := parse("b", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
