package cardapp_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// In the last exchange of each script, the bytes written xx are secret and no others are.
var secretScripts = []struct{ name, before, exchange string }{
	{"VERIFY", "", "0020008004 xxxxxxxx > 63C2"},
	{"VERIFY with an odd INS", "", "0021008002 xxxx > 9000"},
	{"VERIFY with an extended Lc", "", "00200080000002 xxxx 0000 > 9000"},
	{"VERIFY under secure messaging", "", "0C20008002 xxxx 00 > 9000"},
	{"VERIFY in a proprietary class", "", "B020008002 xxxx > 9000"},
	{"VERIFY with Lc one too small", "", "0020008003 xxxxxxxx > 6700"},
	{"VERIFY with Lc far too small", "", "0020008001 xxxxxxxx > 6700"},
	{"VERIFY with Lc too large", "", "0020008008 xxxxxxxx > 6700"},
	{"VERIFY with an Lc of zero", "", "0020008000 xxxxxxxx > 6700"},
	{"CHANGE REFERENCE DATA", "", "0024008002 xxxx > 9000"},
	{"DISABLE", "", "A026000102 xxxx > 9000"},
	{"ENABLE", "", "0028000102 xxxx > 9000"},
	{"RESET RETRY COUNTER", "", "802C008002 xxxx > 9000"},
	{"a file", "", "00D6000002 5A01 > 9000"},
	{"a record that is not EMV's", "", "00B2010400 > 5A021234 9000"},
	{"a record of zeros", "", "00B2010400 > 00005A021234 9000"},

	{"a card number", onEMV, "00B2010C00 > 700C 5F340101 5A02xxxx 5702xxxx 9000"},
	{"a card number without SELECT", "", "00B2010C00 > 708105 9F6B02xxxx 9000"},
	{"track data in a fetched answer", "80A80000028300 > 6106;", "00C0000006 > 7704 5702xxxx 9000"},
	{"a fetched record whose command is missing", "", "00C0000006 > 7004 5702xxxx 9000"},
	{"a record whose command is missing", "", " > 7004 5702xxxx 9000"},
	{"a record that lost its end", "", "00B2010C00 > 7008 5A06xxxxxx"},
	{"a record split within a secret", "00B2010C00 > 700B5A04AAAA 6107;", "00C0000007 > xxxx 50014157 00 9000"},
	{"a record split within a plain value", "00B2010C00 > 70095003AA 6106;", "00C0000006 > 5A01 5A02xxxx 9000"},
	{"a record split within a tag", "00B2010C00 > 70059F 6104;", "00C0000004 > xxxxxxxx 9000"},
	{"GET DATA of a card number", onEMV, "80CA005A00 > xxxxxxxx 9000"},
	{"a record after padding", onEMV, "00B2010C00 > 0000 7004 5A02xxxx 9000"},
	{"a card number in the FCI of an unlisted application", "", "00A4040005F001020304 > 6F0A A508 BF0C05 9F5E02xxxx 9000"},
	{"a card number whose command is missing", "", " > 5A02xxxx 9000"},
	{"GENERATE AC without SELECT", "", "80AE800001AA > 7704 5702xxxx 9000"},

	{"an OpenPGP key", onOpenPGP, "10DB3FFF04 xxxxxxxx > 9000"},
	{"an OpenPGP key without SELECT", "", "10DB3FFF06 4D8103 xxxxxx > 9000"},
	{"its continuation", "10DB3FFF044D05B600 > 9000;", "00DB3FFF03 xxxxxx > 9000"},
	{"a resetting code", "", "00DA00D302 xxxx > 9000"},
	{"a deciphered key", onOpenPGP, "002A80860100 00 > xxxx 9000"},
	{"a PIV key without SELECT", "", "00FE079A02 xxxx > 9000"},
	{"a PIV management key", onPIV, "00FFFFFF02 xxxx > 9000"},
	{"a PIV shared secret", onPIV, "0087119D027C00 > 7C048202xxxx 9000"},
	{"a PIV signature", onPIV, "0087119C027C00 > 7C048202AABB 9000"},
	{"PIV printed information", onPIV + "00CB3FFF055C035FC109 > 6104;", "00C0000004 > xxxxxxxx 9000"},
	{"a PIV certificate", onPIV, "00DB3FFF09 5C035FC105 53025A00 > 9000"},
	{"PUT KEY without SELECT", "", "84D8008102 xxxx 00 > 9000"},
	{"STORE DATA to an applet", onEMV, "80E2000004 xxxxxxxx > 9000"},
	{"an eUICC's profiles", onGP, "80E2910003 xxxxxx > BF2D08 A006 E304 5A02xxxx 9000"},
	{"what an unknown application deciphers may be anything", "", "002A80860100 00 > 0102 9000"},
	{"a PIV shared secret without SELECT", "", "0087119D027C00 > 7C048202xxxx 9000"},
	{"PIV printed information without SELECT", "", "00CB3FFF055C035FC109 > xxxxxxxx 9000"},
	{"a GIDS key", "", "00DB3FFF09 7007 840181 A502xxxx > 9000"},
	{"a CAC's deciphered key", onCAC, "8042000001AA > xxxx 9000"},
	{"an OATH key", onOATH, "0001000004 xxxxxxxx > 9000"},
	{"OATH codes", onOATH, "00A40001027400 > xxxxxxxx 9000"},
	{"an OTP slot's keys", "00A4040007A0000005272001 > 9000;", "0001010002 xxxx > 050403 9000"},

	{"a SIM's IMSI", onGSM + "A0A40000026F07 > 9F0F;", "A0B0000002 > xxxx 9000"},
	{"an IMSI whose directory is missing", "A0A40000026F07 > 9F0F;", "A0B0000002 > xxxx 9000"},
	{"an IMSI on an unrecognised card", "00A4000C026F07 > 9000;", "00B0000002 > xxxx 9000"},
	{"an IMSI by short identifier", onUSIM, "00B0870002 > xxxx 9000"},
	{"the rest of it", onUSIM + "00B0870002 > AAAA9000;", "00B0000202 > xxxx 9000"},
	{"an IMSI after a refused SELECT", onUSIM + "00A4000C026F07 > 9000; 00A4000C026F16 > 6A82;", "00D6000002 xxxx > 9000"},
	{"the next file", onUSIM + "00A4000C026F07 > 9000; 00A4000C026FAD > 9000;", "00B0000002 > AABB 9000"},
	{"the ISIM's file of the same identifier", "00A4040407A0000000871004 > 9000; 00A4000C026F07 > 9000;", "00B0000002 > AABB 9000"},
	{"session keys", onUSIM + "0088008101AA > 6102;", "00C0000002 > xxxx 9000"},
	{"session keys without SELECT", "", "0088008101AA > DB04 xxxxxxxxxxxx 9000"},
	{"a signature with the same header", "", "0088008101AA > DB40AABB 9000"},
	{"an IMSI under the application's own identifier", onUSIM + "00A4080C047FF06F07 > 9000;", "00B0000002 > xxxx 9000"},
	{"stored keys on an unrecognised card", "00A4080C047FFF6F08 > 9000;", "00B0000002 > xxxx 9000"},
	{"the phone book's hidden key", onUSIM + "00A4000C026FC3 > 9000;", "00B0000002 > xxxx 9000"},

	{"LOAD KEYS", "", "FF82000006 xxxxxxxxxxxx > 9000"},
	{"a memory card's code", "", "FF20000003 xxxxxx > 9007"},
	{"its change", "", "FFD2000103 xxxxxx > 9000"},
	{"its read-back", "", "FFB1000004 > 07xxxxxx 9000"},
	{"a sector trailer", "", "FFD6000710 xxxxxxxxxxxx FF078069 xxxxxxxxxxxx > 9000"},
	{"an Ultralight page", "", "FFD6000704 01020304 > 9000"},
	{"Ultralight pages", "", "FFB0000710 > 000102030405060708090A0B0C0D0E0F 9000"},
	{"a MIFARE key for a PN53x", "", "FF0000000F D440016004 xxxxxxxxxxxx 01020304 > 9000"},
	{"a wrapped record", "", "FF00000008 D4400100B2010C00 > D54100 70045A02xxxx9000 9000"},
}

