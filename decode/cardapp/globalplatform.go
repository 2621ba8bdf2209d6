package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// globalPlatform is a security domain of the GlobalPlatform card specification 2.3, clause 11 and appendices D and E.
var globalPlatform = application{
	name: "GlobalPlatform",
	aids: []string{"A0000001510000", "A0000000030000", "A000000018434D"},
	recognize: func(_ path, answer []byte) bool {
		_, hasBlockSize := iso7816.FindTLV(answer, tagFCI, 0xA5, 0x9F65)
		return hasBlockSize
	},
	base: &plain,
	tags: globalPlatformTags,
	instructions: index([]instruction{
		{ins: 0x50, class: proprietary, name: "INITIALIZE UPDATE", p1: keyVersion, command: challenge,
			response: body{format: opaque, detail: describeInitializeUpdate}, traits: randomAnswer},
		{ins: 0x78, class: proprietary, name: "END R-MAC SESSION"},
		{ins: 0x7A, class: proprietary, name: "BEGIN R-MAC SESSION"},
		{ins: 0x82, class: proprietary, name: "EXTERNAL AUTHENTICATE", p1: securityLevel, command: opaqueBody,
			statuses: []status{{0x6300, 0x6300, "wrong host cryptogram"}}},
		{ins: 0xA4, name: "SELECT", addressing: selecting, command: opaqueBody, response: objectsBody,
			statuses: []status{{0x6283, 0x6283, "card is locked"}, {0x6A82, 0x6A82, "application not found"}}},
		{ins: 0xCA, class: anyClass, name: "GET DATA", addressing: byTag, response: dataObject},
		{ins: 0xD8, class: proprietary, name: "PUT KEY", p1: parameter{role: "replacing version", values: codes{{0, "new version"}}, mask: 0x7F},
			p2: parameter{role: "key", values: codes{{0x81, "keys from 01 on"}}}, command: body{meaning: "keys", format: opaque, secret: allSecret},
			response: body{meaning: "version and key check values", format: opaque, secret: allSecret},
			statuses: []status{{0x9484, 0x9484, "algorithm not supported"}, {0x9485, 0x9485, "wrong key check value"}}},
		{ins: 0xE2, class: proprietary, name: "STORE DATA", p1: lastBlock, p2: blockNumber, command: storedData, response: storeDataAnswer},
		{ins: 0xE4, class: proprietary, name: "DELETE", p2: parameter{values: codes{{0x80, "with related objects"}}}, command: objectsBody, traits: slow,
			statuses: []status{{0x6A82, 0x6A82, "application not found"}}},
		{ins: 0xE6, class: proprietary, name: "INSTALL", p1: installPurpose, command: body{format: opaque, detail: describeInstall}, traits: slow},
		{ins: 0xE8, class: proprietary, name: "LOAD", p1: lastBlock, p2: blockNumber, command: opaqueBody, traits: slow},
		{ins: 0xF0, class: proprietary, name: "SET STATUS", p2: parameter{role: "state"}, command: opaqueBody,
			p1: parameter{values: codes{{0x80, "of the card"}, {0x40, "of an application"}, {0x60, "of a security domain and its applications"}}}},
		{ins: 0xF2, class: proprietary, name: "GET STATUS", p1: registryPart, p2: registryFormat, command: objectsBody,
			statuses: []status{{0x6310, 0x6310, "more entries available"}}},
	}),
}

var (
	// Personalisation data holds keys, PINs and card numbers in formats that only the applet knows.
	storedData = body{secret: allSecret}
	// An eUICC answers with templates BFxx, in which 5A is an ICCID or its own identifier (GSMA SGP.22).
	storeDataAnswer = body{secret: secret{tags: []iso7816.Tag{0x5A}, opening: "\xBF"}}

	keyVersion  = parameter{role: "key version", values: codes{{0, "any key version"}}, quiet: true}
	lastBlock   = parameter{values: codes{{0x00, "more to come"}, {0x80, "last"}}, mask: 0x80}
	blockNumber = parameter{role: "block"}

	securityLevel = parameter{role: "security level", values: codes{
		{0x00, "no secure messaging"}, {0x01, "C-MAC"}, {0x03, "C-MAC and encryption"}, {0x10, "R-MAC"}, {0x11, "C-MAC and R-MAC"},
		{0x13, "both MACs and command encryption"}, {0x33, "MAC and encryption both ways"},
	}}
	installPurpose = parameter{mask: 0x7F, values: codes{
		{0x02, "for load"}, {0x04, "for install"}, {0x08, "for make selectable"}, {0x0C, "for install and make selectable"},
		{0x0E, "for load, install and make selectable"}, {0x10, "for extradition"}, {0x20, "for personalization"}, {0x40, "for registry update"},
	}}
	registryPart = parameter{values: codes{
		{0x80, "of the issuer security domain"}, {0x40, "of applications"}, {0x20, "of load files"}, {0x10, "of load files and modules"},
	}}
	registryFormat = parameter{quiet: true, values: codes{
		{0, "first entries, old format"}, {1, "next entries, old format"}, {2, "first entries, as TLV"}, {3, "next entries, as TLV"},
	}}
	secureChannels = codes{{0x01, "SCP01"}, {0x02, "SCP02"}, {0x03, "SCP03"}}
)

