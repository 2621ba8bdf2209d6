package pcapfile

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// Offsets in the little-endian header of LINKTYPE_USB_DARWIN, as Wireshark reads it.
const (
	darwinHeaderSize = 2
	darwinCompleted  = 3
	darwinLength     = 4
	darwinStatus     = 8
	darwinID         = 16
	// darwinBus is the top byte of the location id.
	darwinBus      = 27
	darwinDevice   = 29
	darwinEndpoint = 30
	darwinTransfer = 31

	darwinHeader = 32
)

// endpointKind returns the kind of record for the transfer type of an endpoint descriptor
// (USB 2.0, table 9-13), or false for isochronous.
func endpointKind(transfer uint8) (capture.Kind, bool) {
	switch transfer {
	case 0:
		return capture.Control, true
	case 2:
		return capture.Bulk, true
	case 3:
		return capture.Interrupt, true
	}
	return 0, false
}

func (s *Source) convertDarwin(p *packet, r *capture.Record) bool {
	if !s.holds(p, darwinHeader) {
		return false
	}
	header := p.data
	size := int(header[darwinHeaderSize])
	kind, ok := endpointKind(header[darwinTransfer])
	if !ok || size < darwinHeader || !s.holds(p, size) {
		return false
	}
	e := urb.Event{
		ID:       littleEndian.uint64(header[darwinID:]),
		Kind:     kind,
		Bus:      uint16(header[darwinBus]),
		Device:   uint16(header[darwinDevice]),
		Endpoint: header[darwinEndpoint],
		Status:   ioKitStatus(littleEndian.uint32(header[darwinStatus:])),
		Length:   littleEndian.uint32(header[darwinLength:]),
		Data:     p.data[size:],
	}
	out := e.Endpoint&urb.In == 0
	if header[darwinCompleted] == 0 {
		if kind == capture.Control && !takeSetup(&e) || kind != capture.Control && out {
			return false
		}
		return s.urbs.Add(&e, r)
	}
	// macOS logs OUT data with the completion, so that has to stand for the submission too.
	sent := false
	if out && (len(e.Data) > 0 || kind != capture.Control && (e.Length > 0 || e.Status == capture.OK)) {
		if kind == capture.Control {
			e.Phase = urb.DataStage
		}
		sent = s.urbs.Add(&e, r)
	}
	e.Phase = urb.Complete
	var end capture.Record
	if s.urbs.Add(&e, &end) {
		s.enqueue(end)
	}
	return sent
}

// ioKitStatus converts an IOReturn (IOKit's IOReturn.h, USB.h and IOUSBHostFamily.h).
func ioKitStatus(status uint32) capture.Status {
	switch status {
	case 0, 0xE00002E7: // success, kIOReturnUnderrun
		return capture.OK
	case 0xE00002EB, 0xE00002D6, 0xE0004051: // kIOReturnAborted, kIOReturnTimeout, kIOUSBTransactionTimeout
		return capture.Cancelled
	case 0xE000404F, 0xE0005000: // kIOUSBPipeStalled, kUSBHostReturnPipeStalled
		return capture.Stalled
	case 0xE00002C0, 0xE00002D9: // kIOReturnNoDevice, kIOReturnNotAttached
		return capture.Gone
	case 0xE00002E8: // kIOReturnOverrun
		return capture.Overflow
	}
	return capture.BusError
}
