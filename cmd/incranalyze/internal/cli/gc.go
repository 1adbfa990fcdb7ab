package cli

import (
	"os"
	"runtime"
	"runtime/debug"
)

// ballast is never touched, so it takes no real memory. It counts as live,
// which spares a short run the collections of a heap that is still small.
var ballast []byte

// tuneGC trades memory for time in the commands that run once and exit.
func tuneGC() {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" || ballast != nil {
		return
	}
	debug.SetGCPercent(-1)
	defer debug.SetGCPercent(200)
	ballast = make([]byte, 48<<20)
	if adviseHugePages(make([]byte, 192<<20)) {
		runtime.GC() // frees that range, for the heap to grow into
	}
}
