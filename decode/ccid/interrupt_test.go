package ccid

import (
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func TestInterruptSize(t *testing.T) {
	for _, test := range []struct {
		hex         string
		slots, size int
	}{
		{"", 0, 0}, {"50", 0, 1}, {"50 03", 1, 2}, {"50 03 50 02", 0, 2}, {"50 03 00 00", 1, 4}, {"50 03 01", 0, 3},
		{"50 03 50", 0, 3}, {"50 03 50 50 02 00", 8, 3}, {"51 00 05 01 50 02", 1, 4}, {"A5 50 03", 1, 3},
	} {
		if size := InterruptSize(hex(test.hex), test.slots); size != test.size {
			t.Errorf("%+v gives %d", test, size)
		}
	}
}

func decodeInterrupt(t testing.TB, message []byte) (d decoded) {
	t.Helper()
	d.summary = string(AppendInterruptSummary(nil, message))
	d.tree = decodetest.Tree(t, decode.Bytes{Data: message}, DescribeInterrupt)
	CheckInterrupt(message, &d.found)
	d.sound(t)
	return d
}

func TestInterrupts(t *testing.T) {
	for _, test := range []struct{ hex, summary, field, want string }{
		{"50 03", "NotifySlotChange: card inserted", "ccid.present=1", ""},
		{"50 02 00 00", "NotifySlotChange: card removed", "ccid.changed=1", ""},
		{"50 00", "NotifySlotChange: no card", "ccid.slot=0 no card", ""},
		{"50 21 03", "NotifySlotChange: slot 0 card present, slot 2 card removed, slot 4 card inserted", "ccid.bmSlotICCState=2103", ""},
		{"51 01 09 01", "HardwareError: overcurrent in slot 1", "ccid.bSeq=9", "ccid.hardware error unknown overcurrent"},
		{"51 00 09 80", "HardwareError: unknown fault in slot 0", "ccid.bHardwareErrorCode=80", "ccid.hardware error reader 80"},
		{"51 00", "HardwareError", "ccid.bSlot=0", "ccid.length warning reader 4 bytes"},
		{"A5 01", "unknown interrupt message A501", "ccid.abData=01", "ccid.type note reader A5"},
	} {
		d := decodeInterrupt(t, hex(test.hex))
		d.expect(t, test.summary, test.field)
		expectFinding(t, d.found, test.want)
	}
}
