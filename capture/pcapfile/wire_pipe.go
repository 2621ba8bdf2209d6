package pcapfile

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// maxPipes is the number of endpoints that are followed in a hardware analyzer's capture.
// Past it all are forgotten, and learnt again from what comes next.
const maxPipes = 512

// pipeID names one direction of an endpoint.
type pipeID struct {
	bus              uint16
	device, endpoint uint8
}

func (id pipeID) record(kind capture.Kind, data []byte, missing int) capture.Record {
	return capture.Record{
		Kind: kind, Dir: urb.Direction(id.endpoint), Data: data, Missing: missing,
		USB: capture.USB{Bus: id.bus, Device: uint16(id.device), Endpoint: id.endpoint},
	}
}

// pipe is what is known of one direction of an endpoint.
type pipe struct {
	// kind and packetSize come from the endpoint's descriptor. packetSize is 0 without one.
	kind       capture.Kind
	packetSize uint16
	// lastPID and lastSum are of the packet accepted last. lastPID is 0 when the toggle is unknown.
	lastPID byte
	lastSum uint16
	// held is a packet that is passing through a hub.
	held dataPacket

	// lastNak, slowPolls and fastPolls time the host's retries after a NAK.
	lastNak              int64
	slowPolls, fastPolls int

	// control is kept on the OUT pipe of a control endpoint.
	control wireControl
}

type pipeTable map[pipeID]*pipe

func (t *pipeTable) get(id pipeID) *pipe {
	p := (*t)[id]
	if p == nil {
		if *t == nil || len(*t) == maxPipes {
			*t = pipeTable{}
		}
		p = new(pipe)
		(*t)[id] = p
	}
	return p
}

// polled notes that the endpoint had nothing to send at a time.
func (p *pipe) polled(nanos int64) {
	// A host tries a bulk endpoint again by the next frame at the latest.
	const slow = int64(1500 * time.Microsecond)
	switch {
	case p.lastNak == 0:
	case nanos-p.lastNak > slow:
		p.slowPolls++
	default:
		p.fastPolls++
	}
	p.lastNak = nanos
}

// kindIn tells bulk from interrupt, which look alike on the wire: by the descriptor, else by the
// split token, else by how the host polls.
func (p *pipe) kindIn(t *transaction) capture.Kind {
	switch {
	case p.packetSize != 0:
		return p.kind
	case t.split != noSplit && t.splitKind == capture.Interrupt,
		t.split == noSplit && p.slowPolls > 1 && p.fastPolls == 0:
		return capture.Interrupt
	}
	return capture.Bulk
}

// accept records a data packet that its receiver has acknowledged.
func (s *Source) accept(t *transaction, data *dataPacket) {
	if t.pipe.endpoint&^urb.In == 0 {
		s.acceptControl(t, data)
		return
	}
	if t.token == pidSetup {
		return
	}
	p := s.pipes.get(t.pipe)
	r := t.pipe.record(p.kindIn(t), data.payload, data.missing)
	// The sender repeats a packet, with the same toggle, when it missed the acknowledgement.
	if data.pid == p.lastPID {
		if data.sum == p.lastSum {
			return
		}
		s.remark(capture.Record{USB: r.USB}, "endpoint %02X of device %d sent two different packets with one data toggle: "+
			"either the analyzer missed a packet between them, or the receiver dropped the second", t.pipe.endpoint, t.pipe.device)
	}
	p.lastPID, p.lastSum, p.lastNak = data.pid, data.sum, 0
	if t.token == pidIn {
		r.USB.Requested = uint32(p.packetSize)
	}
	s.enqueue(r)
}

// stall records a transaction that the device refused.
func (s *Source) stall(t *transaction, data *dataPacket) {
	if t.pipe.endpoint&^urb.In == 0 {
		s.endControl(t.pipe, capture.Stalled)
		return
	}
	kind := s.pipes.get(t.pipe).kindIn(t)
	if t.token == pidOut && data.pid != 0 {
		s.enqueue(t.pipe.record(kind, data.payload, data.missing))
	}
	r := t.pipe.record(kind, nil, 0)
	r.USB.Status = capture.Stalled
	s.enqueue(r)
}
