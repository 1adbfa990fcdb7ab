package config_test

import (
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/analyses/config"
)

func TestResourceErrorsNameTheirLine(t *testing.T) {
	const valid = `[leak]
keep = ["example.test/pool.Adopt"]

[[leak.resource]]
name = "lease"
types = ["example.test/pool.Lease"]
acquire = ["(*example.test/pool.Pool).Get"]
release = ["(*example.test/pool.Pool).Put"]
field = "Body"
`
	if _, err := config.Parse("c.toml", []byte(valid)); err != nil {
		t.Fatal(err)
	}
	for _, tc := range []struct{ old, new, want string }{
		{"example.test/pool.Adopt", "Adopt", `c.toml:2: "Adopt" is not a name`},
		{`"lease"`, `" "`, "c.toml:5: a resource needs a name"},
		{`types = ["example.test/pool.Lease"]`, "", `c.toml:4: resource "lease" needs its types`},
		{"pool.Lease", "pool.Lease.ID", `c.toml:6: "example.test/pool.Lease.ID" is not the name of a type`},
		{`["(*example.test/pool.Pool).Get"]`, "[]", `c.toml:7: resource "lease" needs the functions that acquire it`},
		{").Put", ").Put()", "c.toml:8: "},
		{`"Body"`, `"a.b"`, `c.toml:9: "a.b" is not the name of a field`},
	} {
		_, err := config.Parse("c.toml", []byte(strings.Replace(valid, tc.old, tc.new, 1)))
		if err == nil || !strings.HasPrefix(err.Error(), tc.want) {
			t.Errorf("with %s for %s: got %v, want %s", tc.new, tc.old, err, tc.want)
		}
	}
}
