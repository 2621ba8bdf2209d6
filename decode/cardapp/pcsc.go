package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// pcsc is class FF: commands that the reader answers itself, from PC/SC part 3 clause 3.2.2.1 and its supplements.
// The rows that say ACS are from the manuals of the ACR122U and ACR38; other makers use those codes differently.
var pcsc = application{
	name:  "PC/SC",
	class: iso7816.ReaderClass,
	tags:  commonTags,
	statuses: []status{
		{0x6300, 0x6300, "failed"},
		{0x6981, 0x6981, "command does not suit the card"},
	},
	instructions: index([]instruction{
		{ins: 0x00, class: anyClass, only: withP1P2(0x0000), name: "DIRECT TRANSMIT (ACS)",
			command:  body{format: opaque, detail: describePN53x, secret: secret{find: findPN53xCommandSecrets}},
			response: body{format: opaque, detail: describePN53x, secret: secret{find: findPN53xAnswerSecrets}}},
		{ins: 0x00, class: anyClass, only: withP1(0x40), name: "LED AND BUZZER (ACS)", p2: parameter{role: "state"}, command: opaqueBody,
			statuses: []status{{0x9001, 0x9003, "OK, with the state of the LEDs"}}},
		{ins: 0x00, class: anyClass, only: withP1P2(0x4800), name: "GET FIRMWARE VERSION (ACS)", response: body{format: text}, traits: bareAnswer},
		{ins: 0x00, class: anyClass, only: withP1P2(0x5000), name: "GET PICC PARAMETER (ACS)", statuses: piccParameter},
		{ins: 0x00, class: anyClass, only: withP1(0x51), name: "SET PICC PARAMETER (ACS)", p2: parameter{role: "value"}, statuses: piccParameter},
		{ins: 0x20, class: anyClass, name: "VERIFY", p2: reference, command: pinBody},
		{ins: 0x82, class: anyClass, name: "LOAD KEYS", p1: keyStructure, p2: parameter{role: "key"}, command: body{meaning: "key", format: opaque, secret: allSecret},
			statuses: []status{
				{0x6982, 0x6982, "card key not supported"}, {0x6983, 0x6983, "reader key not supported"},
				{0x6984, 0x6984, "plain transmission not supported"}, {0x6985, 0x6985, "secured transmission not supported"},
				{0x6986, 0x6986, "volatile memory not available"}, {0x6987, 0x6987, "non-volatile memory not available"},
				{0x6988, 0x6988, "key number not valid"}, {0x6989, 0x6989, "key length not correct"},
			}},
		{ins: 0x86, class: anyClass, name: "GENERAL AUTHENTICATE", command: body{format: opaque, detail: describeAuthentication}, statuses: authenticationStatuses},
		{ins: 0x88, class: anyClass, name: "AUTHENTICATE", p2: block, command: opaqueBody, statuses: authenticationStatuses},
		{ins: 0xB0, class: anyClass, name: "READ BINARY", p2: address, response: body{format: opaque, secret: secret{find: findSectorKeys}}},
		// ACS readers return a memory card's code along with its error counter, and change it with D2.
		{ins: 0xB1, class: anyClass, only: withP1P2(0), response: body{format: opaque, secret: secret{find: afterFirstByte}}},
		getResponse.in(anyClass),
		{ins: 0xC2, class: anyClass, only: withP1P2(0x0000), name: "MANAGE SESSION", command: opaqueBody, response: opaqueBody},
		{ins: 0xC2, class: anyClass, only: withP1P2(0x0001), name: "TRANSPARENT EXCHANGE", command: opaqueBody, response: opaqueBody},
		{ins: 0xC2, class: anyClass, only: withP1P2(0x0002), name: "SWITCH PROTOCOL", command: opaqueBody, response: opaqueBody},
		{ins: 0xC2, class: anyClass, only: withP1(0x01), name: "PART 10 FEATURE", p2: part10Feature, command: opaqueBody, response: opaqueBody},
		{ins: 0xCA, class: anyClass, name: "GET DATA", p1: parameter{values: codes{{0, "UID"}, {1, "historical bytes"}}}, response: opaqueBody},
		{ins: 0xD2, class: anyClass, command: body{format: opaque, secret: allSecret}},
		{ins: 0xD6, class: anyClass, name: "UPDATE BINARY", p2: address, command: body{format: opaque, secret: secret{find: findSectorKeys}}},
	}),
}

var (
	address      = parameter{role: "address"}
	block        = parameter{role: "block"}
	keyStructure = parameter{mask: 0xA0, values: codes{
		{0x00, "card key, volatile"}, {0x20, "card key, non-volatile"}, {0x80, "reader key, volatile"}, {0xA0, "reader key, non-volatile"},
	}}
	part10Feature = parameter{role: "feature", values: codes{
		{0x00, "list of features"}, {0x06, "verify PIN"}, {0x07, "modify PIN"}, {0x0A, "PIN properties"}, {0x12, "TLV properties"},
	}}
	piccParameter          = []status{{0x9001, 0x90FF, "OK, with the parameter in SW2"}}
	authenticationStatuses = []status{
		{0x6983, 0x6983, "authentication cannot be done"}, {0x6984, 0x6984, "key not usable"},
		{0x6986, 0x6986, "key type not known"}, {0x6988, 0x6988, "key number not valid"},
	}
	mifareKeyTypes = codes{{mifareKeyA, "MIFARE key A"}, {mifareKeyB, "MIFARE key B"}}
)

