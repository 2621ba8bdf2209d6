package pcapfile

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// Offsets in struct usbmon_packet (Linux, Documentation/usb/usbmon.rst). Its numbers are in the
// byte order of the file, except for the setup packet, which is as on the wire.
const (
	usbmonID        = 0
	usbmonEvent     = 8
	usbmonTransfer  = 9
	usbmonEndpoint  = 10
	usbmonDevice    = 11
	usbmonBus       = 12
	usbmonSetupFlag = 14
	usbmonDataFlag  = 15
	usbmonSeconds   = 16
	usbmonMicros    = 24
	usbmonStatus    = 28
	usbmonLength    = 32
	usbmonCaptured  = 36
	usbmonSetup     = 40

	usbmonHeader       = 48
	usbmonMappedHeader = 64
)

// Transfer types, as usbmon and USBPcap number them. Type 0 is isochronous.
const (
	interruptTransfer = 1
	controlTransfer   = 2
	bulkTransfer      = 3
)

// transferKind returns the kind of record for a transfer type, or false for one that no reader uses.
func transferKind(transfer uint8) (capture.Kind, bool) {
	switch transfer {
	case bulkTransfer:
		return capture.Bulk, true
	case interruptTransfer:
		return capture.Interrupt, true
	case controlTransfer:
		return capture.Control, true
	}
	return 0, false
}

func (s *Source) convertUsbmon(p *packet, r *capture.Record) bool {
	if !s.holds(p, usbmonHeader) {
		return false
	}
	header, order, e := (*[usbmonHeader]byte)(p.data), p.from.order, &s.event
	var ok bool
	if e.Kind, ok = transferKind(header[usbmonTransfer]); !ok {
		return false
	}
	e.ID, e.Bus = order.uint64(header[usbmonID:]), order.uint16(header[usbmonBus:])
	e.Device, e.Endpoint = uint16(header[usbmonDevice]), header[usbmonEndpoint]
	e.Length, e.Data = order.uint32(header[usbmonLength:]), p.data[usbmonHeader:]
	if p.from.link == linkUsbmonMapped {
		e.Data = p.data[min(usbmonMappedHeader, len(p.data)):]
	}
	switch header[usbmonEvent] {
	case 'S':
		if e.Kind == capture.Control && header[usbmonSetupFlag] != 0 {
			return false
		}
		e.Phase, e.Status, e.Setup = urb.Submit, capture.OK, [8]byte(header[usbmonSetup:])
	case 'C', 'E':
		e.Phase, e.Status = urb.Complete, urb.LinuxStatus(int32(order.uint32(header[usbmonStatus:])))
	default:
		return false
	}
	if p.from.shared && s.repeats.seen(e, p) || !s.urbs.Add(e, r) {
		return false
	}
	if p.missing == capture.UnknownLength {
		r.Missing = capture.UnknownLength
	}
	return true
}
