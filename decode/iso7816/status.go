package iso7816

// StatusWord is SW1 and SW2, the last two bytes of a response.
type StatusWord uint16

// Success is 9000.
const Success StatusWord = 0x9000

// SplitResponse parts a response into its data and its status word.
// If it has under two bytes, ok is false and data is all of it.
func SplitResponse(response []byte) (data []byte, sw StatusWord, ok bool) {
	end := len(response) - 2
	if end < 0 {
		return response, 0, false
	}
	return response[:end], StatusWord(response[end])<<8 | StatusWord(response[end+1]), true
}

// SW1 returns the first byte.
func (s StatusWord) SW1() byte { return byte(s >> 8) }

// SW2 returns the second byte.
func (s StatusWord) SW2() byte { return byte(s) }

// Valid reports whether SW1 is 6X, but not 60, or 9X (ISO/IEC 7816-3 clause 10.3.3).
func (s StatusWord) Valid() bool { return s>>12 == 9 || s>>12 == 6 && s.SW1() != 0x60 }

// Available returns the number of bytes that 61XX offers or 6CXX asks for, in which 00 is 256, or else 0.
func (s StatusWord) Available() int {
	if s.SW1() != 0x61 && s.SW1() != 0x6C {
		return 0
	}
	return int(s.SW2()-1) + 1
}

// Meaning returns what ISO/IEC 7816-4 says of the status, without any count that SW2 holds.
// It does not allocate.
func (s StatusWord) Meaning() string {
	if meaning := s.exactMeaning(); meaning != "" {
		return meaning
	}
	switch sw1, sw2 := s.SW1(), s.SW2(); {
	case !s.Valid():
		return "not a valid status word"
	case sw1 == 0x63 && sw2>>4 == 0xC:
		return "warning with a counter"
	case sw1 == 0x62 && sw2 >= 0x02 && sw2 <= 0x80:
		return "warning, the card has a query to fetch"
	case sw1 == 0x64 && sw2 >= 0x02 && sw2 <= 0x80:
		return "failed, the card has a query to fetch"
	case sw1>>4 == 6:
		return statusGroups[sw1&15]
	}
	return "defined by the application"
}

// statusGroups are by the low half of SW1 (ISO/IEC 7816-4:2005 table 5).
var statusGroups = [16]string{
	0x1: "more data available",
	0x2: "warning, memory unchanged",
	0x3: "warning, memory changed",
	0x4: "failed, memory unchanged",
	0x5: "failed, memory changed",
	0x6: "security error",
	0x7: "wrong length",
	0x8: "function in CLA not supported",
	0x9: "command not allowed",
	0xA: "wrong parameters",
	0xB: "wrong P1 or P2",
	0xC: "wrong Le",
	0xD: "instruction not supported",
	0xE: "class not supported",
	0xF: "error with no diagnosis",
}

// exactMeaning follows ISO/IEC 7816-4:2005 table 6.
func (s StatusWord) exactMeaning() string {
	switch s {
	case Success:
		return "OK"
	case 0x6281:
		return "data may be corrupted"
	case 0x6282:
		return "end reached before Le bytes"
	case 0x6283:
		return "selected file is deactivated"
	case 0x6284:
		return "file control information is malformed"
	case 0x6285:
		return "selected file is terminated"
	case 0x6286:
		return "no input from the card's sensor"
	case 0x6381:
		return "file filled up by this write"
	case 0x6401:
		return "failed, the card needs an immediate response"
	case 0x6581:
		return "memory failure"
	case 0x6881:
		return "logical channel not supported"
	case 0x6882:
		return "secure messaging not supported"
	case 0x6883:
		return "last command of the chain expected"
	case 0x6884:
		return "command chaining not supported"
	case 0x6981:
		return "command does not suit the file structure"
	case 0x6982:
		return "security status not satisfied"
	case 0x6983:
		return "authentication method blocked"
	case 0x6984:
		return "reference data not usable"
	case 0x6985:
		return "conditions of use not satisfied"
	case 0x6986:
		return "command not allowed, no current EF"
	case 0x6987:
		return "secure messaging objects missing"
	case 0x6988:
		return "secure messaging objects wrong"
	case 0x6A80:
		return "wrong data"
	case 0x6A81:
		return "function not supported"
	case 0x6A82:
		return "file not found"
	case 0x6A83:
		return "record not found"
	case 0x6A84:
		return "not enough memory"
	case 0x6A85:
		return "Lc does not fit the TLV structure"
	case 0x6A86:
		return "incorrect P1 or P2"
	case 0x6A87:
		return "Lc does not fit P1 and P2"
	case 0x6A88:
		return "referenced data not found"
	case 0x6A89:
		return "file already exists"
	case 0x6A8A:
		return "DF name already exists"
	}
	return ""
}
