package gemlink_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/trace/internal/gemlink"
	"github.com/ccidscope/ccidscope/trace/internal/linktest"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

const readTold = "apdu 00b0000002>01029000"

type bench struct {
	*linktest.Reader
	link *gemlink.Link
}

func newBench() bench {
	r := linktest.NewReader()
	return bench{r, gemlink.New(r.Profile, r.History, r.Cards)}
}

// play takes frames separated by ";". For TLP224 they are given as bytes, and for the GemPC430 without their length.
func (b bench) play(transport msg.Transport, script string) (events []*msg.Event) {
	for line := range strings.SplitSeq(script, ";") {
		e := b.Event(line)
		switch transport {
		case msg.GBP:
			b.link.GBP(e)
		case msg.TLP224:
			e.Bytes.Data = fmt.Appendf(nil, "%X\x03", e.Bytes.Data)
			b.link.TLP224(e)
		default:
			e.Bytes.Data = append([]byte{byte(len(e.Bytes.Data))}, e.Bytes.Data...)
			b.link.GemPC430(e)
		}
		events = append(events, e)
	}
	return events
}

func TestConversations(t *testing.T) {
	const gbpRead, gbpData = "? 42 00 06 13 00B0000002 lrc;", "? 24 00 05 00 01029000 lrc"
	const tlpRead, tlpData = "? 60 06 13 00B0000002 lrc;", "? 60 05 00 01029000 lrc"
	for _, c := range []struct {
		name                      string
		transport                 msg.Transport
		script, exchanges, faults string
	}{
		{"GBP", msg.GBP, gbpRead + gbpData, readTold, ""},
		{"GBP with a damaged answer", msg.GBP, gbpRead + "? 24 00 05 00 01029000 00; ? 42 81 00 lrc;" + gbpData, readTold, "gbp.edc line"},
		{"GBP with no answer at first", msg.GBP, gbpRead + gbpRead + gbpData, readTold, "gemcore.no-response reader"},
		{"GBP with an answer that the trace lacks", msg.GBP, gbpRead + gbpData + "; ? 42 40 01 11 lrc;" + gbpRead + gbpData,
			readTold + "; reader 11> no answer; " + readTold, "gemcore.no-response reader"},
		{"TLP224 on one wire", msg.TLP224, tlpRead + tlpData, readTold, ""},
		{"TLP224 with a NACK", msg.TLP224, tlpRead + "? E0 00 lrc;" + tlpRead + tlpData, readTold, "tlp224.nack line"},
		{"a power-up", msg.GemPC430, "> 12 13; < 00 " + linktest.T0ATR, "atr >3b1696417374726964", ""},
		{"a command for the reader", msg.GemPC430, "> 11; < 00", "reader 11>00", ""},
		{"an answer too many", msg.GemPC430, "> 11; < 00; < 00; < 00", "reader 11>00", "gemcore.unasked unknown"},
		{"an answer from before the trace", msg.GemPC430, "< 00 9000", "", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBench()
			b.play(c.transport, c.script)
			b.Require(t, c.exchanges, c.faults)
		})
	}
}

func TestTheHeaderSaysWhetherItsTailIsSecret(t *testing.T) {
	for ins, want := range map[string]msg.Hold{"D6": msg.ReleaseUnmasked, "24": msg.ReleaseMasked} {
		events := newBench().play(msg.GemPC430, "> 15 FFFFFFFF 02 C1C2; < 00; > 15 00"+ins+"0080FB"+strings.Repeat("C0", 249))
		tail, header := events[0], events[2]
		if tail.Hold != msg.HoldForHeader || !strings.HasSuffix(tail.Bytes.String(), "02xxxx") || header.Hold != want {
			t.Errorf("INS %s: the tail %s has %v, and the header has %v", ins, tail.Bytes, tail.Hold, header.Hold)
		}
	}
}

func TestTheEndOfTheTraceIsNoFault(t *testing.T) {
	b := newBench()
	b.play(msg.GemPC430, "> 11")
	end := b.Note()
	b.link.Close(end)
	b.Require(t, "reader 11> no answer", "")
	if len(end.Findings) != 1 || end.Findings[0].ID != "capture.ends" || b.link.AwaitsAnswer() {
		t.Errorf("the end has %v", end.Findings)
	}
}

func TestACutAnswerExplainsTheNextFetchOnly(t *testing.T) {
	const read, fetch = "> 13 00B0000002; < 00 01029000", "> 13 FFFFFFFFFF; < 00 9000"
	for _, c := range []struct {
		name, after string
		missing     int
		reported    bool
	}{
		{"a whole answer", fetch, 0, true},
		{"a cut answer", fetch, 9, false},
		{"a cut answer to an earlier command", read + ";" + fetch, 9, true},
	} {
		b := newBench()
		b.play(msg.GemPC430, "> 13 00B0000002")
		answer := b.Event("< 05 00 01029000")
		answer.Missing = c.missing
		b.link.GemPC430(answer)
		events := b.play(msg.GemPC430, c.after)
		if found := events[len(events)-2].Findings; (len(found) > 0 && found[0].ID == "gemcore.transfer") != c.reported {
			t.Errorf("after %s, the fetch has %v", c.name, found)
		}
	}
}
