package main

import "errors"

// The exit statuses, besides 0.
const (
	exitFailed = 1 // failed, or some input was rejected
	exitUsage  = 2 // bad usage or a bad rules file
	exitGate   = 3 // a gate tripped
)

// exitError ends the process with a status of its own. With no cause it prints nothing,
// for commands that have already said what is wrong.
type exitError struct {
	status int
	cause  error
}

func (e *exitError) Error() string {
	if e.cause == nil {
		return ""
	}
	return e.cause.Error()
}

func (e *exitError) Unwrap() error { return e.cause }

func usageError(cause error) error { return &exitError{status: exitUsage, cause: cause} }

func exitStatus(err error) int {
	if exit, ok := errors.AsType[*exitError](err); ok {
		return exit.status
	}
	return exitFailed
}
