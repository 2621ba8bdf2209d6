package cardapp

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// plain is ISO/IEC 7816-4, -8 and -9: what a card speaks when its application is unknown, and the base of all others.
var plain = application{
	base:          &strays,
	instructions:  index(isoInstructions),
	tags:          commonTags,
	secretObjects: slices.Concat(cardNumberTags, openPGPKeyObjects, pivProtectedObjects),
}

// strays name nothing. They are the commands of known applications that carry secrets,
// for a trace in which the SELECT is missing.
var strays = application{instructions: index([]instruction{
	{ins: 0xA8, class: proprietary, response: body{secret: cardNumbersInRecord}},
	{ins: 0xAE, class: proprietary, response: body{secret: cardNumbersInRecord}},
	{ins: 0xB2, class: proprietary, response: body{secret: cardNumbersInRecord}},
	{ins: 0xCA, class: proprietary, response: body{secret: cardNumbersInObject}},
	{ins: 0xD8, class: anyClass, command: body{format: opaque, secret: allSecret}},
	{ins: 0xE2, class: proprietary, command: storedData, response: storeDataAnswer},
	{ins: 0xFE, command: body{format: opaque, secret: allSecret}},
	{ins: 0xFF, only: withP1(0xFF), command: body{format: opaque, secret: allSecret}},
})}

var unknownInstruction instruction

const (
	tagFCP    iso7816.Tag = 0x62
	tagFCI    iso7816.Tag = 0x6F
	tagDFName iso7816.Tag = 0x84
)

var commonTags = &iso7816.Dictionary{Tags: []iso7816.TagInfo{
	{Tag: 0x4F, Name: "application identifier", Detail: describeAID},
	{Parent: tagFCI, Tag: tagDFName, Name: "DF name", Detail: describeAID},
	{Parent: tagFCP, Tag: tagDFName, Name: "DF name", Detail: describeAID},
	{Parent: 0x7C, Tag: 0x80, Name: "witness"},
	{Parent: 0x7C, Tag: 0x81, Name: "challenge"},
	{Parent: 0x7C, Tag: 0x82, Name: "response"},
}}

// P2 of SELECT (ISO/IEC 7816-4:2005 table 40).
const (
	selectAnswer     = 0x0C
	selectOccurrence = 0x03
)

const (
	insResetRetryCounter = 0x2C
	insAppendRecord      = 0xE2
)

var (
	selectAnswers     = [4]string{"return the FCI", "return the FCP", "return the FMD", "return nothing"}
	selectOccurrences = [4]string{"first or only occurrence", "last occurrence", "next occurrence", "previous occurrence"}
	selectMethod      = parameter{values: codes{
		{selectByID, "by identifier"}, {selectChildDF, "child DF"}, {selectEF, "EF"}, {selectParent, "parent DF"},
		{selectByName, "by name"}, {selectFromMF, "by path from the MF"}, {selectFromHere, "by path from the current DF"},
	}}

	// A zero in these is "no information given" (ISO/IEC 7816-4:2005 clause 7.5.1).
	reference = parameter{role: "reference", values: codes{{0, "no reference given"}}, quiet: true}
	algorithm = parameter{role: "algorithm", values: codes{{0, "no algorithm given"}}, quiet: true}

	logOut     = parameter{values: codes{{0xFF, "to log out"}}}
	changeMode = parameter{values: codes{{0, "old and new"}, {1, "new only"}}, quiet: true}
	resetMode  = parameter{values: codes{
		{0, "with resetting code and new PIN"}, {1, "with resetting code"}, {2, "with new PIN"}, {3, "without data"},
	}}
	// ISO/IEC 7816-4:2005 tables 78 and 79.
	environmentAction = parameter{values: codes{
		{0x11, "set for secure commands"}, {0x21, "set for secure responses"}, {0x31, "set for secure messaging"},
		{0x41, "set to compute or decipher"}, {0x81, "set to verify or encipher"}, {0xC1, "set for both directions"},
		{0xF2, "store"}, {0xF3, "restore"}, {0xF4, "erase"},
	}}
	environmentTemplate = parameter{values: codes{
		{0xA4, "authentication"}, {0xA6, "key agreement"}, {0xAA, "hash"}, {0xB4, "checksum"}, {0xB6, "signature"}, {0xB8, "confidentiality"},
	}}
)

var (
	pinBody      = body{meaning: "PIN or other reference data", format: opaque}
	opaqueBody   = body{format: opaque}
	objectsBody  = body{format: objects}
	fileContent  = body{secret: contentSecret}
	dataObject   = body{format: addressedObject, secret: contentSecret}
	listedObject = body{format: objects, secret: contentSecret}
	challenge    = body{meaning: "random challenge", format: opaque}

	// privateKeys are how OpenPGP, IAS ECC, GIDS (A5) and IsoApplet (E0) cards take a key, or in 7F41 a PIN, in PUT DATA.
	privateKeys = secret{content: true, tags: []iso7816.Tag{0x4D, 0x5F48, 0x7F48, 0x7F41, 0xA5, 0xE0}, opening: "\x4D\x5F\x70\x7F\xE0"}
)

