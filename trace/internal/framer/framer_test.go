package framer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace/internal/framer"
	"github.com/ccidscope/ccidscope/trace/internal/linktest"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

const (
	ccidFrame = " 03 06 65 00000000 00 01 000000 lrc;"
	gbpFrame  = " 42 00 01 11 lrc;"
	tlpFrame  = " 3630 3031 3131 3730 03;"
)

var (
	transports = map[msg.Transport]string{msg.SerialCCID: "ccid", msg.GBP: "gbp", msg.TLP224: "tlp"}
	reasons    = map[framer.Reason]string{
		framer.Unexplained: "noise", framer.NoFrameYet: "no-frame-yet", framer.BeforeFirstFrame: "before-first",
		framer.AfterGap: "after-gap", framer.EndsInFrame: "ends-in-frame",
	}
)

// sink writes down each piece as its kind and its size.
type sink struct{ pieces []string }

func (s *sink) add(kind string, b framer.Bytes) {
	if b.Missing != 0 {
		kind = "cut-" + kind
	}
	s.pieces = append(s.pieces, fmt.Sprint(kind, ":", len(b.Data)))
}

func (s *sink) Frame(f *framer.Frame) {
	if f.Signal {
		s.add("signal", f.Bytes)
	} else {
		s.add(transports[f.Transport], f.Bytes)
	}
}

func (s *sink) Noise(n framer.Noise) { s.add(reasons[n.Reason], n.Bytes) }
func (s *sink) BytesLost()           { s.pieces = append(s.pieces, "lost") }
func (s *sink) LeadsSwapped() bool   { return false }
func (s *sink) TimeRequestDue() bool { return true }

// play feeds lines separated by ";" in chunks of that size, and then ends the trace. "..." is a gap.
func play(f *framer.Framer, script string, chunk int) {
	for line := range strings.SplitSeq(strings.TrimSuffix(script, ";"), ";") {
		if line == "..." {
			f.Gap()
			continue
		}
		wire, data := linktest.Line(line)
		for part := range slices.Chunk(data, chunk) {
			f.Feed(&framer.Bytes{Wire: wire, Data: part})
		}
	}
	f.Flush(true)
}

func TestPiecesDoNotDependOnChunks(t *testing.T) {
	for _, c := range []struct{ name, script, want string }{
		{"each transport", "?" + ccidFrame + "?" + gbpFrame + "?" + tlpFrame, "ccid:13 gbp:5 tlp:9"},
		{"a start in mid-frame", "> 90 00;>" + ccidFrame, "before-first:2 ccid:13"},
		{"noise between frames", ">" + ccidFrame + "> 11 22;>" + ccidFrame, "ccid:13 noise:2 ccid:13"},
		{"a wrong LRC", ">" + strings.Replace(ccidFrame, "lrc", "00", 1), "ccid:13"},
		{"a frame that has lost bytes", ">" + ccidFrame + "> 03 06 63 00000000 00;>" + ccidFrame, "ccid:13 noise:8 ccid:13"},
		{"signals", ">" + ccidFrame + "< 80 50 03", "ccid:13 signal:1 signal:2"},
		{"no signals from the host", ">" + ccidFrame + "> 50 03;>" + ccidFrame, "ccid:13 noise:2 ccid:13"},
		{"an end in mid-frame", ">" + ccidFrame + "< 03 06 81", "ccid:13 ends-in-frame:3"},
		{"a gap in a frame", "> 03 06 65 00 00;...;> 01 00;>" + ccidFrame, "cut-ccid:5 after-gap:2 ccid:13"},
		{"a gap in noise", ">" + ccidFrame + "> 11;...", "ccid:13 cut-after-gap:1 lost"},
		{"no frame at all", "?" + strings.Repeat(" FF", 300), "no-frame-yet:256 no-frame-yet:44"},
		{"one GBP block in much noise", "?" + strings.Repeat(" FF", 700) + ";?" + gbpFrame, "no-frame-yet:256 no-frame-yet:256 no-frame-yet:188 no-frame-yet:5"},
		{"two of them", "?" + strings.Repeat(" FF", 700) + ";?" + gbpFrame + "?" + gbpFrame, "no-frame-yet:256 no-frame-yet:256 no-frame-yet:188 gbp:5 gbp:5"},
	} {
		for _, chunk := range []int{1, 3, 1000} {
			var s sink
			play(framer.New(msg.UnknownTransport, &s), c.script, chunk)
			if got := strings.Join(s.pieces, " "); got != c.want {
				t.Errorf("%s, in chunks of %d:\n got %s\nwant %s", c.name, chunk, got, c.want)
			}
		}
	}
}

func TestAnAdapterIsSomebodyElsesUntilAFrameComes(t *testing.T) {
	for script, want := range map[string]string{"> 41 54 0D": "", ">" + gbpFrame + "> 41 54 0D": "gbp:5 noise:3"} {
		var s sink
		f := framer.New(msg.GBP, &s)
		f.BehindAdapter()
		play(f, script, 1)
		if got := strings.Join(s.pieces, " "); got != want {
			t.Errorf("%s gives %q, want %q", script, got, want)
		}
	}
}

type lastFrame struct {
	sink
	at msg.Place
}

func (s *lastFrame) Frame(f *framer.Frame) { s.at = f.At }

func TestAFrameHasThePlaceOfItsFirstByteAndTheTimeOfItsLast(t *testing.T) {
	var s lastFrame
	f := framer.New(msg.UnknownTransport, &s)
	for i, b := range []byte{0x42, 0x00, 0x01, 0x11, 0x52} {
		f.Feed(&framer.Bytes{Data: []byte{b}, At: msg.Place{Packet: 10 + i, Time: capture.Time{Nanos: int64(i), Clock: capture.Relative}}})
	}
	if s.at.Packet != 10 || s.at.Time.Nanos != 4 {
		t.Errorf("the frame is at %+v", s.at)
	}
}

func TestOnlyUnexplainedNoiseIsAFaultAndOnlyOnce(t *testing.T) {
	var found decode.Findings
	for _, n := range []framer.Noise{{Reason: framer.SpeedChanged}, {}, {Continued: true}} {
		n.Report(&found)
	}
	if len(found) != 2 || found[0].Severity != decode.Note || found[0].Side != decode.Capture || found[1].Severity == decode.Note || found[1].Side != decode.Line {
		t.Errorf("the findings are %v", found)
	}
}
