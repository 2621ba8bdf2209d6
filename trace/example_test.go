package trace_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/ccidscope/ccidscope/capture/input"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// Print the commands that the card did not accept.
func ExampleFile() {
	for event, err := range trace.File("../testdata/pcaps/twin-t1-regress.pcap", trace.Options{Level: trace.APDULevel}) {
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

// Look up a field and the findings of each message in a hex trace.
func ExampleEvents() {
	const text = `
		> 6F 09 00 00 00 00 01 00 00 00 00 00 05 00 B0 00 00 02 B7
		< 80 06 00 00 00 00 01 00 00 00 00 00 02 90 00 93`
	var tree decode.Tree
	for event, err := range trace.Events(input.New(strings.NewReader(text)), trace.Options{}) {
		if err != nil {
			log.Fatal(err)
		}
		event.Describe(&tree)
		fmt.Println(event.Dir, tree.Find("t1.edc").Meaning)
		for _, finding := range event.Findings {
			fmt.Println(finding.Severity, finding.ID, finding.Side)
		}
	}
	// Output:
	// host correct LRC
	// reader wrong LRC, should be 92
	// warning t1.edc line
}

// Keep the longest response, although each event is valid only until the next.
func ExampleEvent_Clone() {
	const text = `
		> 00 B0 00 00 04
		< 01 02 03 04 90 00
		> 00 B0 00 04 01
		< 05 90 00`
	var longest *trace.Event
	for event, err := range trace.Events(input.New(strings.NewReader(text)), trace.Options{Level: trace.APDULevel}) {
		if err != nil {
			log.Fatal(err)
		}
		if longest == nil || len(event.Response().Data) > len(longest.Response().Data) {
			longest = event.Clone()
		}
	}
	fmt.Println(longest.Name(), longest.Command(), longest.Response())
	// Output:
	// READ BINARY 00b0000004 010203049000
}
