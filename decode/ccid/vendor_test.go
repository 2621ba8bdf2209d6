package ccid

import (
	"fmt"
	"strings"
	"testing"
)

func TestVendorByUSB(t *testing.T) {
	for _, test := range []struct {
		vendor, product uint16
		profile, name   string
		level           Level
	}{
		{0x08E6, 0x3437, "gempc-twin", "GemPC Twin", TPDULevel},
		{0x08E6, 0x3478, "gempc-pinpad", "GemPC Pinpad", TPDULevel},
		{0x08E6, 0x5504, "prox-du", "Prox-SU", UnknownLevel},
		{0x08E6, 0x8000, "gemalto", "", UnknownLevel},
		{0x072F, 0x8206, "apg8201", "ACS APG8201-B2", TPDULevel},
		{0x072F, 0x2200, "generic", "", UnknownLevel},
		{0, 0, "generic", "", UnknownLevel},
	} {
		v := VendorByUSB(test.vendor, test.product)
		if name := ReaderName(test.vendor, test.product); v.String() != test.profile || name != test.name || v.Level() != test.level {
			t.Errorf("got %v, %q, %v; want %+v", v, name, v.Level(), test)
		}
	}
}

func TestVendorNamesAreDistinct(t *testing.T) {
	for i, name := range VendorNames() {
		if v, ok := VendorByName(name); !ok || int(v) != i {
			t.Errorf("%s is vendor %d, want %d", name, v, i)
		}
	}
}

func TestGuessVendor(t *testing.T) {
	for data, want := range map[string]string{
		"6A": "gemalto", "1F 02": "gemalto", "B2 A0 00 00 00": "gemalto", "01 01 01": "gemalto-serial", "52 F8 04 01 00 01": "prox-du",
		"04 00 00 00 00": "apg8201", "06 00 06 00 00 00 08 04 01 00 00": "apg8201", "8A 00 02 00 00 31 31": "apg8201",
		"": "generic", "02": "generic", "06": "generic", "E0 00 00 18 00": "generic", "FF 00 48 00 00": "generic", "04 00 00 00 00 01": "generic",
	} {
		if got := GuessVendor(hex(data)).String(); got != want {
			t.Errorf("%s is guessed to be %s, want %s", data, got, want)
		}
	}
}

func inHex(text string) string { return fmt.Sprintf("%X", text) }

