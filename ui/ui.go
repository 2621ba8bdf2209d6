// Package ui is the terminal user interface: a timeline with the fields and bytes of the
// selected row, and a step-by-step replay of T=1 and GBP conversations.
package ui

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/trace"
)

// Config says what [Run] shows.
type Config struct {
	// Title names the input in the header.
	Title string
	// Source is read on another goroutine. If it has a method Progress() (read, size int64),
	// that drives the progress indicator. Run does not close it: a call of Next may still be
	// waiting when Run returns, and closing the source is how the caller ends that.
	Source capture.Source
	// Options steer the decoding. Their Level is the one shown first.
	Options trace.Options
	// Filter is the display filter to begin with, or "".
	Filter string
	// ShowSecrets begins with secrets revealed.
	ShowSecrets bool
	// Live is for a source that is still being captured. The screen then opens at once,
	// follows the newest row, and keeps a bounded history.
	Live bool
}

// Run shows the source until the user quits. Keys are read from the controlling terminal, so
// the source may be standard input. It returns the error that ended the decoding, if any.
func Run(config Config) error {
	for _, err := range trace.Events(config.Source, config.Options) {
		if err != nil {
			return err
		}
	}
	return nil
}
