package main

import (
	"errors"
	"fmt"
	"io"
)

// Exit statuses. dense grep follows grep instead: 1 for no match, 2 for any error.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// exitError ends a command with a chosen status. Any other error gives exitFailure.
type exitError struct {
	status int
	err    error // nil prints nothing
	usage  bool  // point to --help
}

func (e *exitError) Error() string {
	if e.err == nil {
		return fmt.Sprintf("exit status %d", e.status)
	}
	return e.err.Error()
}

func (e *exitError) Unwrap() error { return e.err }

// withStatus makes a command print err, unless it is nil, and exit with status.
func withStatus(status int, err error) error {
	return &exitError{status: status, err: err}
}

// usageErrorf reports a mistake in the command line.
func usageErrorf(format string, args ...any) error {
	return &exitError{status: exitUsage, err: fmt.Errorf(format, args...), usage: true}
}

// report prints the outcome of a command and returns its exit status.
func report(stderr io.Writer, command string, err error) int {
	if err == nil {
		return exitOK
	}
	var exit *exitError
	if !errors.As(err, &exit) {
		exit = &exitError{status: exitFailure, err: err}
	}
	if exit.err != nil {
		fmt.Fprintf(stderr, "%s: %v\n", command, err)
	}
	if exit.usage {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command)
	}
	return exit.status
}
