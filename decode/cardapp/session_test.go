package cardapp_test

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// Exchanges that open a script, as "command > response;".
const (
	onEMV     = "00A4040007A0000000031010 > 9000;"
	onPIV     = "00A4040005A000000308 > 9000;"
	onOpenPGP = "00A4040006D27600012401 > 9000;"
	onGP      = "00A4040008A000000151000000 > 9000;"
	onUSIM    = "00A4040407A0000000871002 > 613A;"
	onGSM     = "A0A40000027F20 > 9F16;"
	onCAC     = "00A4040007A0000000790100 > 9000;"
	onOATH    = "00A4040007A0000005272101 > 9000;"
	onOther   = "00A4040005F001020304 > 9000;"
)

type exchange struct {
	cardapp.Context
	command, response decode.Bytes
}

func observe(s *cardapp.Session, command, response []byte) exchange {
	c := s.Context(command)
	s.Observe(c, command, response)
	return exchange{c, decode.Bytes{Data: command, Mask: c.CommandSecrets(command)}, decode.Bytes{Data: response, Mask: c.ResponseSecrets(response, true)}}
}

// play runs a script and returns its last exchange.
func play(s *cardapp.Session, script string) (last exchange) {
	for step := range strings.SplitSeq(strings.TrimSuffix(script, ";"), ";") {
		command, response, _ := strings.Cut(step, ">")
		last = observe(s, decodetest.Hex(command), decodetest.Hex(response))
	}
	return last
}

func last(script string) exchange { return play(new(cardapp.Session), script) }

func (e exchange) summary() string {
	return string(e.AppendResponse(append(e.AppendCommand(nil, e.command), " → "...), e.response))
}

func (e exchange) trees(t testing.TB) (command, response *decode.Tree) {
	t.Helper()
	command, response = decodetest.Tree(t, e.command, e.DescribeCommand), decodetest.Tree(t, e.response, e.DescribeResponse)
	decodetest.NoGaps(t, command)
	decodetest.NoGaps(t, response)
	return command, response
}

