// Package usbserial finds the serial line inside the USB traffic of a USB-to-serial adapter.
// It keeps no state: the caller tracks the devices.
package usbserial

import "github.com/ccidscope/ccidscope/capture"

// Adapter is a family of adapter chips that share a USB protocol.
type Adapter uint8

const (
	// None is a device that is not known to be an adapter.
	None Adapter = iota
	FTDI
	// CDCACM is a device of the standard class. It has no ids of its own: see [CDCDataClass].
	CDCACM
	CP210x
	PL2303
	CH340
)

// CDCDataClass is the bInterfaceClass of the interface whose bulk endpoints carry a [CDCACM]
// adapter's serial data.
const CDCDataClass = 0x0A

// Identify returns the adapter with a chip maker's stock USB ids, or [None].
func Identify(vendor, product uint16) Adapter {
	switch uint32(vendor)<<16 | uint32(product) {
	case 0x0403_6001, 0x0403_6006, 0x0403_6010, 0x0403_6011, 0x0403_6014, 0x0403_6015:
		return FTDI
	case 0x10C4_EA60, 0x10C4_EA61, 0x10C4_EA63, 0x10C4_EA70, 0x10C4_EA71, 0x10C4_EA7A, 0x10C4_EA7B:
		return CP210x
	case 0x067B_2303, 0x067B_2304, 0x067B_23A3, 0x067B_23B3, 0x067B_23C3, 0x067B_23D3, 0x067B_23E3, 0x067B_23F3,
		0x0557_2008: // ATEN's UC232A
		return PL2303
	case 0x1A86_5523, 0x1A86_7522, 0x1A86_7523, 0x4348_5523:
		return CH340
	}
	return None
}

// String returns the family's name, or "" for [None].
func (a Adapter) String() string {
	switch a {
	case FTDI:
		return "FTDI"
	case CDCACM:
		return "CDC-ACM"
	case CP210x:
		return "CP210x"
	case PL2303:
		return "PL2303"
	case CH340:
		return "CH340"
	}
	return ""
}

// AppendPayload appends the serial bytes of a bulk record to dst. It also returns how many more
// were sent than captured, in the manner of Record.Missing. packetSize is the endpoint's
// wMaxPacketSize, or 0 if its descriptor was not captured.
func (a Adapter) AppendPayload(dst []byte, r *capture.Record, packetSize int) (payload []byte, missing int) {
	if a == FTDI && r.USB.Endpoint&0x80 != 0 {
		return appendFTDI(dst, r.Data, r.Missing, packetSize)
	}
	return append(dst, r.Data...), r.Missing
}
