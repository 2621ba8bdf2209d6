package pcapfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
)

const ethernetHeader = "000000000000 000000000000 0800"

// sim makes the UDP datagram of a GSMTAP SIM packet.
func sim(subtype byte, body string) []byte {
	payload := slices.Concat(unhex("02040400 00000000 00000000"), []byte{subtype, 0, 0, 0}, unhex(body))
	return slices.Concat(halves(be, 60888, 4729), halves(be, uint16(8+len(payload)), 0), payload)
}

func ip4(protocol byte, payload []byte) []byte {
	return slices.Concat(halves(be, 0x4500, uint16(20+len(payload))), []byte{0, 0, 0, 0, 64, protocol, 0, 0}, unhex("7F000001 7F000001"), payload)
}

func ip6(payload []byte) []byte {
	return slices.Concat(unhex("60000000"), halves(be, uint16(len(payload)), 17<<8|64), make([]byte, 32), payload)
}

func TestGSMTAPCarriers(t *testing.T) {
	atr := sim(simATR, "3B00")
	for _, c := range []struct {
		link   linkType
		header string
		packet []byte
	}{
		{linkEthernet, ethernetHeader, append(ip4(17, atr), 0, 0, 0, 0)},
		{linkEthernet, "000000000000 000000000000 88A8 0001 8100 0002 86DD", ip6(atr)},
		{linkCooked, "0000 0304 0006 0000000000000000 0800", ip4(17, atr)},
		{linkCooked2, "86DD 0000 00000001 0304 00 06 0000000000000000", ip6(atr)},
		{linkNull, "02000000", ip4(17, atr)},
		{linkLoop, "00000018", ip6(atr)},
		{linkRawIP, "", ip4(17, atr)},
		{linkIPv6, "", ip6(atr)},
	} {
		expectRecords(t, pcapOf(le, c.link, 0, append(unhex(c.header), c.packet...)), "1 atr reader sim 3B00")
	}
	unreachable := ip4(1, append(unhex("0303 0000 00000000"), ip4(17, atr)...))
	radio := sim(0, "00B00000009000")
	radio[udpHeader+gsmtapType] = 1
	expectRecords(t, pcapOf(le, linkRawIP, 0, unreachable, ip4(17, radio)))
}

func TestGSMTAPExchanges(t *testing.T) {
	pair := func(command, response string) []string {
		return []string{"1 apdu host sim " + command, "1 apdu reader sim " + response}
	}
	full := strings.Repeat("55", 256)
	for _, c := range []struct {
		subtype byte
		body    string
		want    []string
	}{
		{simAPDU, "00A40004023F00 612F", pair("00A40004023F00", "612F")},
		{simAPDU, "00B0000002 AABB9000", pair("00B0000002", "AABB9000")},
		{simAPDU, "00C0000002 AABB6110", pair("00C0000002", "AABB6110")},
		{simAPDU, "00B0000000" + full + "9000", pair("00B0000000", full+"9000")},
		{simAPDU, "00B2010410 6A83", pair("00B2010410", "6A83")},
		{simAPDU, "80F2000002 AABB9000", pair("80F2000002", "AABB9000")},
		{simAPDU, "80F28002024F00 6120", pair("80F28002024F00", "6120")},
		{simAPDU, "00A40004023F00 AABB9000", pair("00A40004023F00", "AABB9000")},
		{simAPDU, "80FA000001AA 9F10", pair("80FA000001AA", "9F10")},
		{simAPDU, "80FA000001AA 9000", append([]string{"1 remark sim"}, pair("80FA000001AA", "9000")...)},
		{simAPDU, "3B021450", []string{"1 atr reader sim 3B021450"}},
		{simAPDU, "00A4", []string{"1 remark sim"}},
		{simPPSRequest, "FF109679", []string{"1 pps host sim FF109679"}},
		{simPPSAnswer, "FF109679", []string{"1 pps reader sim FF109679"}},
		{4, "00A4000402", []string{"1 remark sim"}},
	} {
		expectRecords(t, pcapOf(le, linkRawIP, 0, ip4(17, sim(c.subtype, c.body))), c.want...)
	}
	expectRecords(t, pcapOf(le, linkRawIP, 20+8+16+6, ip4(17, sim(simAPDU, "00A40004023F00612F"))),
		"1 apdu host sim 00A40004023F missing 1", "1 apdu reader sim missing 2")
}

func TestGSMTAPRoundTrip(t *testing.T) {
	type exchange struct{ Command, Response string }
	long := strings.Repeat("55", 300)
	exchanges := []exchange{
		{"00708001", "9000"}, {"00b0000010", "6a82"}, {"00b0000000", "aa9000"}, {"00b0000000012c", long + "9000"},
		{"00b00000000000", "9000"}, {"00d6000000012c" + long, "9000"}, {"002a9e9a00012c" + long + "0000", long + "9000"},
		{"80fa000001aa", "9000"}, {"3b000000", "9000"},
	}
	for _, name := range []string{"twin-t0", "usb-qemu-cac", "usb-token-extended"} {
		var truth struct{ APDUs []exchange }
		must(t, json.Unmarshal(sample(t, name+".truth.json"), &truth))
		exchanges = append(exchanges, truth.APDUs...)
	}
	var file countedWrites
	w, err := NewGSMTAPWriter(&file)
	must(t, err)
	at := capture.Time{Nanos: 1e18 + 1, Clock: capture.Wall}
	const atr = "3B9F96801F878031E073FE211B674A4C753034054BA9"
	must(t, w.WriteATR(at, unhex(atr)))
	want, instructions := []string{"1 atr reader sim " + atr}, []string{}
	for i, e := range exchanges {
		must(t, w.WriteExchange(at, unhex(e.Command), unhex(e.Response)))
		want = append(want, fmt.Sprintf("%d apdu host sim %X", i+2, unhex(e.Command)), fmt.Sprintf("%d apdu reader sim %X", i+2, unhex(e.Response)))
		instructions = append(instructions, "0x"+e.Command[2:4])
	}
	for _, e := range []exchange{{"00A4", "9000"}, {"00A4000005AA", "9000"}, {"00A40000", "90"}, {"00B00000000000", strings.Repeat("00", 65538)}} {
		if err := w.WriteExchange(at, unhex(e.Command), unhex(e.Response)); !errors.Is(err, ErrNotGSMTAP) {
			t.Errorf("%s: got %v", e.Command, err)
		}
	}
	expectRecords(t, file.Bytes(), want...)
	if got := recordsOf(t, file.Bytes())[1].Time; got != at || file.writes != 2+len(exchanges) {
		t.Errorf("time %v, %d writes", got, file.writes)
	}
	t.Run("tshark", func(t *testing.T) {
		if got := tshark(t, file.Bytes(), "frame.number > 1 && !_ws.malformed", "gsm_sim.apdu.ins"); !slices.Equal(got, instructions) {
			t.Errorf("got instructions %v, want %v", got, instructions)
		}
	})
}

type countedWrites struct {
	bytes.Buffer
	writes int
}

func (c *countedWrites) Write(p []byte) (int, error) {
	c.writes++
	return c.Buffer.Write(p)
}
