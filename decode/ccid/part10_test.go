package ccid

import (
	"bytes"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func decodeControl(t testing.TB, c Control, dir decode.Direction) (d decoded) {
	t.Helper()
	data := c.Returned
	if dir == decode.FromHost {
		data = c.Sent
		c.Check(&d.found)
	}
	d.mask = c.Secrets(dir)
	d.summary = string(c.AppendSummary(nil, dir, d.mask))
	d.tree = decodetest.Tree(t, decode.Bytes{Data: data, Mask: d.mask}, func(v decode.View) { d.payload = c.Describe(v, dir).Data() })
	d.sound(t)
	return d
}

const part10Verify = "03 00 82 08 00 08 04 02 01 09 04 00 00 00 00 0D 00 00 00 00 20 00 80 08 FF FF FF FF FF FF FF FF"

// controls come from pcscd's logs of the recordings, and from section 9 of the APG8201-B2 manual.
var controls = []struct {
	code                                   uint32
	sent, returned, asked, answered, field string
}{
	{0x42000D48, "", "06 04 42 33 00 06 07 04 42 33 00 07 0A 04 42 33 00 0A", "list features", "list features, verify PIN, modify PIN, PIN properties", "part10.featureCode=42330006"},
	{0x00313520, "", "80 04 00 31 30 00", "list features", "list features, feature 80", "part10.tag=80"},
	{0x42330006, part10Verify, "64 01", "verify PIN, 4 to 8 digits, 3 s", "verify PIN, 6401 entry cancelled", "part10.abStatus=6401"},
	{0x42330007, "03 00 82 08 00 00 08 08 04 03 02 03 09 04 00 01 02 00 00 00 15 00 00 00 00 24 00 80 10" + strings.Repeat(" FF", 16), "90 00",
		"modify PIN, 4 to 8 digits, 3 s", "modify PIN, 9000 from the card", "part10.abStatus=9000"},
	{0x4233000A, "", "10 02 07 00", "PIN properties", "PIN properties, 2 lines of 16 characters", "ccid.bEntryValidationCondition=07"},
	{0x42330011, "", "10 02 07 00", "display properties", "display properties 10020700", "ccid.wLcdLayout=0210"},
	{0x42330011, "", "10 00 02 00", "display properties", "display properties 10000200", "part10.wLcdMaxLines=2"},
	{0x42330012, "", "01 02 00 00 03 01 00 09 01 00 0B 02 E6 08 0C 02 33 44 0A 04 00 00 01 00", "properties", "properties, 6 values", "part10.dwMaxAPDUDataSize=65536"},
	{0x42330012, "", "08 02 56 32 06 01 04", "properties", `properties, 2 values, firmware "V2"`, "part10.bMinPINSize=4"},
	{0x4233000F, "E8 03 00 01 09 04 02 48 69", "", "write to the display E80300010904024869", "write to the display", "part10.dwControlCode=4233000F"},
	{0x42330010, "0A 00 00 00 00", "37", "get a key 0A00000000", "get a key xx", "part10.abData=xx"},
	{0x003136B0, "04 00 00 00 00", "84 00 02 00 00 30 31 39 5A", "firmware version", `firmware version "019Z"`, "ccid.firmware=019Z"},
	{0x42000001, "0A 00 06 00 00 60 01 01 85 00 00", "8A 00 02 00 00 31 37", "get a key, 1 key", "get a key, 1 key, greatest length reached", "acs.keys=xx"},
	{0x4200081E, "", "00 00 45 00 02 10", "firmware version", "firmware version 000045000210", "acs.wACR83Firmware=4500"},
	{0x4200081F, "48 69", "00 01", `show text, "Hi"`, "show text 0001", "acs.abStatus=0001 bad parameter"},
	{0x42000820, "00 08 04 02 00 01", "00 00 32 34 37 31 31", "read keys, 4 to 8 keys", "read keys, 4 keys, ended by Enter", "acs.keys=xxxxxxxx"},
	{0x12345678, "01", "", "code 12345678, 1 byte", "code 12345678, 0 bytes", "part10.dwControlCode=12345678"},
}

func TestControls(t *testing.T) {
	for _, test := range controls {
		c := Control{test.code, vendorNamed(t, "apg8201"), hex(test.sent), hex(test.returned)}
		sent := decodeControl(t, c, decode.FromHost)
		sent.expect(t, "SCardControl: "+test.asked)
		expectFinding(t, sent.found, "")
		decodeControl(t, c, decode.FromReader).expect(t, "SCardControl answer: "+test.answered, test.field)
	}
}

func TestPart10Structure(t *testing.T) {
	c := Control{Code: 0x42330006, Sent: hex(part10Verify)}
	r, ok := c.PINRequest()
	if d := decodeControl(t, c, decode.FromHost); !ok || r.APDUOffset != 19 || !bytes.Equal(d.payload, c.Sent[19:]) || d.mask != nil {
		t.Errorf("parsed as %+v, with the payload %X", r, d.payload)
	}
	c.Sent[24] = 0x31
	if mask := c.Secrets(decode.FromHost); !mask.Covers(24, 32) || mask.Overlaps(0, 24) {
		t.Errorf("a filled-in PIN has the mask %v", mask)
	}
	c.Sent[15] = 12
	expectFinding(t, decodeControl(t, c, decode.FromHost).found, "ccid.pin warning host ulDataLength is 12")
}