// exchanges hold every escape. Those of the APG8201 are the manual's examples, in 7.1.7 and 8.7 to 8.12.
var exchanges = []struct {
	vendor, command, answer string
	// asked and answered follow "Escape: " and "Escape answer: " in the summaries.
	asked, answered           string
	commandField, answerField string
}{
	{"gempc-twin", "02", inHex("GemTwin-V2.00\x00"), "firmware version", `firmware version "GemTwin-V2.00"`, "gemalto.bCommandEscape=02", "ccid.escape=firmware_version"},
	{"gemalto", "6A", "02 10 01 07 60 02 00 00 05 00 00 00 01 04 0C 01 69 82 00 00 00", "firmware features",
		"firmware features, display 2×16, PIN of 4 to 12 digits", "gemalto.bCommandEscape=6A", "gemalto.pinFeatures=0260 verify direct, modify direct, write display"},
	{"gempc-twin", "1F 00", "02", "reader mode, which is in force?", "reader mode, APDU (EMV)", "gemalto.bTypeLevel=00", "gemalto.bTypeLevel=02 APDU"},
	{"gempc-twin", "A0 01", "", "start-up mode, TPDU (ISO)", "start-up mode, done", "gemalto.bTypeLevel=01 TPDU", "ccid.escape=start-up_mode"},
	{"gempc-twin", "95 01 05 FE", "11 10 00 4D 00 FE 00", "set one card parameter, T=1 IFSC FE",
		"set one card parameter, T=1, Fi 372, Di 1, BWI 4, CWI 13, IFSC 254, LRC", "ccid.bIFSC=254", "ccid.bIFSC=254"},
	{"gempc-twin", "96", "11 00 00 0A 00", "reset card parameters", "reset card parameters, T=0, Fi 372, Di 1, WI 10", "gemalto.bCommandEscape=96", "ccid.bWaitingIntegerT0=10"},
	{"gempc-twin", "94", "12 34 56", "firmware checksum", "firmware checksum 123456", "gemalto.bCommandEscape=94", "gemalto.checksum=123456"},
	{"gemalto-serial", "01 01 01", "01", "card movement notices, sent between a command and its answer",
		"card movement notices, sent between a command and its answer", "gemalto.bTypeNotification=01", "gemalto.bTypeNotification=01"},
	{"gemalto-serial", "01 02 FF", "", "stop bits, 1 stop bit", "stop bits, done", "gemalto.bStopBitsNber=255 1 stop bit", "ccid.dwLength=0"},
	{"gemalto-serial", "01 10 20", "", "switch to 115200 baud", "switch to 115200 baud, done", "gemalto.speed=20", "ccid.dwLength=0"},
	{"gemalto-serial", "06", "", "driver's probe for a SEC1210", "driver's probe for a SEC1210, done", "ccid.abData=06", "ccid.dwLength=0"},
	{"gempc-pinpad", "B2 A0 00 4D 4C" + strings.Repeat(inHex("Enter PIN       "), 10), "", `set the display's prompts, "Enter PIN"…`,
		"set the display's prompts, done", "gemalto.bMessage=Enter_PIN_______ asks for the PIN", "ccid.dwLength=0"},
	{"gempc-pinpad", "B2 A0 00 00 00", "", "set the display's prompts, the reader's own", "set the display's prompts, done", "gemalto.bValidation=0000", "ccid.dwLength=0"},
	{"gempc-pinpad", "B5 00", "", "stop asking the card for PIN tries left", "stop asking the card for PIN tries left, done", "gemalto.retryCounter=00", "ccid.dwLength=0"},
	{"prox-du", "52 F8 04 01 00 01", "00 00 00 00", "switch interface, contactless", "switch interface, done", "gemalto.interface=01", "gemalto.status=0000"},
	{"spr532", "80 02 00", "", "append the PIN without padding", "append the PIN without padding, done", "ccid.abData=800200", "ccid.dwLength=0"},

	{"apg8201", "04 00 00 00 00", "84 00 02 00 00 30 31 39 5A", "firmware version", `firmware version "019Z"`, "acs.bcmdCode=04", "ccid.firmware=019Z"},
	{"apg8201", "05 00 20 00 00 31 32 33" + strings.Repeat(" 20", 29), "85 00 00 00 00", `show text, "123"`, "show text, done", "acs.wcmdLength=32", "acs.bRespType=85"},
	{"apg8201", "06 00 06 00 00 00 08 04 01 00 00", "86 00 09 00 00 31 31 32 33 34 35 36 37 38", "read keys, 4 to 8 keys",
		"read keys, 8 keys, greatest length reached", "acs.KeyReturnCondition=01 greatest", "acs.keys=xxxxxxxxxxxxxxxx masked"},
	{"apg8201", "07 00 0C 00 00 20 01 A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 AA AB AC AD AE AF", "87 00 00 00 00",
		`show text for a while, "\xA0\xA1\xA2\xA3\xA4\xA5\xA6\xA7\xA8\xA9\xAA\xAB\xAC\xAD\xAE\xAF"`, "show text for a while, done", "acs.timeout=32", "acs.bRespType=87"},
	{"apg8201", "07 00 22 00 00 0A 00 31 32 33" + strings.Repeat(" 20", 29), "87 00 00 00 00", `show text for a while, "123"`, "show text for a while, done", "acs.timeout=10", "acs.wResLength=0"},
	{"apg8201", "08 00 00 00 00", "88 00 00 00 00", "beep", "beep, done", "acs.bcmdCode=08", "acs.bRespType=88"},
	{"apg8201", "0A 00 06 00 00 60 01 01 85 00 00", "8A 00 02 00 00 31 31", "get a key, 1 key", "get a key, 1 key, greatest length reached", "acs.timeout=96", "acs.keys=xx"},
	{"apg8201", "13 00 00 00 00 02", "93 00 00 00 00", "set options, EMV mode", "set options, done", "acs.EMVMode=1", "acs.abStatus=0000"},
}

func TestEscapes(t *testing.T) {
	for _, test := range exchanges {
		t.Run(test.asked, func(t *testing.T) {
			command := parse(t, escapeOf(test.command))
			c := Context{Vendor: vendorNamed(t, test.vendor)}
			asked := decodeMessage(t, command, c)
			asked.expect(t, "Escape: "+test.asked, test.commandField)
			c.Command = command.Raw
			answered := decodeMessage(t, parse(t, answerOf(test.answer)), c)
			answered.expect(t, "Escape answer: "+test.answered, test.answerField)
			expectFinding(t, append(asked.found, answered.found...), "")
			if test.vendor == "apg8201" && GuessVendor(command.Data) != c.Vendor {
				t.Error("the command is not recognised")
			}
		})
	}
}

