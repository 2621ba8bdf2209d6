package tlp224

import "github.com/ccidscope/ccidscope/decode"

// Scan looks for a frame at the head of a serial stream. Size counts the closing EOT,
// and is 0 unless the frame is [decode.Intact] or [decode.Damaged].
//
// Hex digits that merely begin with "60" are common in the middle of a frame, so digits that
// disagree with LN count as a damaged frame only if one slip explains them: a lost or
// doubled character, or a wrong LN.
func Scan(buf []byte) (size int, m decode.Match) {
	if !opensFrame(buf) {
		return 0, decode.NoMatch
	}
	limit := maxDigits
	if len(buf) > 0 && buf[0] != '6' {
		limit = 2*overhead + 1
	}
	var sum byte
	for i, c := range buf {
		if c == eot {
			return judge(buf[:i], sum)
		}
		digit := nibble(c)
		if digit == notHex || i == limit {
			return 0, decode.NoMatch
		}
		sum ^= digit << (4 * (^i & 1))
	}
	return 0, decode.Incomplete
}

// opensFrame reports whether buf, however short, agrees with an ACK or a NACK.
func opensFrame(buf []byte) bool {
	if len(buf) > 0 && nibble(buf[0]) != ack>>4 && nibble(buf[0]) != nack>>4 {
		return false
	}
	return len(buf) < 2 || buf[1] == '0'
}

// judge gives the verdict on the digits before an EOT, whose bytes have the exclusive or sum.
func judge(digits []byte, sum byte) (int, decode.Match) {
	if len(digits) < 2*overhead-1 {
		return 0, decode.NoMatch
	}
	declared := nibble(digits[2])<<4 | nibble(digits[3])
	excess := len(digits) - 2*(overhead+int(declared))
	actual := byte(len(digits)/2 - overhead)
	switch {
	case excess == 0 && sum == 0:
		return len(digits) + 1, decode.Intact
	case -1 <= excess && excess <= 1, excess%2 == 0 && (sum == 0 || sum == declared^actual):
		return len(digits) + 1, decode.Damaged
	}
	return 0, decode.NoMatch
}

const notHex = 0xFF

func nibble(c byte) byte {
	if c-'0' < 10 {
		return c - '0'
	}
	if letter := c | 0x20; letter-'a' < 6 {
		return letter - 'a' + 10
	}
	return notHex
}
