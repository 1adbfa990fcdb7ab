package output

import (
	"cmp"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/incranalyze/incranalyze/analyses"
	"github.com/incranalyze/incranalyze/analyses/check"
	"github.com/incranalyze/incranalyze/cmd/incranalyze/internal/explain"
)

// These are the parts of SARIF 2.1.0 that we write. The go-sarif library links
// a schema validator and net/http, which would add a millisecond or two to
// the start of every command, so only the tests use it.
type (
	sarifLog struct {
		Schema  string     `json:"$schema"`
		Version string     `json:"version"`
		Runs    []sarifRun `json:"runs"`
	}
	sarifRun struct {
		Tool struct {
			Driver sarifDriver `json:"driver"`
		} `json:"tool"`
		Invocations []sarifInvocation `json:"invocations"`
		ColumnKind  string            `json:"columnKind"`
		Results     []sarifResult     `json:"results"`
	}
	sarifDriver struct {
		Name    string      `json:"name"`
		Version string      `json:"version"`
		Rules   []sarifRule `json:"rules"`
	}
	sarifRule struct {
		ID               string    `json:"id"`
		ShortDescription sarifText `json:"shortDescription"`
		FullDescription  sarifText `json:"fullDescription"`
		Help             sarifText `json:"help"`
	}
	sarifText struct {
		Text     string `json:"text"`
		Markdown string `json:"markdown,omitempty"`
	}
	sarifInvocation struct {
		Successful    bool                `json:"executionSuccessful"`
		Notifications []sarifNotification `json:"toolExecutionNotifications,omitempty"`
	}
	sarifNotification struct {
		Level     string          `json:"level"`
		Message   sarifText       `json:"message"`
		Locations []sarifLocation `json:"locations,omitempty"`
	}
	sarifResult struct {
		RuleID       string            `json:"ruleId"`
		RuleIndex    int               `json:"ruleIndex"`
		Level        string            `json:"level"`
		Message      sarifText         `json:"message"`
		Locations    []sarifLocation   `json:"locations"`
		Related      []sarifLocation   `json:"relatedLocations,omitempty"`
		CodeFlows    []sarifCodeFlow   `json:"codeFlows,omitempty"`
		Fingerprints map[string]string `json:"partialFingerprints"`
	}
	sarifCodeFlow struct {
		ThreadFlows []sarifThreadFlow `json:"threadFlows"`
	}
	sarifThreadFlow struct {
		Locations []sarifStep `json:"locations"`
	}
	sarifStep struct {
		Location sarifLocation `json:"location"`
	}
	sarifLocation struct {
		Physical struct {
			Artifact struct {
				URI string `json:"uri"`
			} `json:"artifactLocation"`
			Region struct {
				Line   int `json:"startLine"`
				Column int `json:"startColumn,omitempty"`
			} `json:"region,omitzero"`
		} `json:"physicalLocation"`
		Message sarifText `json:"message,omitzero"`
	}
)

const (
	sarifSchema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
	// GitHub computes primaryLocationLineHash itself, so ours has its own key.
	fingerprintKey = "incranalyze/v1"
	// GitHub's limits.
	maxDescription = 1024
	maxSteps       = 1000
)

func sarifLogOf(r *Report, paths Paths, version string) sarifLog {
	src := newSources(r)
	locate := func(pos analyses.Position, message string) (loc sarifLocation) {
		loc.Physical.Artifact.URI = uriOf(paths.File(pos.File))
		loc.Physical.Region.Line, loc.Physical.Region.Column = pos.Line, src.utf16Column(pos)
		loc.Message = sarifMessage(message)
		return loc
	}

	rules := []sarifRule{}
	for _, c := range explain.WithPseudoChecks(r.Checks) {
		rules = append(rules, ruleOf(c))
	}
	run := sarifRun{ColumnKind: "utf16CodeUnits", Results: []sarifResult{}}
	run.Tool.Driver = sarifDriver{"incranalyze", version, rules}

	for _, f := range r.Findings {
		result := sarifResult{
			RuleID:       f.Check,
			RuleIndex:    slices.IndexFunc(rules, func(rule sarifRule) bool { return rule.ID == f.Check }),
			Level:        f.level(),
			Message:      sarifMessage(anchoredMessage(f, paths)),
			Locations:    []sarifLocation{locate(f.anchor(), "")},
			Fingerprints: map[string]string{fingerprintKey: f.Fingerprint},
		}
		if f.anchor() != f.Position {
			result.Related = []sarifLocation{locate(f.Position, f.Message)}
		}
		var steps []sarifStep
		for i, step := range f.Witness {
			if i < maxSteps/2 || i >= len(f.Witness)-maxSteps/2 {
				steps = append(steps, sarifStep{locate(step.Position, f.markedStep(i))})
			}
		}
		if steps != nil {
			result.CodeFlows = []sarifCodeFlow{{[]sarifThreadFlow{{steps}}}}
		}
		run.Results = append(run.Results, result)
	}

	invocation := sarifInvocation{Successful: len(r.Errors) == 0}
	for _, e := range r.Errors {
		note := sarifNotification{Level: "error", Message: sarifMessage(e.Message)}
		if e.File != "" {
			note.Locations = []sarifLocation{locate(e.Position, "")}
		}
		invocation.Notifications = append(invocation.Notifications, note)
	}
	run.Invocations = []sarifInvocation{invocation}
	return sarifLog{sarifSchema, "2.1.0", []sarifRun{run}}
}

func ruleOf(c *check.Check) sarifRule {
	summary := cmp.Or(c.Doc.Summary, c.Name)
	opening, _, _ := strings.Cut(strings.TrimSpace(c.Doc.Details), "\n\n")
	description := func(text string) sarifText {
		runes := []rune(strings.Join(strings.Fields(text), " "))
		if len(runes) > maxDescription {
			runes = append(runes[:maxDescription-1], '…')
		}
		return sarifText{Text: string(runes)}
	}
	return sarifRule{c.Name, description(summary), description(cmp.Or(opening, summary)), sarifText{explain.Text(c), explain.Markdown(c)}}
}

// sarifMessage escapes what SARIF would read as a placeholder or a link.
func sarifMessage(text string) sarifText {
	if strings.Contains(text, "](") {
		text = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`).Replace(text)
	}
	return sarifText{Text: strings.ReplaceAll(strings.ReplaceAll(text, "{", "{{"), "}", "}}")}
}

// uriOf returns the URI reference of a path with slashes.
func uriOf(path string) string {
	u := url.URL{Path: path}
	if filepath.IsAbs(filepath.FromSlash(path)) {
		u.Scheme, u.Path = "file", "/"+strings.TrimPrefix(path, "/")
	}
	return u.String()
}
