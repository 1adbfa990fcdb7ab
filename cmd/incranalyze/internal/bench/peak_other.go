//go:build !unix

package main

import "os"

// peakMemory returns 0, which the tables show as not measured.
func peakMemory(*os.ProcessState) byteCount { return 0 }
