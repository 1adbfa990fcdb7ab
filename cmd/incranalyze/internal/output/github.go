package output

import (
	"fmt"
	"io"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
)

// writeGitHub prints the workflow commands that GitHub Actions shows as annotations.
func writeGitHub(w io.Writer, r *Report, paths Paths) {
	data := strings.NewReplacer("%", "%25", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
	src := newSources(r)
	annotate := func(level string, pos analyses.Position, title, text string) {
		fmt.Fprintf(w, "::%s ", level)
		if pos.File != "" {
			fmt.Fprintf(w, "file=%s,", property.Replace(Escape(paths.File(pos.File))))
		}
		if pos.Line > 0 {
			fmt.Fprintf(w, "line=%d,", pos.Line)
		}
		if pos.Column > 0 {
			fmt.Fprintf(w, "col=%d,", src.utf16Column(pos))
		}
		fmt.Fprintf(w, "title=%s::%s\n", property.Replace(Escape(title)), data.Replace(text))
	}

	for _, f := range r.Findings {
		var text strings.Builder
		text.WriteString(Escape(anchoredMessage(f, paths)))
		for i, step := range f.Witness {
			fmt.Fprintf(&text, "\n%d. %s: %s", i+1, paths.Position(step.Position), Escape(f.markedStep(i)))
		}
		annotate(f.level(), f.anchor(), "incranalyze ("+f.Check+")", text.String())
	}
	for _, f := range r.Fixed {
		// A fixed finding has no line in the new code.
		annotate("notice", analyses.Position{}, "incranalyze", "fixed: "+headline(f, paths))
	}
	for _, e := range r.Errors {
		annotate("error", e.Position, "incranalyze could not check this", escapeLines(e.Message))
	}
}

// level returns the severity, in the words that SARIF and GitHub share.
func (f Finding) level() string {
	if f.Weak {
		return "warning"
	}
	return "error"
}

func (f Finding) markedStep(i int) string {
	if f.changed(i) {
		return f.Witness[i].Message + " " + changedMark
	}
	return f.Witness[i].Message
}

// anchoredMessage returns the message to show at the finding's anchor.
func anchoredMessage(f Finding, paths Paths) string {
	if f.anchor() == f.Position {
		return f.Message
	}
	return fmt.Sprintf("this change leads to a finding at %s: %s", paths.Position(f.Position), f.Message)
}
