package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// emv follows EMV books 1 and 3.
var emv = application{
	name: "EMV",
	aids: []string{
		"315041592E5359532E4444463031", "325041592E5359532E4444463031", "A0000000031010", "A00000000320", "A0000000038010",
		"A0000000041010", "A0000000042203", "A0000000043060", "A0000000046000", "A00000002501", "A0000000421010", "A0000000422010",
		"A0000000651010", "A0000000980840", "A0000001523010", "A0000002771010", "A0000003330101", "A0000003591010",
		"A0000005241010", "A0000006581010",
	},
	recognize: func(_ path, answer []byte) bool {
		_, hasPDOL := iso7816.FindTLV(answer, tagFCI, 0xA5, 0x9F38)
		_, hasPriority := iso7816.FindTLV(answer, tagFCI, 0xA5, 0x87)
		_, hasLabel := iso7816.FindTLV(answer, tagFCI, 0xA5, 0x50)
		return hasPDOL || hasPriority && hasLabel
	},
	base:          &plain,
	tags:          emvTags,
	secretObjects: cardNumberTags,
	instructions: index([]instruction{
		{ins: 0x16, class: proprietary, name: "CARD BLOCK"},
		{ins: 0x18, class: proprietary, name: "APPLICATION UNBLOCK"},
		{ins: 0x1E, class: proprietary, name: "APPLICATION BLOCK"},
		{ins: 0x20, name: "VERIFY", p2: parameter{role: "reference", values: codes{{0x80, "plaintext PIN"}, {0x88, "enciphered PIN"}}}, command: pinBody},
		{ins: 0x24, class: proprietary, name: "PIN CHANGE/UNBLOCK", command: pinBody},
		{ins: 0x2A, class: proprietary, only: withP1P2(0x8E80), name: "COMPUTE CRYPTOGRAPHIC CHECKSUM", command: opaqueBody, response: emvAnswer},
		{ins: 0x82, name: "EXTERNAL AUTHENTICATE", command: body{meaning: "issuer authentication data", format: opaque},
			statuses: []status{{0x6300, 0x6300, "issuer authentication failed"}}},
		{ins: 0x88, name: "INTERNAL AUTHENTICATE", command: body{meaning: "what the DDOL asks for", format: opaque}, response: emvAnswer},
		{ins: 0xA4, name: "SELECT", addressing: selecting, command: opaqueBody, response: emvAnswer,
			statuses: []status{{0x6283, 0x6283, "application blocked"}, {0x6A81, 0x6A81, "card blocked, or function not supported"}}},
		{ins: 0xA8, class: proprietary, only: withP1P2(0), name: "GET PROCESSING OPTIONS", command: objectsBody, traits: telltale,
			response: body{format: objects, detail: describeProcessingOptions, secret: cardNumbers}},
		{ins: 0xAE, class: proprietary, name: "GENERATE AC", p1: parameter{values: cryptogramTypes, mask: 0xC0},
			command:  body{meaning: "what the CDOL asks for", format: opaque},
			response: body{format: objects, detail: describeCryptogram, secret: cardNumbers}},
		{ins: 0xCA, class: proprietary, name: "GET DATA", addressing: byTag, response: dataObject},
		// These two are of EMV contactless book C-2.
		{ins: 0xD0, class: proprietary, only: withP1P2(0), name: "RECOVER AC", command: opaqueBody, response: emvAnswer},
		{ins: 0xEA, class: proprietary, only: withP1P2(0), name: "EXCHANGE RELAY RESISTANCE DATA", command: challenge, response: opaqueBody, traits: randomAnswer},
	}),
}

// cardNumberTags hold an account number or track data. The certificates 9F2D and 9F46 give up
// the number to anyone with the scheme's public key, 9F5E begins with it, and 99 is a PIN.
var cardNumberTags = []iso7816.Tag{
	0x56, 0x57, 0x58, 0x5A, 0x99, 0x5F21, 0x5F22, 0x5F23, 0x5F53, 0x9F1F, 0x9F20, 0x9F2D, 0x9F46, 0x9F5E, 0x9F6B,
}

var (
	cardNumbers = secret{tags: cardNumberTags}
	// These are for data that need not be EMV's, or even BER-TLV.
	cardNumbersInRecord    = secret{content: true, tags: cardNumberTags, opening: "\x70\x77"}
	cardNumbersInObject    = secret{tags: cardNumberTags, opening: "\x56\x57\x5A\x9F"}
	cardNumbersInFCI       = secret{tags: cardNumberTags, opening: "\x6F", rare: true}
	cardNumbersInAnyAnswer = secret{tags: cardNumberTags, opening: "\x56\x57\x5A\x6F\x70\x77\x9F"}

	emvAnswer       = body{format: objects, secret: cardNumbers}
	cryptogramTypes = codes{{0x00, "AAC (decline)"}, {0x40, "TC (approve)"}, {0x80, "ARQC (go online)"}}
)

