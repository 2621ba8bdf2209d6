package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// piv follows NIST SP 800-73-4 parts 1 and 2. The instructions from F6 up are Yubico's, which other tokens have copied.
var piv = application{
	name:          "PIV",
	aids:          []string{"A000000308"},
	base:          &plain,
	tags:          pivTags,
	secretObjects: pivProtectedObjects,
	instructions: index([]instruction{
		{ins: 0x20, name: "VERIFY", p1: logOut, p2: pivKey, command: pinBody},
		{ins: 0x24, name: "CHANGE REFERENCE DATA", p2: pivKey, command: pinBody},
		{ins: 0x2C, name: "RESET RETRY COUNTER", p2: pivKey, command: body{meaning: "PUK and new PIN", format: opaque}},
		{ins: 0x47, name: "GENERATE ASYMMETRIC KEY PAIR", p2: pivKey, command: objectsBody, response: objectsBody, traits: slow | randomAnswer},
		// The card draws a witness or a challenge for the management key.
		{ins: 0x87, only: selector{0x009B, 0x00FF}, name: "GENERAL AUTHENTICATE", p1: pivAlgorithm, p2: pivKey,
			command: objectsBody, response: objectsBody, traits: randomAnswer},
		// The key management key, and the retired ones from 82 to 95, return a deciphered key or a shared secret.
		{ins: 0x87, only: selector{0x009D, 0x00FF}, name: "GENERAL AUTHENTICATE", p1: pivAlgorithm, p2: pivKey,
			command: objectsBody, response: pivSharedSecret},
		{ins: 0x87, only: selector{0x0080, 0x00F0}, name: "GENERAL AUTHENTICATE", p1: pivAlgorithm, p2: pivKey, command: objectsBody, response: pivSharedSecret},
		{ins: 0x87, only: selector{0x0090, 0x00F8}, name: "GENERAL AUTHENTICATE", p1: pivAlgorithm, p2: pivKey, command: objectsBody, response: pivSharedSecret},
		{ins: 0x87, name: "GENERAL AUTHENTICATE", p1: pivAlgorithm, p2: pivKey, command: objectsBody, response: objectsBody},
		{ins: 0xCB, only: withP1P2(0x3FFF), name: "GET DATA", addressing: byTagList, p1: currentDF, p2: currentDF,
			command: objectsBody, response: listedObject, statuses: []status{{0x6A82, 0x6A82, "data object not found"}}},
		{ins: 0xDB, only: withP1P2(0x3FFF), name: "PUT DATA", addressing: byTagList, p1: currentDF, p2: currentDF, command: listedObject},
		{ins: 0xF6, only: withP1(0xFF), name: "DELETE KEY (Yubico)", p2: pivKey},
		{ins: 0xF6, name: "MOVE KEY (Yubico)", p1: parameter{role: "to"}, p2: parameter{role: "from"}},
		{ins: 0xF7, name: "GET METADATA (Yubico)", p2: pivKey, response: body{format: objects, parent: pivMetadata}},
		{ins: 0xF8, name: "GET SERIAL (Yubico)", response: opaqueBody},
		{ins: 0xF9, name: "ATTEST (Yubico)", p1: pivKey},
		{ins: 0xFA, name: "SET PIN RETRIES (Yubico)", p1: parameter{role: "PIN tries"}, p2: parameter{role: "PUK tries"}},
		{ins: 0xFB, name: "RESET (Yubico)", traits: slow},
		{ins: 0xFD, name: "GET VERSION (Yubico)", response: opaqueBody},
		{ins: 0xFE, name: "IMPORT KEY (Yubico)", p1: pivAlgorithm, p2: pivKey, command: body{meaning: "private key", format: opaque, secret: allSecret}},
		{ins: 0xFF, only: withP1(0xFF), name: "SET MANAGEMENT KEY (Yubico)", command: body{format: opaque, secret: allSecret},
			p2: parameter{values: codes{{0xFE, "touch needed"}, {0xFF, "no touch needed"}}}},
	}),
}

// pivProtectedObjects can be read only after a VERIFY. Yubico's tools keep the management key in the printed information.
var pivProtectedObjects = []iso7816.Tag{0x5FC103, 0x5FC108, 0x5FC109, 0x5FC121, 0x5FC123}

// pivMetadata stands for a template around the answer to GET METADATA, which has none. No card sends this tag.
const pivMetadata iso7816.Tag = 0xFFF7

var (
	pivSharedSecret = body{format: objects, secret: secret{tags: []iso7816.Tag{0x82}}}

	pivKey = parameter{role: "key", values: codes{
		{0x00, "global PIN"}, {0x04, "secure messaging key"}, {0x80, "PIN"}, {0x81, "PUK"}, {0x96, "primary finger"},
		{0x97, "secondary finger"}, {0x98, "pairing code"}, {0x9A, "authentication key"}, {0x9B, "management key"},
		{0x9C, "signature key"}, {0x9D, "key management key"}, {0x9E, "card authentication key"}, {0xF9, "attestation key"},
	}}
	// NIST SP 800-78. 16, E0 and E1 are Yubico's.
	pivAlgorithm = parameter{role: "algorithm", values: codes{
		{0x00, "3DES"}, {0x03, "3DES"}, {0x05, "RSA 3072"}, {0x06, "RSA 1024"}, {0x07, "RSA 2048"}, {0x08, "AES-128"}, {0x0A, "AES-192"},
		{0x0C, "AES-256"}, {0x11, "ECC P-256"}, {0x14, "ECC P-384"}, {0x16, "RSA 4096"}, {0x27, "cipher suite 2"},
		{0x2E, "cipher suite 7"}, {0xE0, "Ed25519"}, {0xE1, "X25519"},
	}}
)

