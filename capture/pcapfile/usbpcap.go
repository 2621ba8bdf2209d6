package pcapfile

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// Offsets in USBPCAP_BUFFER_PACKET_HEADER (desowin.org/usbpcap/captureformat.html), which is
// always little endian. Only a control transfer has a stage.
const (
	usbpcapID       = 2
	usbpcapStatus   = 10
	usbpcapInfo     = 16
	usbpcapBus      = 17
	usbpcapDevice   = 19
	usbpcapEndpoint = 21
	usbpcapTransfer = 22
	usbpcapLength   = 23
	usbpcapStage    = 27

	usbpcapHeader = 27
	// usbpcapReturning is the info bit of a request on its way back from the device.
	usbpcapReturning = 0x01
)

// Old versions of USBPcap log a control transfer as setup, data and status stages. New ones log
// a setup stage with any OUT data, and a complete stage with any IN data.
const (
	setupStage = iota
	dataStage
	statusStage
	completeStage
)

func (s *Source) convertUSBPcap(p *packet, r *capture.Record) bool {
	if !s.holds(p, usbpcapHeader) {
		return false
	}
	header := p.data
	size := int(littleEndian.uint16(header))
	kind, ok := transferKind(header[usbpcapTransfer])
	if !ok || size < usbpcapHeader || !s.holds(p, size) {
		return false
	}
	e := urb.Event{
		ID:       littleEndian.uint64(header[usbpcapID:]),
		Kind:     kind,
		Bus:      littleEndian.uint16(header[usbpcapBus:]),
		Device:   littleEndian.uint16(header[usbpcapDevice:]),
		Endpoint: header[usbpcapEndpoint],
		Status:   windowsStatus(littleEndian.uint32(header[usbpcapStatus:])),
		Length:   littleEndian.uint32(header[usbpcapLength:]),
		Data:     p.data[size:],
	}
	if header[usbpcapInfo]&usbpcapReturning != 0 {
		e.Phase = urb.Complete
	}
	if kind == capture.Control && (size <= usbpcapStage || !readStage(&e, header[usbpcapStage])) {
		return false
	}
	return s.urbs.Add(&e, r)
}

func readStage(e *urb.Event, stage uint8) bool {
	switch stage {
	case setupStage:
		if !takeSetup(e) {
			return false
		}
		e.Phase, e.Length = urb.Submit, e.Length-min(e.Length, uint32(len(e.Setup)))
	case dataStage:
		e.Phase = urb.DataStage
	case statusStage, completeStage:
		e.Phase = urb.Complete
	default:
		return false
	}
	return true
}

// takeSetup moves the setup packet from the front of an event's data to its own field.
func takeSetup(e *urb.Event) bool {
	if len(e.Data) < len(e.Setup) {
		return false
	}
	e.Data = e.Data[copy(e.Setup[:], e.Data):]
	return true
}

// windowsStatus converts a USBD_STATUS (usb.h of the Windows Driver Kit).
func windowsStatus(status uint32) capture.Status {
	switch status {
	case 0, 0x40000000, 0x80000900: // SUCCESS, PENDING, ERROR_SHORT_TRANSFER
		return capture.OK
	case 0xC0010000, 0xC0006000: // CANCELED, TIMEOUT
		return capture.Cancelled
	case 0xC0000004, 0xC0000030: // STALL_PID, ENDPOINT_HALTED
		return capture.Stalled
	case 0xC0007000: // DEVICE_GONE
		return capture.Gone
	case 0xC0000008, 0xC0000012: // DATA_OVERRUN, BABBLE_DETECTED
		return capture.Overflow
	}
	return capture.BusError
}