func TestApplicationIsFollowed(t *testing.T) {
	const next = "00B0000000 > 9000"
	for _, c := range []struct{ name, script, want string }{
		{"nothing selected", next, ""},
		{"selected", onPIV + next, "PIV"},
		{"selected with 61XX", onUSIM + next, "USIM"},
		{"a refused SELECT changes nothing", onPIV + "00A4040006D27600012401 > 6A82;" + next, "PIV"},
		{"an unanswered SELECT leaves it open", onPIV + "00A4040006D27600012401 >;" + next, ""},
		{"an unknown applet", onPIV + onOther + next, ""},
		{"named only in the answer", "00A4040000 > 6F0A8408A000000151000000 9000;" + next, "GlobalPlatform"},
		{"named in a fetched answer", "00A4040000 > 610C; 00C000000C > 6F0A8408A000000151000000 9000;" + next, "GlobalPlatform"},
		{"an unlisted payment application", "00A4040005F001020304 > 6F08A5069F38039F1A02 9000;" + next, "EMV"},
		{"the MF is outside it", onPIV + "00A4000C023F00 > 9000;" + next, ""},
		{"another channel", onPIV + "01B0000000 > 9000", ""},
		{"channels keep their own", onPIV + "41A4040006D27600012401 > 9000;" + next, "PIV"},
		{"a further channel", "41A4040006D27600012401 > 9000; 41B0000000 > 9000", "OpenPGP"},
		{"a closed channel", "01A4040005A000000308 > 9000; 00708001 > 9000; 01B0000000 > 9000", ""},
		{"a channel opened from another inherits", "01A4040005A000000308 > 9000; 0170000001 > 029000; 02B0000000 > 9000", "PIV"},
		{"a new channel of a UICC", onUSIM + "0070000001 > 019000; 01B0000000 > 9000", "UICC"},
		{"a UICC by its files", "00A4080C022FE2 > 9000;" + next, "UICC"},
		{"a USIM by its directory", "80F2000C00 > 9000; 00A40004027FFF > 62098407A0000000871002 9000;" + next, "USIM"},
		{"a UICC by its polling", "80F2000C00 > 9000;" + next, "UICC"},
		{"a UICC by a path through its application", "00A4080C047FFF6FAD > 9000;" + next, "UICC"},
		{"CALCULATE ALL selects nothing", onOATH + "00A4000100 > 9000;" + next, "OATH"},
		{"EMV after its SELECT was missed", "80A80000028300 > 6110;" + next, "EMV"},
		{"class A0", "A0B0000009 > 9000", "SIM"},
		{"class A0 within an applet", onOther + "A0B0000009 > 9000", ""},
		{"class FF", onPIV + "FFCA000000 > 9000", "PC/SC"},
		{"class FF selects nothing", onPIV + "FFA400000106 > 9000;" + next, "PIV"},
	} {
		if got := last(c.script).Application(); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestResetForgets(t *testing.T) {
	var s cardapp.Session
	play(&s, onUSIM)
	if s.Reset(); s != (cardapp.Session{}) {
		t.Errorf("left %+v", s)
	}
}

func TestTraits(t *testing.T) {
	for _, c := range []struct {
		script, name string
		random, slow bool
	}{
		{"0084000008 > 9000", "GET CHALLENGE", true, false},
		{"00B0000008 > 9000", "READ BINARY", false, false},
		{onGP + "80500000080102030405060708 > 611C; 00C000001C > 6C1D; 00C000001D > 9000", "GET RESPONSE", true, false},
		{"0084000008 > 9000; 00C0000008 > 9000", "GET RESPONSE", false, false},
		{onOpenPGP + "0047800002B600 > 9000", "GENERATE ASYMMETRIC KEY PAIR", true, true},
		{onOpenPGP + "0047810002B600 > 9000", "READ PUBLIC KEY", false, false},
		{"80B0000008 > 9000", "", false, false},
	} {
		if e := last(c.script); e.Name() != c.name || e.RandomAnswer() != c.random || e.Slow() != c.slow {
			t.Errorf("%s: %q, random %v, slow %v", c.script, e.Name(), e.RandomAnswer(), e.Slow())
		}
	}
}

var commonScripts = []string{
	"00B0001004 > 01020304 9000",
	"00D6001002AABB > 9000",
	"00A4040007A0000000031010 > 6F098407A0000000031010 9000",
	"002A9E9A02AABB00 > 6180",
	"8052000002AABB > 6A82",
}

func TestCommonExchangesDoNotAllocate(t *testing.T) {
	for _, script := range commonScripts {
		sample := last(script)
		var tree decode.Tree
		line := make([]byte, 0, 200)
		if n := testing.AllocsPerRun(10, func() {
			var s cardapp.Session
			e := observe(&s, sample.command.Data, sample.response.Data)
			e.AppendResponse(e.AppendCommand(line, e.command), e.response)
			e.DescribeCommand(tree.Start(e.command))
			e.DescribeResponse(tree.Start(e.response))
		}); n != 0 {
			t.Errorf("%s: %v allocations", script, n)
		}
	}
}

func BenchmarkFollow(b *testing.B) {
	for _, script := range commonScripts {
		e := last(script)
		b.Run(script[:4], func(b *testing.B) {
			var s cardapp.Session
			for b.Loop() {
				observe(&s, e.command.Data, e.response.Data)
			}
		})
	}
}

func FuzzExchanges(f *testing.F) {
	openings := []string{"", onEMV, onPIV, onOpenPGP, onGP, onUSIM, onGSM, onOther}
	for _, c := range summaries {
		e := last(c.script)
		for opening := range openings {
			f.Add(uint8(opening), e.command.Data, e.response.Data)
		}
	}
	f.Fuzz(func(t *testing.T, opening uint8, command, response []byte) {
		var s cardapp.Session
		play(&s, openings[int(opening)%len(openings)])
		// The second time, a chained command continues the first.
		for _, command := range [][]byte{command, command, {0x00, 0xC0, 0, 0, 0}} {
			e := observe(&s, command, response)
			e.trees(t)
			decodetest.Printable(t, e.summary())
			decodetest.NoGaps(t, decodetest.Tree(t, e.response, e.DescribePartialResponse))
			if e.command.Mask.Overlaps(0, 5) {
				t.Errorf("%v hides the header", e.command.Mask)
			}
			if e.command.Mask != nil && !e.CommandMayHoldSecrets() || e.response.Mask != nil && !e.ResponseMayHoldSecrets() {
				t.Error("secrets where there can be none")
			}
		}
		lone := decode.Bytes{Data: response, Mask: cardapp.TLVSecrets(response)}
		decodetest.NoGaps(t, decodetest.Tree(t, lone, cardapp.DescribeTLV))
		decodetest.NoGaps(t, decodetest.Tree(t, lone, cardapp.DescribeStatusWord))
		decodetest.Printable(t, string(cardapp.AppendTLV(nil, lone)))
	})
}
