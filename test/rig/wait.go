package rig

import (
	"errors"
	"fmt"
	"time"
)

// startTimeout is generous because test packages share few cores. Only a failing run waits it out.
const startTimeout = 3 * time.Minute

type permanentError struct{ error }

func (e permanentError) Unwrap() error { return e.error }

// Permanent marks an error that no wait can mend, so that Eventually returns it at once.
func Permanent(err error) error { return permanentError{err} }

// Eventually calls try until it returns nil, and after the timeout returns its last error.
func Eventually(timeout time.Duration, try func() error) error {
	deadline := time.Now().Add(timeout)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := try()
		if err == nil || errors.As(err, &permanentError{}) {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("after %s: %w", timeout, err)
		}
		time.Sleep(pause)
	}
}
