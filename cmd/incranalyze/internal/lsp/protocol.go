package lsp

import "encoding/json"

// This file has the parts of LSP 3.17 that the server uses.

const (
	codeServerNotInitialized = -32002

	// Severities of diagnostics and types of messages share these numbers.
	levelError   = 1
	levelWarning = 2
	levelInfo    = 3

	watchCreate = 1
	watchChange = 2
	watchDelete = 4

	kindQuickFix = "quickfix"
)

// A position counts lines and UTF-16 code units from zero.
type position struct {
	Line      int `json:"line"`
	Character int `json:"character"`
}

type span struct {
	Start position `json:"start"`
	End   position `json:"end"`
}

type location struct {
	URI   string `json:"uri"`
	Range span   `json:"range"`
}

// A resource is any object of which only the URI matters.
type resource struct {
	URI string `json:"uri"`
}

type initializeParams struct {
	RootPath         string          `json:"rootPath"`
	RootURI          string          `json:"rootUri"`
	WorkspaceFolders []resource      `json:"workspaceFolders"`
	Options          json.RawMessage `json:"initializationOptions"`
	Capabilities     json.RawMessage `json:"capabilities"`
}

type clientCapabilities struct {
	Window struct {
		WorkDoneProgress bool `json:"workDoneProgress"`
	} `json:"window"`
	Workspace struct {
		DidChangeWatchedFiles struct {
			DynamicRegistration bool `json:"dynamicRegistration"`
		} `json:"didChangeWatchedFiles"`
	} `json:"workspace"`
}

// initializeResult is the same for every client. A change of 2 is incremental sync.
const initializeResult = `{
	"serverInfo": {"name": "` + name + `"},
	"capabilities": {
		"positionEncoding": "utf-16",
		"textDocumentSync": {"openClose": true, "change": 2, "save": {"includeText": false}},
		"codeActionProvider": {"codeActionKinds": ["` + kindQuickFix + `"]},
		"workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}}
	}
}`

// documentParams are the parameters of didOpen, didChange, didSave and didClose.
type documentParams struct {
	TextDocument struct {
		URI     string `json:"uri"`
		Version int    `json:"version"`
		Text    string `json:"text"`
	} `json:"textDocument"`
	ContentChanges []contentChange `json:"contentChanges"`
}

type contentChange struct {
	Range *span  `json:"range,omitempty"` // nil for the whole text
	Text  string `json:"text"`
}

type watchedFilesParams struct {
	Changes []resource `json:"changes"`
}

type foldersParams struct {
	Event struct {
		Added   []resource `json:"added"`
		Removed []resource `json:"removed"`
	} `json:"event"`
}

type configurationParams struct {
	Settings json.RawMessage `json:"settings"`
}

type publishParams struct {
	URI         string       `json:"uri"`
	Version     *int         `json:"version,omitempty"` // nil unless the file is open
	Diagnostics []diagnostic `json:"diagnostics"`       // never nil: null does not clear
}

type diagnostic struct {
	Range    span      `json:"range"`
	Severity int       `json:"severity"`
	Code     string    `json:"code"`
	Source   string    `json:"source"`
	Message  string    `json:"message"`
	Related  []related `json:"relatedInformation,omitempty"`
}

type related struct {
	Location location `json:"location"`
	Message  string   `json:"message"`
}

type codeActionParams struct {
	TextDocument resource `json:"textDocument"`
	Range        span     `json:"range"`
	Context      struct {
		Only []string `json:"only"`
	} `json:"context"`
}

type codeAction struct {
	Title       string        `json:"title"`
	Kind        string        `json:"kind"`
	Diagnostics []diagnostic  `json:"diagnostics"`
	Edit        workspaceEdit `json:"edit"`
}

type workspaceEdit struct {
	Changes map[string][]textEdit `json:"changes"`
}

type textEdit struct {
	Range   span   `json:"range"`
	NewText string `json:"newText"`
}

type messageParams struct {
	Type    int    `json:"type"`
	Message string `json:"message"`
}

type progressParams struct {
	Token string         `json:"token"`
	Value *progressValue `json:"value,omitempty"`
}

type progressValue struct {
	Kind       string `json:"kind"`
	Title      string `json:"title,omitempty"`
	Message    string `json:"message,omitempty"`
	Percentage int    `json:"percentage"`
}

type registrationParams struct {
	Registrations []registration `json:"registrations"`
}

type registration struct {
	ID      string       `json:"id"`
	Method  string       `json:"method"`
	Options watchOptions `json:"registerOptions"`
}

type watchOptions struct {
	Watchers []fileWatcher `json:"watchers"`
}

type fileWatcher struct {
	GlobPattern string `json:"globPattern"`
	Kind        int    `json:"kind"`
}
