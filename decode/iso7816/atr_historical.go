package iso7816

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
)

// Category indicators, the first historical byte (ISO/IEC 7816-4:2005 clause 8.1.1).
const (
	categoryStatusLast = 0x00
	categoryDIR        = 0x10
	categoryObjects    = 0x80
)

// statusIndicatorLength is a life cycle status and a status word.
const statusIndicatorLength = 3

// shortestText is the shortest run of printable bytes that is unlikely to be chance.
const shortestText = 5

func (a ATR) describeHistorical(v decode.View) {
	text := a.historicalText()
	v = v.Rest("atr.historical", 0, choose(text == "", "", `holds "`+text+`"`))
	switch category := v.Byte(0); {
	case v.Len() == 0:
	case a.MemoryCard():
		describeMemoryHeader(v)
	case a.namesStorageCard():
		describeStorageCard(v)
	case category == categoryStatusLast:
		v.Code("atr.category", 0, 1, "compact TLV, then a status indicator")
		if end := a.historicalCount() - statusIndicatorLength; end < 1 || !describeCompactTLV(v.Slice(1, end)) {
			v.Rest("atr.proprietary", 1, "not laid out as the category says")
		} else {
			describeStatusIndicator(v.From(end), statusIndicatorLength)
		}
	case category == categoryObjects:
		v.Code("atr.category", 0, 1, "compact TLV")
		if !describeCompactTLV(v.From(1)) {
			v.Rest("atr.proprietary", 1, "not laid out as the category says")
		}
	case category == categoryDIR:
		v.Code("atr.category", 0, 1, "a DIR data reference follows")
		v.Code("atr.dirReference", 1, 1, "")
		v.Rest("atr.proprietary", 2, "")
	default:
		v.Code("atr.category", 0, 1, choose(category>>4 == 8, "reserved", "proprietary format"))
	}
}

// historicalText looks within compact TLV values, since their tags can pass for letters.
func (a ATR) historicalText() string {
	data := a.historical()
	var objects []byte
	switch {
	case len(data) > 0 && data[0] == categoryObjects:
		objects = data[1:]
	case len(data) > statusIndicatorLength && data[0] == categoryStatusLast:
		objects = data[1 : len(data)-statusIndicatorLength]
	}
	if len(objects) == 0 || !isCompactTLV(objects) {
		return longestText(data)
	}
	best := ""
	for len(objects) > 0 {
		end := 1 + int(objects[0]&15)
		if text := longestText(objects[1:end]); len(text) > len(best) {
			best = text
		}
		objects = objects[end:]
	}
	return best
}

func isCompactTLV(data []byte) bool {
	end := 0
	for end < len(data) {
		end += 1 + int(data[end]&15)
	}
	return end == len(data)
}

// longestText returns the longest run of printable ASCII, unless it is too short to mean anything.
func longestText(data []byte) string {
	var best []byte
	start := 0
	for i, c := range data {
		if c < ' ' || c > '~' {
			start = i + 1
		} else if run := data[start : i+1]; len(run) > len(best) {
			best = run
		}
	}
	if len(best) < shortestText {
		return ""
	}
	return string(best)
}

var compactTagNames = [16]string{
	1: "country code", 2: "issuer identification number", 3: "card service data", 4: "initial access data",
	5: "card issuer's data", 6: "pre-issuing data", 7: "card capabilities", 8: "status indicator", 15: "application identifier",
}

// describeCompactTLV adds nothing, and reports false, unless the objects fill the view exactly.
func describeCompactTLV(v decode.View) bool {
	if !isCompactTLV(v.Data()) {
		return false
	}
	for v.Len() > 0 {
		tag, size := v.Byte(0)>>4, int(v.Byte(0)&15)
		object := v.Slice(0, 1+size).Group("atr.object", compactTagNames[tag])
		object.Code("atr.tag", 0, 1, fmt.Sprintf("tag %X, length %d", tag, size))
		text := longestText(object.Data()[1:])
		value := object.Rest("atr.value", 1, choose(len(text) == size, `"`+text+`"`, ""))
		switch {
		case tag == 3 && size == 1:
			describeCardServices(value)
		case tag == 7:
			describeCapabilities(value)
		case tag == 8 && size <= statusIndicatorLength:
			describeStatusIndicator(value, size)
		}
		v = v.From(1 + size)
	}
	return true
}