var (
	getResponse = instruction{ins: insGetResponse, name: "GET RESPONSE", response: body{secret: cardNumbersInRecord}}

	readBinary   = instruction{ins: 0xB0, name: "READ BINARY", addressing: byOffset, response: fileContent}
	updateBinary = instruction{ins: 0xD6, name: "UPDATE BINARY", addressing: byOffset, command: fileContent}
)

// in returns the row for other classes.
func (i instruction) in(class classKind) instruction {
	i.class = class
	return i
}

// isoInstructions follows ISO/IEC 7816-4:2005 table 4.
var isoInstructions = []instruction{
	{ins: 0x04, name: "DEACTIVATE FILE"},
	{ins: 0x0C, name: "ERASE RECORD", addressing: byRecord, traits: slow},
	{ins: 0x0E, name: "ERASE BINARY", addressing: byOffset, traits: slow},
	{ins: 0x0F, name: "ERASE BINARY", command: objectsBody, traits: slow},
	{ins: 0x10, name: "PERFORM SCQL OPERATION"},
	{ins: 0x12, name: "PERFORM TRANSACTION OPERATION"},
	{ins: 0x14, name: "PERFORM USER OPERATION"},
	{ins: 0x20, name: "VERIFY", p1: logOut, p2: reference, command: pinBody},
	{ins: 0x21, name: "VERIFY", p2: reference, command: pinBody},
	{ins: 0x22, name: "MANAGE SECURITY ENVIRONMENT", only: selector{0xF000, 0xF000}, p1: environmentAction, p2: parameter{role: "environment"}},
	{ins: 0x22, name: "MANAGE SECURITY ENVIRONMENT", p1: environmentAction, p2: environmentTemplate, command: objectsBody},
	{ins: 0x24, name: "CHANGE REFERENCE DATA", p1: changeMode, p2: reference, command: pinBody},
	{ins: 0x25, name: "CHANGE REFERENCE DATA", p2: reference, command: pinBody},
	{ins: 0x26, name: "DISABLE VERIFICATION REQUIREMENT", p2: reference, command: pinBody},
	{ins: 0x28, name: "ENABLE VERIFICATION REQUIREMENT", p2: reference, command: pinBody},
	{ins: 0x2A, only: withP1P2(0x9E9A), name: "PSO: COMPUTE DIGITAL SIGNATURE",
		command: body{meaning: "to be signed", format: opaque}, response: body{meaning: "signature", format: opaque}},
	{ins: 0x2A, only: withP1P2(0x8086), name: "PSO: DECIPHER",
		command: body{meaning: "padding indicator and cryptogram", format: opaque}, response: body{meaning: "plain value", format: opaque}},
	{ins: 0x2A, only: withP1P2(0x8680), name: "PSO: ENCIPHER",
		command: body{meaning: "plain value", format: opaque}, response: body{meaning: "padding indicator and cryptogram", format: opaque}},
	{ins: 0x2A, only: withP1P2(0x8E80), name: "PSO: COMPUTE CRYPTOGRAPHIC CHECKSUM", command: opaqueBody, response: opaqueBody},
	{ins: 0x2A, only: withP1P2(0x9080), name: "PSO: HASH", command: opaqueBody, response: opaqueBody},
	{ins: 0x2A, only: withP1P2(0x90A0), name: "PSO: HASH", command: objectsBody, response: opaqueBody},
	{ins: 0x2A, only: withP1P2(0x00A2), name: "PSO: VERIFY CRYPTOGRAPHIC CHECKSUM", command: objectsBody},
	{ins: 0x2A, only: withP1P2(0x00A8), name: "PSO: VERIFY DIGITAL SIGNATURE", command: objectsBody},
	{ins: 0x2A, only: withP1P2(0x00AE), name: "PSO: VERIFY CERTIFICATE", command: objectsBody},
	{ins: 0x2A, only: withP1P2(0x00BE), name: "PSO: VERIFY CERTIFICATE", command: objectsBody},
	{ins: 0x2A, name: "PERFORM SECURITY OPERATION", p1: parameter{role: "output"}, p2: parameter{role: "input"}},
	{ins: 0x2C, name: "RESET RETRY COUNTER", p1: resetMode, p2: reference, command: pinBody},
	{ins: 0x2D, name: "RESET RETRY COUNTER", p2: reference, command: pinBody},
	{ins: 0x44, name: "ACTIVATE FILE"},
	{ins: 0x46, name: "GENERATE ASYMMETRIC KEY PAIR", p2: reference, traits: slow},
	{ins: 0x47, name: "GENERATE ASYMMETRIC KEY PAIR", p2: reference, command: objectsBody, response: objectsBody, traits: slow},
	{ins: 0x70, name: "MANAGE CHANNEL", p1: parameter{values: codes{{0x00, "open"}, {0x80, "close"}}},
		p2:       parameter{role: "channel", values: codes{{0, "no channel number given"}}, quiet: true},
		response: body{meaning: "number of the new channel", format: opaque}, traits: managesChannels},
	{ins: 0x82, name: "EXTERNAL AUTHENTICATE", p1: algorithm, p2: reference, command: opaqueBody, response: opaqueBody},
	{ins: 0x84, name: "GET CHALLENGE", p1: algorithm, response: challenge, traits: randomAnswer},
	{ins: 0x86, name: "GENERAL AUTHENTICATE", p1: algorithm, p2: reference, command: objectsBody, response: objectsBody},
	// 9D is PIV's key management key, and 0081 below is a USIM's 3G context.
	{ins: 0x87, only: selector{0x009D, 0x00FF}, name: "GENERAL AUTHENTICATE", p1: algorithm, p2: reference, command: objectsBody, response: pivSharedSecret},
	{ins: 0x87, name: "GENERAL AUTHENTICATE", p1: algorithm, p2: reference, command: objectsBody, response: objectsBody},
	{ins: 0x88, only: withP1P2(0x0081), name: "INTERNAL AUTHENTICATE", p1: algorithm, p2: reference,
		command: opaqueBody, response: body{format: opaque, secret: secret{find: findSessionKeys}}},
	{ins: 0x88, name: "INTERNAL AUTHENTICATE", p1: algorithm, p2: reference, command: opaqueBody, response: opaqueBody},
	{ins: 0xA0, name: "SEARCH BINARY", addressing: byOffset},
	{ins: 0xA1, name: "SEARCH BINARY", command: objectsBody, response: objectsBody},
	{ins: 0xA2, name: "SEARCH RECORD", p1: parameter{role: "from record"}},
	{ins: 0xA4, only: withP1(selectByName), name: "SELECT", addressing: selecting, command: opaqueBody,
		response: body{format: objects, secret: cardNumbersInFCI}},
	{ins: 0xA4, name: "SELECT", addressing: selecting, command: opaqueBody, response: objectsBody},
	readBinary,
	{ins: 0xB1, name: "READ BINARY", command: objectsBody, response: objectsBody},
	{ins: 0xB2, name: "READ RECORD", addressing: byRecord, response: body{secret: cardNumbersInRecord}},
	{ins: 0xB3, name: "READ RECORD", addressing: byRecord, command: objectsBody, response: objectsBody},
	getResponse,
	{ins: 0xC2, name: "ENVELOPE"},
	{ins: 0xC3, name: "ENVELOPE", command: objectsBody},
	{ins: 0xCA, name: "GET DATA", addressing: byTag, response: dataObject},
	{ins: 0xCB, only: withP1P2(0x3FFF), name: "GET DATA", addressing: byTagList, p1: currentDF, p2: currentDF, command: objectsBody, response: listedObject},
	{ins: 0xCB, name: "GET DATA", command: objectsBody, response: objectsBody},
	{ins: 0xD0, name: "WRITE BINARY", addressing: byOffset, command: fileContent},
	{ins: 0xD1, name: "WRITE BINARY", command: objectsBody},
	{ins: 0xD2, name: "WRITE RECORD", addressing: byRecord, command: body{secret: cardNumbersInRecord}},
	updateBinary,
	{ins: 0xD7, name: "UPDATE BINARY", command: objectsBody},
	{ins: 0xDA, name: "PUT DATA", addressing: byTag, command: dataObject},
	{ins: 0xDB, only: withP1P2(0x3FFF), name: "PUT DATA", addressing: byTagList, p1: currentDF, p2: currentDF,
		command: body{format: objects, secret: privateKeys}},
	{ins: 0xDB, name: "PUT DATA", command: body{format: objects, secret: privateKeys}},
	{ins: 0xDC, name: "UPDATE RECORD", addressing: byRecord, command: body{secret: cardNumbersInRecord}},
	{ins: 0xDD, name: "UPDATE RECORD", addressing: byRecord, command: objectsBody},
	{ins: 0xE0, name: "CREATE FILE", command: objectsBody},
	{ins: insAppendRecord, name: "APPEND RECORD", addressing: byRecord, command: body{secret: cardNumbersInRecord}},
	{ins: 0xE4, name: "DELETE FILE", traits: slow},
	{ins: 0xE6, name: "TERMINATE DF"},
	{ins: 0xE8, name: "TERMINATE EF"},
}

// currentDF is either byte of 3FFF, where P1 and P2 are a file identifier.
var currentDF = parameter{values: codes{{0x3F, "3FFF: the current DF"}, {0xFF, "3FFF: the current DF"}}, quiet: true}
