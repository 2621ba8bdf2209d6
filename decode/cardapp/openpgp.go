package cardapp

import (
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// openPGP follows version 3.4 of the OpenPGP card specification.
var openPGP = application{
	name: "OpenPGP",
	aids: []string{"D27600012401"},
	base: &plain,
	tags: openPGPTags,
	// E0 to E2 are the private keys of version 1. Objects 0103 and 0104 can be read only after a VERIFY.
	secretObjects: slices.Concat(openPGPKeyObjects, []iso7816.Tag{0xE0, 0xE1, 0xE2, 0x0103, 0x0104}),
	statuses:      []status{{0x6285, 0x6285, "application terminated, needs ACTIVATE FILE"}},
	instructions: index([]instruction{
		{ins: 0x20, name: "VERIFY", p1: logOut, p2: openPGPPassword, command: pinBody},
		{ins: 0x24, name: "CHANGE REFERENCE DATA", p2: openPGPChangedPassword, command: pinBody},
		{ins: 0x2A, only: withP1P2(0x8086), name: "PSO: DECIPHER", command: body{meaning: "cryptogram, or the other party's public key"},
			response: body{meaning: "session key or shared secret", format: opaque, secret: allSecret}},
		{ins: 0x2A, only: withP1P2(0x8680), name: "PSO: ENCIPHER", command: body{meaning: "plain value", format: opaque, secret: allSecret}, response: opaqueBody},
		{ins: 0x2C, name: "RESET RETRY COUNTER", p1: resetMode, p2: openPGPChangedPassword, command: pinBody},
		{ins: 0x44, name: "ACTIVATE FILE", traits: slow},
		{ins: 0x47, only: withP1(0x81), name: "READ PUBLIC KEY", command: objectsBody, response: objectsBody},
		{ins: 0x47, only: withP1(0x80), name: "GENERATE ASYMMETRIC KEY PAIR", command: objectsBody, response: objectsBody, traits: slow | randomAnswer},
		{ins: 0xA5, name: "SELECT DATA", p1: parameter{role: "occurrence"}, command: objectsBody},
		{ins: 0xCC, name: "GET NEXT DATA", addressing: byTag, response: dataObject},
		{ins: 0xDB, only: withP1P2(0x3FFF), name: "PUT DATA (key import)", p1: currentDF, p2: currentDF,
			command: body{meaning: "private key", format: objects, secret: allSecret}},
		{ins: 0xE6, name: "TERMINATE DF", traits: slow},
		{ins: 0xF1, only: withP1P2(0), name: "GET VERSION (Yubico)", response: opaqueBody},
		{ins: 0xF2, only: withP1P2(0), name: "SET PIN RETRIES (Yubico)", command: opaqueBody},
		{ins: 0xFB, class: proprietary, name: "ATTEST (Yubico)", p1: parameter{role: "key"}},
	}),
}

// openPGPKeyObjects are the secure messaging keys, the resetting code and the AES key.
var openPGPKeyObjects = []iso7816.Tag{0xD1, 0xD2, 0xD3, 0xD5, 0xF4}

var (
	openPGPPassword        = parameter{role: "reference", values: codes{{0x81, "PW1 for signing"}, {0x82, "PW1"}, {0x83, "PW3 (admin)"}}}
	openPGPChangedPassword = parameter{role: "reference", values: codes{{0x81, "PW1"}, {0x83, "PW3 (admin)"}}}
	openPGPAlgorithms      = codes{{0x01, "RSA"}, {0x12, "ECDH"}, {0x13, "ECDSA"}, {0x16, "EdDSA"}}
)

var openPGPCurves = [...]struct{ oid, name string }{
	{"\x2A\x86\x48\xCE\x3D\x03\x01\x07", "NIST P-256"},
	{"\x2B\x81\x04\x00\x22", "NIST P-384"},
	{"\x2B\x81\x04\x00\x23", "NIST P-521"},
	{"\x2B\x81\x04\x00\x0A", "secp256k1"},
	{"\x2B\x24\x03\x03\x02\x08\x01\x01\x07", "brainpoolP256r1"},
	{"\x2B\x24\x03\x03\x02\x08\x01\x01\x0B", "brainpoolP384r1"},
	{"\x2B\x24\x03\x03\x02\x08\x01\x01\x0D", "brainpoolP512r1"},
	{"\x2B\x06\x01\x04\x01\x97\x55\x01\x05\x01", "Curve25519"},
	{"\x2B\x06\x01\x04\x01\xDA\x47\x0F\x01", "Ed25519"},
}

var openPGPTags = &iso7816.Dictionary{Base: commonTags, Tags: []iso7816.TagInfo{
	{Tag: 0x0101, Name: "private object 1"},
	{Tag: 0x0102, Name: "private object 2"},
	{Tag: 0x0103, Name: "private object 3"},
	{Tag: 0x0104, Name: "private object 4"},
	{Tag: 0x4F, Name: "application identifier", Detail: describeOpenPGPAID},
	{Tag: 0x5E, Name: "login data", Layout: iso7816.ASCII},
	{Tag: 0x5F50, Name: "URL of the public key", Layout: iso7816.ASCII},
	{Tag: 0x7F21, Name: "cardholder certificate", Layout: iso7816.Opaque},
	{Tag: 0x7F74, Name: "general feature management"},
	{Tag: 0x93, Name: "signature counter", Layout: iso7816.Integer},
	{Tag: 0xA4, Name: "authentication key"},
	{Tag: 0xB6, Name: "signature key"},
	{Tag: 0xB8, Name: "decryption key"},
	{Tag: 0xC0, Name: "extended capabilities"},
	{Tag: 0xC1, Name: "algorithm of the signature key", Detail: describeOpenPGPAlgorithm},
	{Tag: 0xC2, Name: "algorithm of the decryption key", Detail: describeOpenPGPAlgorithm},
	{Tag: 0xC3, Name: "algorithm of the authentication key", Detail: describeOpenPGPAlgorithm},
	{Tag: 0xC4, Name: "password status", Detail: describePasswordStatus},
	{Tag: 0xC5, Name: "fingerprints"},
	{Tag: 0xC6, Name: "CA fingerprints"},
	{Tag: 0xC7, Name: "fingerprint of the signature key"},
	{Tag: 0xC8, Name: "fingerprint of the decryption key"},
	{Tag: 0xC9, Name: "fingerprint of the authentication key"},
	{Tag: 0xCA, Name: "first CA fingerprint"},
	{Tag: 0xCB, Name: "second CA fingerprint"},
	{Tag: 0xCC, Name: "third CA fingerprint"},
	{Tag: 0xCD, Name: "key generation times"},
	{Tag: 0xCE, Name: "generation time of the signature key"},
	{Tag: 0xCF, Name: "generation time of the decryption key"},
	{Tag: 0xD0, Name: "generation time of the authentication key"},
	{Tag: 0xD1, Name: "secure messaging encryption key"},
	{Tag: 0xD2, Name: "secure messaging MAC key"},
	{Tag: 0xD3, Name: "resetting code"},
	{Tag: 0xD5, Name: "AES key"},
	{Tag: 0xD6, Name: "user interaction for signing"},
	{Tag: 0xD7, Name: "user interaction for decryption"},
	{Tag: 0xD8, Name: "user interaction for authentication"},
	{Tag: 0xD9, Name: "user interaction for attestation"},
	{Tag: 0xDA, Name: "algorithm of the attestation key", Detail: describeOpenPGPAlgorithm},
	{Tag: 0xDB, Name: "fingerprint of the attestation key"},
	{Tag: 0xDC, Name: "CA fingerprint for attestation"},
	{Tag: 0xDD, Name: "generation time of the attestation key"},
	{Tag: 0xDE, Name: "key information"},
	{Tag: 0xF4, Name: "secure messaging keys"},
	{Tag: 0xF9, Name: "key derivation for passwords"},
	{Tag: 0xFA, Name: "algorithm information"},
	{Tag: 0xFC, Name: "attestation certificate", Layout: iso7816.Opaque},
}}

func describeOpenPGPAID(v decode.View) {
	describeAID(v)
	if v.Len() == maxAIDLength {
		v.Code("openpgp.version", 6, 2, "")
		v.Code("openpgp.manufacturer", 8, 2, "")
		v.Code("openpgp.serial", 10, 4, "")
	}
}

func describeOpenPGPAlgorithm(v decode.View) {
	v.Code("openpgp.algorithm", 0, 1, openPGPAlgorithms.name(v.Byte(0)))
	if v.Byte(0) == 0x01 {
		v.Count("openpgp.modulusBits", 1, 2, "")
		return
	}
	// A last byte of 00 or FF is the import format.
	oid := v.From(1)
	for _, curve := range openPGPCurves {
		if format, ok := strings.CutPrefix(string(oid.Data()), curve.oid); ok && len(format) <= 1 {
			oid.Slice(0, len(curve.oid)).Word("openpgp.curve", curve.name, "")
		}
	}
}

func describePasswordStatus(v decode.View) {
	v.Count("openpgp.signMany", 0, 1, "1 if PW1 stays valid after a signature")
	passwords := [...]string{"PW1", "resetting code", "PW3"}
	for i, name := range passwords {
		// Bit 8 gives the format of the password.
		if at := 1 + i; at < v.Len() {
			v.Slice(at, at+1).Number("openpgp.maxLength", uint64(v.Byte(at)&0x7F), name)
		}
	}
	for i, name := range passwords {
		v.Count("openpgp.tries", 4+i, 1, name)
	}
}