func fill(exchange string, secret byte) string {
	return strings.ReplaceAll(exchange, "xx", fmt.Sprintf("%02X", secret))
}

func TestSecrets(t *testing.T) {
	for _, c := range secretScripts {
		e := last(c.before + fill(c.exchange, 0x31))
		got, want := e.command.String()+">"+e.response.String(), strings.ToLower(strings.ReplaceAll(c.exchange, " ", ""))
		if got != want {
			t.Errorf("%s: got %s, want %s", c.name, got, want)
		}
	}
}

func TestPrefixesHideTheSameSecrets(t *testing.T) {
	for _, c := range secretScripts {
		var s cardapp.Session
		play(&s, c.before)
		before := s
		e := play(&s, fill(c.exchange, 0x31))
		check := func(whole decode.Bytes, size int, mask decode.Mask) {
			for i := range size {
				if whole.Mask.Hides(i) && !mask.Hides(i) {
					t.Errorf("%s: byte %d shows in the first %d of %v", c.name, i, size, whole)
				}
			}
		}
		for size := range len(e.command.Data) {
			prefix := e.command.Data[:size]
			check(e.command, size, before.Context(prefix).CommandSecrets(prefix))
		}
		for size := range len(e.response.Data) {
			check(e.response, size, e.ResponseSecrets(e.response.Data[:size], false))
		}
	}
}

func TestOutputDoesNotDependOnSecrets(t *testing.T) {
	render := func(script string) []byte {
		e := last(script)
		out := []byte(e.summary())
		command, response := e.trees(t)
		for _, f := range append(command.Fields, response.Fields...) {
			out = fmt.Appendln(out, f.Name, f.Value(), f.Meaning)
		}
		return out
	}
	for _, c := range secretScripts {
		if a, b := render(c.before+fill(c.exchange, 0x31)), render(c.before+fill(c.exchange, 0x47)); !bytes.Equal(a, b) {
			t.Errorf("%s:\n%s\n%s", c.name, a, b)
		}
	}
}

func TestManySecretsStayMaskedInFewSpans(t *testing.T) {
	data := decodetest.Hex(strings.Repeat("5A0131", 1000))
	mask := cardapp.TLVSecrets(data)
	if shown := (decode.Bytes{Data: data, Mask: mask}).String(); len(mask) > 100 || strings.Contains(shown, "31") {
		t.Errorf("%d spans leave %s", len(mask), shown)
	}
}

func TestDamagedAnswerToSelectIsNotHidden(t *testing.T) {
	if last(onOther).ResponseMayHoldSecrets() {
		t.Error("the answer to any SELECT would be masked when damaged")
	}
}
