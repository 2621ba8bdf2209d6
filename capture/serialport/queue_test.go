package serialport

import (
	"io"
	"io/fs"
	"strings"
	"testing"

	"go.bug.st/serial"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

func TestFullQueueSkipsButStillRecords(t *testing.T) {
	recorded := 0
	q := newQueue(func(r *capture.Record) error { recorded += len(r.Data); return nil })
	half := make([]byte, maxQueuedBytes/2)
	var r capture.Record
	put := func(data []byte) {
		if err := q.put(decode.FromHost, data); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(packet int, remark string) {
		t.Helper()
		if err := q.take(&r); err != nil || r.Packet != packet || remark != "" && !strings.Contains(r.Details.Finding.Message, remark) {
			t.Fatalf("got packet %d, %+v, %v; want %d, %q", r.Packet, r.Details, err, packet, remark)
		}
	}
	put(half)
	put(half)
	put([]byte{1, 2, 3})
	expect(1, "")
	put([]byte{4})
	put(half)
	q.end(io.EOF)
	expect(2, "")
	expect(0, "skipped 3 bytes")
	expect(4, "")
	expect(0, "limit of 8 MiB")
	if err := q.take(&r); err != io.EOF || recorded != 3*len(half)+4 {
		t.Errorf("ended with %v after recording %d bytes", err, recorded)
	}
}

func TestLine(t *testing.T) {
	for want, line := range map[string]Line{"9600 8N1": {}, "76800 7E2": {76800, 7, EvenParity, 2}} {
		if _, err := line.mode(); err != nil || line.String() != want {
			t.Errorf("got %v, %v; want %s", line, err, want)
		}
	}
	for _, line := range []Line{{Baud: -1}, {DataBits: 9}, {Parity: 200}, {StopBits: 3}} {
		if _, err := Tap("unused", Options{Line: line}); err == nil || !strings.Contains(err.Error(), "no serial line is") {
			t.Errorf("%v: got %v", line, err)
		}
	}
}

// A test run as root can be refused neither for permission nor for exclusive use.
func TestRefusalsNameTheCure(t *testing.T) {
	busy := &serial.PortError{}
	if busy.Code() != serial.PortBusy {
		t.Fatal("the zero PortError no longer means a busy port")
	}
	for want, cause := range map[string]error{"is busy: stop the program": busy, permissionCure(): fs.ErrPermission} {
		if err := explainOpen("P", Line{}, cause); !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, want %q", err, want)
		}
	}
}