func describeStatusIndicator(v decode.View, size int) {
	if size != 2 {
		v.Code("atr.lcs", 0, 1, lifeCycle(v.Byte(0)))
		v = v.From(1)
	}
	sw := StatusWord(v.Uint(0, 2))
	v.Code("atr.sw", 0, 2, choose(sw == 0, "no status given", sw.Meaning()))
}

// lifeCycle follows ISO/IEC 7816-4:2005 table 13.
func lifeCycle(lcs byte) string {
	switch lcs {
	case 0:
		return "no information"
	case 1:
		return "creation"
	case 3:
		return "initialisation"
	case 4, 6:
		return "operational, deactivated"
	case 5, 7:
		return "operational, activated"
	case 12, 13, 14, 15:
		return "terminated"
	}
	return choose(lcs > 15, "proprietary", "reserved")
}

// describeCardServices follows ISO/IEC 7816-4:2005 table 85.
func describeCardServices(v decode.View) {
	b := v.Byte(0)
	access := [8]string{0: "READ RECORD", 2: "GET DATA", 4: "READ BINARY"}[b>>1&7]
	v = v.Code("atr.services", 0, 1, "")
	v.Bits("atr.services.selection", 0xC0, setBits(b, "no selection by name", "by full DF name", "by partial DF name"))
	v.Bits("atr.services.objects", 0x30, setBits(b<<2, "no data objects announced", "data objects in EF.DIR", "data objects in EF.ATR"))
	v.Bits("atr.services.access", 0x0E, choose(access == "", "reserved", "EF.DIR and EF.ATR are read by "+access))
	v.Bits("atr.services.noMF", 0x01, choose(b&1 != 0, "the card has no MF", "the card has an MF"))
}

// describeCapabilities follows ISO/IEC 7816-4:2005 tables 86 to 88.
func describeCapabilities(v decode.View) {
	v.Code("atr.selection", 0, 1, setBits(v.Byte(0), "no selection method", "by full DF name", "by partial DF name", "by path",
		"by file identifier", "implicit DF", "short EF identifiers", "record numbers", "record identifiers"))

	b := v.Byte(1)
	coding := v.Code("atr.coding", 1, 1, "data coding")
	coding.Bits("atr.coding.tlvFiles", 0x80, choose(b&0x80 != 0, "EFs of TLV structure", "no EFs of TLV structure"))
	coding.Bits("atr.coding.write", 0x60, writeBehaviour(b))
	coding.Bits("atr.coding.tagFF", 0x10, choose(b&0x10 != 0, "FF may begin a tag", "FF is padding"))
	coding.Bits("atr.coding.unit", 0x0F, fmt.Sprintf("a data unit is %d bits", 4<<(b&15)))

	b = v.Byte(2)
	features := v.Code("atr.features", 2, 1, "")
	features.Bits("atr.chaining", 0x80, choose(b&0x80 != 0, "command chaining", "no command chaining"))
	features.Bits("atr.extendedLength", 0x40, choose(b&0x40 != 0, "extended Lc and Le", "no extended Lc and Le"))
	features.Bits("atr.lengthInfo", 0x20, choose(b&0x20 != 0, "EF.ATR gives the longest APDU", "no length information in EF.ATR"))
	features.Bits("atr.channelAssignment", 0x18, setBits(b<<3, "no logical channels", "by the card", "by the host"))
	features.Number("atr.channels", uint64(b&7+1), choose(b&7 == 7, "logical channels or more", "logical channels at most"))
}

func writeBehaviour(dataCoding byte) string {
	return [...]string{"one-time write", "proprietary write", "write is OR", "write is AND"}[dataCoding>>5&3]
}
