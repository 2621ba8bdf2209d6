package ccid

import (
	"bytes"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// addPrefixes seeds a target with every prefix of some hex, since a capture may cut anywhere.
func addPrefixes(text string, add func([]byte)) {
	data := hex(text)
	for size := range len(data) + 1 {
		add(data[:size:size])
	}
}

// withOtherSecrets returns a copy of data in which every secret byte differs.
func withOtherSecrets(data []byte, mask decode.Mask) []byte {
	other := slices.Clone(data)
	for i := range other {
		if mask.Hides(i) {
			other[i] ^= 0x15
		}
	}
	return other
}

func FuzzMessage(f *testing.F) {
	texts := []string{apgVerify, apgExplicitChange, apgImplicitChange}
	for _, test := range soundMessages {
		texts = append(texts, test.hex)
	}
	for _, text := range texts {
		addPrefixes(text, func(data []byte) { f.Add(data, hex(apgImplicitChange), byte(GenericVendor)) })
	}
	for _, test := range faultyMessages {
		f.Add(hex(test.hex), []byte{}, byte(vendorNamed(f, "gempc-pinpad")))
	}
	for _, test := range exchanges {
		vendor, command := byte(vendorNamed(f, test.vendor)), hex(escapeOf(test.command))
		f.Add(command, []byte{}, vendor)
		addPrefixes(answerOf(test.answer), func(data []byte) { f.Add(data, command, vendor) })
	}
	f.Fuzz(func(t *testing.T, data, command []byte, vendor byte) {
		c := Context{Vendor: Vendor(int(vendor) % len(profiles)), Command: command}
		var m Message
		if !m.Parse(data) {
			decodetest.Tree(t, decode.Bytes{Data: data}, func(v decode.View) { Describe(v, c) })
			return
		}
		d := decodeMessage(t, &m, c)
		m.Blame(c)
		info := c.Vendor.Escape(c.escape())
		info.Level(m.Data)
		version, _ := info.Firmware(m.Data)
		decodetest.Printable(t, version)
		if m.Type == XfrBlock && !bytes.Equal(d.payload, m.Data) {
			t.Errorf("the payload is %X", d.payload)
		}
	})
}

// FuzzEscape keeps dwLength right, so that every input reaches the vendors' checks.
func FuzzEscape(f *testing.F) {
	for _, test := range exchanges {
		addPrefixes(test.command, func(data []byte) { f.Add(data, hex(test.answer), byte(vendorNamed(f, test.vendor))) })
	}
	f.Fuzz(func(t *testing.T, command, answer []byte, vendor byte) {
		asked := parse(t, escapeOf(inHex(string(command))))
		c := Context{Vendor: Vendor(int(vendor) % len(profiles)), Command: asked.Raw}
		decodeMessage(t, asked, c)
		m := parse(t, answerOf(inHex(string(answer))))
		d := decodeMessage(t, m, c)
		m.Parse(withOtherSecrets(m.Raw, d.mask))
		if decodeMessage(t, m, c).text() != d.text() {
			t.Errorf("the output depends on a secret:\n%s", d.text())
		}
	})
}

func FuzzSerial(f *testing.F) {
	for _, text := range []string{firmwareFrame, "03 15 16", "50 03", "80", twinPlugAndPlay} {
		addPrefixes(text, func(data []byte) { f.Add(data) })
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		decodeSerial(t, data, nil)
		for _, scan := range scanners {
			size, match := scan(data)
			if earlierSize, earlier := scan(data[:len(data)/2]); earlier != decode.Incomplete && (earlier != match || earlierSize != size) {
				t.Errorf("verdict %d on half the bytes became %d", earlier, match)
			}
			if match == decode.Intact && data[0] == plugAndPlayBegin {
				decodetest.NoGaps(t, decodeSerial(t, data[:size], nil).tree)
			}
		}
	})
}

func FuzzInterrupt(f *testing.F) {
	addPrefixes("51 00 05 01 50 03 50 21 03", func(data []byte) { f.Add(data, 1) })
	f.Fuzz(func(t *testing.T, transfer []byte, slots int) {
		for len(transfer) > 0 {
			size := InterruptSize(transfer, slots)
			if size <= 0 {
				t.Fatalf("%X has the size %d", transfer, size)
			}
			decodetest.NoGaps(t, decodeInterrupt(t, transfer[:size]).tree)
			transfer = transfer[size:]
		}
	})
}

func FuzzRequest(f *testing.F) {
	for _, test := range requests {
		addPrefixes(test.hex, func(data []byte) { f.Add(data, byte(test.known)) })
	}
	f.Fuzz(func(t *testing.T, data []byte, transport byte) {
		if r := new(Request); r.Parse(data, Transport(transport)) {
			decodetest.NoGaps(t, decodeRequest(t, r, int(r.Length)).tree)
		}
	})
}

func FuzzDescriptors(f *testing.F) {
	for _, text := range []string{twinDevice, twinClass, configuration(keyboard + twinInterface + twinClass), "06 03 41 00 42 00"} {
		addPrefixes(text, func(data []byte) { f.Add(data) })
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		decodeDescriptors(t, data)
		// USB 2.0, 9.5 and 9.6.5: bLength leads to the next descriptor, and an interface's has its number at 2 and its class at 5.
		var want, got [][2]byte
		for rest := data; len(rest) >= 8 && rest[0] >= 2; rest = rest[min(int(rest[0]), len(rest)):] {
			if rest[1] == interfaceType && rest[0] >= 8 {
				want = append(want, [2]byte{rest[2], rest[5]})
			}
		}
		for _, found := range ParseConfiguration(data) {
			got = append(got, [2]byte{found.Number, found.Class})
		}
		if !slices.Equal(got, want) {
			t.Errorf("the interfaces' numbers and classes are %X, want %X", got, want)
		}
	})
}

func FuzzControl(f *testing.F) {
	for _, test := range controls {
		addPrefixes(test.sent, func(data []byte) { f.Add(test.code, data, hex(test.returned)) })
		addPrefixes(test.returned, func(data []byte) { f.Add(test.code, hex(test.sent), data) })
	}
	f.Fuzz(func(t *testing.T, code uint32, sent, returned []byte) {
		c := Control{code, vendorNamed(t, "apg8201"), sent, returned}
		decodeControl(t, c, decode.FromHost)
		d := decodeControl(t, c, decode.FromReader)
		c.Returned = withOtherSecrets(returned, d.mask)
		if decodeControl(t, c, decode.FromReader).text() != d.text() {
			t.Errorf("the output depends on a secret:\n%s", d.text())
		}
	})
}
