package urb

import (
	"testing"

	"github.com/ccidscope/ccidscope/capture"
)

func TestOldestPendingRequestIsForgotten(t *testing.T) {
	var p Pairer
	var r capture.Record
	for id := range uint64(MaxPending + 1) {
		p.Add(&Event{ID: id, Endpoint: 0x82, Length: 100 + uint32(id)}, &r)
	}
	for id, want := range map[uint64]uint32{0: 0, 1: 101, MaxPending: 100 + MaxPending} {
		if !p.Add(&Event{ID: id, Phase: Complete, Endpoint: 0x82}, &r) || r.USB.Requested != want {
			t.Errorf("request %d asked for %d bytes, want %d", id, r.USB.Requested, want)
		}
	}
}

func TestOverlappingControlWritesKeepTheirData(t *testing.T) {
	var p Pairer
	var r capture.Record
	buffer := make([]byte, 1)
	for round := range byte(3) {
		for device := range uint16(3) {
			buffer[0] = round<<4 | byte(device)
			p.Add(&Event{Kind: capture.Control, Device: device, Setup: [8]byte{0: 0x21, 6: 1}, Length: 1, Data: buffer}, &r)
		}
		for _, device := range []uint16{1, 0, 2} {
			done := p.Add(&Event{Kind: capture.Control, Device: device, Phase: Complete, Length: 1}, &r)
			if want := round<<4 | byte(device); !done || string(r.Data) != string([]byte{want}) {
				t.Errorf("got %X, want %02X", r.Data, want)
			}
		}
	}
}

func TestLinuxStatus(t *testing.T) {
	for errno, want := range map[int32]capture.Status{
		0: capture.OK, -121: capture.OK, -2: capture.Cancelled, -104: capture.Cancelled, -32: capture.Stalled,
		-19: capture.Gone, -108: capture.Gone, -75: capture.Overflow, -71: capture.BusError, -84: capture.BusError,
	} {
		if got := LinuxStatus(errno); got != want || LinuxStatus(LinuxErrno(want)) != want {
			t.Errorf("%d is %d, want %d", errno, got, want)
		}
	}
}
