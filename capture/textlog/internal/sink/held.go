package sink

import (
	"github.com/ccidscope/ccidscope/capture"
)

// Held is a record that is kept back, for instance to see whether a lower layer logs the same bytes.
type Held struct {
	// Record is the latest record held. It stays valid after it is released or dropped.
	Record  capture.Record
	waiting bool
}

// Hold keeps a copy of r, in place of any record before it.
func (h *Held) Hold(r capture.Record) {
	r.Data = append(h.Record.Data[:0], r.Data...)
	*h = Held{Record: r, waiting: true}
}

// Waiting reports whether the record has been neither released nor dropped.
func (h *Held) Waiting() bool { return h.waiting }

// Drop gives the record up.
func (h *Held) Drop() { h.waiting = false }

// Release queues the record if it still waits.
func (h *Held) Release(s *Sink) {
	if h.waiting {
		h.waiting = false
		s.Add(&h.Record)
	}
}
