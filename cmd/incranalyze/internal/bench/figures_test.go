package main

import (
	"encoding/xml"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/incranalyze/incranalyze/analyses"
)

func TestPercentile(t *testing.T) {
	var values []int
	for i := 200; i > 0; i-- {
		values = append(values, i)
	}
	got := []int{median(values), percentile(values, 99), median([]int{9, 1, 5}), percentile([]int{9, 1, 5}, 99), median([]int{})}
	if diff := cmp.Diff([]int{100, 198, 5, 9, 0}, got); diff != "" {
		t.Error(diff)
	}
}

var sampleRows = []row{
	timeRow("`a` < b", gopls, 5*time.Millisecond, 250*time.Millisecond, 20, 100),
	timeRow("slower", staticcheck, 4*time.Second, 2*time.Second, 2, 0),
	memoryRow("exactly", nilaway, 750e6, 3000e6, 4, 0),
	memoryRow("unknown", nilaway, 0, 0, 4, 0),
}

func TestComparison(t *testing.T) {
	const want = "| work | incranalyze | peer | peer ÷ ours | target | result |\n|---|---|---|---|---|---|\n" +
		"| `a` < b | 5.00 ms | gopls 250 ms | 50.0× | 20×, aim 100× | met, aim missed |\n" +
		"| slower | 4.00 s | staticcheck 2.00 s | 0.50× | 2× | missed |\n" +
		"| exactly | 750 MB | NilAway 3,000 MB | 4.00× | 4× | met |\n" +
		"| unknown | not measured | NilAway not measured | 0.00× | 4× | not measured |\n\n"
	if diff := cmp.Diff(want, comparison(sampleRows)); diff != "" {
		t.Error(diff)
	}
}

func TestChartKeepsItsBarsInThePlot(t *testing.T) {
	var svg struct {
		Rects []struct {
			X float64 `xml:"x,attr"`
		} `xml:"rect"`
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal(chart(sampleRows), &svg); err != nil {
		t.Fatal(err)
	}
	for _, r := range svg.Rects[1:] { // after the background
		if !(plotLeft-2 <= r.X && r.X <= plotLeft+plotWidth) {
			t.Errorf("a bar or mark lies at %+v", r)
		}
	}
	if texts := strings.Join(svg.Texts, "\n"); !strings.Contains(texts, "a < b") || !strings.Contains(texts, "target 2×: missed") {
		t.Errorf("labels are missing from:\n%s", texts)
	}
}

func TestCommitsAreSummarizedByKind(t *testing.T) {
	var updates []update
	for i, stats := range []analyses.Stats{
		{FunctionsRechecked: 900, DeclarationsChanged: true, Elapsed: time.Second},
		{FunctionsRechecked: 1, ProductionsChanged: 2, FactsChanged: 3, Elapsed: time.Millisecond},
		{FunctionsRechecked: 4, ProductionsChanged: 5, FactsChanged: 6, Elapsed: 2 * time.Millisecond},
		{DeclarationsChanged: true},
		{},
	} {
		updates = append(updates, update{kindOf(i == 0, stats), stats})
	}
	got := summarize(updates)
	for _, want := range []string{
		"| bodies only | 2 | 1.00 ms / 2.00 ms / 2.00 ms | 1 / 4 / 4 | 2 / 5 / 5 | 3 / 6 / 6 |",
		"| declarations | 1 |", "| go.mod | 1 | 1.00 s", "| no analysed code | 1 |",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from:\n%s", want, got)
		}
	}
}

func TestEveryDifferenceIsListed(t *testing.T) {
	a := describe(analyses.Finding{Message: "a", Witness: []analyses.Step{{Message: "short"}}})
	longer := describe(analyses.Finding{Message: "a", Witness: []analyses.Step{{Message: "short"}, {Message: "detour"}}})
	fresh := result{[]string{a, "b"}, []string{"broken"}}
	for _, tc := range []struct {
		name string
		kept result
		want string
	}{
		{"same", fresh, ""},
		{"witness", result{[]string{longer, "b"}, fresh.errors}, "it has, and a fresh run has not: " + longer + "\nit lacks, and a fresh run has: " + a + "\n"},
		{"twice", result{[]string{a, "b", "b"}, fresh.errors}, "it has, and a fresh run has not: b\n"},
		{"error", result{fresh.findings, nil}, "it lacks, and a fresh run has: broken\n"},
		{"order", result{[]string{"b", a}, fresh.errors}, "it has a fresh run's results in another order:\nb\n" + a + "\nbroken\n"},
	} {
		if diff := cmp.Diff(tc.want, tc.kept.against(fresh, "it")); diff != "" {
			t.Errorf("%s: %s", tc.name, diff)
		}
	}
}
