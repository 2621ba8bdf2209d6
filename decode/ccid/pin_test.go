package ccid

import (
	"bytes"
	"strings"
	"testing"
)

// The worked examples in 8.5 of the APG8201-B2 manual.
const (
	apgVerify         = "69 1C 00 00 00 00 F3 00 00 00 00 00 89 47 04 0C 04 07 01 09 04 00 00 00 00 00 20 00 02 08 2C FF FF FF FF FF FF FF"
	apgExplicitChange = "69 1F 00 00 00 00 F4 00 00 00 01 00 89 47 04 00 00 0C 04 00 03 01 09 04 01 00 00 00 00 24 01 01 08 24 FF FF FF FF FF FF FF"
	apgImplicitChange = "69 29 00 00 00 00 CF 00 00 00 01 00 89 47 04 00 08 0C 04 03 03 03 09 04 00 01 02 00 00 00 00 24 00 01 10 24 FF FF FF FF FF FF FF 24 FF FF FF FF FF FF FF"
)

// What libccid sends a GemPC Pinpad in the recordings.
const (
	libccidVerify = "69 1C 00 00 00 00 0D 00 00 00 00 03 82 08 00 08 04 02 01 09 04 00 00 40 0D 00 20 00 80 08 FF FF FF FF FF FF FF FF"
	libccidChange = "69 29 00 00 00 00 15 00 00 00 01 03 82 08 00 00 08 08 04 03 02 03 09 04 00 01 02 00 40 15 00 24 00 80 10 FF FF FF FF FF FF FF FF FF FF FF FF FF FF FF FF"
)

func TestSecure(t *testing.T) {
	for _, test := range []struct {
		vendor, hex, summary, prologue string
		apduAt                         int
		fields                         []string
	}{
		{"apg8201", apgVerify, "Secure: verify PIN, 4 to 12 digits", "00 00 00", 25, []string{
			"ccid.bmFormatString=89 BCD, left-justified, at byte 1", "ccid.lengthSize=4", "ccid.blockSize=7", "ccid.lengthPosition=4",
			"ccid.wPINMaxExtraDigit=040C 4 to 12", "ccid.bEntryValidationCondition=07", "ccid.wLangId=0409 English",
		}},
		{"apg8201", apgExplicitChange, "Secure: modify PIN, 4 to 12 digits", "00 00 00", 28, []string{"ccid.bConfirmPIN=00", "ccid.bMsgIndex1=1"}},
		{"apg8201", apgImplicitChange, "Secure: modify PIN, 4 to 12 digits", "00 00 00", 30, []string{"ccid.bInsertionOffsetNew=8", "ccid.enterCurrent=1", "ccid.bMsgIndex3=2"}},
		{"gempc-pinpad", libccidVerify, "Secure: verify PIN, 4 to 8 digits, 3 s", "00 40 0D", 25, []string{"ccid.coding=2 ASCII", "ccid.bTimeOut=3"}},
		{"gempc-pinpad", libccidChange, "Secure: modify PIN, 4 to 8 digits, 3 s", "00 40 15", 30, nil},
	} {
		m := parse(t, test.hex)
		d := decodeMessage(t, m, Context{Vendor: vendorNamed(t, test.vendor)})
		d.expect(t, test.summary, test.fields...)
		expectFinding(t, d.found, "")
		r, ok := ParseSecure(m.Data)
		if apdu := m.Raw[test.apduAt:]; !ok || !bytes.Equal(r.APDU, apdu) || !bytes.Equal(d.payload, apdu) ||
			r.APDUOffset != test.apduAt-HeaderSize || r.Prologue != [3]byte(hex(test.prologue)) || d.mask != nil {
			t.Errorf("%s: parsed as %+v, payload %X, mask %v", test.summary, r, d.payload, d.mask)
		}
	}
}

func TestEveryLayoutOfMessageIndexes(t *testing.T) {
	for _, apdu := range []string{"00 24 00 81", "00 24 00 81 00", "00 2C 01 02 04 FF FF FF FF", "A0 24 00 01 10" + strings.Repeat(" FF", 16), "80 D4 00 00 02 FF FF"} {
		for _, messages := range []string{"00", "01", "02", "03", "FF"} {
			for _, indexes := range []string{"00", "00 01", "00 01 02"} {
				data := hex("01 00 82 08 00 00 08 08 04 03 02" + messages + "09 04" + indexes + "00 00 00" + apdu)
				if r, ok := ParseSecure(data); !ok || !bytes.Equal(r.APDU, hex(apdu)) {
					t.Errorf("%X has the APDU %X", data, r.APDU)
				}
			}
		}
	}
}

func TestTemplateSecrets(t *testing.T) {
	const head = "01 00 82 08 00 00 08 08 04 01 02 02 09 04 00 01 02 00 00 00 00 24 00 80 10"
	blank := strings.Repeat(" FF", 8)
	for body, secret := range map[string]bool{
		blank + blank:                     false,
		strings.Repeat(" 00", 16):         false,
		strings.Repeat(" 20", 16):         false,
		blank + blank + " 00":             false,
		"34 37 31 31 FF FF FF FF" + blank: true,
		"24 00 00 FF FF FF FF FF" + blank: true,
		"00 00 FF FF FF FF FF FF" + blank: true,
		strings.Repeat(" 30", 16):         true,
		"34 37":                           true,
	} {
		m := parse(t, secureOf(head+body))
		d := decodeMessage(t, m, Context{})
		start := HeaderSize + len(hex(head))
		if d.mask.Covers(start, len(m.Raw)) != secret || d.mask.Overlaps(0, start) || strings.Contains(d.text(), "3437") {
			t.Errorf("%s has the mask %v", body, d.mask)
		}
	}
}

func TestOtherSecrets(t *testing.T) {
	for text, start := range map[string]int{
		wrap(Secure, "00 02 00", "34 37 31 31"):                                             10,
		secureOf("00 00 82 08 00 08 04 02 01 09 04 00 00 00 00 00 20 00 80 00 34 37 31 31"): 30,
		secureOf("20 34 37 31 31"):                                                          11,
		escapeOf("FF 82 00 00 06 34 37 31 31 34 37"):                                        15,
		answerOf("86 00 05 00 00 31 34 37 31 31"):                                           16,
		"83 0A 00 00 00 00 02 00 00 00 86 00 05 00 00 31 34 37":                             16,
	} {
		m := parse(t, text)
		d := decodeMessage(t, m, Context{})
		if !d.mask.Covers(start, len(m.Raw)) || d.mask.Overlaps(0, start) || strings.Contains(d.text(), "3437") {
			t.Errorf("%s has the mask %v", text, d.mask)
		}
	}
}
