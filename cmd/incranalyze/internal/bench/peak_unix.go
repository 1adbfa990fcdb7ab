//go:build unix

package main

import (
	"os"
	"runtime"
	"syscall"
)

// peakMemory returns the largest resident size of a finished process, or of any
// one of its children. On Linux it is never less than our own peak when the
// process started, so processes are measured before any workspace is opened here.
func peakMemory(state *os.ProcessState) byteCount {
	usage, ok := state.SysUsage().(*syscall.Rusage)
	switch {
	case !ok:
		return 0
	case runtime.GOOS == "darwin":
		return byteCount(usage.Maxrss)
	}
	return byteCount(usage.Maxrss) << 10
}
