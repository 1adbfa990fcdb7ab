//go:build !linux

package cli

func adviseHugePages([]byte) bool { return false }
