package diff

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	selectApp = "00A4040002A001>9000"
	read      = "00B0000002>12349000"
	update    = "00D6000001AA>9000"
	getData   = "00CA006500>"

	// device is a device descriptor with bcdDevice 1.00, whose string 3 is the serial number.
	device = "descriptor 0100>12010002000000403412785600010102 0301"
	// configuration has one CCID interface at short APDU level, whose dwFeatures is 000204BA.
	configuration = "descriptor 0200>09025600010100803209040000020B000000" +
		"3621100100070300000 0A00F0000A00F000000002A000016400500 00FE0000000000000000000000BA0402000F010000FFFF00000001" +
		"0705010240000007058202400000"
)

func TestDifferences(t *testing.T) {
	described := device + "; " + configuration + "; "
	for _, c := range []struct{ name, old, new, want string }{
		{"an inserted exchange", selectApp + "; " + read, selectApp + "; " + update + "; " + read, "added UPDATE BINARY"},
		{"a missing exchange", selectApp + "; " + update + "; " + read, selectApp + "; " + read, "removed UPDATE BINARY"},
		{"another instruction", selectApp + "; " + update, selectApp + "; " + read, "removed UPDATE BINARY; added READ BINARY"},
		{"a new status word", update, "00D6000001AA>6982", "changed UPDATE BINARY: apdu.sw"},
		{"new data", read, "00B0000002>12359000", "changed READ BINARY: apdu.response"},
		{"another parameter", read, "00B0000102>12349000", "changed READ BINARY: apdu.p2 apdu.offset"},
		{"one of many like commands", strings.Repeat(read+"; ", 4) + read,
			read + "; 00B0000002>6A82; " + read + "; 00B0000002>6A82; " + read,
			"changed READ BINARY: apdu.response apdu.sw; changed READ BINARY: apdu.response apdu.sw"},
		{"a shifted run of like commands", "00B0000001>019000; 00B0000001>029000; 00B0000001>039000; 00B0000001>049000",
			"00B0000001>029000; 00B0000001>039000; 00B0000001>049000", "removed READ BINARY"},

		{"a nested object", getData + "6F0784020102500141 9000", getData + "6F078402010350014 19000", "changed GET DATA: apdu.response tlv.6F.84"},
		{"a new object", getData + "6F04840201029000", getData + "6F07500141840201029000", "changed GET DATA: apdu.response tlv.6F.50"},
		{"objects in another order", getData + "6F07840201025001419000", getData + "6F07500141840201029000", "changed GET DATA: apdu.response tlv.6F"},
		{"another coding of a length", getData + "6F04840201029000", getData + "6F8104840201029000", "changed GET DATA: apdu.response tlv.6F"},

		{"an ATR, apart from its check byte", "atr 3B9013800102", "atr 3B9096800187", "changed ATR: atr.TA1"},
		{"a check byte gone wrong", "atr 3B9013800102", "atr 3B9013800103", "changed ATR: atr.TCK"},
		{"a card gone mute", "atr 3B00", "mute", "changed ATR: atr.TS atr.T0 ccid.bMessageType ccid.dwLength ccid.bSlot ccid.bStatus ccid.bError ccid.bChainParameter"},

		{"polls and sequence numbers", "atr 3B00; escape 99>01; " + read, "poll; atr 3B00; poll; poll; escape 99>01; " + read + "; poll", ""},
		{"a reader's own command", "escape 99>01; " + read, "escape 99>02; " + read, "changed Escape: ccid.abData"},
		{"a repeated power-off", read + "; off; off", read + "; off; poll; off; off", ""},
		{"a missing power-off", read + "; off", read, "removed IccPowerOff"},
		{"the version of a reader not identified", "escape 02>56312E3030; " + read, "escape 02>56312E30312D62; " + read, ""},
		{"a challenge", "0084000004>010203049000", "0084000004>0A0B0C0D9000", ""},
		{"a challenge through GET RESPONSE", "0084000004>6104; 00C0000004>010203049000", "0084000004>6104; 00C0000004>0A0B0C0D9000", ""},
		{"a short challenge", "0084000004>010203049000", "0084000004>0A0B0C9000", "changed GET CHALLENGE: apdu.response"},
		{"a challenge's status word", "0084000004>010203049000", "0084000004>0A0B0C0D6281", "changed GET CHALLENGE: apdu.sw"},

		{"interleaved slots", read + "; slot 1; " + update + "; slot 0; " + selectApp, "slot 1; " + update + "; slot 0; " + read + "; " + selectApp, ""},
		{"swapped slots", read + "; slot 1; " + update, update + "; slot 1; " + read,
			"removed READ BINARY; added UPDATE BINARY; removed UPDATE BINARY; added READ BINARY"},
		{"readers at other addresses", read + "; " + read + "; device 1; " + update + "; " + selectApp,
			"device 4; " + update + "; " + selectApp + "; device 5; " + read + "; " + read, ""},
		{"a reader too many", read + "; " + read, "device 4; " + update + "; " + update + "; device 5; " + read + "; " + read, "added UPDATE BINARY; added UPDATE BINARY"},
		{"a reader plugged in again", described + read + "; " + update, described + read + "; device 1; " + described + update, ""},

		{"descriptors on one side", described + read, read, ""},
		{"descriptors read twice", described + read, device + "; descriptor 0200>090256000101008032; " + described + read + "; " + configuration, ""},
		{"a feature", described + read, strings.Replace(described, "BA0402", "BA0002", 1) + read, "changed descriptor: ccid.dwFeatures"},
		{"a release", described + read, strings.Replace(described, "78560001", "78560101", 1) + read, ""},
		{"a serial number", described + "descriptor 0303>04033100; " + read, described + "descriptor 0303>04033200; " + read, ""},
		{"a product's name", described + "descriptor 0302>04033100; " + read, described + "descriptor 0302>04033200; " + read, "changed descriptor: usb.bString"},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantOutline(t, compareRecords(talk(c.old), talk(c.new), Options{Level: trace.APDULevel}), c.want)
			if frames := compareRecords(talk(c.old), talk(c.new), Options{Level: trace.FrameLevel}); frames.Fails() != (c.want != "") {
				t.Errorf("frame level disagrees:\n%s", textOf(t, frames))
			}
		})
	}
}

