//go:build unix

package rig

import (
	"os"
	"syscall"
)

// lockFile waits for a lock that lasts until the file is closed or the process ends.
func lockFile(f *os.File) error { return syscall.Flock(int(f.Fd()), syscall.LOCK_EX) }
