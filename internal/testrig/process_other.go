//go:build !linux

package testrig

import "os/exec"

// dieWithParent does nothing here: the parent-death signal is Linux's.
func dieWithParent(*exec.Cmd) {}
