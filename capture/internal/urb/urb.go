// Package urb turns the submissions and completions of USB request blocks, as a host's
// monitor logs them, into records.
package urb

import (
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// MaxPending is the number of unfinished requests that a [Pairer] remembers. Past it the oldest
// is forgotten: a read then loses its requested length, and a control transfer is dropped.
const MaxPending = 512

// In is the bit that marks an IN endpoint address, and a control read in bmRequestType.
const In = 0x80

// Phase is a step in the life of a request.
type Phase uint8

const (
	// Submit hands a request to the host controller.
	Submit Phase = iota
	// DataStage is the data of a control transfer, where a monitor logs that apart.
	DataStage
	// Complete ends a request. A submission that the host controller refused ends so too.
	Complete
)

// Event is one entry of a monitor's log.
type Event struct {
	// ID ties a completion to its submission. It is reused as soon as the request ends.
	ID    uint64
	Phase Phase
	// Kind is Bulk, Interrupt or Control.
	Kind        capture.Kind
	Bus, Device uint16
	// Endpoint is the address, with bit 7 set for IN.
	Endpoint uint8
	// Status is read at completion only.
	Status capture.Status
	// Setup is read at the submission of a control transfer only.
	Setup [8]byte
	// Length is the size of the buffer at submission, and the number of bytes moved after that.
	Length uint32
	// Data is what the monitor kept of those bytes.
	Data []byte
}

// payload returns the captured bytes, and how many more were sent.
func (e *Event) payload() (data []byte, missing int) {
	if uint64(len(e.Data)) >= uint64(e.Length) {
		return e.Data[:e.Length], 0
	}
	return e.Data, int(min(e.Length-uint32(len(e.Data)), 1<<31-1))
}

// Direction returns who sends the data of an endpoint address or of a bmRequestType.
func Direction(address uint8) decode.Direction {
	if address&In != 0 {
		return decode.FromReader
	}
	return decode.FromHost
}

// key names a request. The id alone would do for a kernel's, but emulators leave it 0.
type key struct {
	id, pipe uint64
}

func (e *Event) key() key {
	endpoint := e.Endpoint
	if e.Kind == capture.Control {
		endpoint &^= In
	}
	return key{e.ID, uint64(e.Bus)<<32 | uint64(e.Device)<<16 | uint64(e.Kind)<<8 | uint64(endpoint)}
}

// request is what a completion needs to know of its submission.
type request struct {
	key       key
	requested uint32
	setup     [8]byte
	// data and missing are a control transfer's data stage, if that came before the completion.
	data    []byte
	missing int
}

// A Pairer matches completions with submissions. The zero Pairer is ready for use.
type Pairer struct {
	// pending is oldest first. The slots past its length keep their buffers for reuse.
	pending []request
}

// Add takes the next event. If that makes a record, Add overwrites r and returns true, leaving
// Time, Packet and Line to the caller. r.Data is valid until the next call, if e.Data is.
//
// OUT data is recorded at submission, IN data at completion, and a control transfer at
// completion, provided that its setup packet was seen.
func (p *Pairer) Add(e *Event, r *capture.Record) bool {
	if e.Kind == capture.Control {
		return p.addControl(e, r)
	}
	switch in := e.Endpoint&In != 0; {
	case in && e.Phase == Submit:
		p.open(e.key()).requested = e.Length
		return false
	case in:
		e.begin(r, e.Endpoint)
		r.Data, r.Missing = e.payload()
		r.USB.Status = e.Status
		if q := p.finish(e.key()); q != nil {
			r.USB.Requested = q.requested
		}
	case e.Phase == Submit:
		e.begin(r, e.Endpoint)
		r.Data, r.Missing = e.payload()
	case e.Status != capture.OK:
		e.begin(r, e.Endpoint)
		r.USB.Status = e.Status
	default:
		return false
	}
	return true
}

func (p *Pairer) addControl(e *Event, r *capture.Record) bool {
	switch e.Phase {
	case Submit:
		q := p.open(e.key())
		q.setup = e.Setup
		if e.Setup[0]&In == 0 {
			q.keep(e)
		}
		return false
	case DataStage:
		if i := p.find(e.key()); i >= 0 {
			p.pending[i].keep(e)
		}
		return false
	}
	q := p.finish(e.key())
	if q == nil {
		return false
	}
	e.begin(r, e.Endpoint&^In|q.setup[0]&In)
	r.USB.Status, r.USB.Setup = e.Status, q.setup
	r.Data, r.Missing = q.data, q.missing
	if r.Dir == decode.FromReader {
		r.USB.Requested = uint32(SetupLength(q.setup))
		if e.Length > 0 {
			r.Data, r.Missing = e.payload()
		}
	}
	return true
}

// SetupLength returns wLength: the most bytes that a control transfer's data stage may hold.
func SetupLength(setup [8]byte) int { return int(setup[6]) | int(setup[7])<<8 }

func (e *Event) begin(r *capture.Record, endpoint uint8) {
	*r = capture.Record{}
	r.Kind, r.Dir = e.Kind, Direction(endpoint)
	r.USB.Bus, r.USB.Device, r.USB.Endpoint = e.Bus, e.Device, endpoint
}

// keep copies a control transfer's data stage.
func (q *request) keep(e *Event) {
	data, missing := e.payload()
	limit := SetupLength(q.setup)
	q.data = append(q.data[:0], data[:min(len(data), limit)]...)
	q.missing = min(missing, limit-len(q.data))
}

func (p *Pairer) find(k key) int {
	for i := len(p.pending) - 1; i >= 0; i-- {
		if p.pending[i].key == k {
			return i
		}
	}
	return -1
}

// open starts a request, in place of any with the same key whose completion was lost.
func (p *Pairer) open(k key) *request {
	if p.finish(k) == nil && len(p.pending) == MaxPending {
		p.remove(0)
	}
	n := len(p.pending)
	p.pending = slices.Grow(p.pending, 1)[:n+1]
	q := &p.pending[n]
	q.key, q.data, q.missing = k, q.data[:0], 0
	return q
}

// finish ends a request and returns it, valid until the next open, or nil if it is unknown.
func (p *Pairer) finish(k key) *request {
	if i := p.find(k); i >= 0 {
		return p.remove(i)
	}
	return nil
}

func (p *Pairer) remove(i int) *request {
	last := len(p.pending) - 1
	if i != last {
		q := p.pending[i]
		copy(p.pending[i:], p.pending[i+1:])
		p.pending[last] = q
	}
	q := &p.pending[last]
	p.pending = p.pending[:last]
	return q
}
