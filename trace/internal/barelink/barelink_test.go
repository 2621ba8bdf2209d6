package barelink_test

import (
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/trace/internal/barelink"
	"github.com/ccidscope/ccidscope/trace/internal/linktest"
)

func TestCardTraffic(t *testing.T) {
	r := linktest.NewReader()
	link := barelink.New(r.Profile, r.Cards)
	for _, step := range []struct {
		kind capture.Kind
		line string
		pair int
	}{
		{capture.APDU, "> 00 44 00 00", 0},
		{capture.APDU, "<", 1},
		{capture.ATR, "? " + linktest.T1ATR, 0},
		{capture.PPS, "> FF 11 13 lrc", 0},
		{capture.PPS, "< FF 11 13 lrc", 4},
		{capture.Block, "> 00 00 04 00 44 00 00 lrc", 0},
		{capture.Block, "< 00 00 02 90 00 lrc", 6},
	} {
		e := r.Event(step.line)
		e.Source = step.kind
		link.CardTraffic(e)
		if e.Pair != step.pair {
			t.Errorf("%s answers %d, want %d", step.line, e.Pair, step.pair)
		}
	}
	r.Require(t, "apdu 00440000> the transmission failed; atr >3bf5130000813120454c414230317d; pps ff1113fd>ff1113fd; apdu 00440000>9000", "apdu.failed unknown")
}

func TestControl(t *testing.T) {
	// libccid's control codes for GET_FEATURE_REQUEST and FEATURE_VERIFY_PIN_DIRECT.
	const features, verify = 0x42000D48, 0x42330006
	const request = "> 03 00 82 08 00 0804 02 01 0904 00 000000 06000000 00 20 00 80 01 FF"
	r := linktest.NewReader()
	link := barelink.New(r.Profile, r.Cards)
	link.Control(r.Event(">"), features)
	link.Control(r.Event("< 06 04 42330006"), 0)
	link.Control(r.Event(request), verify)
	link.Control(r.Event("< 63 C2"), 0)
	link.Control(r.Event(">"), features)
	link.Gap()
	link.Control(r.Event("< 90 00"), 0)
	r.Require(t, "reader >060442330006; secure 0020008001ff>63c2", "")
}
