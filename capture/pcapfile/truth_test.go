package pcapfile_test

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/google/gopacket/pcapgo"

	"github.com/ccidscope/ccidscope/capture/pcapfile"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func TestPacketSourceGivesTheApplicationsAPDUs(t *testing.T) {
	for _, name := range []string{"twin-t1", "gempc410-t1", "usb-twin-t1-faults", "usb-token-extended", "usb-ftdi-gempc410"} {
		path := tracetest.Path("pcaps/" + name + ".pcap")
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		packets, err := pcapgo.NewReader(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		var got []tracetest.APDU
		for event, err := range trace.Events(pcapfile.NewPacketSource(packets, uint16(packets.LinkType())), trace.Options{Level: trace.APDULevel}) {
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, tracetest.APDUs([]trace.Event{*event})...)
		}
		if want := tracetest.TruthOf(t, path).APDUs; len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: got %d APDUs that are not the application's %d", name, len(got), len(want))
		}
	}
}
