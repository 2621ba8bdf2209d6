package iso7816

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
)

// memoryProtocol reads H1 of a synchronous card (ISO/IEC 7816-10).
func memoryProtocol(h1 byte) string {
	switch h1 {
	case 0x82:
		return "serial data access (I2C)"
	case 0x92:
		return "3-wire bus"
	case 0xA2:
		return "2-wire bus"
	}
	return ""
}

// memorySize reads H2, which gives the number of data units and their size. It returns bytes, or 0.
func memorySize(h2 byte) int {
	units := int(h2 >> 3 & 15)
	if units == 0 || units > 6 {
		return 0
	}
	return 64 << units << (h2 & 7) / 8
}

func appendMemoryCard(dst, header []byte) []byte {
	protocol := memoryProtocol(header[0])
	if protocol == "" {
		return fmt.Appendf(dst, "T=0, or a memory card, %X", header)
	}
	dst = fmt.Appendf(dst, "memory card %X, %s", header, protocol)
	if size := memorySize(header[1]); size > 0 {
		dst = fmt.Appendf(dst, ", %d bytes", size)
	}
	return dst
}

func describeMemoryHeader(v decode.View) {
	protocol, size := memoryProtocol(v.Byte(0)), memorySize(v.Byte(1))
	if protocol == "" {
		v.Rest("atr.proprietary", 0, "a reader's name for a memory card, or a processor card's own bytes")
		return
	}
	v.Code("atr.H1", 0, 1, "memory card, "+protocol)
	v.Code("atr.H2", 1, 1, choose(size > 0, fmt.Sprintf("%d bytes", size), "size not given"))
	v.Code("atr.H3", 2, 1, "category indicator")
	v.Code("atr.H4", 3, 1, choose(v.Byte(2) == categoryDIR, "DIR data reference", ""))
}

// Offsets in the historical bytes of a storage card (PC/SC part 3 clause 3.1.3.2.3.2).
const (
	storageStandardAt = 8
	storageNameAt     = 9
	storageReservedAt = 11
)

// The codes of the supplement to PC/SC part 3.
var (
	storageStandards = [...]string{
		0x01: "ISO 14443 A part 1", 0x02: "ISO 14443 A part 2", 0x03: "ISO 14443 A part 3",
		0x05: "ISO 14443 B part 1", 0x06: "ISO 14443 B part 2", 0x07: "ISO 14443 B part 3",
		0x09: "ISO 15693 part 1", 0x0A: "ISO 15693 part 2", 0x0B: "ISO 15693 part 3", 0x0C: "ISO 15693 part 4",
		0x0D: "contact, I2C", 0x0E: "contact, extended I2C", 0x0F: "contact, 2-wire bus", 0x10: "contact, 3-wire bus",
		0x11: "FeliCa", 0x40: "low frequency",
	}
	storageNames = [...]string{
		0x01: "MIFARE Classic 1K", 0x02: "MIFARE Classic 4K", 0x03: "MIFARE Ultralight", 0x04: "SLE55R",
		0x06: "SR176", 0x07: "SRIX4K", 0x08: "AT88RF020", 0x09: "AT88SC0204CRF", 0x0A: "AT88SC0808CRF",
		0x0B: "AT88SC1616CRF", 0x0C: "AT88SC3216CRF", 0x0D: "AT88SC6416CRF", 0x0E: "SRF55V10P", 0x0F: "SRF55V02P",
		0x10: "SRF55V10S", 0x11: "SRF55V02S", 0x12: "Tag-it", 0x13: "LRI512", 0x14: "ICODE SLI", 0x15: "TempSens",
		0x16: "ICODE 1", 0x17: "PicoPass 2K", 0x18: "PicoPass 2KS", 0x19: "PicoPass 16K", 0x1A: "PicoPass 16KS",
		0x1B: "PicoPass 16K (8x2)", 0x1C: "PicoPass 16KS (8x2)", 0x1D: "PicoPass 32KS (16+16)",
		0x1E: "PicoPass 32KS (16+8x2)", 0x1F: "PicoPass 32KS (8x2+16)", 0x20: "PicoPass 32KS (8x2+8x2)",
		0x21: "LRI64", 0x22: "ICODE UID", 0x23: "ICODE EPC", 0x24: "LRI12", 0x25: "LRI128", 0x26: "MIFARE Mini",
		0x27: "my-d move", 0x28: "my-d NFC", 0x29: "my-d proximity 2", 0x2A: "my-d proximity enhanced",
		0x2B: "my-d light", 0x2C: "PJM Stack Tag", 0x2D: "PJM Item Tag", 0x2E: "PJM Light", 0x2F: "Jewel", 0x30: "Topaz",
		0x31: "AT88SC0104CRF", 0x32: "AT88SC0404CRF", 0x33: "AT88RF01C", 0x34: "AT88RF04C", 0x35: "ICODE SL2",
		0x36: "MIFARE Plus 2K, level 1", 0x37: "MIFARE Plus 4K, level 1", 0x38: "MIFARE Plus 2K, level 2",
		0x39: "MIFARE Plus 4K, level 2", 0x3A: "MIFARE Ultralight C", 0x3B: "FeliCa", 0x3C: "Melexis MLX90129",
		0x3D: "MIFARE Ultralight EV1",
	}
)

// entry returns "" for an index past the end of a table.
func entry(table []string, index int) string {
	if index >= len(table) {
		return ""
	}
	return table[index]
}

func appendStorageCard(dst, historical []byte) []byte {
	dst = append(dst, "storage card"...)
	if len(historical) < storageReservedAt {
		return dst
	}
	name := entry(storageNames[:], int(historical[storageNameAt])<<8|int(historical[storageNameAt+1]))
	standard := entry(storageStandards[:], int(historical[storageStandardAt]))
	if name != "" {
		dst = append(append(dst, ", "...), name...)
	}
	if standard != "" && standard != name {
		dst = append(append(dst, ", "...), standard...)
	}
	return dst
}

func describeStorageCard(v decode.View) {
	v.Code("atr.category", 0, 1, "data objects follow")
	v.Code("atr.tag", 1, 2, "application identifier, length 12")
	v.Octets("atr.rid", 3, 5, "PC/SC workgroup: the reader made this ATR for a storage card")
	v.Code("atr.standard", storageStandardAt, 1, entry(storageStandards[:], int(v.Byte(storageStandardAt))))
	v.Code("atr.cardName", storageNameAt, 2, entry(storageNames[:], int(v.Uint(storageNameAt, 2))))
	v.Rest("atr.rfu", storageReservedAt, "")
}
