package pcapfile

import "strconv"

// linkType is a LINKTYPE_ number of tcpdump.org's registry.
type linkType uint16

const (
	linkNull         linkType = 0
	linkEthernet     linkType = 1
	linkRawIP        linkType = 101
	linkLoop         linkType = 108
	linkCooked       linkType = 113
	linkUsbmon       linkType = 189
	linkUsbmonMapped linkType = 220
	linkIPv4         linkType = 228
	linkIPv6         linkType = 229
	linkUSBPcap      linkType = 249
	linkSerial       linkType = 250
	linkDarwin       linkType = 266
	linkCooked2      linkType = 276
	linkWire         linkType = 288
	linkWireLow      linkType = 293
	linkWireFull     linkType = 294
	linkWireHigh     linkType = 295
)

// family groups the link types that one decoder reads.
type family uint8

const (
	otherFamily family = iota
	usbmonFamily
	usbpcapFamily
	darwinFamily
	wireFamily
	serialFamily
	networkFamily
)

func (l linkType) family() family {
	switch l {
	case linkUsbmon, linkUsbmonMapped:
		return usbmonFamily
	case linkUSBPcap:
		return usbpcapFamily
	case linkDarwin:
		return darwinFamily
	case linkWire, linkWireLow, linkWireFull, linkWireHigh:
		return wireFamily
	case linkSerial:
		return serialFamily
	case linkNull, linkEthernet, linkRawIP, linkLoop, linkCooked, linkIPv4, linkIPv6, linkCooked2:
		return networkFamily
	}
	return otherFamily
}

// String names what a link type carries, to stand before "packets".
func (l linkType) String() string {
	switch l {
	case linkEthernet:
		return "Ethernet"
	case linkNull, linkLoop:
		return "loopback"
	case 105, 127:
		return "Wi-Fi"
	case 187, 201, 251, 254, 256:
		return "Bluetooth"
	case 186:
		return "FreeBSD USB (not supported)"
	case 252:
		return "Wireshark upper-layer"
	case 264:
		return "ISO 14443"
	}
	switch l.family() {
	case usbmonFamily, usbpcapFamily, darwinFamily, wireFamily:
		return "USB"
	case serialFamily:
		return "serial"
	case networkFamily:
		return "network"
	}
	return "link type " + strconv.Itoa(int(l))
}
