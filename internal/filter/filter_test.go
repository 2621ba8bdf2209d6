package filter

import (
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

// conversation has a T=1 card behind a CCID reader. The comments number its messages.
const conversation = `
0.000 > 62 00000000 00 00 010000                                     # 1 power on
0.010 < 80 0F000000 00 00 000000 3BF5130000813120454C414230317D      # 2 ATR
0.100 > 6F 0B000000 00 01 000000 000007 00A4000C023F00 92            # 3 SELECT 3F00
0.180 < 80 06000000 00 01 000000 000002 6A82 EA                      # 4 6A82, after 80 ms
0.200 > 6F 0D000000 00 02 000000 004009 002000800431323334 E9        # 5 VERIFY 1234
0.201 < 80 06000000 00 02 000000 004002 9000 00                      # 6 with a wrong LRC
0.202 > 6F 04000000 00 03 000000 009100 91                           # 7 R(1) EDC
0.203 < 80 06000000 00 03 000000 004002 9000 D2                      # 8 9000
0.300 > 62 00000000 01 04 010000                                     # 9 power on slot 1
0.360 < 80 00000000 01 04 42FE00                                     # 10 no card, after 60 ms
0.400 > 65 00000000 00 05 000000                                     # 11 slot status
0.402 < 81 00000000 00 05 000000                                     # 12 no news
`

func eventsOf(t testing.TB, level trace.Level) []trace.Event {
	return tracetest.Decode(tracetest.Text(t, conversation), trace.Options{Level: level})
}

func mustCompile(t testing.TB, text string) *Filter {
	t.Helper()
	f, err := Compile(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return f
}

func matching(m *Matcher, events []trace.Event) (numbers []int) {
	for i := range events {
		if m.Match(&events[i]) {
			numbers = append(numbers, events[i].N)
		}
	}
	return numbers
}

func expectRows(t *testing.T, level trace.Level, showSecrets bool, cases map[string][]int) {
	t.Helper()
	events := eventsOf(t, level)
	for text, want := range cases {
		m := mustCompile(t, text).Matcher()
		m.ShowSecrets = showSecrets
		if got := matching(m, events); !slices.Equal(got, want) {
			t.Errorf("%s matches %v, want %v", text, got, want)
		}
	}
}

func TestFrameLevel(t *testing.T) {
	expectRows(t, trace.FrameLevel, false, map[string][]int{
		"apdu.sw != 0x9000":                  {4},
		"t1.type == R || finding.id==t1.edc": {6, 7},
		"latency > 50ms && slot == 0":        {4},
		"bytes contains 3f:00":               {3},
		"ccid.bStatus & 0x40":                {10},

		"apdu.sw == 9000": {8}, "apdu.sw eq 6a82": {4}, "apdu.sw == 90 00": {8}, "apdu.sw == 6A:82": {4}, `apdu.sw == "9000"`: {8},
		"apdu.ins == 20": {5}, "apdu.p1 == 0": {3, 5}, "t1.len == 9": {5}, "t1.len == 0x09": {5}, "ccid.dwLength == 11": {3},
		"n < 2": {1}, "n <= 2": {1, 2}, "n > 11": {12}, "n GE 11": {11, 12}, "n < 0": nil,
		"n in {1, 3 5..7}": {1, 3, 5, 6, 7}, "apdu.sw not in {9000 6100..61FF}": {4}, "dir in {reader} && n<5": {2, 4},
		"apdu.sw & 0xFF00 == 0x6A00": {4}, "(apdu.sw & 0xF000) == 9000": {8}, "!(ccid.bStatus & 2) && n > 8": {9, 11, 12},
		"time >= 0.3s": {9, 10, 11, 12}, "latency in {60ms..80ms}": {4, 10}, "latency == 1000us": {6, 8},

		"bytes[0] == 62": {1, 9}, "bytes[5:2] == 01:04": {9, 10}, "bytes[5-6] == 0104": {9, 10}, "bytes[:2] == 0x6F04": {7},
		"bytes[-1] == D2": {8}, "bytes[-3:] == 6A82EA": {4}, "bytes[10:] == 00 91 00 91": {7}, "bytes[7] & 0x40": {10},
		"bytes[24]": {2}, "bytes[24] != 00": {2}, "bytes[0] > 7F && n < 5": {2, 4}, "len(bytes) == 10": {1, 9, 10, 11, 12},
		`bytes contains "LAB"`: {2}, `bytes contains "\x3f\x00"`: {3}, "bytes contains 0x3F00": {3},

		"t1.type == r": {7}, "summary contains select": {3}, `summary matches "^I\(\d\) 6a"`: {4}, `summary ~ "(?-i)select"`: nil,
		"layer == atr": {2}, "kind == apdu": nil, "proto != ccid": nil, "protocol == T=1 && n == 3": {3}, "line == 2": {1}, "packet": nil,
		"polling": {11, 12}, "polling == true": {11, 12}, "!polling && n > 9": {10}, "pair == 3": {4}, "command || response || name": nil,
		"finding.severity >= warning && slot == 0": {6}, "finding.side == line": {6}, "finding.message contains lrc": {6},

		"n == 1 || n == 2 && n == 3": {1}, "(n == 1 or n == 2) and not n == 1": {2}, "!!atr": {2}, "(atr)": {2},
	})
}

func TestAPDULevel(t *testing.T) {
	expectRows(t, trace.APDULevel, false, map[string][]int{
		"apdu.sw != 0x9000":                      {3},
		"t1.type == R || finding.id == t1.edc":   {5},
		"latency > 50ms && slot == 0":            {3},
		"bytes contains 3f:00":                   {3},
		"ccid.bStatus & 0x40":                    {9},
		"apdu.ins == A4 && apdu.sw == 6A82":      {3},
		"command[1] == 20 && response == 90:00":  {5},
		`name == "select" || response[0] == 3B`:  {1, 3},
		"kind == apdu && !(apdu.sw == 0x6A82)":   {5},
		"proto || t1 || t1.type != R || t1.more": nil,
	})
}

func TestAFieldThatOccursSeveralTimes(t *testing.T) {
	// The ATR's TD1 and TD2 both say T=1, and the exchange in slot 1 has a command and an answer.
	expectRows(t, trace.APDULevel, false, map[string][]int{
		"ccid.bMessageType == 80":                           {9},
		"ccid.bMessageType == 62 && ccid.bMessageType > 7F": {9},
		"ccid.bMessageType != 80 && slot == 1":              nil,
		"ccid.bMessageType != 81 && slot == 1":              {9},
		"atr.T != 0":                                        {1},
	})
}

func TestSecretsMatchOnlyWhenShown(t *testing.T) {
	secret := []string{
		"bytes contains 31:32", "bytes contains 04:31", "apdu.data == 31323334", "apdu.data != 00 && n == 5", "apdu.data[0] & 1 && n == 5",
		"bytes[18] == 31", "bytes[18] != 00 && n == 5", "bytes[17:2] > 0400 && n == 5", "bytes[18] not in {00} && n == 5", "t1.edc == E9",
		"t1.edc != 00 && n == 5", "t1.inf == 002000800431323334", "t1.inf != 002000800400000000 && n == 5", "summary contains 3132",
	}
	hidden, shown := map[string][]int{}, map[string][]int{}
	for _, text := range secret {
		hidden[text], shown[text] = nil, []int{5}
	}
	for _, text := range []string{"len(apdu.data) == 4", "apdu.data && n == 5", "bytes contains 00:20:00:80", "t1.inf != 00 && n == 5"} {
		hidden[text], shown[text] = []int{5}, []int{5}
	}
	expectRows(t, trace.FrameLevel, false, hidden)
	expectRows(t, trace.FrameLevel, true, shown)
}

func TestSearch(t *testing.T) {
	events := eventsOf(t, trace.FrameLevel)
	for text, want := range map[string][]int{
		"vErIfY": {5}, "a4 00 0c": {3}, "A4:00:0C": {3}, "0xa4, 0x00": {3}, `\xa4\x00`: {3},
		"t1.edc": {6}, "SHOULD BE": {6}, "31323334": nil, "r(1": {7},
	} {
		if got := matching(Search(text).Matcher(), events); !slices.Equal(got, want) {
			t.Errorf("a search for %s finds %v, want %v", text, got, want)
		}
	}
}

func TestNoFilterMatchesAll(t *testing.T) {
	events := eventsOf(t, trace.FrameLevel)
	for _, f := range []*Filter{nil, mustCompile(t, " "), Search("")} {
		if got := matching(f.Matcher(), events); len(got) != len(events) {
			t.Errorf("matched only %v", got)
		}
	}
}

func TestTheTreeIsBuiltOnlyWhenNeeded(t *testing.T) {
	selection := &eventsOf(t, trace.FrameLevel)[2]
	for text, want := range map[string]bool{
		"bytes contains 3f:00 && summary contains select": false,
		"apdu.ins == A4 && slot == 1":                     false,
		"apdu.ins == A4 || dir == host":                   false,
		"apdu.ins == A4 && dir == host":                   true,
	} {
		m := mustCompile(t, text).Matcher()
		if m.Match(selection); m.described != want {
			t.Errorf("%s: tree built is %v", text, m.described)
		}
	}
}

func TestMatchDoesNotAllocate(t *testing.T) {
	events := eventsOf(t, trace.FrameLevel)[2:4]
	m := mustCompile(t, `apdu.sw in {6100} || t1.type == S || summary contains zz || bytes[1:2] == FFFF || link == x || finding.side == host`).Matcher()
	if n := testing.AllocsPerRun(100, func() { matching(m, events) }); n != 0 {
		t.Errorf("Match allocates %v times", n)
	}
}

// A value that the decoders give must never be one that Compile refuses.
func TestChoicesAndSizesCoverTheSamples(t *testing.T) {
	var closed []*field
	for i, f := range allFields() {
		if f.kind == textKind && f.choices != nil {
			closed = append(closed, &allFields()[i])
		}
	}
	for _, path := range append(tracetest.Glob(t, "pcaps/*.pcap"), tracetest.Glob(t, "faults/*.hex")...) {
		var m Matcher
		for _, e := range tracetest.Decode(tracetest.Records(t, path), trace.Options{Level: trace.BothLevels}) {
			m.event, m.described = &e, false
			for _, f := range closed {
				for _, v := range (&operand{field: f}).values(&m) {
					if !slices.Contains(f.choices, string(v.bytes.Data)) {
						t.Fatalf("%s: %s is %s, which is not among its choices", path, f.name, v.bytes.Data)
					}
				}
			}
			for _, f := range m.fields() {
				if size := lookup(f.Name).size; f.Kind == decode.Code && size != 0 && size != len(f.Bytes.Data) {
					t.Fatalf("%s: %s has %d bytes, not %d", path, f.Name, len(f.Bytes.Data), size)
				}
			}
		}
	}
}

func TestEveryNameIsUniqueAndAFilter(t *testing.T) {
	names := Names()
	for i, n := range names {
		if mustCompile(t, n.Name); i > 0 && names[i-1].Name >= n.Name {
			t.Errorf("%s follows %s", n.Name, names[i-1].Name)
		}
		for _, value := range n.Values {
			mustCompile(t, n.Name+" == "+value)
		}
	}
}

func BenchmarkMatch(b *testing.B) {
	events := tracetest.Decode(tracetest.Records(b, tracetest.Path("pcaps/twin-t1-faults.pcap")), trace.Options{})
	for _, text := range []string{"latency > 50ms && slot == 0", "bytes contains 3f:00", "summary contains select", "apdu.sw != 0x9000"} {
		b.Run(text, func(b *testing.B) {
			m := mustCompile(b, text).Matcher()
			for i := 0; b.Loop(); i++ {
				m.Match(&events[i%len(events)])
			}
		})
	}
}
