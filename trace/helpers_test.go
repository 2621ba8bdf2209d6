package trace_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	t0ATR = "3B 16 96 41 73 74 72 69 64"
	// t1ATR offers T=1 with an IFSC of 32.
	t1ATR = "3B F5 13 00 00 81 31 20 45 4C 41 42 30 31 7D"
)

// decodeAll decodes at both levels, and checks what must hold for any input.
func decodeAll(t testing.TB, records []capture.Record, options trace.Options) []trace.Event {
	t.Helper()
	options.Level = trace.BothLevels
	events := tracetest.Decode(records, options)
	var findings [2][]string
	var tree decode.Tree
	frames := 0
	for i := range events {
		e := &events[i]
		if e.Level == trace.FrameLevel {
			if frames++; e.N != frames {
				t.Fatalf("event %d is numbered %d", frames, e.N)
			}
		}
		e.Describe(&tree)
		decodetest.Sound(t, &tree, len(e.Bytes.Data))
		decodetest.SoundFindings(t, e.Findings)
		decodetest.Printable(t, e.Summary()+e.Name()+e.Layer())
		if got := len(e.Redacted()); got != len(e.Bytes.Data) {
			t.Errorf("event %d has %d bytes, and %d once redacted", e.N, len(e.Bytes.Data), got)
		}
		for _, f := range e.Findings {
			findings[e.Level] = append(findings[e.Level], fmt.Sprint(f))
		}
	}
	slices.Sort(findings[0])
	if slices.Sort(findings[1]); !slices.Equal(findings[0], findings[1]) {
		t.Errorf("the levels differ in their findings:\n%v\n%v", findings[0], findings[1])
	}
	return events
}

// faults lists the ids of the warnings and errors.
func faults(events []trace.Event) (ids []string) {
	for i := range events {
		for _, f := range events[i].Findings {
			if f.Severity > decode.Note && events[i].Level == trace.FrameLevel {
				ids = append(ids, f.ID)
			}
		}
	}
	return ids
}

// outline spells the card traffic at APDU level, as in "atr 00a4…>9000 partial".
func outline(events []trace.Event) string {
	var words []string
	for i := range events {
		switch e := &events[i]; e.Kind {
		case trace.APDU:
			words = append(words, e.Command().String()+">"+e.Response().String())
		case trace.Secure:
			words = append(words, "secure>"+e.Response().String())
		case trace.Partial, trace.ATR, trace.PPS:
			words = append(words, e.Kind.String())
		}
	}
	return strings.Join(words, " ")
}

// told returns all the words that a user could read of the events.
func told(events []trace.Event) string {
	var text strings.Builder
	var tree decode.Tree
	for i := range events {
		e := &events[i]
		fmt.Fprintln(&text, e.Link.Name, e.Kind, e.Summary(), e.Bytes, e.Findings)
		e.Describe(&tree)
		for _, f := range tree.Fields {
			fmt.Fprintf(&text, "%s=%s (%s)\n", f.Name, f.Value(), f.Meaning)
		}
	}
	return text.String()
}

// want is what a conversation must decode to.
type want struct {
	outline, faults string
	// says holds words that must be among those told, separated by "|".
	says string
}

func (w want) check(t *testing.T, events []trace.Event) {
	t.Helper()
	if got := outline(events); got != w.outline {
		t.Errorf("card traffic\n got %s\nwant %s", got, w.outline)
	}
	if got := strings.Join(faults(events), " "); got != w.faults {
		t.Errorf("faults are %q, want %q", got, w.faults)
	}
	for words := range strings.SplitSeq(w.says, "|") {
		if !strings.Contains(told(events), words) {
			t.Errorf("nothing says %q", words)
		}
	}
	for i := range events {
		if t.Failed() {
			t.Log(events[i].N, events[i].Kind, events[i].Summary(), events[i].Findings)
		}
	}
}

// ccidMessage builds a message for slot 0. specific is the header's last three bytes.
func ccidMessage(kind, seq byte, specific string, data []byte) []byte {
	header := []byte{kind, byte(len(data)), byte(len(data) >> 8), 0, 0, 0, seq}
	return slices.Concat(header, decodetest.Hex(specific), data)
}

// ccidScript turns a script into CCID messages with the right dwLength and bSeq. Steps are
// separated by ";". A step is a type, then options, then data: "6F 00 B0 00 00 02". The options are
// "/xxxxxx" for the header's last three bytes, "#n" for bSeq, "@n" for bSlot, and "lrc" for a T=1 check byte.
func ccidScript(script string) (records []capture.Record) {
	seq := byte(0xFF)
	for step := range strings.SplitSeq(script, ";") {
		words := strings.Fields(step)
		kind, specific, dir := decodetest.Hex(words[0])[0], "000000", decode.FromReader
		if kind < 0x80 {
			seq, dir = seq+1, decode.FromHost
		}
		var data []byte
		number, slot := seq, byte(0)
		for _, word := range words[1:] {
			switch {
			case word[0] == '/':
				specific = word[1:]
			case word[0] == '#':
				number = word[1] - '0'
			case word[0] == '@':
				slot = word[1] - '0'
			case word == "lrc":
				data = append(data, decode.XOR(data))
			default:
				data = append(data, decodetest.Hex(word)...)
			}
		}
		message := ccidMessage(kind, number, specific, data)
		message[5] = slot
		records = append(records, capture.Record{Kind: capture.Frame, Dir: dir, Data: message})
	}
	return records
}
