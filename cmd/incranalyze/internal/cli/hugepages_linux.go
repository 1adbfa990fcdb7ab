package cli

import "syscall"

// adviseHugePages asks the kernel to back memory with huge pages, and reports
// whether it agreed. Without them, a run from the cache spends a third of its
// time on the page faults of a growing heap.
func adviseHugePages(memory []byte) bool {
	return syscall.Madvise(memory, syscall.MADV_HUGEPAGE) == nil
}