// Each reader gives its version in a field of its own.
func TestFirmwareVersionsAreIgnored(t *testing.T) {
	gbp := func(dir decode.Direction, prologue, inf string) capture.Record {
		block := slices.Concat(unhex(prologue), []byte{byte(len(unhex(inf)))}, unhex(inf))
		return capture.Record{Kind: capture.Serial, Dir: dir, Link: "serial", Data: append(block, decode.XOR(block))}
	}
	control := func(dir decode.Direction, code uint32, data string) capture.Record {
		return capture.Record{Kind: capture.ReaderControl, Dir: dir, Link: "reader0", Data: unhex(data), Details: &capture.Details{ControlCode: code}}
	}
	for name, conversation := range map[string]func(digit string) []capture.Record{
		"gemcore.version": func(digit string) []capture.Record {
			return []capture.Record{gbp(decode.FromHost, "4200", "22053FE010"), gbp(decode.FromReader, "2400", "00 47656D436F7265312E32"+digit+"2D474D0000")}
		},
		"ccid.firmware": func(digit string) []capture.Record {
			return []capture.Record{control(decode.FromHost, 0x42330012, ""), control(decode.FromReader, 0x42330012, "080256"+digit)}
		},
		"acs.wACR83Firmware": func(digit string) []capture.Record {
			apg8201 := capture.Record{Kind: capture.Identity, Link: "reader0", Details: &capture.Details{Vendor: 0x072F, Product: 0x8201}}
			return []capture.Record{apg8201, control(decode.FromHost, 0x4200081E, ""), control(decode.FromReader, 0x4200081E, "0000"+digit+"000210")}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := compareRecords(conversation("31"), conversation("32"), Options{Level: trace.APDULevel})
			wantOutline(t, r, "")
			wantText(t, r, "firmware versions (1)")
		})
	}
}

func TestValuesAreSpelt(t *testing.T) {
	long := strings.Repeat("11", 20)
	r := compareRecords(
		talk(device+"; "+configuration+"; atr 3B9013800102; 00B0000000>"+long+"22339000; "+getData+"6F035001419000"),
		talk(device+"; "+strings.Replace(configuration, "BA0402", "BA0002", 1)+"; atr 3B9096800187; 00B0000000>"+long+"22449000; "+getData+"6F035001429000"),
		Options{Level: trace.APDULevel})
	wantText(t, r, "ccid.dwFeatures 000204BA → 000200BA  (ccid.autoIFSD 1 → 0)", "atr.TA1 13 → 96",
		"apdu.response …33 [22 bytes] → …44 [22 bytes]  (from byte 21)", `tlv.6F.50 "A" → "B"`, "firmware release 1.00")
}

