package ccid

import "github.com/ccidscope/ccidscope/decode/internal/dissect"

// Level is the exchange level: what the data of an XfrBlock is (CCID 1.1, 3.2).
type Level uint8

// The exchange levels.
const (
	UnknownLevel Level = iota
	CharacterLevel
	TPDULevel
	ShortAPDULevel
	ExtendedAPDULevel
)

// String returns "character", "TPDU", "short APDU", "extended APDU" or "unknown".
func (l Level) String() string {
	return dissect.Pick(l, "unknown", "unknown", "character", "TPDU", "short APDU", "extended APDU")
}

// ParseLevel reads "character", "tpdu", "short" or "extended".
func ParseLevel(name string) (Level, bool) {
	switch name {
	case "character":
		return CharacterLevel, true
	case "tpdu":
		return TPDULevel, true
	case "short":
		return ShortAPDULevel, true
	case "extended":
		return ExtendedAPDULevel, true
	}
	return UnknownLevel, false
}
