package cli

import (
	"os"
	"runtime/debug"
)

// tuneGC trades memory for time in the commands that run once and exit.
func tuneGC() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}
