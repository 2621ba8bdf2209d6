package pcapfile

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
)

const (
	readDevice       = "8006000100001200"
	deviceDescriptor = "1201100100000008E6083734000100000001"
	vendorWrite      = "4001000000000200"
)

// usbmonPacket follows struct usbmon_packet, for device 5 on bus 1.
func usbmonPacket(order binary.AppendByteOrder, size int, event, transfer, endpoint byte, status int32, length uint32, setup, data string) []byte {
	flags := []byte{'-', 0}
	if setup != "" {
		flags[0] = 0
	}
	header := slices.Concat(order.AppendUint64(nil, 0xFFFF888000001000), []byte{event, transfer, endpoint, 5},
		order.AppendUint16(nil, 1), flags, make([]byte, 12), words(order, uint32(status), length, uint32(len(unhex(data)))), unhex(setup))
	return slices.Concat(header, make([]byte, size-len(header)), unhex(data))
}

// usbmonSession uses one URB id throughout.
func usbmonSession(order binary.AppendByteOrder, size int) [][]byte {
	submit := func(transfer, endpoint byte, length uint32, setup, data string) []byte {
		return usbmonPacket(order, size, 'S', transfer, endpoint, -115, length, setup, data)
	}
	end := func(event, transfer, endpoint byte, status int32, length uint32, data string) []byte {
		return usbmonPacket(order, size, event, transfer, endpoint, status, length, "", data)
	}
	return [][]byte{
		submit(2, 0x80, 18, readDevice, ""), end('C', 2, 0x80, 0, 18, deviceDescriptor),
		submit(2, 0x00, 2, vendorWrite, "AABB"), end('C', 2, 0x00, -32, 0, ""),
		submit(3, 0x02, 3, "", "010203"), end('C', 3, 0x02, 0, 3, ""),
		submit(3, 0x82, 271, "", ""), end('C', 3, 0x82, -2, 2, "0405"),
		submit(3, 0x82, 64, "", ""), end('C', 3, 0x82, 0, 0, ""),
		submit(3, 0x02, 9, "", "06"), end('E', 3, 0x02, -19, 0, ""),
		end('C', 1, 0x81, 0, 2, "5003"),
		end('C', 2, 0x80, 0, 1, "00"),
		end('C', 0, 0x83, 0, 0, ""),
	}
}

func TestUsbmon(t *testing.T) {
	for _, order := range bothOrders {
		for link, size := range map[linkType]int{linkUsbmon: 48, linkUsbmonMapped: 64} {
			expectRecords(t, pcapOf(order, link, 0, usbmonSession(order, size)...),
				"2 control reader 1.5.80 ["+readDevice+"] "+deviceDescriptor+" of 18",
				"4 control host 1.5.00 ["+vendorWrite+"] AABB stalled",
				"5 bulk host 1.5.02 010203",
				"8 bulk reader 1.5.82 0405 cancelled of 271",
				"10 bulk reader 1.5.82 of 64",
				"11 bulk host 1.5.02 06 missing 8",
				"12 bulk host 1.5.02 gone",
				"13 interrupt reader 1.5.81 5003")
		}
	}
	expectWellFormed(t, pcapOf(be, linkUsbmonMapped, 0, usbmonSession(be, 64)[:10]...), "usb.capdata", "010203", "0405")
}

func TestUsbmonSnapLength(t *testing.T) {
	expectRecords(t, pcapOf(le, linkUsbmonMapped, 65, usbmonSession(le, 64)[:5]...),
		"2 control reader 1.5.80 ["+readDevice+"] 12 of 18 missing 17",
		"4 control host 1.5.00 ["+vendorWrite+"] AA stalled missing 1",
		"5 bulk host 1.5.02 01 missing 2")
}

// twiceSeen has two interfaces that show the same events, each getting ahead in turn, and then an
// event a second later on one of them alone.
func twiceSeen() []byte {
	out := usbmonPacket(le, 64, 'S', 3, 0x02, -115, 1, "", "01")
	file := slices.Concat(section(le), describe(le, linkUsbmonMapped, 0), describe(le, linkUsbmonMapped, 0))
	for _, seen := range [][2]uint32{{0, 100}, {0, 200}, {1, 101}, {1, 201}, {1, 301}, {0, 300}, {0, 400}, {1, 1e6}} {
		file = append(file, enhanced(le, seen[0], uint64(seen[1]), out)...)
	}
	return file
}

func TestUsbmonOnTwoInterfacesCountsOnce(t *testing.T) {
	const rest = " bulk host 1.5.02 01"
	expectRecords(t, twiceSeen(), "1"+rest, "2"+rest, "5"+rest, "7"+rest, "8"+rest)
}

func TestRecordedUsbmonAgreesWithWireshark(t *testing.T) {
	file := sample(t, "twin-t1-faults.usb-no-descriptors.pcap")
	var got []string
	for _, r := range recordsOf(t, file) {
		got = append(got, fmt.Sprintf("%d\t%d.%09d\t%x", r.Packet, r.Time.Nanos/1e9, r.Time.Nanos%1e9, r.Data))
	}
	if want := tshark(t, file, "usb.capdata", "frame.number", "frame.time_epoch", "usb.capdata"); !slices.Equal(got, want) {
		t.Errorf("%d records differ from Wireshark's %d", len(got), len(want))
	}
}

