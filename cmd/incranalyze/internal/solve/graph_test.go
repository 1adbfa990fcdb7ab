package solve

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/incranalyze/incranalyze/framework/shortest"
)

const threeCities = "c three cities\np sp 3 2\na 1 2 5\na 2 3 4\n"

// solveGraph runs the command on a graph, with the script on standard input.
func solveGraph(t *testing.T, graph, script string, flags ...string) (stdout, stderr string, status int) {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "g.gr")
	if err := os.WriteFile(file, []byte(graph), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, errs bytes.Buffer
	status = Run(t.Context(), append(flags, file, "-"), strings.NewReader(script), &out, &errs)
	return out.String(), strings.ReplaceAll(errs.String(), dir+string(filepath.Separator), ""), status
}

// Each example script says on its first line which algorithms can run it.
func TestGraphExamples(t *testing.T) {
	const dir = "../../../../testdata/solve/graph"
	scripts, err := filepath.Glob(filepath.Join(dir, "*.script"))
	if err != nil {
		t.Fatal(err)
	}
	read := func(name string) string {
		data, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	tried := map[shortest.Algorithm]bool{}
	for _, name := range scripts {
		script, want := read(name), read(strings.TrimSuffix(name, ".script")+".out")
		first, _, _ := strings.Cut(script, "\n")
		words := strings.Fields(first) // "#", "GRAPH:", algorithms
		graph := read(filepath.Join(dir, strings.TrimSuffix(words[1], ":")))
		for _, algorithm := range words[2:] {
			tried[shortest.Algorithm(algorithm)] = true
			if got, stderr, status := solveGraph(t, graph, script, "-algorithm", algorithm); got != want || status != 0 {
				t.Errorf("%s with %s: status %d, output\n%s%s\nwant\n%s", name, algorithm, status, got, stderr, want)
			}
		}
	}
	for _, algorithm := range shortest.Algorithms() {
		if !tried[algorithm] {
			t.Errorf("no example runs %s", algorithm)
		}
	}
}

func TestGraphAnswers(t *testing.T) {
	for _, tc := range []struct{ name, graph, script, want string }{
		{"queries", threeCities, "? 1 3\n? 3 1\n? 2 2\n? 1 9\n", "9 1 2 3\ninf\n0 2\ninf\n"},
		{"one batch", threeCities, "+ 3 1 -20\n- 1 2\n? 2 1\n", "-16 2 3 1\n"},
		{"new vertex", threeCities, "+ 3 70 1\n? 1 70\n", "10 1 2 3 70\n"},
		{"parallel arcs and loops", "p sp 2 4\na 1 2 5\na 1 2 3\na 1 2 4\na 2 2 0\n", "? 1 2\n+ 1 2 8\n? 1 2\n- 1 2\n- 2 2\n? 1 2\n", "3 1 2\n8 1 2\ninf\n"},
		{"fractions arrive", threeCities, "? 1 3\n+ 1 2 0.1\n+ 2 3 .2\n? 1 3\n+ 1 3 -2e6\n? 1 3\n", "9 1 2 3\n0.3 1 2 3\n-2000000 1 3\n"},
		{"large integers", "p sp 3 2\na 1 2 9007199254740993\na 2 3 2.0\n", "? 1 3\n", "9007199254740995 1 2 3\n"},
		{"huge header", "p sp 2000000000 1\na 2000000000 1 3\n", "? 2000000000 1\n", "3 2000000000 1\n"},
		{"empty", "p sp 0 0\n", "? 1 2\n+ 1 2 1\n? 1 2\n", "inf\n1 1 2\n"},
		{"untidy", "\ufeffc----\r\n\r\n p\tsp 2 1 \r\na 1  2 +5 # toll\r\nc end", "\ufeff c note\r\n+2 1 3\r\n\r\n ?2 1 # back", "3 2 1\n"},
	} {
		if got, stderr, status := solveGraph(t, tc.graph, tc.script); got != tc.want || status != 0 {
			t.Errorf("%s: status %d, output %q, errors %q; want %q", tc.name, status, got, stderr, tc.want)
		}
	}
}

func TestGraphErrors(t *testing.T) {
	for _, tc := range []struct{ flag, graph, script, want string }{
		{"", "", "", "g.gr: no header"},
		{"", "a 1 2 3\n", "", "g.gr:1: an arc comes before the header"},
		{"", "p max 2 0\n", "", "g.gr:1: want the header"},
		{"", "p sp -2 0\n", "", "g.gr:1: the number of vertices must be"},
		{"", "p sp 2 99999999999999999999\n", "", "g.gr:1: the number of arcs is too large"},
		{"", "c\np sp 2 2000000000\na 1 2 3\n", "", "g.gr:2: the header's count of arcs is 2000000000, but the file has 1"},
		{"", threeCities + "p sp 3 2\n", "", "g.gr:5: a second header"},
		{"", threeCities + "e 1 2\n", "", `g.gr:5: a line of a DIMACS graph starts with c, p or a, not "e"`},
		{"", "p sp 2 1\na 1 3 1\n", "", "g.gr:2: vertex 3 is beyond the 2"},
		{"", "p sp 2 1\na 0 1 1\n", "", "g.gr:2: a vertex must be a whole number of at least 1"},
		{"", "p sp 2 1\na 1 2\n", "", "g.gr:2: want 'a FROM TO WEIGHT'"},
		{"", "p sp 2 1\na 1 2 NaN\n", "", "g.gr:2: a weight must be a finite number"},
		{"", "p sp 2 1\na 1 2 9223372036854775808\n", "", "g.gr:2: the weight \"9223372036854775808\" overflows"},
		{"", "p sp 2 1\na 1 2 9223372036854775807\n", "", "g.gr:2: arc 1 -> 2 has weight 9223372036854775807, so distances could overflow"},
		{"", "p sp 3 3\na 2 1 1\na 1 2 -2\na 2 3 1\n", "", "g.gr:3: negative cycle 1 -> 2 -> 1"},
		{"", threeCities, "+ 3 1 -10\n+ 1 3 50\n", "<stdin>:1: negative cycle 1 -> 2 -> 3 -> 1"},
		{"", threeCities, "+ 1 3 1\n\n- 3 1\n? 1 3\n", "<stdin>:3: there is no arc 3 -> 1"},
		{"", threeCities, "- 1 2 5\n", "<stdin>:1: want '- FROM TO'"},
		{"", threeCities, "+ 1 2 1,5\n", "<stdin>:1: a weight must be"},
		{"", threeCities, "? 1 x\n", "<stdin>:1: a vertex must be"},
		{"", threeCities, "cut 1 2\n", "<stdin>:1: a step starts with"},
		{"-derivation", threeCities, "", "-derivation is for grammars"},
		{"-algorithm=ssfg", threeCities, "", "want one of batch-sssp (the default), batch-apsp"},
		{"-algorithm=goto", threeCities, "+ 1 3 1\n- 1 2\n", "<stdin>:2: goto takes only insertions and decreases"},
		{"-algorithm=king", threeCities, "+ 1 3 1.5\n", "<stdin>:1: king needs whole weights"},
		{"-algorithm=unit-apsp", "p sp 2000000000 0\n", "", "g.gr: the all-pairs table of unit-apsp for 2000000000 vertices is too large"},
	} {
		stdout, stderr, status := solveGraph(t, tc.graph, tc.script, strings.Fields(tc.flag)...)
		if status != 2 || stdout != "" || !strings.Contains(stderr, tc.want) {
			t.Errorf("%s %q %q: status %d, output %q, errors %q; want %q", tc.flag, tc.graph, tc.script, status, stdout, stderr, tc.want)
		}
	}
}

func TestGraphSummary(t *testing.T) {
	var out bytes.Buffer
	status := Run(t.Context(), []string{"-"}, strings.NewReader(threeCities), &out, &out)
	if want := "vertices: 3, distinct arcs: 2, no negative cycle\n"; status != 0 || out.String() != want {
		t.Errorf("status %d, output %q, want %q", status, out.String(), want)
	}
}

// FuzzGraph checks that no input panics, that errors name their file, and that
// an algorithm which takes the input gives the default's answers.
func FuzzGraph(f *testing.F) {
	for i := range shortest.Algorithms() {
		f.Add(uint8(i), threeCities, "? 1 3\n+ 1 3 7\n? 1 3\n- 1 2\n+ 3 4 0\n+ 4 3 0\n? 1 4\n")
	}
	f.Add(uint8(1), "p sp 2 2\na 1 2 -0.5\na 2 1 1e3\n", "+ 2 1 0.5\n? 2 1\n")
	f.Fuzz(func(t *testing.T, which uint8, graph, script string) {
		run := func(algorithm shortest.Algorithm) (answers string, exact bool) {
			var out strings.Builder
			steps := newLineReader("input", strings.NewReader(script))
			p, err := loadGraph(newLineReader("input", strings.NewReader(graph)), options{algorithm: string(algorithm)})
			for err == nil && steps.scan() {
				err = p.step(steps, &out)
			}
			if err != nil && !strings.HasPrefix(err.Error(), "input:") {
				t.Errorf("error without a place: %v", err)
			}
			return out.String(), err == nil && p.summary(io.Discard) == nil && p.(*graphProblem).whole != nil
		}
		all := shortest.Algorithms()
		algorithm := all[int(which)%len(all)]
		want, _ := run(shortest.BatchSSSP)
		if got, exact := run(algorithm); exact && got != want {
			t.Errorf("%s answers %q, and the default %q", algorithm, got, want)
		}
	})
}
