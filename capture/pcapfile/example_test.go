package pcapfile_test

import (
	"fmt"
	"log"
	"os"

	"github.com/google/gopacket/pcapgo"

	"github.com/ccidscope/ccidscope/capture/pcapfile"
	"github.com/ccidscope/ccidscope/trace"
)

// Print the commands that the card did not accept, from packets that gopacket reads.
func ExampleNewPacketSource() {
	file, err := os.Open("../../testdata/pcaps/twin-t1-regress.pcap")
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	packets, err := pcapgo.NewReader(file)
	if err != nil {
		log.Fatal(err)
	}
	// LinkType is right for a link type up to 255.
	source := pcapfile.NewPacketSource(packets, uint16(packets.LinkType()))
	for event, err := range trace.Events(source, trace.Options{Level: trace.APDULevel}) {
		if err != nil {
			log.Fatal(err)
		}
		if sw, ok := event.StatusWord(); ok && sw != 0x9000 {
			fmt.Println(event.Name(), event.Command(), event.Response())
		}
	}
	// Output:
	// VERIFY 0020008008xxxxxxxxxxxxxxxx 63c2
	// GET DATA 00ca5f2d00 6a88
}