func TestSecretsDifferAndStayMasked(t *testing.T) {
	old, new := talk("0020008008 31323334FFFFFFFF>9000"), talk("0020008008 31323938FFFFFFFF>9000")
	for _, level := range []trace.Level{trace.APDULevel, trace.FrameLevel} {
		r := compareRecords(old, new, Options{Level: level})
		var all strings.Builder
		if err := r.WriteJSON(&all, ""); err != nil {
			t.Fatal(err)
		}
		all.WriteString(textOf(t, r) + r.Suite("").Cases[0].Failure.Details)
		if r.Differences() != 1 || strings.Contains(all.String(), "3132") {
			t.Errorf("want one difference and no PIN:\n%s", &all)
		}
		wantText(t, r, "apdu.data xxxxxxxxxxxxxxxx → xxxxxxxxxxxxxxxx  (masked, and differs)")
		wantText(t, compareRecords(old, new, Options{Level: level, ShowSecrets: true}), "apdu.data 31323334FFFFFFFF → 31323938FFFFFFFF")
	}
}

func TestCardOnly(t *testing.T) {
	for _, c := range []struct{ name, old, new, want string }{
		{"the reader's commands", "escape 99>01; atr 3B00; " + read + "; off", "atr 3B00; " + read, ""},
		{"no ATR", "atr 3B00; " + read, read, ""},
		{"a repeated ATR", "atr 3B00; " + read + "; " + update, "atr 3B00; " + read + "; atr 3B00; " + update, ""},
		{"another slot", "slot 1; " + read, read, ""},
		{"another ATR", "atr 3B1013; " + read, "atr 3B1096; " + read, "changed ATR: atr.TA1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantOutline(t, compareRecords(talk(c.old), talk(c.new), Options{Level: trace.APDULevel, CardOnly: true}), c.want)
		})
	}
}

func TestLogsEqualTheirCaptures(t *testing.T) {
	for _, log := range []string{"simpro-t1crc-faults.pcscd.log", "twin-t1-resync.pcscd.log", "usb-pinpad.pcscd.log", "usb-qemu-cac.opensc.log"} {
		stem, _, _ := strings.Cut(log, ".")
		r := compareRecords(sample(t, "pcaps/"+stem+".pcap"), sample(t, "logs/"+log+".gz"), Options{Level: trace.APDULevel, CardOnly: true})
		if wantOutline(t, r, ""); r.Len() < 9 {
			t.Errorf("%s: only %d rows were compared", log, r.Len())
		}
	}
}

func TestCutCaptureIsComparedAsFarAsItGoes(t *testing.T) {
	whole, cut := sample(t, "pcaps/usb-pinpad.pcap"), sample(t, "logs/usb-pinpad.usbmon.txt.gz")
	for _, level := range []trace.Level{trace.APDULevel, trace.FrameLevel} {
		r := compareRecords(whole, cut, Options{Level: level})
		wantOutline(t, r, "")
		wantText(t, r, "Compared in part")
	}
	long := "00B0000040>" + strings.Repeat("11", 64) + "9000"
	cut = talk(long)
	cut[1].Data, cut[1].Missing = cut[1].Data[:32], len(cut[1].Data)-32
	wantOutline(t, compareRecords(talk(long), cut, Options{Level: trace.APDULevel}), "")
	cut[1].Data[31]++
	wantOutline(t, compareRecords(talk(long), cut, Options{Level: trace.APDULevel}), "changed READ BINARY: apdu.response")
}

func TestMissingAnswerIsADifference(t *testing.T) {
	whole := talk(selectApp + "; " + read)
	wantOutline(t, compareRecords(whole, whole[:3], Options{Level: trace.APDULevel}), "changed READ BINARY: apdu.response apdu.sw")
}

func TestDamagedSideIsComparedToItsEnd(t *testing.T) {
	options := &Options{Level: trace.APDULevel}
	new := record(talk(selectApp + "; 00B0000002>6A82; " + update)[:5], options)
	new.Err = errors.New("cut short")
	r := Compare(record(talk(selectApp+"; "+read+"; "+update+"; "+read), options), new, nil)
	wantOutline(t, r, "changed READ BINARY: apdu.response apdu.sw")
	wantText(t, r, "rows beyond the end of a damaged input (1)", "as far as the inputs could be read")
}

