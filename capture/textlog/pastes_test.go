package textlog

import (
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/capture"
)

const (
	powerOn     = "62 00 00 00 00 00 00 01 00 00"
	shortATR    = "80 02 00 00 00 00 00 00 00 00 3B 00"
	powerFrames = "frame > 62000000000000010000; frame < 800200000000000000003B00"
	skipped     = "note capture.skipped-line capture"
	mistyped    = "warning capture.skipped-line capture"
)

func TestHexTrace(t *testing.T) {
	const opening = "> " + powerOn + "\n< " + shortATR + "\n"
	expectPastes(t, []paste{
		{"comments", "# 01 02 03 04\n> " + powerOn + " # 05 06\n\n<" + shortATR, powerFrames},
		{"spellings", ">62:00:00:00:00:00:00:01:00:00\n< {0x80, 0x2, 0x0, 0x0, 0x0, 0x0, 0x0, 0x0, 0x0, 0x0, 0x3b, 0x0}", powerFrames},
		{"suffixes", "> 62h 00h 00h 00h 00h 00h 00h 01h 00h 00h\n< 800200000000000000003b00", powerFrames},
		{"other arrows", "-> " + powerOn + "\n<- " + shortATR, powerFrames},
		{"doubled arrows", ">> 00 B0 00 00 00\n<< 90 00\n>> 00 B0 00 01 00", "frame > 00B0000000; frame < 9000; frame > 00B0000100"},
		{"a header on its own line", "> " + powerOn + "\n< 80 02 00 00 00 00 00 00 00 00 # header\n  3B 00 # ATR", powerFrames},
		{"commands only", "> 00 A4 04 00 00\n> 00 B0 00 00 00", "frame > 00A4040000; frame > 00B0000000"},
		{"a byte at a time", "> 03\n> 15\n< 16", "frame > 03; frame > 15; frame < 16"},
		{"an empty transfer", opening + "<\n", powerFrames + "; frame <"},
		{"a short transfer is the reader's", opening + "< 80 09 00 00 00 00 01 00 00 00 3B", powerFrames + "; frame < 800900000000010000003B"},
		{"elided", opening + "< 80 09 00 00 00 00 01 00 00 00 3B ... 64", powerFrames + "; frame < 800900000000010000003B+8"},
		{"masked", "> 00 20 00 80 04 xx xx xx xx\n< 90 00", "frame > 0020008004+?; frame < 9000"},

		{"a lost digit", opening + "> 65 00 0 00 00 00 01 00 00 00", powerFrames + "; frame > 6500+?; " + mistyped},
		{"a letter O", opening + "> 65 00 00 00 00 00 O1 00 00 00", powerFrames + "; frame > 650000000000+4; " + mistyped},
		{"a bad first byte", opening + "> 6G 00 00 00", powerFrames + "; frame > +?; " + mistyped},
		{"a bad first line", "> 62 00 0O 00 00\n< " + shortATR, "frame > 6200+?; " + mistyped + "; frame < 800200000000000000003B00"},
		{"no hex at all", opening + "> zz", powerFrames + "; " + mistyped},
		{"a lost arrow", "> " + powerOn + "\n" + shortATR, "frame > 62000000000000010000; " + mistyped},
		{"a lost arrow after an APDU", "< 90 00\n> 00 A4 04 00 09 A0 00 00 03 08 00 00 10 00\n6A 82", "frame < 9000; frame > 00A4040009A00000030800001000; " + mistyped},
		{"a bad time", opening + "0.0.1 > 65 00", powerFrames + "; " + mistyped},
		{"words after the bytes", "> " + powerOn + " be on", "frame > 62000000000000010000; " + mistyped},

		{"quoted prose", "Ada wrote:\n> 10 readers failed.\n> dead\n> a bad cafe\n< 5 ms is fine", ""},
		{"a quoted ATR", "Ada wrote:\n> 3B 16 96 41 73 74 72 69 64\nThanks.", skipped},
		{"an unknown program's labels", "[SEND]: 00A4040000\nRECV: 0102030405 SW=9000\nx.c:9 (f): > 00a4040000 (5)\n\nserial: 0102030405", skipped},
		{"pyscard's empty response", "> 00 B0 00 00 00\n<  [] 6A 82", "frame > 00B0000000; frame < 6A82"},
		{"bare hex", "01 02 03 04\n05 06 07 08\n", skipped},
	})
}

