package pcapfile

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// The standard requests that bear on reassembly, as bmRequestType and bRequest (USB 2.0, table 9-3).
const (
	setAddress           = 0x00_05
	setConfiguration     = 0x00_09
	setInterface         = 0x01_0B
	clearEndpointFeature = 0x02_01
	getDescriptor        = 0x80_06

	configurationDescriptor = 2
	endpointDescriptor      = 5
)

// wireControl is a control transfer being put together from its transactions (USB 2.0, 8.5.3).
type wireControl struct {
	open    bool
	setup   [8]byte
	data    []byte
	missing int
	// lastPID is the toggle of the packet accepted last. A setup packet's is always DATA0.
	lastPID byte
}

func (s *Source) controlOf(id pipeID) *wireControl {
	id.endpoint = 0
	return &s.pipes.get(id).control
}

func (s *Source) acceptControl(t *transaction, data *dataPacket) {
	c := s.controlOf(t.pipe)
	limit := urb.SetupLength(c.setup)
	switch {
	case t.token == pidSetup:
		// The same setup packet again, with nothing between, is a retry.
		if string(data.payload) != string(c.setup[:]) || len(c.data)+c.missing > 0 {
			s.endControl(t.pipe, capture.Cancelled)
		}
		*c = wireControl{open: len(data.payload) == len(c.setup), data: c.data[:0], lastPID: pidData0}
		copy(c.setup[:], data.payload)
	case !c.open:
	case limit == 0 || t.pipe.endpoint != c.setup[0]&urb.In:
		s.endControl(t.pipe, capture.OK)
	case data.pid != c.lastPID:
		c.lastPID = data.pid
		size := min(len(data.payload)+data.missing, limit-len(c.data)-c.missing)
		kept := 0
		if c.missing == 0 {
			kept = min(len(data.payload), size)
		}
		c.data, c.missing = append(c.data, data.payload[:kept]...), c.missing+size-kept
	}
}

// endControl records a device's control transfer, if one is under way.
func (s *Source) endControl(id pipeID, status capture.Status) {
	c := s.controlOf(id)
	if !c.open {
		return
	}
	c.open = false
	id.endpoint = c.setup[0] & urb.In
	r := id.record(capture.Control, c.data, c.missing)
	r.USB.Status, r.USB.Setup = status, c.setup
	if id.endpoint == urb.In {
		r.USB.Requested = uint32(urb.SetupLength(c.setup))
	}
	s.enqueue(r)
	if status == capture.OK {
		s.learn(id, c)
	}
}

// learn applies a finished request to what is known of a device's endpoints.
func (s *Source) learn(id pipeID, c *wireControl) {
	switch request := bigEndian.uint16(c.setup[:]); request {
	case setAddress, setConfiguration, setInterface:
		if request == setAddress {
			id.device = c.setup[2]
		}
		for number := range uint8(16) {
			for _, id.endpoint = range [...]uint8{number, number | urb.In} {
				if request == setAddress {
					delete(s.pipes, id)
				} else if p := s.pipes[id]; p != nil {
					p.lastPID = 0
				}
			}
		}
	case clearEndpointFeature:
		id.endpoint = c.setup[4]
		s.pipes.get(id).lastPID = 0
	case getDescriptor:
		if c.setup[3] == configurationDescriptor {
			s.learnEndpoints(id, c.data)
		}
	}
}

func (s *Source) learnEndpoints(id pipeID, descriptors []byte) {
	for rest := descriptors; len(rest) >= 2 && rest[0] >= 2 && int(rest[0]) <= len(rest); rest = rest[rest[0]:] {
		if rest[1] != endpointDescriptor || rest[0] < 7 {
			continue
		}
		if kind, ok := endpointKind(rest[3] & 3); ok && kind != capture.Control {
			id.endpoint = rest[2]
			p := s.pipes.get(id)
			p.kind, p.packetSize = kind, littleEndian.uint16(rest[4:])&0x7FF
		}
	}
}
