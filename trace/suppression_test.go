package trace_test

import (
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func remark(id string, severity decode.Severity, side decode.Side) []capture.Record {
	finding := decode.Finding{ID: id, Severity: severity, Side: side, Message: "as the log says"}
	return []capture.Record{{Kind: capture.Remark, Details: &capture.Details{Finding: finding}}}
}

// Each case is decoded twice. Without the cause, the symptom is a fault. With it, only the cause is.
func TestACauseSuppressesItsSymptoms(t *testing.T) {
	text := func(lines string) []capture.Record { return tracetest.Text(t, lines) }
	driverError := remark("driver.link", decode.Error, decode.Line)
	gbpSkipsANumber := checked(">", "42 00 06 13 00 B0 00 00 01") + checked("<", "24 40 04 00 01 90 00")

	for _, c := range []struct {
		name                 string
		before, cause, after []capture.Record
		symptom, withCause   string
	}{
		{"a hardware error explains the failure of the open command",
			ccidScript(t0Card + "6F 00 B0 00 00 02"), text("0.0 < 51 00 01 01"), ccidScript("80 #1 /41FB00"),
			"ccid.failed", "ccid.hardware"},
		{"a driver's error explains a chain that is given up",
			ccidScript(t1Card + "6F /000100 00 D6 00 00; 80 /000010"), driverError, ccidScript(read2),
			"ccid.chaining", "driver.link"},
		{"a driver's error explains a 61XX that is not fetched",
			ccidScript(t0Card + "6F 00 A4 04 00 01 AA; 80 61 03"), driverError, ccidScript(read2),
			"t0.unfetched", "driver.link"},
		{"a loop on 6CXX explains the command that leaves it",
			ccidScript(t0Card + "6F 00 B0 00 00 00; 80 6C 02"), ccidScript("6F 00 B0 00 00 00; 80 6C 02"), ccidScript("6F 00 84 00 00 01; 80 AA 90 00"),
			"t0.unretried", ""},
		{"a driver's note explains a failed transmission",
			text("00000010 APDU: 00 B0 00 00 02 \n"), remark("driver.card", decode.Note, decode.Card), []capture.Record{{Kind: capture.APDU, Dir: decode.FromReader}},
			"apdu.failed", ""},
		{"a damaged TLP224 command explains an answer without one",
			text(tlp(">", "60 01 11") + tlp("<", "60 01 00")), text("> 36 30 30 31 31 31 30 30 03"), text(tlp("<", "60 01 00")),
			"gemcore.unasked", "tlp224.lrc"},
		{"a damaged TLP224 answer explains the command that seems to have none",
			text(tlp(">", "60 01 11")), text("< 36 30 30 31 30 30 30 30 03"), text(tlp(">", "60 01 11") + tlp("<", "60 01 00")),
			"gemcore.no-response", "tlp224.lrc"},
		{"noise explains a GBP block that is out of step",
			text(gbpPowerUp), text("> 11 22 33"), text(gbpSkipsANumber),
			"gbp.sequence", "serial.noise"},
	} {
		t.Run(c.name, func(t *testing.T) {
			requireFaults(t, slices.Concat(c.before, c.after), c.symptom)
			requireFaults(t, slices.Concat(c.before, c.cause, c.after), c.withCause)
		})
	}
}

// requireFaults puts all records on one link, and requires one fault with that id, or none for "".
func requireFaults(t *testing.T, records []capture.Record, id string) {
	t.Helper()
	for i := range records {
		records[i].Link = "reader0"
	}
	var wanted []string
	if id != "" {
		wanted = append(wanted, id)
	}
	if got := faults(decodeAll(t, records, trace.Options{})); !slices.Equal(got, wanted) {
		t.Errorf("faults are %q, want %q", got, wanted)
	}
}