func TestHexTraceTimes(t *testing.T) {
	for written, want := range map[string]capture.Time{
		"0.031 ":             relativeTime(31 * time.Millisecond),
		"0,031 ":             relativeTime(31 * time.Millisecond),
		"12 ":                relativeTime(12 * time.Second),
		"[ 1.5s]":            relativeTime(1500 * time.Millisecond),
		"1700000000.000001 ": capture.WallTime(time.Unix(1700000000, 1000)),
		"":                   {},
	} {
		if all := records(t, "\n"+written+"> "+powerOn); len(all) != 1 || all[0].Time != want || all[0].Line != 2 {
			t.Errorf("%q: %+v", written, all)
		}
	}
}

func TestScriptor(t *testing.T) {
	const long = "< 00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 61 \n1C : 0x1C bytes of response still available.\n"
	expectPastes(t, []paste{
		{"a script", "Using T=1 protocol\nUsing given file: s.txt\nreset\n> RESET\n< OK: 3B 00 \n\n# read\n00 B0 00 00 00\n> 00 B0 00 00 00\n" + long +
			"00B0000100\n> 00 B0 00 01 00 \nCan't get info: Transaction failed.\n",
			"atr < 3B00; apdu > 00B0000000; apdu < 000102030405060708090A0B0C0D0E611C; apdu > 00B0000100; error driver.failed unknown; apdu <"},
		{"without its banner", "I get:\n> 00 B0 00 00 00\n" + long, "apdu > 00B0000000; apdu < 000102030405060708090A0B0C0D0E611C"},
		{"quoted", "> > 00 B0 00 00 00\n> < 90 00 : Normal processing.", "apdu > 00B0000000; apdu < 9000"},
		{"a failed reset", "> RESET\n< KO: Card is unresponsive.", "error driver.failed unknown"},
	})
}

