package diff

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/ccidscope/ccidscope/trace"
)

func TestIgnore(t *testing.T) {
	const status, fci = "80F2000000>9000", getData + "6F07840201025001419000"
	described := device + "; " + configuration + "; " + read
	for _, c := range []struct {
		name, rule, old, new string
		// want is the outline at APDU level.
		want string
	}{
		{"a field", "apdu.sw", update, "00D6000001AA>6982", ""},
		{"only that field", "apdu.sw", read, "00B0000002>12356281", "changed READ BINARY: apdu.response"},
		{"part of a field", "apdu.sw2", "0020008000>63C2", "0020008000>63C1", ""},
		{"the rest of that field", "apdu.sw2", "0020008000>63C2", "0020008000>6983", "changed VERIFY: apdu.sw"},
		{"data in the command", "apdu.data", update + "; 00D6000101AB>9000", "00D6000102CCDD>9000", "removed UPDATE BINARY"},
		{"an object", "tlv.84", fci, getData + "6F0884030A0B0C5001419000", ""},
		{"an object that goes", "tlv.6F.84", fci, getData + "6F035001419000", ""},
		{"its neighbour", "tlv.84", fci, getData + "6F0884030A0B0C5001429000", "changed GET DATA: apdu.response tlv.6F.50"},
		{"the tag in another template", "tlv.A5.84", fci, getData + "6F07840201035001419000", "changed GET DATA: apdu.response tlv.6F.84"},
		{"a bit", "ccid.autoIFSD", described, strings.Replace(described, "BA0402", "BA0002", 1), ""},
		{"a reserved bit beside it", "ccid.autoIFSD", described, strings.Replace(described, "BA0402", "BB0002", 1), "changed descriptor: ccid.dwFeatures"},
		{"rows", "apdu.ins == 0xF2", read + strings.Repeat("; "+status, 3), strings.Repeat(status+"; ", 4) + read, ""},
		{"rows that match on one side", "apdu.sw == 0x6A82", read + "; " + update, "00B0000002>6A82; " + update, ""},
		{"other rows", "apdu.ins == 0xF2", read + "; " + status, status, "removed READ BINARY"},
		{"a layer", "atr", "atr 3B1013; " + read, "atr 3B1096; " + read, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			options := ignoring(t, c.rule)
			if frames := compareRecords(talk(c.old), talk(c.new), options); frames.Fails() != (c.want != "") {
				t.Errorf("frame level disagrees:\n%s", textOf(t, frames))
			}
			options.Level = trace.APDULevel
			wantOutline(t, compareRecords(talk(c.old), talk(c.new), options), c.want)
		})
	}
}

// ignoreFile is in the format of the first release, which every later one must read.
const ignoreFile = `# counters
apdu.response
  tlv.77.9F36   # the ATC

summary contains "#1" # a comment
`

func TestIgnoreFileEncodings(t *testing.T) {
	encode := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, bom).NewEncoder().String(strings.ReplaceAll(ignoreFile, "\n", "\r\n"))
		return text
	}
	for name, text := range map[string]string{
		"plain":           ignoreFile,
		"BOM":             "\uFEFF" + ignoreFile,
		"CR":              strings.ReplaceAll(ignoreFile, "\n", "\r"),
		"UTF-16LE":        encode(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":        encode(unicode.BigEndian, unicode.UseBOM),
		"unmarked UTF-16": encode(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		var g Ignore
		if err := g.Read(strings.NewReader(text)); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if !slices.Equal(g.fields, []string{"apdu.response"}) || g.pathRule([]uint64{0x77, 0x9F36}) == "" ||
			len(g.filters) != 1 || g.filters[0].String() != `summary contains "#1"` {
			t.Errorf("%s: got %+v", name, g)
		}
	}
}

func TestIgnoreFileErrors(t *testing.T) {
	for text, want := range map[string]string{
		"apdu.sw\r\n\r\napdu.respons\r\n":    "line 3: ",
		"apdu.respons":                       "did you mean apdu.response",
		"# time\nlatency":                    "line 2: latency is not a field",
		"tlv.6F.8":                           "line 1: ",
		strings.Repeat("#", MaxIgnoreFile+1): "the limit is",
	} {
		if err := new(Ignore).Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzIgnoreFile(f *testing.F) {
	f.Add(ignoreFile)
	f.Add("\xFF\xFEa\x00'\x00\\\x00")
	f.Fuzz(func(t *testing.T, text string) {
		if err := new(Ignore).Read(strings.NewReader(text)); err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("the error names no line: %v", err)
		}
	})
}

func TestBaseline(t *testing.T) {
	const entry = "00B2010C00>AAAAAAAAAAAAAAAA"
	counter := func(value, sw string) string { return getData + "7708" + "9F3602" + value + "500141" + sw }
	for _, c := range []struct{ name, old, again, new, want string }{
		{"a counter", counter("0001", "9000"), counter("0002", "9000"), counter("0100", "9000"), ""},
		{"its status word", counter("0001", "9000"), counter("0002", "9000"), counter("0003", "6281"), "changed GET DATA: apdu.sw"},
		{"the object beside it", counter("0001", "9000"), counter("0002", "9000"), getData + "77089F360200035001429000", "changed GET DATA: apdu.response tlv.77.50"},
		{"bytes that vary", entry + "00FE9000", entry + "00FF9000", entry + "01009000", ""},
		{"bytes that do not", entry + "019000", entry + "029000", strings.Replace(entry, ">AA", ">BB", 1) + "039000", "changed READ RECORD: apdu.response"},
		{"a size that did not vary", entry + "019000", entry + "029000", entry + "9000", "changed READ RECORD: apdu.response"},
		{"another command", entry + "019000; " + read, entry + "029000; " + read, entry + "039000; 00B0000002>12359000", "changed READ BINARY: apdu.response"},
		{"a command that varies", "0088000002AAAA>9000", "0088000002BBBB>9000", "0088000002CCCC>9000", ""},
		{"a row that comes and goes", read + "; " + update, read + "; " + selectApp + "; " + update, selectApp + "; " + read + "; " + update, ""},
		{"one refusal among many", update + "; " + read + "; " + update, "00D6000001AA>6581; " + read + "; " + update,
			update + "; " + read + "; 00D6000001AA>6581", "changed UPDATE BINARY: apdu.sw"},
	} {
		t.Run(c.name, func(t *testing.T) {
			run := func(options *Options) *Result {
				return Compare(record(talk(c.old), options), record(talk(c.new), options), record(talk(c.again), options))
			}
			wantOutline(t, run(&Options{Level: trace.APDULevel}), c.want)
			if frames := run(&Options{}); frames.Fails() != (c.want != "") {
				t.Errorf("frame level disagrees:\n%s", textOf(t, frames))
			}
		})
	}
}
