package cardapp

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

// maxAIDLength is that of a DF name (ISO/IEC 7816-4:2005 clause 5.3.1.1).
const maxAIDLength = 16

// knownAIDs name identifiers by their beginnings, in upper-case hex. The longest match wins.
var knownAIDs = [...]struct{ prefix, name string }{
	{"315041592E5359532E4444463031", "EMV payment directory"},
	{"325041592E5359532E4444463031", "EMV contactless directory"},
	{"A000000003000000", "Visa card manager"},
	{"A0000000031010", "Visa"},
	{"A0000000032010", "Visa Electron"},
	{"A0000000032020", "V PAY"},
	{"A0000000038010", "Visa Plus"},
	{"A0000000041010", "Mastercard"},
	{"A0000000042203", "US Maestro"},
	{"A0000000043060", "Maestro"},
	{"A0000000046000", "Cirrus"},
	{"A00000002501", "American Express"},
	{"A0000000421010", "Cartes Bancaires"},
	{"A0000000422010", "Cartes Bancaires"},
	{"A0000000651010", "JCB"},
	{"A0000000980840", "Visa US debit"},
	{"A0000001523010", "Discover"},
	{"A0000002771010", "Interac"},
	{"A0000003330101", "UnionPay"},
	{"A0000003591010028001", "girocard"},
	{"A0000005241010", "RuPay"},
	{"A0000006581010", "Mir"},

	{"A000000018434D", "Gemplus card manager"},
	{"A0000001510000", "GlobalPlatform card manager"},
	{"A00000015141434C00", "GlobalPlatform access rules"},

	{"A0000000871002", "USIM"},
	{"A0000000871004", "ISIM"},
	{"A0000003431002", "CSIM"},
	{"A0000005591010FFFFFFFF8900000100", "eUICC ISD-R"},
	{"A0000005591010FFFFFFFF8900000200", "eUICC ECASD"},

	{"627601FF000000", "CoolKey"},
	{"A00000000101", "MUSCLE"},
	{"A000000063504B43532D3135", "PKCS #15"},
	{"A000000079", "CAC"},
	{"A000000116DB00", "CAC capability container"},
	{"A000000167455349474E", "eSign"},
	{"A000000177504B43532D3135", "Belgian eID"},
	{"A0000002471001", "ICAO travel document"},
	{"A000000308", "PIV"},
	{"A00000039742544659", "GIDS"},
	{"A0000003974349445F0100", "Windows plug and play"},
	{"A0000005272001", "YubiKey OTP"},
	{"A0000005272101", "YubiKey OATH"},
	{"A000000527471117", "YubiKey management"},
	{"A0000006472F0001", "FIDO"},
	{"D23300000045737445494420763335", "Estonian eID 3.5"},
	{"D27600012401", "OpenPGP"},
	{"D2760000850100", "DESFire, or NDEF version 1"},
	{"D2760000850101", "NDEF"},
	{"E80704007F00070302", "German eID"},
	{"E828BD080F", "ISO 7816-15"},
	{"E82B0601040181C31F0201", "SmartCard-HSM"},
}

// spelledAID is an identifier in upper-case hex, to compare with tables.
type spelledAID struct {
	digits [2 * maxAIDLength]byte
	size   int
}

func spell(aid []byte) spelledAID {
	var s spelledAID
	s.size = len(decode.Bytes{Data: aid[:min(len(aid), maxAIDLength)]}.AppendHex(s.digits[:0], decode.UpperHex))
	return s
}

func (s *spelledAID) hasPrefix(prefix string) bool {
	return len(prefix) <= s.size && string(s.digits[:len(prefix)]) == prefix
}

func aidName(aid []byte) string {
	spelled, name, longest := spell(aid), "", 0
	for i := range knownAIDs {
		if known := &knownAIDs[i]; len(known.prefix) > longest && spelled.hasPrefix(known.prefix) {
			name, longest = known.name, len(known.prefix)
		}
	}
	return name
}

// appNamed returns the application that a name selects.
func appNamed(aid []byte) appID {
	spelled := spell(aid)
	return findApp(func(a *application) bool { return slices.ContainsFunc(a.aids, spelled.hasPrefix) })
}

func appendAID(dst []byte, aid decode.Bytes) []byte {
	if aid.Mask != nil {
		return aid.AppendPreview(dst, maxAIDLength)
	}
	if isText(aid.Data) && len(aid.Data) <= maxAIDLength {
		dst = appendQuoted(dst, aid.Data)
	} else {
		dst = aid.AppendPreview(dst, maxAIDLength)
	}
	return appendAside(dst, aidName(aid.Data))
}

func describeAID(v decode.View) {
	if name := aidName(v.Data()); name != "" {
		v.Word("apdu.aid", name, "")
	}
}