func TestOtherLogs(t *testing.T) {
	const scd = "2024-05-03 09:15:01 scdaemon[7] DBG: "
	expectPastes(t, []paste{
		{"old OpenSC", "0x7fb92717e740 10:10:39.036 [pkcs11] ../../src/apdu.c:187:sc_apdu_log: \n" +
			"Outgoing APDU data [    7 bytes] =====================================\n00 D6 00 00 02 41 42 .....AB\n==========\n" +
			"Incoming APDU data [    2 bytes] =====================================\n31 32 12\n",
			"apdu > 00D60000024142; apdu < 3132"},
		{"OpenSC with a masked PIN", "Outgoing APDU (9 bytes):\n00 20 00 80 04 XX XX XX XX . ...XXXX\nIncoming APDU (1 byte):\n90 .",
			"apdu > 0020008004+4; apdu < 90"},
		{"OpenSC with rows elided", "Incoming APDU (50 bytes):\n" + strings.Repeat("01 ", 16) + "................\n...\n90 00   ..",
			"apdu < " + strings.Repeat("01", 16) + "+34"},
		{"OpenSC failing", "Outgoing APDU (4 bytes):\n00 A4 00 00 ....\n" +
			"P:9; T:10 2018-07-04 12:03:22.157 [t] reader-pcsc.c:271:pcsc_internal_transmit: R 0:SCardTransmit/Control failed: 0x80100008",
			"apdu > 00A40000; error driver.buffer host; apdu <"},
		{"OpenSC pinpad", "P:9; T:0x1 12:03:22.157 [t] reader-pcsc.c:1:pcsc_pin_cmd: PC/SC v2 pinpad block: 1E1E0200000806020109040000000005 0000000020008100",
			"scardcontrol > 1E1E02000008060201090400000000050000000020008100 code 42330006"},
		{"opensc-tool", "Sending: 00 CA 00 00 00 \nReceived (SW1=0x90, SW2=0x00):\n31 32 12\nSending: 00 B0 00 00 \nReceived (SW1=0x6A, SW2=0x82)",
			"apdu > 00CA000000; apdu < 31329000; apdu > 00B00000; apdu < 6A82"},
		{"opensc-tool while debugging", "Sending: 00 B0 00 00 \nOutgoing APDU (4 bytes):\n00 B0 00 00 ....\nIncoming APDU (2 bytes):\n6A 82 j.\nReceived (SW1=0x6A, SW2=0x82)",
			"apdu > 00B00000; apdu < 6A82"},
		{"opensc-tool failing", "Sending: 00 B0 00 00 \nAPDU transmit failed: Transmit failed", "apdu > 00B00000; error driver.failed unknown; apdu <"},
		{"OpenSC cannot connect", "P:9; T:0x1 12:03:22.157 [t] reader-pcsc.c:1:pcsc_connect: R 00 00:SCardConnect failed: 0x8010000b", "warning driver.busy host"},
		{"OpenSC finds no card", "P:9; T:0x1 12:03:22.157 [t] reader-pcsc.c:1:pcsc_connect: R 00 00:SCardConnect failed: 0x8010000c", "note driver.card card"},
		{"OpenSC's readers on Windows", "P:9; T:10 2019-11-15 20:31:25.286 [t] reader 'A 0'\nOutgoing APDU (4 bytes):\n00 B0 00 00 ....\n" +
			"2019-11-15 20:31:25.290 reader 'B 0'\nOutgoing APDU (4 bytes):\n00 B0 00 00 ....",
			"reader 0000:0000; apdu > 00B00000; reader 0000:0000 @reader1; apdu > 00B00000 @reader1"},
		{"gscriptor", "Sending: 00 B0 00 00 \nReceived: 01 90 00\nNormal processing.\n\nSending: 00 B0 00 01 \n\nErrors During Script Execution: Transaction failed.",
			"apdu > 00B00000; apdu < 019000; apdu > 00B00001; error driver.failed unknown; apdu <"},
		{"pcsc_scan", " Reader 0: A 00 00\n  Card state: Card inserted, Unresponsive card, \n Reader 1: B 01 00\n  Event number: 1\n  Card state: Card inserted, \n  ATR: 3B 02 14 50\n\n" +
			"ATR: 3B 02 14 50\n+ TS = 3B --> Direct Convention\n\nPossibly identified card (using list):\n3B 02 14 50\n\tA card",
			"reader 0000:0000; warning driver.card card; reader 0000:0000 @reader1; atr < 3B021450 @reader1"},
		{"GPShell", "Command --> 80CA006600\nWrapped command --> 84CA006608010203040506070800\nResponse <-- 6A88\nUnwrapped response <-- 6A88",
			"apdu > 84CA006608010203040506070800; apdu < 6A88"},

		{"scdaemon with GET RESPONSE", scd + "send apdu: c=00 i=CA p1=00 p2=6E lc=-1 le=256 em=0\n" + scd + " PCSC_data: 00ca006e00\n" +
			scd + " response: sw=6102  datalen=3\n" + scd + "apdu_send_simple(0): 2 more bytes available\n" + scd + " PCSC_data: 00c0000002\n" +
			scd + "    more: sw=9000  datalen=2\n" + scd + "     dump: 01020304 \\\n" + scd + " 05\n",
			"apdu > 00CA006E00; apdu < 0102036102; apdu > 00C0000002; apdu < 04059000"},
		{"scdaemon hiding a PIN", scd + "PCSC_data: 00 20 00 82 06 [hidden]\n" + scd + " response: sw=63C2  datalen=0\n" + scd + "   dump: \n",
			"apdu > 0020008206+?; apdu < 63C2"},
		{"scdaemon without data", scd + "send apdu: c=00 i=B0 p0=00 p1=01 lc=-1 le=256\n" + scd + " response: sw=6282  datalen=7\n",
			"apdu > 00B00001+?; apdu < +9"},
		{"scdaemon failing", scd + "raw apdu: 00 B0 00 00 00\nscdaemon[7]: pcsc_transmit failed: card was removed (0x80100069)\nscdaemon[7]: apdu_send_simple(0) failed: card I/O error",
			"apdu > 00B0000000; warning driver.card card; apdu <"},
		{"scdaemon timing out", "DBG: ccid-driver: PC_to_RDR_GetSlotStatus:\nDBG: ccid-driver:   dwLength ..........: 0\nDBG: ccid-driver:   bSlot .............: 0\n" +
			"DBG: ccid-driver:   bSeq ..............: 16\nDBG: ccid-driver:   [0007]  00 00 00\nDBG: ccid-driver: usb_bulk_read error: LIBUSB_ERROR_TIMEOUT",
			"frame > 65000000000010000000; error driver.timeout reader"},
		{"scdaemon's empty answer", "ccid-driver: RDR_to_PC_DataBlock:\nccid-driver:   dwLength ..........: 0\nccid-driver:   bSlot .............: 0\n" +
			"ccid-driver:   bSeq ..............: 1\nccid-driver:   bStatus ...........: 65\nccid-driver:   bError ............: 254",
			"frame < 8000000000000141FE00"},
		{"scdaemon with a row gone", "ccid-driver: RDR_to_PC_DataBlock:\nccid-driver:   dwLength ..........: 24\nccid-driver:   bSlot .............: 0\n" +
			"ccid-driver:   bSeq ..............: 1\nccid-driver:   bStatus ...........: 0\nccid-driver:   [0010]  01 02 03 04 05 06\nccid-driver:   [0032]  90 00",
			"frame < 80180000000001000000010203040506+18"},
		{"scdaemon of 2007, wrapped", "gpg: DBG: ccid-driver: sending " + powerOn + "\ngpg: DBG: ccid-driver: status: 00  error:\n00  octet[9]: 00\n    data: 3B 00", powerFrames},
		{"scdaemon of 2007", "gpg: DBG: ccid-driver: sending " + powerOn + "\ngpg: DBG: ccid-driver: status: 00  error: 00  octet[9]: 00\n               data: 3B 00", powerFrames},

		{"GlobalPlatformPro", "SCardConnect(\"R 00 00\", T=*) -> T=1, 3B00\nA>> T=1 (4+0002) 80500000 02 0102 00\nA<< (0002+2) (61ms) 0A0B 9000\n" +
			"B#1>> (4+0000) 01A40400 00 \nB#1<< (0000+2) (1s20ms) 6D00\nA>> (4+0004) 80E20000 04 01... [malformed]\n<< SCARD_W_REMOVED_CARD",
			"reader 0000:0000; atr < 3B00; apdu > 8050000002010200; apdu < 0A0B9000; apdu > 01A4040000; apdu < 6D00; apdu > 80E200000401+3; warning driver.card card; apdu <"},

		{"GlobalPlatformPro without its ATR", "SCardConnect(\"R\", T=*) -> T=1, (removed)", ""},

		{"old usbmon", "dd65f0e8 4128379752 S Bo:005:02 -115 10 = 62000000 00000001 0000\ndd65f0e8 4128379808 C Bo:005:02 0 10 >\n" +
			"dd65f0e8 4128379900 S Bi:005:01 -115 64 <\ndd65f0e8 4128380000 C Bi:005:01 -2 0",
			"bulk > 62000000000000010000; bulk <"},
		{"socat without -v", "> 2024/05/03 09:15:01.821548  length=18 from=0 to=17\n 42" + strings.Repeat(" 0a", 17) + "\n< 2024/05/03 09:15:01.9  length=1 from=0 to=0\n 24\n",
			"serial > 42" + strings.Repeat("0A", 17) + " @serial; serial < 24 @serial"},
		{"socat's rows end at 0A", "> 2024/05/03 09:15:01.8  length=4 from=0 to=3\n 42 0a            B.\n 31 32            12\n--\n", "serial > 420A3132 @serial"},

		{"libnfc", "trace\tlibnfc.driver.acr122_usb\tTX: 62  00  00  00  00  \n00  00  01  00  00  \ndebug\tlibnfc.chip.pn53x\tReadRegister\ndebug\tlibnfc.driver.acr122_usb\tRX: " + shortATR, powerFrames},
		{"another driver of libnfc", "debug\tlibnfc.driver.pn53x_usb\tTX: 00 00 ff 02 fe d4 02 2a 00", skipped},
		{"OpenCT", "May  3 09:15:01 box ifdhandler[9]: gbp_xcv: sending  42 00 01 17 54\nDebug: gbp_xcv: received  24 00 01 00 25", "frame > 4200011754; frame < 2400010025"},
		{"FreeRDP", "[10:47:05:559] [1512:1523] [DEBUG][com.freerdp.scard] - pbSendBuffer: 80 1C 00 00 00 \n[10:47:05:566] [1512:1534] [DEBUG][com.freerdp.scard] -   pbRecvBuffer: { 01029000 }",
			"apdu > 801C000000; apdu < 01029000"},
		{"OpenKeychain", "D/CcidTransceiver: Sending: 62000000000000010000\nD/CcidTransceiver: Received 8 bytes: 8002000000000000\n" +
			"D/CcidTransceiver: Received 4 bytes: 00003b0000000000\nD/CcidTransceiver: Received: 3b00\nD/CcidTransceiver: Received 0 bytes: 00003b0000000000", powerFrames + "; frame <"},
		{"yubico-piv-tool", "> 00 fd 00 00 00  (5)\n< 05 04 03 90 00  (5)", "apdu > 00FD000000; apdu < 0504039000"},
	})
}

