package vettool

import (
	"encoding/hex"
	"encoding/json"
	"log"
	"os"
	"path/filepath"
)

// A cacheReply is an answer in the GOCACHEPROG protocol.
type cacheReply struct {
	ID            int64
	KnownCommands []string `json:",omitempty"`
	Miss          bool     `json:",omitempty"`
	OutputID      []byte   `json:",omitempty"`
	Size          int64    `json:",omitempty"`
	DiskPath      string   `json:",omitempty"`
}

// serveCache is a GOCACHEPROG whose store is a folder, where a team would have a server.
func serveCache(store string) {
	must := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	must(os.MkdirAll(store, 0o777))
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	must(out.Encode(cacheReply{KnownCommands: []string{"get", "put"}}))
	for in.More() {
		var request struct {
			ID, BodySize       int64
			Command            string
			ActionID, OutputID []byte
		}
		must(in.Decode(&request))
		entry := filepath.Join(store, "action-"+hex.EncodeToString(request.ActionID))
		var reply cacheReply
		if request.Command == "put" {
			var body []byte
			if request.BodySize > 0 {
				must(in.Decode(&body))
			}
			reply = cacheReply{OutputID: request.OutputID, Size: request.BodySize, DiskPath: entry + ".body"}
			stored, err := json.Marshal(reply)
			must(err)
			must(os.WriteFile(reply.DiskPath, body, 0o666))
			must(os.WriteFile(entry, stored, 0o666))
		} else if stored, err := os.ReadFile(entry); err == nil {
			must(json.Unmarshal(stored, &reply))
		} else {
			reply.Miss = true
		}
		reply.ID = request.ID
		must(out.Encode(reply))
	}
}
