package ui

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func TestFilter(t *testing.T) {
	v := viewSample(t, usbSample, 80, 24)
	v.answer("f", "apdu.sw != 0x9000")
	v.Want("Frames where apdu.sw != 0x9000", "2 of 447 rows")
	v.wantCursor("37 ")
	v.WantNo("9000 OK")

	v.Press("p")
	v.wantCursor("36 ")
	v.wantCursor("(outside the filter)")
	v.Press("j a")
	v.Want("APDUs where", "2 of 90 rows")
	v.wantCursor("34 ")
	v.Press("a Esc")
	v.Want("447 rows", "9000 OK")
	v.wantCursor("37 ")

	v.Press("f Up Enter")
	v.Want("2 of 447 rows")
}

func TestFilterWithoutMatchesKeepsThePlace(t *testing.T) {
	v := viewSample(t, usbSample, 80, 24)
	v.goTo(100)
	v.answer("f", "slot == 7")
	v.Want("No row matches the filter")
	v.Press("j e p y Tab j Tab l Esc Esc")
	v.wantCursor("100 ")
}

func TestFilterAndLevelFromTheConfig(t *testing.T) {
	config := Config{Source: sampleSource(t, usbSample), Filter: "apdu.ins == 0x20", Options: trace.Options{Level: trace.APDULevel}}
	v := viewLoaded(t, config, 80, 24)
	v.wantCursor("VERIFY")
	v.Want("APDUs where apdu.ins == 0x20")
}

func TestFilterTypoIsPlacedAndMended(t *testing.T) {
	v := viewSample(t, usbSample, 80, 24)
	v.answer("f", "slot == 0 && apdu.sww != 0x9000")
	v.Want("column 14", "did you mean apdu.sw?")
	if wrong := v.Styled(v.Terminal.Theme.Error.Reverse(true)); wrong != "apdu.sww" {
		t.Errorf("marked %q", wrong)
	}
	v.Press("Tab Enter")
	v.Want("where slot == 0 && apdu.sw != 0x9000")
}

func TestLongFilterScrollsToItsCursorAndItsTypo(t *testing.T) {
	v := viewSample(t, usbSample, 80, 24)
	padding := strings.Repeat(" || slot == 1", 10)
	v.Press("f")
	v.Paste("slot == 0" + padding + " || latncy > 1ms" + padding + " || finding")
	v.Want("|| finding")
	v.Press("Enter")
	if wrong := v.Styled(v.Terminal.Theme.Error.Reverse(true)); wrong != "latncy" {
		t.Errorf("marked %q", wrong)
	}
}

func TestCompletion(t *testing.T) {
	v := viewSample(t, usbSample, 80, 24)
	v.Press("f")
	v.Type("laten")
	v.Want("time from a command to its answer")
	v.Press("Tab")
	v.Type(" > 1ms && finding.s")
	v.Want("finding.severity finding.side")
	v.Press("Tab")
	v.Want("filter: latency > 1ms && finding.severity")
	v.Press("Tab")
	v.Want("filter: latency > 1ms && finding.side")

	v.Press("Ctrl-U")
	v.Paste("laten\n> 1ms")
	v.Press("Home Right Right Right Right Right Tab")
	v.Want("filter: latency > 1ms")
	v.Press("Esc")
	v.Want("Frames of")
}

func TestFilterSeesOnlyWhatTheUserDoes(t *testing.T) {
	v := viewLoaded(t, Config{Source: tracetest.Source(tracetest.Text(t, verify)), Filter: "bytes contains 31:32"}, 80, 24)
	v.Want("0 of 2 rows")
	v.Press("s")
	v.Want("1 of 2 rows")
	v.Press("s")
	v.Want("0 of 2 rows")
}

func TestSearch(t *testing.T) {
	v := viewSample(t, usbSample, 80, 24)
	v.answer("/", "verify REFERENCE")
	v.wantCursor("34 ")
	v.Press("n")
	v.wantCursor("38 ")
	v.Press("N")
	v.wantCursor("34 ")
	v.Press("N")
	v.Want("Went round")

	v.answer("/", "00 CA 5F 2D")
	v.wantCursor("GET DATA 5F2D")
	v.Press("g")
	v.answer("/", "not powered")
	v.wantCursor("11 ")
	v.answer("/", "nothing like this")
	v.Want("No row matches nothing like this.")
	v.wantCursor("11 ")
}

func TestLongWorkCanBeCancelled(t *testing.T) {
	v := viewLoaded(t, Config{Source: looped(t, usbSample, 300)}, 80, 24)
	v.goTo(100)
	v.Press("f")
	v.Type("apdu.sw == 0x6a82")
	v.Hit("Enter")
	v.Want("filtering", "Esc cancels")
	v.Hit("Esc")
	v.Want("Filter cancelled")
	v.wantCursor("100 ")

	v.Press("/")
	v.Type("nothing like this")
	v.Hit("Enter")
	v.Want("Searching")
	v.Hit("Esc")
	v.Want("Search cancelled")
	if _, busy := v.viewer.advance(); busy {
		t.Error("work goes on after it was cancelled")
	}
}
