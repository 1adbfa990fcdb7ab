package output

import (
	"encoding/json"
	"io"

	"github.com/incranalyze/incranalyze/analyses"
)

// jsonVersion changes only if a field is removed or changes its meaning.
const jsonVersion = 1

type jsonReport struct {
	Version  int           `json:"version"`
	Findings []jsonFinding `json:"findings"`
	Fixed    []jsonFinding `json:"fixed"`
	Errors   []jsonNote    `json:"errors"`
	Stats    *jsonStats    `json:"stats,omitempty"`
}

type jsonFinding struct {
	Check       string     `json:"check"`
	Message     string     `json:"message"`
	File        string     `json:"file"`
	Line        int        `json:"line"`
	Column      int        `json:"column"`
	Function    string     `json:"function"`
	Fingerprint string     `json:"fingerprint"`
	Weak        bool       `json:"weak,omitempty"`
	Witness     []jsonNote `json:"witness"`
}

// A jsonNote is a step or an error.
type jsonNote struct {
	File    string `json:"file"`
	Line    int    `json:"line"`
	Column  int    `json:"column"`
	Message string `json:"message"`
	Changed bool   `json:"changed,omitempty"`
}

type jsonStats struct {
	Functions          int   `json:"functions"`
	FunctionsRechecked int   `json:"functions_rechecked"`
	Productions        int   `json:"productions"`
	ProductionsChanged int   `json:"productions_changed"`
	Facts              int   `json:"facts"`
	FactsChanged       int   `json:"facts_changed"`
	Milliseconds       int64 `json:"milliseconds"`
}

func jsonReportOf(r *Report, paths Paths) jsonReport {
	note := func(pos analyses.Position, message string, changed bool) jsonNote {
		return jsonNote{paths.File(pos.File), pos.Line, pos.Column, message, changed}
	}
	list := func(findings []Finding) []jsonFinding {
		out := make([]jsonFinding, len(findings))
		for i, f := range findings {
			witness := make([]jsonNote, len(f.Witness))
			for j, step := range f.Witness {
				witness[j] = note(step.Position, step.Message, f.changed(j))
			}
			out[i] = jsonFinding{f.Check, f.Message, paths.File(f.File), f.Line, f.Column, f.Function, f.Fingerprint, f.Weak, witness}
		}
		return out
	}
	out := jsonReport{jsonVersion, list(r.Findings), list(r.Fixed), make([]jsonNote, len(r.Errors)), nil}
	for i, e := range r.Errors {
		out.Errors[i] = note(e.Position, e.Message, false)
	}
	if s := r.Stats; s != nil {
		out.Stats = &jsonStats{s.Functions, s.FunctionsRechecked, s.Productions, s.ProductionsChanged, s.Facts, s.FactsChanged, s.Elapsed.Milliseconds()}
	}
	return out
}

func (p *Printer) encode(w io.Writer, document any) error {
	enc := json.NewEncoder(w)
	enc.SetEscapeHTML(false)
	if !p.OneLine {
		enc.SetIndent("", "  ")
	}
	return enc.Encode(document)
}
