//go:build !unix

package rig

import (
	"errors"
	"os"
)

func lockFile(*os.File) error { return errors.New("the real servers need Linux or macOS") }