func TestOpenSCTimeOnALineOfItsOwn(t *testing.T) {
	all := records(t, "2015-09-29 04:22:23.745 [t] apdu.c:384:sc_single_transmit: called\n2015-09-29 04:22:23.761\nOutgoing APDU (4 bytes):\n00 B0 00 00 ....")
	if want := capture.WallTime(time.Date(2015, 9, 29, 4, 22, 23, 761e6, time.UTC)); len(all) != 1 || all[0].Time != want {
		t.Errorf("%+v", all)
	}
}

func TestTextThatStopsInALine(t *testing.T) {
	expectPastes(t, []paste{
		{"in a result's name", "00000010 winscard_svc.c:694:ContextThread() TRANSMIT for client 8, rv=SCARD_S_SU", ""},
		{"in a delta", daemonLog("<- 000000 "+okFrame) + "00", okSeen},
		{"after a frame's label", daemonLog("-> 000000 "+readFrame) + "00000010 <- 000000", readSent},
		{"in a command's header", "00000010 -> 000000 65 00", "frame > 6500+?"},
		{"in an answer's header", "00000010 <- 000000 " + okFrame[:23], "frame < 8002000000000100+4"},
		{"in scdaemon's rows", "ccid-driver: RDR_to_PC_DataBlock:\nccid-driver:   dwLength ..........: 24\nccid-driver:   bSlot .............: 0\n" +
			"ccid-driver:   bSeq ..............: 1\nccid-driver:   bStatus ...........: 0\nccid-driver:   [0010]  01 02", "frame < 801800000000010000000102+22"},
		{"in scdaemon's APDU", "scdaemon[7] DBG: raw apdu: 00 D6 00 00 04 01", "apdu > 00D600000401+?"},
		{"in a PIN structure", "00000010 Control TxBuffer: 03 00 82", "scardcontrol > 030082+? code 0"},
		{"in an extended APDU", "00000010 APDU: 00 2A 80 86 00 02 01 34 2F", "apdu > 002A8086000201342F+?"},
		{"in OpenSC's heading", "Outgoing APDU (4 bytes):\n00 B0 00 00 ....\nIncoming APDU (", "apdu > 00B00000"},
		{"before usbmon's length", "dd65f0e8 4128379900 S Bi:1:005:1 -115 64 <\ndd65f0e8 4128380000 C Bi:1:005:1", ""},
	})
}
