package ui

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
)

// verify is a PIN check at APDU level, with the PIN "1234".
const verify = "> 6F 09000000 00 01 000000 00 20 00 80 04 31 32 33 34\n< 80 02000000 00 01 000000 90 00\n"

func TestFieldHighlightsItsBytes(t *testing.T) {
	v := viewSample(t, usbSample, 80, 50)
	v.goTo(40)
	v.Click("apdu.ins")
	if got := v.Styled(v.Terminal.Theme.Selected); !strings.Contains(got, "apdu.ins CA GET DATA") || strings.Count(got, "CA") != 2 {
		t.Errorf("selected: %q, want the field and its one byte", got)
	}
	v.Press("J J J J")
	v.wantCursor("apdu.ins 84 GET CHALLENGE")
}

func TestByteFindsItsField(t *testing.T) {
	v := viewText(t, verify)
	v.WantNo("ccid.bSeq")
	v.Press("Shift-Tab l l l l l l")
	v.wantCursor("01")
	v.WantStyled(v.Terminal.Theme.Marked, "ccid.bSeq 1")
	v.Press("j")
	v.WantStyled(v.Terminal.Theme.Marked, "apdu.lc 4")
	v.Click("20 00 80")
	v.WantStyled(v.Terminal.Theme.Marked, "apdu.ins 20")
}

func TestTreeFoldsAndRemembers(t *testing.T) {
	v := viewText(t, verify)
	v.Press("Enter z")
	v.Want("▸ ccid", "▾ apdu")
	v.WantNo("latency", "summary")
	v.Press("Enter")
	v.Want("ccid.dwLength 9")
	v.Press("J")
	v.Want("ccid.dwLength 2")
	v.Press("j h")
	v.wantCursor("▾ ccid")
	v.Press("-")
	v.Want("▸ ccid", "▸ apdu")
	v.Press("+")
	v.Want("ccid.bStatus", "apdu.sw")
	v.Press("Esc")
	v.Want("summary")
}

func TestFindingIsExplainedInPlace(t *testing.T) {
	rule, _ := decode.LookupRule("ccid.failed")
	v := viewSample(t, usbSample, 60, 16)
	v.Press("e Tab")
	// The pane is too small for the explanation, which must scroll by without a word lost.
	var seen string
	for range 30 {
		seen += v.Text()
		v.Press("j")
	}
	for word := range strings.FieldsSeq(rule.Title + " " + rule.Explanation + " " + rule.Source) {
		if !strings.Contains(seen, word) {
			t.Errorf("%q was never shown", word)
		}
	}
}

func TestSecretsAndCopy(t *testing.T) {
	v := viewLoaded(t, Config{Source: tracetest.Source(tracetest.Text(t, verify))}, 160, 50)
	wantCopied := func(keys, want string) {
		t.Helper()
		if v.Press(keys); string(v.Screen.GetClipboardData()) != want {
			t.Errorf("copied %q, want %q", v.Screen.GetClipboardData(), want)
		}
	}
	const header = "6F 09 00 00 00 00 01 00 00 00 00 20 00 80 04 "
	v.WantNo("31 32", "3132", "234", "SECRETS")
	wantCopied("y", header+"xx xx xx xx")
	v.Want("secrets masked")

	v.Press("s")
	v.Want("32 33 34", "31323334", "234", "SECRETS SHOWN")
	wantCopied("y", header+"31 32 33 34")
	wantCopied("Shift-Tab G Y", "31 32 33 34")
	wantCopied("s G Y", "xx xx xx xx")
	v.WantNo("32 33", "3132", "234", "SECRETS")
}
