package trace_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func TestAClonedEventOutlivesTheDecoder(t *testing.T) {
	eachSample(t, "pcaps/*.pcap", func(t *testing.T, _ string, records []capture.Record) {
		var clones []trace.Event
		var live []string
		d := trace.NewDecoder(trace.Options{Level: trace.BothLevels}, func(e *trace.Event) {
			clones = append(clones, *e.Clone())
			live = append(live, told([]trace.Event{*e}))
		})
		for i := range records {
			d.Feed(&records[i])
			clear(records[i].Data)
		}
		d.Close()
		for i := range clones {
			if got := told(clones[i : i+1]); got != live[i] {
				t.Fatalf("the clone says\n%s\nand the event said\n%s", got, live[i])
			}
		}
	})
}

func TestValuesOfALaterReleaseHaveAName(t *testing.T) {
	if got := fmt.Sprintf("%v|%v|%v|%v", trace.Kind(200), trace.Protocol(200), trace.Transport(200), trace.Evidence(200)); got != "unknown|||" {
		t.Errorf("they print as %q", got)
	}
}

func TestIllFormedRecordsCostNothingElse(t *testing.T) {
	odd := []capture.Record{
		{Kind: capture.Remark},
		{Kind: capture.Identity},
		{Kind: capture.ReaderControl, Dir: decode.FromHost, Link: "other"},
		{Kind: 200, Data: []byte{0x90, 0x00}},
		{Kind: capture.Serial, Dir: 200, Link: "other", Data: []byte{0xFF}},
	}
	records := slices.Insert(ccidScript(t0Card+read2), 3, odd...)
	want{"atr " + read2Told, "", "SCardControl|no frame: 1 byte"}.check(t, decodeAll(t, records, trace.Options{}))

	failed := bulkIn(200)
	events := tracetest.Decode(append(onBus(5, ccidScript(t0Card+"65")), failed...), trace.Options{})
	if got := faults(events); !slices.Equal(got, []string{"usb.failed"}) {
		t.Errorf("an unknown USB status gives %v", got)
	}
}