func TestAnswersThatNameThemselves(t *testing.T) {
	for answer, want := range map[string]string{
		"80 04 00 00 00 00":                      "reader's tag 800400000000",
		"8C 00 00 00 00":                         "production test, done",
		"8F 00 00 00 00":                         "display test, done",
		"8D 00 08 00 00 01 02 03 04 05 06 07 08": "authentication, done",
		"86 00 01 00 00 34":                      "read keys, 0 keys, cancelled",
	} {
		decodeMessage(t, parse(t, answerOf(answer)), Context{Vendor: vendorNamed(t, "apg8201")}).expect(t, "Escape answer: "+want)
	}
}

func TestEscapeInfo(t *testing.T) {
	twin := vendorNamed(t, "gempc-twin")
	for _, test := range []struct {
		command, answer string
		level           Level
	}{
		{"1F 02", "", ShortAPDULevel}, {"1F 01", "01", TPDULevel}, {"1F 02", "01", TPDULevel}, {"1F 00", "02", ShortAPDULevel},
		{"1F 00", "", UnknownLevel}, {"A0 02", "", ShortAPDULevel}, {"A0 01", "", TPDULevel}, {"02", "01", UnknownLevel}, {"EE", "", UnknownLevel},
	} {
		if level := twin.Escape(hex(test.command)).Level(hex(test.answer)); level != test.level {
			t.Errorf("%+v gives %v", test, level)
		}
	}
	if version, ok := twin.Escape(hex("02")).Firmware([]byte("V2\x1b ")); !ok || version != `V2\x1B` {
		t.Errorf("the version is %q, %v", version, ok)
	}
	if _, ok := twin.Escape(hex("6A")).Firmware([]byte("V2")); ok {
		t.Error("firmware features are taken for a version")
	}
}

func TestVendorChecks(t *testing.T) {
	for _, test := range []struct{ vendor, command, message, want string }{
		{"gempc-twin", "", wrap(XfrBlock, "00 00 00", strings.Repeat("00", 261)), ""},
		{"gempc-twin", "", wrap(XfrBlock, "00 00 00", strings.Repeat("00", 262)), "ccid.limit warning host at most 271"},
		{"prox-du", "", wrap(DataBlock, "00 00 00", strings.Repeat("00", 260)), "ccid.limit warning reader at most 269"},
		{"gempc-twin", "", wrap(IccPowerOn, "00 00 00", ""), "ccid.limit note host bPowerSelect"},
		{"gempc-twin", "", wrap(SetParameters, "00 00 00", "11 00 00 0A 01"), "ccid.limit note host bClockStop"},
		{"gempc-twin", "", libccidVerify, "ccid.limit note host only the GemPC Pinpad"},
		{"gemalto-serial", "", apgVerify, ""},
		{"apg8201", "", wrap(IccPowerOn, "02 00 00", ""), "ccid.limit note host 5 V only"},
		{"gempc-pinpad", "", strings.Replace(libccidVerify, "08 04 02 01", "0C 04 02 01", 1), "ccid.limit note host not 4 to 12"},
		{"gempc-pinpad", "", strings.Replace(libccidVerify, "08 04 02 01", "08 04 02 FF", 1), "ccid.limit note host bNumberMessage 01"},
		{"gempc-pinpad", "", secureOf("01 00 82 08 00 00 00 08 04 00 02 01 09 04 00 00 00 00 00 24 01 80"), "ccid.limit note host three message indexes"},
		{"gempc-twin", "", escapeOf("1F"), "ccid.escape note host 2 bytes"},
		{"gemalto", "6A", answerOf("00"), "ccid.escape note reader 21 bytes"},
		{"prox-du", "52 F8 04 01 00 03", answerOf("FF 83 00 00"), "ccid.escape warning host bad data"},
		{"apg8201", "13 00 00 00 00 FF", answerOf("93 00 00 00 01"), "ccid.escape warning host bad parameter"},
		{"apg8201", "08 00 00 00 00", answerOf("85 00 00 00 00"), "ccid.escape warning reader should begin with 88"},
		{"apg8201", "08 00 00 00 00", answerOf("88"), "ccid.escape warning reader at least 5"},
		{"apg8201", "08 00 00 00 00", wrap(EscapeAnswer, "40 00 00", ""), ""},
	} {
		c := Context{Vendor: vendorNamed(t, test.vendor), Command: hex(escapeOf(test.command))}
		expectFinding(t, decodeMessage(t, parse(t, test.message), c).found, test.want)
	}
}
