package solve

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

// solveIn runs the command in a new folder that has the given files.
func solveIn(t *testing.T, files map[string]string, stdin string, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	var out, errs strings.Builder
	status = Run(t.Context(), args, strings.NewReader(stdin), &out, &errs)
	return status, out.String(), errs.String()
}

func TestBundledGrammars(t *testing.T) {
	files, _ := filepath.Glob("../../../../testdata/solve/*.grammar")
	if len(files) < 3 {
		t.Fatalf("found only %v", files)
	}
	for _, file := range files {
		base := strings.TrimSuffix(file, ".grammar")
		want, err := os.ReadFile(base + ".out")
		if err != nil {
			t.Fatal(err)
		}
		for _, algorithm := range []string{"ssfg", "swsf"} {
			var out strings.Builder
			Run(t.Context(), []string{"-algorithm", algorithm, file, base + ".script"}, nil, &out, &out)
			if out.String() != string(want) {
				t.Errorf("%s with %s prints\n%swant\n%s", file, algorithm, &out, want)
			}
		}
	}
}

func inUTF16(s string) string {
	var b []byte
	for _, c := range utf16.Encode([]rune(s)) {
		b = append(b, byte(c), byte(c>>8))
	}
	return string(b)
}

func TestCommand(t *testing.T) {
	const g = "c = 1\np = 1 + c + c\n"
	files := map[string]string{
		"g.grammar": g, "plain": g, "s": "? p\n",
		"bad.grammar": "a = 1\r\n\r\n# note\r\nb = 1 +\r\n",
		"big.grammar": "a = 9e18\nb = a + a\n",
	}
	for _, tc := range []struct{ name, args, stdin, stdout, stderr string }{
		{"no script", "g.grammar", "", "c 1\np 3\n", ""},
		{"script file", "g.grammar s", "", "3\n", ""},
		{"sniffed", "plain -", "? p\n? q", "3\ninf\n", ""},
		{"grammar on stdin", "- s", g, "3\n", ""},
		{"empty grammar", "- s", "", "inf\n", ""},
		{"mark and CRLF", "- s", "\ufeffc = 1\r\n\r\n \tp = c \r\n", "1\n", ""},
		{"CR", "- s", "c = 1\rp = c\r", "1\n", ""},
		{"UTF-16", "- s", inUTF16("\ufeff" + g), "3\n", ""},
		{"UTF-16 unmarked", "- s", inUTF16(g), "", "<stdin>:1: NUL byte"},
		{"long line", "- s", "p = 1\n" + strings.Repeat(" ", maxLine), "", "<stdin>:2: the line is longer"},
		{"duplicates count", "g.grammar -", "+ c = 1\n- c = 1.0\n? c\n- c=1\n? c\n", "1\ninf\n", ""},
		{"derivation", "-derivation g.grammar -", "+ q = max(p, min(p, z))\n? q\n? z\n",
			"3\n  q = max(p, min(p, z))  # 3\n    p = 1 + c + c  # 3\n      c = 1  # 1\n      c = 1  # 1\n    p = 1 + c + c  # 3, as above\ninf\n", ""},
		{"bad grammar", "bad.grammar s", "", "", "bad.grammar:4:8: expected"},
		{"bad step", "g.grammar -", "? c\n- c = 2\n? c\n", "1\n", "<stdin>:2:3: cannot remove"},
		{"overflow", "big.grammar -", "? a\n? b\n", "9000000000000000000\n", "<stdin>:2:3: cost overflows"},
		{"escape in a name", "\x1b[2J", "", "", `open \x1b[2J`},
		{"missing script", "g.grammar none", "", "", "open none"},
		{"no file", "", "", "", "no grammar or graph"},
		{"stdin twice", "- -", "", "", "cannot both"},
		{"late flag", "g.grammar -derivation", "", "", "must come before"},
		{"bad algorithm", "-algorithm fast g.grammar", "", "", "choose ssfg or swsf"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			status, stdout, stderr := solveIn(t, files, tc.stdin, strings.Fields(tc.args)...)
			wantStatus := 2 * min(1, len(tc.stderr))
			if status != wantStatus || stdout != tc.stdout || !strings.Contains(stderr, tc.stderr) || status == 0 && stderr != "" {
				t.Errorf("got status %d, %q and %q; want %d, %q and %q", status, stdout, stderr, wantStatus, tc.stdout, tc.stderr)
			}
		})
	}
}

func TestDeepDerivationStaysLinear(t *testing.T) {
	const depth = 5000
	var g strings.Builder
	for i := range depth {
		fmt.Fprintf(&g, "n%d = max(n%d, n%[2]d)\n", i, i+1)
	}
	fmt.Fprintf(&g, "n%d = 1\n", depth)
	_, stdout, stderr := solveIn(t, map[string]string{"s": "? n0"}, g.String(), "-derivation", "-", "s")
	if lines := strings.Count(stdout, "\n"); lines != 2*depth+2 || len(stdout) > 150*lines {
		t.Errorf("printed %d lines in %d bytes, and %q", lines, len(stdout), stderr)
	}
}

func TestAnswersComeAsQueriesAreRead(t *testing.T) {
	stdin, queries := io.Pipe()
	answers, stdout := io.Pipe()
	defer queries.Close()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	status := make(chan int, 1)
	go func() {
		status <- Run(ctx, []string{"../../../../testdata/solve/shortest-string.grammar", "-"}, stdin, stdout, io.Discard)
		stdin.Close()
		stdout.Close()
	}()
	lines := bufio.NewReader(answers)
	for _, turn := range [][2]string{{"? expr\n", "1\n"}, {"+ expr = 0.5\r\n? expr\r", "0.5\n"}, {"\n? stmt\n", "2.5\n"}} {
		fmt.Fprint(queries, turn[0])
		if got, err := lines.ReadString('\n'); got != turn[1] {
			t.Fatalf("the answer to %q is %q (%v), want %q", turn[0], got, err, turn[1])
		}
	}
	if cancel(); <-status != 2 {
		t.Error("an interrupted run did not fail")
	}
}