// t1Challenge is a challenge of four bytes in two T=1 blocks, after a number of other exchanges that flip the sequence bits.
func t1Challenge(t *testing.T, before int, random string) *wire {
	t.Helper()
	w := new(wire).play("atr 3B80800101")
	block := func(pcb int, inf string) []byte {
		data := append([]byte{0, byte(pcb), byte(len(inf) / 2)}, unhex(inf)...)
		return append(data, decode.XOR(data))
	}
	for i := range before {
		w.apdu(block(i%2<<6, "00440000"), block(i%2<<6, "9000"))
	}
	w.apdu(block(before%2<<6, "0084000004"), block(before%2<<6|0x20, random[:4]))
	w.apdu(block(0x80|(before+1)%2<<4, ""), block((before+1)%2<<6, random[4:]+"9000"))
	return w
}

func TestFramesIgnoreSequenceBitsAndRandomBlocks(t *testing.T) {
	r := compareRecords(t1Challenge(t, 1, "01020304").records, t1Challenge(t, 2, "0A0B0C0D").records, Options{Level: trace.FrameLevel})
	wantOutline(t, r, "added message; added message")
	wantText(t, r, "random answers (2)", "sequence numbers (4)")
}

func TestRetriesCountAtFrameLevelOnly(t *testing.T) {
	clean, faulty := sample(t, "pcaps/twin-t1.pcap"), sample(t, "pcaps/twin-t1-seed7.pcap")
	r := compareRecords(clean, faulty, Options{Level: trace.APDULevel})
	wantOutline(t, r, "")
	wantText(t, r, "new   warning t1.edc (line)")
	wantText(t, compareRecords(faulty, clean, Options{Level: trace.APDULevel}), "gone  warning t1.edc (line)")
	// Each recovered fault, and each request for time, adds a message and its answer.
	faults := 0
	for _, count := range tracetest.TruthOf(t, "twin-t1-seed7.pcap").Faults {
		faults += count
	}
	if r = compareRecords(clean, faulty, Options{Level: trace.FrameLevel}); r.Differences() != 2*faults || r.counts[Added] != 2*faults {
		t.Errorf("want %d added messages:\n%s", 2*faults, textOf(t, r))
	}
}

// No byte of a message may change unnoticed, unless it is one that is ignored.
func TestEveryByteCounts(t *testing.T) {
	steps := device + "; " + configuration + "; atr 3B9013800102; escape 99>0102; 00A4040002A00100>6F0B8402A001A5055003414243 9000; " + read
	old := talk(steps)
	options := Options{Level: trace.FrameLevel}
	for i := range old {
		for at := range old[i].Data {
			const bSeq, bcdDevice = 6, 12
			// A descriptor of another type is no answer to the request, and so is one that this side lacks.
			if i >= 2 && at == bSeq || i == 0 && at&^1 == bcdDevice || i < 2 && at == 1 {
				continue
			}
			new := slices.Clone(old)
			new[i].Data = slices.Clone(old[i].Data)
			new[i].Data[at] ^= 0x04
			if r := compareRecords(old, new, options); !r.Fails() {
				t.Errorf("byte %d of record %d changed unnoticed", at, i)
			} else if strings.Contains(outline(r), " bytes") {
				t.Errorf("byte %d of record %d has no field: %s", at, i, outline(r))
			}
		}
	}
}

func FuzzCompare(f *testing.F) {
	f.Add([]byte("\x00\xCA\x00\x65\x00"), []byte("\x6F\x03\x84\x01\x01\x90\x00"), []byte("\x6F\x04\x84\x02\x01\x02\x90\x00"))
	f.Add([]byte("\x00\x00\x04\x00\x44\x00\x00\x40"), []byte("\x00\x00\x02\x90\x00\x92"), []byte("\x00\x81\x00\x81"))
	f.Fuzz(func(t *testing.T, command, first, second []byte) {
		var old, new wire
		old.play("atr 3B00").apdu(command, first)
		new.play("atr 3B00").apdu(command, second)
		for _, options := range []Options{{}, {Level: trace.APDULevel}, ignoring(t, "tlv.84", "apdu.channel", "apdu.sw2")} {
			if compareRecords(old.records, old.records, options).Fails() {
				t.Error("a conversation differs from itself")
			}
			r := compareRecords(old.records, new.records, options)
			if r.Fails() != compareRecords(new.records, old.records, options).Fails() {
				t.Errorf("the order of the sides matters:\n%s", textOf(t, r))
			}
			textOf(t, r)
		}
	})
}
