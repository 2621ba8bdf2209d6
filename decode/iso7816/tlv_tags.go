package iso7816

import (
	"strconv"

	"github.com/ccidscope/ccidscope/decode"
)

const (
	tagFCP       Tag = 0x62
	tagFCI       Tag = 0x6F
	tagSM        Tag = 0x7D
	tagDynamic   Tag = 0x7C
	tagPublicKey Tag = 0x7F49
)

// interindustry holds the data objects of ISO/IEC 7816-4, -6 and -8, and the universal ones of ASN.1.
var interindustry = &Dictionary{Tags: []TagInfo{
	{Tag: tagFCI, Name: "file control information"},
	{Tag: tagFCP, Name: "file control parameters"},
	{Tag: 0x64, Name: "file management data"},
	{Parent: tagFCP, Tag: 0x80, Name: "file size", Layout: Integer},
	{Parent: tagFCP, Tag: 0x81, Name: "file size with structure", Layout: Integer},
	{Parent: tagFCP, Tag: 0x82, Name: "file descriptor", Detail: describeFileDescriptor},
	{Parent: tagFCP, Tag: 0x83, Name: "file identifier"},
	{Parent: tagFCP, Tag: 0x84, Name: "DF name"},
	{Parent: tagFCP, Tag: 0x85, Name: "proprietary information"},
	{Parent: tagFCP, Tag: 0x86, Name: "security attributes, proprietary"},
	{Parent: tagFCP, Tag: 0x87, Name: "EF that extends the control information"},
	{Parent: tagFCP, Tag: 0x88, Name: "short EF identifier", Detail: describeShortIdentifier},
	{Parent: tagFCP, Tag: 0x8A, Name: "life cycle status", Detail: describeLifeCycle},
	{Parent: tagFCP, Tag: 0x8B, Name: "security attributes, by reference"},
	{Parent: tagFCP, Tag: 0x8C, Name: "security attributes, compact"},
	{Parent: tagFCP, Tag: 0x8D, Name: "EF of security environments"},
	{Parent: tagFCP, Tag: 0x8E, Name: "channel security attribute"},
	{Parent: tagFCP, Tag: 0xA0, Name: "security attributes of data objects"},
	{Parent: tagFCP, Tag: 0xA1, Name: "security attributes, proprietary template"},
	{Parent: tagFCP, Tag: 0xA2, Name: "short EF identifiers and their files"},
	{Parent: tagFCP, Tag: 0xA5, Name: "proprietary information"},
	{Parent: tagFCP, Tag: 0xAB, Name: "security attributes, expanded"},
	{Parent: tagFCP, Tag: 0xAC, Name: "cryptographic mechanism identifiers"},
	{Parent: 0xAB, Tag: 0x80, Name: "access mode"},
	{Parent: 0xAB, Tag: 0x90, Name: "always"},
	{Parent: 0xAB, Tag: 0x97, Name: "never"},

	{Tag: 0x01, Name: "BOOLEAN"},
	{Tag: 0x02, Name: "INTEGER"},
	{Tag: 0x03, Name: "BIT STRING"},
	{Tag: 0x04, Name: "OCTET STRING"},
	{Tag: 0x05, Name: "NULL"},
	{Tag: 0x06, Name: "object identifier", Detail: describeOID},
	{Tag: 0x0C, Name: "UTF8String", Layout: ASCII},
	{Tag: 0x13, Name: "PrintableString", Layout: ASCII},
	{Tag: 0x16, Name: "IA5String", Layout: ASCII},
	{Tag: 0x17, Name: "UTCTime", Layout: ASCII},
	{Tag: 0x18, Name: "GeneralizedTime", Layout: ASCII},
	{Tag: 0x30, Name: "SEQUENCE"},
	{Tag: 0x31, Name: "SET"},

	{Tag: 0x41, Name: "country code and national data"},
	{Tag: 0x42, Name: "issuer identification number"},
	{Tag: 0x43, Name: "card service data"},
	{Tag: 0x44, Name: "initial access data"},
	{Tag: 0x45, Name: "card issuer's data"},
	{Tag: 0x46, Name: "pre-issuing data"},
	{Tag: 0x47, Name: "card capabilities"},
	{Tag: 0x48, Name: "status information"},
	{Tag: 0x4D, Name: "extended header list"},
	{Tag: 0x4F, Name: "application identifier"},
	{Tag: 0x50, Name: "application label", Layout: ASCII},
	{Tag: 0x51, Name: "file reference"},
	{Tag: 0x52, Name: "command to perform"},
	{Tag: 0x53, Name: "discretionary data"},
	{Tag: 0x54, Name: "offset", Layout: Integer},
	{Tag: 0x56, Name: "track 1 data"},
	{Tag: 0x57, Name: "track 2 data"},
	{Tag: 0x58, Name: "track 3 data"},
	{Tag: 0x59, Name: "card expiry date"},
	{Tag: 0x5A, Name: "primary account number"},
	{Tag: 0x5B, Name: "name", Layout: ASCII},
	{Tag: 0x5C, Name: "tag list", Layout: TagList},
	{Tag: 0x5D, Name: "header list", Layout: HeaderList},
	{Tag: 0x5E, Name: "login data"},
	{Tag: 0x5F20, Name: "cardholder name", Layout: ASCII},
	{Tag: 0x5F21, Name: "track 1 of the card"},
	{Tag: 0x5F22, Name: "track 2 of the card"},
	{Tag: 0x5F23, Name: "track 3 of the card"},
	{Tag: 0x5F24, Name: "application expiry date"},
	{Tag: 0x5F25, Name: "application effective date"},
	{Tag: 0x5F26, Name: "card effective date"},
	{Tag: 0x5F28, Name: "country code"},
	{Tag: 0x5F29, Name: "interchange profile"},
	{Tag: 0x5F2A, Name: "currency code"},
	{Tag: 0x5F2B, Name: "date of birth"},
	{Tag: 0x5F2C, Name: "cardholder nationality"},
	{Tag: 0x5F2D, Name: "language preferences", Layout: ASCII},
	{Tag: 0x5F2E, Name: "cardholder biometric data"},
	{Tag: 0x5F2F, Name: "PIN usage policy"},
	{Tag: 0x5F30, Name: "service code"},
	{Tag: 0x5F34, Name: "card sequence number"},
	{Tag: 0x5F35, Name: "sex"},
	{Tag: 0x5F36, Name: "currency exponent"},
	{Tag: 0x5F48, Name: "private key"},
	{Tag: 0x5F49, Name: "public key"},
	{Tag: 0x5F50, Name: "URL", Layout: ASCII},
	{Tag: 0x5F51, Name: "answer to reset"},
	{Tag: 0x5F52, Name: "historical bytes"},
	{Tag: 0x5F53, Name: "international bank account number"},
	{Tag: 0x5F54, Name: "bank identifier code"},
	{Tag: 0x61, Name: "application template"},
	{Tag: 0x63, Name: "wrapper"},
	{Tag: 0x65, Name: "cardholder related data"},
	{Tag: 0x66, Name: "card data"},
	{Tag: 0x67, Name: "authentication data"},
	{Tag: 0x6E, Name: "application related data"},
	{Tag: 0x73, Name: "discretionary data objects"},
	{Tag: 0x78, Name: "compatible tag allocation authority"},
	{Tag: 0x79, Name: "coexistent tag allocation authority"},
	{Tag: 0x7A, Name: "security support template"},
	{Tag: 0x7B, Name: "security environment template"},
	{Tag: 0x7F21, Name: "cardholder certificate"},
	{Tag: 0x7F48, Name: "private key template", Layout: Opaque},
	{Tag: 0x7F4E, Name: "certificate body"},
	{Tag: 0x7F60, Name: "biometric information template"},
	{Tag: 0x7F61, Name: "biometric information group"},
	{Tag: 0x7F66, Name: "extended length information"},

	// Tags 81 to 87 of a public key depend on its algorithm (ISO/IEC 7816-8).
	{Tag: tagPublicKey, Name: "public key template"},
	{Parent: tagPublicKey, Tag: 0x81, Name: "RSA modulus, or prime of a curve"},
	{Parent: tagPublicKey, Tag: 0x82, Name: "RSA exponent, or first coefficient of a curve"},
	{Parent: tagPublicKey, Tag: 0x86, Name: "public point"},

	{Tag: tagDynamic, Name: "dynamic authentication data"},

	{Tag: tagSM, Name: "secure messaging template"},
	{Parent: tagSM, Tag: 0x80, Name: "plain value"},
	{Parent: tagSM, Tag: 0x81, Name: "plain value, authenticated"},
	{Parent: tagSM, Tag: 0x84, Name: "cryptogram of data objects"},
	{Parent: tagSM, Tag: 0x85, Name: "cryptogram of data objects, authenticated"},
	{Parent: tagSM, Tag: 0x86, Name: "padding indicator and cryptogram"},
	{Parent: tagSM, Tag: 0x87, Name: "padding indicator and cryptogram, authenticated"},
	{Parent: tagSM, Tag: 0x8E, Name: "cryptographic checksum"},
	{Parent: tagSM, Tag: 0x96, Name: "Le"},
	{Parent: tagSM, Tag: 0x97, Name: "Le, authenticated"},
	{Parent: tagSM, Tag: 0x99, Name: "processing status", Detail: describeProcessingStatus},
}}

