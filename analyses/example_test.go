package analyses_test

import (
	"context"
	"fmt"
	"log"
	"path/filepath"
	"strings"
	"time"

	"github.com/incranalyze/incranalyze/analyses"
)

// This example opens a workspace, mends one fault and brings in another, and
// prints the findings that came and went. The files on disk do not change.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()

	w, err := analyses.Open(ctx, analyses.Options{Dir: "../testdata/example"})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Close()

	src, err := w.Source("api/order.go")
	if err != nil {
		log.Fatal(err)
	}
	edited := strings.NewReplacer(
		"if err != nil {", "if err != nil || order == nil {",
		"func Ping() string {", "func Ping() string {\n\tvar seen map[string]bool\n\tseen[\"ping\"] = true",
	).Replace(string(src))

	delta, err := w.Apply(ctx, analyses.Edit{Path: "api/order.go", Content: []byte(edited)})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range delta.Fixed {
		fmt.Printf("fixed: %s in %s\n", f.Check, filepath.Base(f.Function))
	}
	for _, f := range delta.New {
		fmt.Printf("new: %s in %s\n", f.Check, filepath.Base(f.Function))
	}

	// A cancelled update leaves the results as they were.
	cancel()
	_, err = w.Apply(ctx, analyses.Edit{Path: "api/order.go", Op: analyses.Reread})
	fmt.Println(err, len(w.Findings()))

	// Output:
	// fixed: nilflow in api.Show
	// new: nilflow in api.Ping
	// context canceled 1
}
