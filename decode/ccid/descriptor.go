package ccid

import (
	"iter"
	"unicode/utf16"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// Values of bDescriptorType (USB 2.0, table 9-5).
const (
	deviceType        = 0x01
	configurationType = 0x02
	stringType        = 0x03
	interfaceType     = 0x04
	endpointType      = 0x05
	associationType   = 0x0B
	classType         = 0x21
	// vendorType is what readers older than the standard use for the class descriptor.
	vendorType = 0xFF
)

const (
	// SmartCardClass is the bInterfaceClass of CCID and ICCD.
	SmartCardClass = 0x0B
	vendorClass    = 0xFF
)

// Device is a USB device descriptor.
type Device struct {
	Vendor, Product uint16
	// Release is bcdDevice.
	Release uint16
	Class   byte
	// The indexes of string descriptors, or 0.
	ManufacturerIndex, ProductIndex, SerialNumberIndex byte
}

// ParseDevice reads a device descriptor, or a prefix of one that holds the USB id.
func ParseDevice(data []byte) (Device, bool) {
	if len(data) < 12 || data[1] != deviceType {
		return Device{}, false
	}
	v := detached(data)
	return Device{uint16(v.UintLE(8, 2)), uint16(v.UintLE(10, 2)), uint16(v.UintLE(12, 2)), data[4], v.Byte(14), v.Byte(15), v.Byte(16)}, true
}

// Interface is one setting of a USB interface, of any class.
type Interface struct {
	Number, Alternate         byte
	Class, Subclass, Protocol byte
	// NameIndex is the index of a string descriptor, or 0.
	NameIndex byte
	Endpoints []Endpoint
	// Reader is the CCID class descriptor, or nil.
	Reader *ClassDescriptor

	// declared is bNumEndpoints, and misplaced says that the class descriptor follows an endpoint.
	declared  int
	misplaced bool
}

// IsReader reports whether the interface speaks CCID or ICCD, by its class or by its class descriptor.
func (i *Interface) IsReader() bool { return i.Class == SmartCardClass || i.Reader != nil }

// Transport returns how a reader's interface carries its messages.
func (i *Interface) Transport() Transport {
	if i.Class != SmartCardClass || Transport(i.Protocol) > ICCDVersionB {
		return BulkTransport
	}
	return Transport(i.Protocol)
}

// EndpointType is the kind of transfer that an endpoint carries.
type EndpointType uint8

// The kinds of endpoint, numbered as in bmAttributes.
const (
	ControlEndpoint EndpointType = iota
	IsochronousEndpoint
	BulkEndpoint
	InterruptEndpoint
)

// String returns the kind in lower case.
func (t EndpointType) String() string {
	return dissect.Pick(t, "", "control", "isochronous", "bulk", "interrupt")
}

// Endpoint is a USB endpoint descriptor.
type Endpoint struct {
	// Address has bit 7 set for data to the host.
	Address       byte
	Type          EndpointType
	MaxPacketSize uint16
}

const endpointIn = 0x80

func parseEndpoint(v decode.View) Endpoint {
	return Endpoint{v.Byte(2), EndpointType(v.Byte(3) & 3), uint16(v.UintLE(4, 2) & 0x7FF)}
}

// ParseConfiguration reads the interfaces of a configuration descriptor, or of any prefix of one.
func ParseConfiguration(data []byte) []Interface {
	var interfaces []Interface
	for d, isReader := range descriptors(detached(data)) {
		if d.Byte(1) == interfaceType && d.Len() >= 8 {
			interfaces = append(interfaces, Interface{
				Number: d.Byte(2), Alternate: d.Byte(3), declared: int(d.Byte(4)),
				Class: d.Byte(5), Subclass: d.Byte(6), Protocol: d.Byte(7), NameIndex: d.Byte(8),
			})
		}
		if len(interfaces) == 0 {
			continue
		}
		switch last := &interfaces[len(interfaces)-1]; {
		case d.Byte(1) == endpointType && d.Len() >= 6:
			last.Endpoints = append(last.Endpoints, parseEndpoint(d))
		case isReader && last.Reader == nil:
			last.Reader, last.misplaced = parseClassDescriptor(d), len(last.Endpoints) > 0
		}
	}
	return interfaces
}

// descriptors yields each descriptor in v, the last perhaps cut short, and whether it is a CCID
// class descriptor. It stops at a bLength that is too small to step over.
func descriptors(v decode.View) iter.Seq2[decode.View, bool] {
	return func(yield func(decode.View, bool) bool) {
		// With no interface before it, a class descriptor is judged by its size alone.
		class := byte(vendorClass)
		for size := int(v.Byte(0)); size >= 2; size = int(v.Byte(0)) {
			d := v.Slice(0, size)
			if d.Byte(1) == interfaceType {
				class = d.Byte(5)
			}
			if !yield(d, isClassDescriptor(d, class)) {
				return
			}
			v = v.From(size)
		}
	}
}

// isClassDescriptor tells CCID's descriptor from those of HID and DFU, which have the same type.
func isClassDescriptor(d decode.View, class byte) bool {
	sized := d.Byte(0) == classDescriptorSize
	switch d.Byte(1) {
	case classType:
		return class == SmartCardClass || sized && (class == vendorClass || class == 0)
	case vendorType:
		return sized && (class == SmartCardClass || class == vendorClass)
	}
	return false
}

// ParseString returns the text of a string descriptor, or of any prefix of one, made printable.
func ParseString(data []byte) (text string, ok bool) {
	if len(data) < 2 || data[1] != stringType {
		return "", false
	}
	v := detached(data).Slice(2, int(data[0]))
	units := make([]uint16, v.Len()/2)
	for i := range units {
		units[i] = uint16(v.UintLE(2*i, 2))
	}
	return unpadded([]byte(string(utf16.Decode(units)))), true
}

// isLanguageList tells string descriptor 0 from text, as its index is not in its bytes.
func isLanguageList(d decode.View) bool {
	return d.UintLE(2, 2) == usEnglish || d.Byte(0) == 4 && d.Byte(3) == usEnglish>>8
}