const (
	mifareKeyA      = 0x60
	mifareKeyB      = 0x61
	mifareWrite     = 0xA0
	mifareBlockSize = 16
	mifareKeySize   = 6
	mifareBlocks    = 256
)

func describeAuthentication(v decode.View) {
	if v.Len() == 5 && v.Byte(0) == 1 {
		v.Count("pcsc.block", 1, 2, "")
		v.Code("pcsc.keyType", 3, 1, mifareKeyTypes.name(v.Byte(3)))
		v.Count("pcsc.keyNumber", 4, 1, "")
	}
}

func afterFirstByte(_ header, data []byte, _ bool) decode.Mask {
	return decode.Mask(nil).With(1, len(data))
}

func findSectorKeys(h header, data []byte, partial bool) decode.Mask {
	return sectorKeys(int(h.p1p2()), data, partial)
}

// sectorKeys masks the two keys in the last block of each MIFARE Classic sector, in data that begins at
// a block. A sector has 4 blocks, or 16 from block 128 on. Other cards are told apart by the access bits.
func sectorKeys(block int, data []byte, partial bool) decode.Mask {
	var mask decode.Mask
	for at := 0; at < len(data) && block < mifareBlocks; at, block = at+mifareBlockSize, block+1 {
		trailer := data[at:min(at+mifareBlockSize, len(data))]
		if block%4 != 3 || block >= 128 && block%16 != 15 {
			continue
		}
		if access := trailer[min(mifareKeySize, len(trailer)):]; len(access) < 3 && partial || areAccessBits(access) {
			end := at + len(trailer)
			mask = mask.With(at, min(at+mifareKeySize, end)).With(at+mifareBlockSize-mifareKeySize, end)
		}
	}
	return mask
}

// areAccessBits checks that each of twelve bits is there both plain and inverted.
func areAccessBits(b []byte) bool {
	return len(b) >= 3 && b[0]&15^b[1]>>4 == 15 && b[0]>>4^b[2]&15 == 15 && b[1]&15^b[2]>>4 == 15
}

// A frame of NXP's PN53x controllers opens with its direction and a code, which is one more in the answer.
const (
	pn53xCommand  = 0xD4
	pn53xAnswer   = 0xD5
	pn53xExchange = 0x40
	// pn53xPayloadAt is where InDataExchange has the bytes for or from the card.
	pn53xPayloadAt = 3
)

var pn53xCommands = codes{
	{0x00, "Diagnose"}, {0x02, "GetFirmwareVersion"}, {0x04, "GetGeneralStatus"}, {0x06, "ReadRegister"}, {0x08, "WriteRegister"},
	{0x12, "SetParameters"}, {0x14, "SAMConfiguration"}, {0x16, "PowerDown"}, {0x32, "RFConfiguration"}, {pn53xExchange, "InDataExchange"},
	{0x42, "InCommunicateThru"}, {0x44, "InDeselect"}, {0x4A, "InListPassiveTarget"}, {0x4E, "InPSL"}, {0x50, "InATR"},
	{0x52, "InRelease"}, {0x54, "InSelect"}, {0x56, "InJumpForDEP"}, {0x60, "InAutoPoll"}, {0x86, "TgGetData"},
	{0x8C, "TgInitAsTarget"}, {0x8E, "TgSetData"},
}

func describePN53x(v decode.View) {
	if direction := v.Byte(0); direction == pn53xCommand || direction == pn53xAnswer {
		v.Code("pcsc.pn53x", 1, 1, pn53xCommands.name(v.Byte(1)-(direction-pn53xCommand)))
	}
}

// findPN53xCommandSecrets masks a MIFARE key, or the PIN of a wrapped APDU.
func findPN53xCommandSecrets(_ header, data []byte, partial bool) decode.Mask {
	if len(data) < pn53xPayloadAt+2 || data[0] != pn53xCommand || data[1] != pn53xExchange {
		return nil
	}
	var mask decode.Mask
	switch payload := data[pn53xPayloadAt:]; {
	case payload[0] == mifareKeyA || payload[0] == mifareKeyB:
		mask = mask.With(2, 2+mifareKeySize)
	case payload[0] == mifareWrite:
		mask = sectorKeys(int(payload[1]), payload[2:], partial).Move(0, len(payload), 2)
	case payload[0]&0x7F == 0 && header{ins: payload[1]}.carriesPIN():
		mask = mask.With(iso7816.HeaderLength+1, len(payload))
	}
	return mask.Move(0, len(data)-pn53xPayloadAt, pn53xPayloadAt)
}

// findPN53xAnswerSecrets masks the card numbers in a wrapped record.
func findPN53xAnswerSecrets(_ header, data []byte, _ bool) decode.Mask {
	if len(data) < pn53xPayloadAt || data[0] != pn53xAnswer || data[1] != pn53xExchange+1 {
		return nil
	}
	mask, _ := scan{}.search(&cardNumbersInRecord, data[pn53xPayloadAt:])
	return mask.Move(0, len(data), pn53xPayloadAt)
}