var globalPlatformTags = &iso7816.Dictionary{Base: commonTags, Tags: []iso7816.TagInfo{
	{Tag: 0x45, Name: "card image number"},
	{Tag: 0x67, Name: "card capability information"},
	{Tag: 0x73, Name: "card recognition data"},
	{Parent: 0x73, Tag: 0x60, Name: "card management type and version"},
	{Parent: 0x73, Tag: 0x63, Name: "card identification scheme"},
	{Parent: 0x73, Tag: 0x64, Name: "secure channel protocol"},
	{Parent: 0x73, Tag: 0x65, Name: "card configuration"},
	{Parent: 0x73, Tag: 0x66, Name: "card and chip details"},
	{Parent: 0xA5, Tag: 0x9F65, Name: "most data in a command", Layout: iso7816.Integer},
	{Parent: 0xA5, Tag: 0x9F6E, Name: "production life cycle data"},
	{Tag: 0x9F7F, Name: "production life cycle, CPLC"},
	{Tag: 0xC1, Name: "sequence counter", Layout: iso7816.Integer},
	{Tag: 0xC2, Name: "confirmation counter", Layout: iso7816.Integer},
	{Tag: 0xE0, Name: "key information template"},
	{Parent: 0xE0, Tag: 0xC0, Name: "key identifier, version, type and length"},
	{Tag: 0xE3, Name: "registry entry"},
	{Parent: 0xE3, Tag: 0x84, Name: "executable module", Detail: describeAID},
	{Parent: 0xE3, Tag: 0x9F70, Name: "life cycle state"},
	{Parent: 0xE3, Tag: 0xC4, Name: "executable load file", Detail: describeAID},
	{Parent: 0xE3, Tag: 0xC5, Name: "privileges"},
	{Parent: 0xE3, Tag: 0xCC, Name: "associated security domain", Detail: describeAID},
	{Parent: 0xE3, Tag: 0xCE, Name: "version of the load file"},
	{Parent: 0xE3, Tag: 0xCF, Name: "implicit selection"},
	{Tag: 0xCF, Name: "key diversification data"},
	{Tag: 0x2F00, Name: "list of applications", Layout: iso7816.Nested},
	{Tag: 0xFF21, Name: "extended card resources"},
	{Parent: 0xFF21, Tag: 0x81, Name: "installed applications", Layout: iso7816.Integer},
	{Parent: 0xFF21, Tag: 0x82, Name: "free non-volatile memory", Layout: iso7816.Integer},
	{Parent: 0xFF21, Tag: 0x83, Name: "free volatile memory", Layout: iso7816.Integer},
}}

// describeInitializeUpdate knows the layouts with an 8-byte cryptogram.
func describeInitializeUpdate(v decode.View) {
	protocol := v.Byte(11)
	v.Octets("gp.diversification", 0, 10, "")
	v.Code("gp.keyVersion", 10, 1, "")
	v.Code("gp.scp", 11, 1, secureChannels.name(protocol))
	switch size := v.Len(); {
	case protocol == 1 && size == 28:
		v.Octets("gp.challenge", 12, 8, "")
		v.Octets("gp.cryptogram", 20, 8, "")
	case protocol == 2 && size == 28:
		v.Count("gp.sequence", 12, 2, "")
		v.Octets("gp.challenge", 14, 6, "")
		v.Octets("gp.cryptogram", 20, 8, "")
	case protocol == 3 && (size == 29 || size == 32):
		v.Code("gp.option", 12, 1, "")
		v.Octets("gp.challenge", 13, 8, "")
		v.Octets("gp.cryptogram", 21, 8, "")
		v.Count("gp.sequence", 29, 3, "")
	}
}

// describeInstall shows the first field, which is an identifier or empty whatever the purpose.
func describeInstall(v decode.View) {
	if size := int(v.Byte(0)); size <= maxAIDLength {
		describeAID(v.Octets("gp.aid", 1, size, "load file or security domain"))
	}
}