// holdsEMVData looks, at the top or within a record or response template, for a tag that EMV defines in the 9F range.
func holdsEMVData(data []byte) bool {
	first, _ := iso7816.NextTLV(data, 0)
	inTemplate := first.Tag == 0x70 || first.Tag == 0x77
	if inTemplate {
		data = first.Value
	}
	for o := range iso7816.Objects(data) {
		if o.Tag>>8 == 0x9F && emvTags.Lookup(0, o.Tag).Name != "" || inTemplate && (o.Tag == 0x57 || o.Tag == 0x5A || o.Tag == 0x94) {
			return true
		}
	}
	return false
}

// format1 returns the value of a response that is one object with tag 80, whose parts have no tags of their own.
func format1(v decode.View) decode.View {
	if o, _ := iso7816.NextTLV(v.Data(), 0); o.Tag == 0x80 && o.State == iso7816.Whole {
		return v.Slice(o.ValueOffset, o.End())
	}
	return v.Slice(0, 0)
}

func describeProcessingOptions(v decode.View) {
	v = format1(v)
	describeAIP(v)
	describeAFL(v.From(2))
}

func describeCryptogram(v decode.View) {
	v = format1(v)
	describeCID(v)
	v.Count("emv.atc", 1, 2, "application transaction counter")
	v.Octets("emv.cryptogram", 3, 8, "")
	v.Rest("emv.issuerData", 11, "")
}

func describeCID(v decode.View) { v.Code("emv.cid", 0, 1, cryptogramTypes.name(v.Byte(0)&0xC0)) }

// aipFeatures follow EMV book 3 annex C1.
var aipFeatures = codes{
	{0x40, "SDA"}, {0x20, "DDA"}, {0x10, "cardholder verification"}, {0x08, "terminal risk management"},
	{0x04, "issuer authentication"}, {0x01, "CDA"},
}

func describeAIP(v decode.View) {
	v = v.Code("emv.aip", 0, 2, "application interchange profile")
	for _, feature := range aipFeatures {
		if v.Byte(0)&feature.value != 0 {
			v.Slice(0, 1).Word("emv.feature", feature.name, "")
		}
	}
}

// describeAFL follows EMV book 3 clause 10.2.
func describeAFL(v decode.View) {
	for ; v.Len() >= 4; v = v.From(4) {
		entry := v.Octets("emv.afl", 0, 4, "records to read")
		entry.Slice(0, 1).Number("emv.sfi", uint64(v.Byte(0)>>3), "")
		entry.Count("emv.firstRecord", 1, 1, "")
		entry.Count("emv.lastRecord", 2, 1, "")
		entry.Count("emv.signedRecords", 3, 1, "in offline data authentication")
	}
}

// EMV book 3 annex C3.
var (
	cvmMethods = codes{
		{0x00, "fail"}, {0x01, "plaintext PIN, by the card"}, {0x02, "enciphered PIN, online"},
		{0x03, "plaintext PIN, by the card, and signature"}, {0x04, "enciphered PIN, by the card"},
		{0x05, "enciphered PIN, by the card, and signature"}, {0x1E, "signature"}, {0x1F, "no verification"},
	}
	cvmConditions = codes{
		{0x00, "always"}, {0x01, "for unattended cash"}, {0x02, "for neither cash nor cashback"}, {0x03, "if the terminal can"},
		{0x04, "for manual cash"}, {0x05, "for a purchase with cashback"}, {0x06, "under amount X"}, {0x07, "over amount X"},
		{0x08, "under amount Y"}, {0x09, "over amount Y"},
	}
)

func describeCVMList(v decode.View) {
	v.Count("emv.cvmAmount", 0, 4, "X")
	v.Count("emv.cvmAmount", 4, 4, "Y")
	for v = v.From(8); v.Len() >= 2; v = v.From(2) {
		v.Code("emv.cvm", 0, 1, cvmMethods.name(v.Byte(0)&0x3F)).Bits("emv.cvmFallsThrough", 0x40, "1 if the next rule applies on failure")
		v.Code("emv.cvmCondition", 1, 1, cvmConditions.name(v.Byte(1)))
	}
}