var pivTags = &iso7816.Dictionary{Base: commonTags, Tags: append(retiredCertificates(), []iso7816.TagInfo{
	{Tag: 0x7E, Name: "discovery object"},
	{Tag: 0x5FC101, Name: "card authentication certificate"},
	{Tag: 0x5FC102, Name: "cardholder unique identifier"},
	{Tag: 0x5FC103, Name: "fingerprints"},
	{Tag: 0x5FC105, Name: "authentication certificate"},
	{Tag: 0x5FC106, Name: "security object"},
	{Tag: 0x5FC107, Name: "card capability container"},
	{Tag: 0x5FC108, Name: "facial image"},
	{Tag: 0x5FC109, Name: "printed information"},
	{Tag: 0x5FC10A, Name: "signature certificate"},
	{Tag: 0x5FC10B, Name: "key management certificate"},
	{Tag: 0x5FC10C, Name: "key history"},
	{Tag: 0x5FC121, Name: "iris images"},
	{Tag: 0x5FC122, Name: "secure messaging certificate signer"},
	{Tag: 0x5FC123, Name: "pairing code"},
	{Tag: 0x5FFF00, Name: "Yubico's administration data"},
	{Tag: 0x5FFF01, Name: "Yubico's attestation certificate"},

	{Tag: 0x61, Name: "application property template"},
	{Tag: 0xAC, Name: "cryptographic algorithms"},
	{Parent: 0xAC, Tag: 0x80, Name: "algorithm", Detail: describePIVAlgorithm},
	{Parent: 0x7C, Tag: 0x85, Name: "exponentiation"},
	{Parent: 0xAC, Tag: 0xAA, Name: "PIN policy", Layout: iso7816.Opaque},
	{Parent: 0xAC, Tag: 0xAB, Name: "touch policy", Layout: iso7816.Opaque},

	{Parent: pivMetadata, Tag: 0x01, Name: "algorithm", Detail: describePIVAlgorithm},
	{Parent: pivMetadata, Tag: 0x02, Name: "PIN policy and touch policy"},
	{Parent: pivMetadata, Tag: 0x03, Name: "origin of the key"},
	{Parent: pivMetadata, Tag: 0x04, Name: "public key"},
	{Parent: pivMetadata, Tag: 0x05, Name: "whether the value is the default"},
	{Parent: pivMetadata, Tag: 0x06, Name: "tries allowed and tries left"},

	// Within a container, a tag's constructed bit means nothing.
	{Tag: 0x53, Name: "container", Layout: iso7816.Nested},
	{Parent: 0x53, Tag: 0x01, Name: "name", Layout: iso7816.ASCII},
	{Parent: 0x53, Tag: 0x02, Name: "employee affiliation", Layout: iso7816.ASCII},
	{Parent: 0x53, Tag: 0x04, Name: "expiry date", Layout: iso7816.ASCII},
	{Parent: 0x53, Tag: 0x05, Name: "agency card serial number", Layout: iso7816.ASCII},
	{Parent: 0x53, Tag: 0x06, Name: "issuer identification", Layout: iso7816.ASCII},
	{Parent: 0x53, Tag: 0x30, Name: "FASC-N", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x32, Name: "organisational identifier", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x33, Name: "DUNS", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x34, Name: "GUID", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x35, Name: "expiry date", Layout: iso7816.ASCII},
	{Parent: 0x53, Tag: 0x36, Name: "cardholder UUID", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x3E, Name: "issuer's signature", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x70, Name: "certificate", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x71, Name: "certificate information", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0x72, Name: "MSCUID", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xBA, Name: "map of data groups to containers", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xBB, Name: "security object", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xBC, Name: "biometric data", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xC1, Name: "retired keys with certificates on the card", Layout: iso7816.Integer},
	{Parent: 0x53, Tag: 0xC2, Name: "retired keys with certificates elsewhere", Layout: iso7816.Integer},
	{Parent: 0x53, Tag: 0xF0, Name: "card identifier", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF1, Name: "capability container version", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF2, Name: "capability grammar version", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF3, Name: "URL", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF4, Name: "PKCS #15", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF5, Name: "registered data model", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF6, Name: "access control rules", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xF7, Name: "card APDUs", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xFA, Name: "redirection", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xFB, Name: "capability tuples", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xFC, Name: "status tuples", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xFD, Name: "next capability container", Layout: iso7816.Opaque},
	{Parent: 0x53, Tag: 0xFE, Name: "error detection code", Layout: iso7816.Opaque},
}...)}

func retiredCertificates() []iso7816.TagInfo {
	var tags []iso7816.TagInfo
	for tag := iso7816.Tag(0x5FC10D); tag <= 0x5FC120; tag++ {
		tags = append(tags, iso7816.TagInfo{Tag: tag, Name: "retired key management certificate"})
	}
	return tags
}

func describePIVAlgorithm(v decode.View) { v.Code("piv.algorithm", 0, 1, pivAlgorithm.name(v.Byte(0))) }