// usbpcapPacket follows USBPCAP_BUFFER_PACKET_HEADER, for device 5 on bus 1.
func usbpcapPacket(info, transfer, endpoint byte, status uint32, stage []byte, data string) []byte {
	function := uint16(9)
	if transfer == controlTransfer {
		function = 8
	}
	return slices.Concat(le.AppendUint16(nil, uint16(27+len(stage))), words(le, 0x1000, 0xFFFFC000, status), le.AppendUint16(nil, function),
		[]byte{info}, halves(le, 1, 5), []byte{endpoint, transfer}, words(le, uint32(len(unhex(data)))), stage, unhex(data))
}

func usbpcapSession() [][]byte {
	control := func(info, endpoint, stage byte, data string) []byte {
		return usbpcapPacket(info, 2, endpoint, 0, []byte{stage}, data)
	}
	return [][]byte{
		control(0, 0x80, 0, readDevice), control(1, 0x80, 3, deviceDescriptor),
		control(0, 0x00, 0, vendorWrite+"AABB"), control(1, 0x00, 3, ""),
		control(0, 0x80, 0, readDevice), control(1, 0x80, 1, deviceDescriptor), control(1, 0x80, 2, ""),
		control(0, 0x00, 0, vendorWrite), control(0, 0x00, 1, "AABB"), control(1, 0x00, 2, ""),
		usbpcapPacket(0, 3, 0x02, 0, nil, "010203"), usbpcapPacket(1, 3, 0x02, 0, nil, ""),
		usbpcapPacket(0, 3, 0x82, 0, nil, ""), usbpcapPacket(1, 3, 0x82, 0, nil, "0405"),
		usbpcapPacket(1, 3, 0x82, 0xC0000004, nil, ""), usbpcapPacket(1, 1, 0x81, 0xC0010000, nil, ""),
		usbpcapPacket(1, 0xFE, 0x82, 0, nil, ""),
	}
}

func TestUSBPcap(t *testing.T) {
	read, write := " control reader 1.5.80 ["+readDevice+"] "+deviceDescriptor+" of 18", " control host 1.5.00 ["+vendorWrite+"] AABB"
	file := pcapOf(le, linkUSBPcap, 0, usbpcapSession()...)
	expectRecords(t, file, "2"+read, "4"+write, "7"+read, "10"+write, "11 bulk host 1.5.02 010203", "14 bulk reader 1.5.82 0405",
		"15 bulk reader 1.5.82 stalled", "16 interrupt reader 1.5.81 cancelled")
	expectRecords(t, pcapOf(le, linkUSBPcap, 28, usbpcapSession()[10]), "1 bulk host 1.5.02 01 missing 2")
	expectWellFormed(t, file, "usb.idVendor", "0x08e6", "0x08e6")
}

// darwinPacket follows version 1.01 of the header, for device 5 on bus 0x14.
func darwinPacket(completed, transfer, endpoint byte, status, length uint32, data string) []byte {
	return slices.Concat([]byte{1, 1, 40, completed}, words(le, length, status, 0, 0x852B, 0, 0x14100000),
		[]byte{1, 5, endpoint, transfer}, make([]byte, 8), unhex(data))
}

func darwinSession() [][]byte {
	return [][]byte{
		darwinPacket(0, 0, 0x80, 0, 18, readDevice), darwinPacket(1, 0, 0x80, 0, 18, deviceDescriptor),
		darwinPacket(0, 0, 0x00, 0, 2, vendorWrite), darwinPacket(1, 0, 0x00, 0, 2, "AABB"),
		darwinPacket(0, 2, 0x82, 0, 271, ""),
		darwinPacket(0, 2, 0x02, 0, 3, ""), darwinPacket(1, 2, 0x02, 0, 3, "010203"),
		darwinPacket(1, 2, 0x82, 0, 2, "0405"),
		darwinPacket(0, 2, 0x02, 0, 3, ""), darwinPacket(1, 2, 0x02, 0xE0005000, 1, "06"),
		darwinPacket(1, 3, 0x81, 0xE00002EB, 0, ""),
	}
}

func TestDarwin(t *testing.T) {
	file := pcapOf(le, linkDarwin, 0, darwinSession()...)
	expectRecords(t, file,
		"2 control reader 20.5.80 ["+readDevice+"] "+deviceDescriptor+" of 18",
		"4 control host 20.5.00 ["+vendorWrite+"] AABB",
		"7 bulk host 20.5.02 010203", "8 bulk reader 20.5.82 0405 of 271",
		"10 bulk host 20.5.02 06", "10 bulk host 20.5.02 stalled",
		"11 interrupt reader 20.5.81 cancelled")
	expectWellFormed(t, file, "usb.capdata", "010203", "0405", "06")
}

func TestSerialEvents(t *testing.T) {
	file := pcapOf(le, linkSerial, 0, serialChunk(0, ""), serialChunk(1, "01"), serialChunk(3, ""), serialChunk(8, ""), serialChunk(2, "02"))
	expectRecords(t, file, "2 chunk host serial 01", "4 remark serial", "5 chunk reader serial 02")
	if r := recordsOf(t, file)[1]; r.Kind != capture.Remark || !strings.Contains(r.Details.Finding.Message, "parity") {
		t.Errorf("got %+v", r)
	}
}
