package analyses_test

import (
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/analyses/config"
)

func TestSelect(t *testing.T) {
	available := []*check.Check{{Name: "leak"}, {Name: "taint"}, {Name: "deadcode", OptIn: true}}
	for _, tc := range []struct{ config, names, want string }{
		{"", "", "leak taint"},
		{"", "deadcode leak leak", "leak deadcode"},
		{"", "all", "leak taint deadcode"},
		{"enable=['deadcode']\ndisable=['leak']", "", "taint deadcode"},
		{"enable=['all']\ndisable=['leak']", "", "taint deadcode"},
		{"enable=['leak']\ndisable=['all']", "", "leak"},
		{"disable=['leak']", "leak", "leak"},
		{"", "tiant", `unknown check "tiant"; did you mean "taint"?`},
		{"disable=[\n'leak',\n'dead']", "leak", `c:3: unknown check "dead"; did you mean "deadcode"?`},
		{"enable=['leak']\ndisable=['leak']", "", `c:2: "leak" is in both enable and disable`},
		{"disable=['all']", "", "c:1: every check is disabled"},
	} {
		cfg, err := config.Parse("c", []byte(tc.config))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		checks, err := analyses.Select(available, cfg, strings.Fields(tc.names))
		for _, c := range checks {
			got = append(got, c.Name)
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if got := strings.Join(got, " "); got != tc.want {
			t.Errorf("%q with %q: got %s, want %s", tc.config, tc.names, got, tc.want)
		}
	}
}
