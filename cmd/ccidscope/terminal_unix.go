//go:build !windows

package main

import (
	"errors"
	"io"
	"syscall"
)

// enableEscapes reports whether escape sequences may be written to w.
func enableEscapes(io.Writer) bool { return true }

// isBrokenPipe reports whether the output's reader has gone, as `head` does when it has seen enough.
func isBrokenPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }
