package pcapfile

import (
	"slices"
	"strings"
	"testing"
)

var ack, nak, nyet, stall, frameStart = []byte{pidAck}, []byte{pidNak}, []byte{pidNyet}, []byte{pidStall}, unhex("A5 00 10")

// withCRC5 completes a token by trying every CRC.
func withCRC5(packet ...byte) []byte {
	for !soundToken(packet[1:]) {
		packet[len(packet)-1] += 8
	}
	return packet
}

func token(pid, endpoint byte) []byte { return withCRC5(pid, 5|endpoint<<7, endpoint>>1) }

func splitToken(complete, transfer byte) []byte {
	return withCRC5(pidSplit, 2|complete<<7, 1, transfer<<1)
}

func data(toggle int, payload string) []byte {
	return le.AppendUint16(append([]byte{[...]byte{pidData0, pidData1, pidMData}[toggle]}, unhex(payload)...), crc16(unhex(payload)))
}

func damage(packet []byte) []byte {
	packet[1] ^= 0x10
	return packet
}

func TestWireCRCs(t *testing.T) {
	// The first packets of any enumeration.
	if !soundToken(unhex("00 10")) || soundToken(unhex("01 10")) || crc16(unhex("80 06 00 01 00 00 40 00")) != 0x94DD {
		t.Error("wrong CRC")
	}
}

const readConfiguration = "8006000200004800"

// configuration is padded with a vendor's descriptor, so that it takes two packets.
var configuration = "090248000101008032" + "0904000002FF000000" + "28FF" + strings.Repeat("00", 38) + "07058202400000" + "07058103080010"

func wireSession() [][]byte {
	setup, in, out := token(pidSetup, 0), token(pidIn, 0), token(pidOut, 0)
	return [][]byte{
		setup, data(0, readConfiguration), ack,
		in, nak, frameStart,
		in, data(1, configuration[:128]), ack,
		in, data(0, configuration[128:]), ack,
		out, data(1, ""), ack, // 15
		token(pidOut, 2), data(0, "01"), nak,
		token(pidOut, 2), data(0, "01"), ack, // 21
		token(pidOut, 2), data(1, "01"), ack, // 24
		token(pidIn, 2), data(0, "0203"), ack, // 27
		token(pidIn, 2), data(1, ""), ack, // 30
		token(pidIn, 1), data(0, "5003"), ack, // 33
		setup, data(0, vendorWrite), ack, out, data(1, "AABB"), ack, in, stall, // 41
	}
}

func TestWire(t *testing.T) {
	for _, link := range []linkType{linkWire, linkWireLow, linkWireFull, linkWireHigh} {
		expectRecords(t, pcapOf(le, link, 0, wireSession()...),
			"15 control reader 1.5.80 ["+readConfiguration+"] "+configuration+" of 72",
			"21 bulk host 1.5.02 01", "24 bulk host 1.5.02 01",
			"27 bulk reader 1.5.82 0203 of 64", "30 bulk reader 1.5.82 of 64",
			"33 interrupt reader 1.5.81 5003 of 8",
			"41 control host 1.5.00 ["+vendorWrite+"] AABB stalled")
	}
	file := pcapOf(le, linkWire, 0, wireSession()...)
	expectWellFormed(t, file, "usb.wMaxPacketSize", "64,8")
	t.Run("checksums", func(t *testing.T) {
		file = append(file, pcapOf(le, linkWire, 0, splitSession()...)[pcapFileHeader:]...)
		if bad := tshark(t, file, "usbll.crc5.status == 0 || usbll.crc16.status == 0 || usbll.split_crc5.status == 0", "frame.number"); len(bad) > 0 {
			t.Errorf("Wireshark finds wrong CRCs in packets %v", bad)
		}
	})
}

func TestWireFaults(t *testing.T) {
	setup, in0, in, out := token(pidSetup, 0), token(pidIn, 0), token(pidIn, 2), token(pidOut, 2)
	for name, c := range map[string]struct {
		packets [][]byte
		want    []string
	}{
		"a lost ACK makes a repeat": {
			[][]byte{in, data(0, "01"), ack, in, data(0, "01"), ack, in, data(1, "01"), ack},
			[]string{"3 bulk reader 1.5.82 01", "9 bulk reader 1.5.82 01"}},
		"damaged data is sent again": {
			[][]byte{in, damage(data(0, "01")), in, data(0, "01"), ack}, []string{"5 bulk reader 1.5.82 01"}},
		"only the analyzer misread it": {
			[][]byte{out, damage(data(0, "0102")), ack}, []string{"3 bulk host 1.5.02 missing 2"}},
		"a damaged token hides its data": {[][]byte{damage(token(pidIn, 2)), data(0, "01"), ack}, nil},
		"isochronous data has no ACK":    {[][]byte{in, data(0, "01"), frameStart, in, data(0, "02")}, nil},
		"one toggle for different data": {
			[][]byte{in, data(0, "01"), ack, in, data(0, "02"), ack},
			[]string{"3 bulk reader 1.5.82 01", "6 remark", "6 bulk reader 1.5.82 02"}},
		"NYET accepts and PING carries nothing": {
			[][]byte{out, data(0, "01"), nyet, token(pidPing, 2), ack}, []string{"3 bulk host 1.5.02 01"}},
		"clearing a halt resets the toggle": {
			[][]byte{out, data(0, "01"), ack, out, data(1, "02"), stall, setup, data(0, "0201000002000000"), ack, in0, data(1, ""), ack, out, data(0, "01"), ack},
			[]string{"3 bulk host 1.5.02 01", "6 bulk host 1.5.02 02", "6 bulk host 1.5.02 stalled", "12 control host 1.5.00 [0201000002000000]", "15 bulk host 1.5.02 01"}},
		"a control read is repeated in part, then abandoned": {
			[][]byte{setup, data(0, readDevice), ack, setup, data(0, readDevice), ack, in0, data(1, "12"), ack, in0, data(1, "12"), ack, setup, data(0, vendorWrite), ack},
			[]string{"15 control reader 1.5.80 [" + readDevice + "] 12 cancelled of 18"}},
	} {
		t.Run(name, func(t *testing.T) { expectRecords(t, pcapOf(le, linkWire, 0, c.packets...), c.want...) })
	}
}

func TestWireTellsInterruptByItsPolling(t *testing.T) {
	for interval, want := range map[uint64]string{30: "9 bulk reader 1.5.81 5003", 16_000: "9 interrupt reader 1.5.81 5003"} {
		in := token(pidIn, 1)
		file := slices.Concat(section(le), describe(le, linkWireFull, 0))
		for i, packet := range [][]byte{in, nak, in, nak, in, nak, in, data(0, "5003"), ack} {
			file = append(file, enhanced(le, 0, uint64(1+i/2)*interval, packet)...)
		}
		expectRecords(t, file, want)
	}
}

func splitSession() [][]byte {
	const control, isochronous, bulk, interrupt = 0, 1, 2, 3
	start, complete := splitToken(0, bulk), splitToken(1, bulk)
	out, in := token(pidOut, 3), token(pidIn, 3)
	return [][]byte{
		start, out, data(0, "01"), ack, complete, out, nyet, complete, out, nak,
		start, out, data(0, "01"), ack, complete, out, ack, // 17
		start, in, ack, complete, in, nyet, complete, in, data(0, "02"), // 26
		splitToken(0, interrupt), token(pidIn, 4),
		splitToken(1, interrupt), token(pidIn, 4), data(2, "50"),
		splitToken(1, interrupt), token(pidIn, 4), data(0, "03"), // 34
		splitToken(1, isochronous), token(pidIn, 5), data(0, "EE"),
		splitToken(0, control), token(pidSetup, 0), data(0, "0009010000000000"), ack, splitToken(1, control), token(pidSetup, 0), ack,
		splitToken(0, control), token(pidIn, 0), ack, splitToken(1, control), token(pidIn, 0), data(1, ""), // 50
	}
}

func TestWireSplitTransactions(t *testing.T) {
	file := pcapOf(le, linkWire, 0, splitSession()...)
	expectRecords(t, file, "17 bulk host 1.5.03 01", "26 bulk reader 1.5.83 02", "34 interrupt reader 1.5.84 5003", "50 control host 1.5.00 [0009010000000000]")
	expectWellFormed(t, file, "usbll.invalid_pid_sequence")
}