// describeFileDescriptor follows ISO/IEC 7816-4:2005 tables 12 and 14.
func describeFileDescriptor(v decode.View) {
	b := v.Byte(0)
	if f := v.Code("fcp.descriptor", 0, 1, fileKind(b)); b < 0x80 {
		f.Bits("fcp.shareable", 0x40, choose(b&0x40 != 0, "shareable", "not shareable"))
	}
	v.Code("fcp.coding", 1, 1, writeBehaviour(v.Byte(1)))
	v.Count("fcp.recordSize", 2, min(v.Len()-2, 2), "most bytes in a record")
	if v.Len() <= 6 {
		v.Count("fcp.records", 4, v.Len()-4, "")
	}
}

var fileStructures = [8]string{
	"EF of unstated structure", "transparent EF", "linear EF, fixed records", "linear EF, fixed TLV records",
	"linear EF, variable records", "linear EF, variable TLV records", "cyclic EF", "cyclic EF, TLV records",
}

func fileKind(descriptor byte) string {
	switch kind := descriptor &^ 0x40; {
	case kind == 0x38:
		return "DF"
	case kind == 0x39:
		return "EF of BER-TLV objects"
	case kind == 0x3A:
		return "EF of SIMPLE-TLV objects"
	case kind < 0x08:
		return fileStructures[kind]
	case kind < 0x10:
		return "internal " + fileStructures[kind&7]
	case kind < 0x38:
		return "proprietary " + fileStructures[kind&7]
	}
	return ""
}

// describeShortIdentifier leaves alone a value with low bits set: EMV codes its own that way.
func describeShortIdentifier(v decode.View) {
	if v.Len() == 1 && v.Byte(0)&7 == 0 {
		v.Number("fcp.sfi", uint64(v.Byte(0)>>3), "")
	}
}

func describeLifeCycle(v decode.View) { v.Code("fcp.lcs", 0, 1, lifeCycle(v.Byte(0))) }

func describeProcessingStatus(v decode.View) {
	v.Code("tlv.sw", 0, 2, StatusWord(v.Uint(0, 2)).Meaning())
}

func describeOID(v decode.View) {
	var text []byte
	var arc uint64
	for _, b := range v.Data() {
		if arc>>56 != 0 {
			return
		}
		if arc = arc<<7 | uint64(b&0x7F); b >= 0x80 {
			continue
		}
		// The first number holds two arcs (ITU-T X.690 clause 8.19.4).
		if text == nil {
			root := min(arc/40, 2)
			text, arc = strconv.AppendUint(text, root, 10), arc-40*root
		}
		text, arc = strconv.AppendUint(append(text, '.'), arc, 10), 0
	}
	if v.Byte(v.Len()-1) < 0x80 {
		v.Word("tlv.text", string(text), "")
	}
}
