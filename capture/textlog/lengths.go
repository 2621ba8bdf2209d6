package textlog

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/decode"
)

// The little that joining lines and matching layers needs to know about the protocols.
const (
	ccidHeader     = 10
	ccidMaxData    = 65544 // CCID 1.1, 5.1: dwMaxCCIDMessageLength
	ccidPowerOn    = 0x62
	ccidSlotStatus = 0x65
	ccidSecure     = 0x69
	ccidEscape     = 0x6B
	ccidXfrBlock   = 0x6F

	maxATR = 33 // ISO/IEC 7816-3, 8.2.1

	serialSync = "\x03\x06"
	serialNAK  = "\x03\x15\x16"

	gbpFromHost    = 0x42
	gbpFromReader  = 0x24
	gemcorePowerUp = 0x12
)

func isCCIDType(b byte, dir decode.Direction) bool {
	if dir == decode.FromHost {
		return 0x61 <= b && b <= 0x73
	}
	return 0x80 <= b && b <= 0x84
}

// frameLength returns the length rule for whatever one side of a reader's link may send.
func frameLength(dir decode.Direction) lengthRule {
	if dir == decode.FromHost {
		return hostFrameLength
	}
	return readerFrameLength
}

func hostFrameLength(data []byte) int { return anyFrameLength(data, decode.FromHost, gbpFromHost) }
func readerFrameLength(data []byte) int {
	return anyFrameLength(data, decode.FromReader, gbpFromReader)
}

func anyFrameLength(data []byte, dir decode.Direction, gbpAddress byte) int {
	switch {
	case len(data) == 0:
		return 0
	case isCCIDType(data[0], dir):
		return ccidLength(data)
	case data[0] == gbpAddress:
		return blockLength(data)
	case isTLP224(data):
		return len(data)
	}
	return serialLength(data)
}

func ccidLength(data []byte) int {
	if len(data) < 5 {
		// Two bytes may as well be a status word.
		if len(data) == 2 {
			return 0
		}
		return moreNeeded
	}
	if length := binary.LittleEndian.Uint32(data[1:]); length <= ccidMaxData {
		return ccidHeader + int(length)
	}
	return 0
}

// blockLength is for a T=1 or GBP block. A CRC makes it one byte longer than this says.
func blockLength(data []byte) int {
	if len(data) < 3 {
		return moreNeeded
	}
	return 4 + int(data[2])
}

// serialLength is for serial CCID, where one read may hold an echo and an answer.
func serialLength(data []byte) int {
	const maxFrames = 8
	end := 0
	for range maxFrames {
		switch rest := data[end:]; {
		case len(rest) == 0:
			return end
		case hasPrefix(rest, serialNAK):
			end += len(serialNAK)
		case hasPrefix(rest, serialSync):
			length := ccidLength(rest[len(serialSync):])
			if length == 0 || length == moreNeeded || len(rest) < len(serialSync)+length+1 {
				return moreNeeded
			}
			end += len(serialSync) + length + 1
		default:
			return 0
		}
	}
	return 0
}

// isTLP224 reports whether data is a whole TLP224 message: hex digits from ACK or NACK to ETX.
func isTLP224(data []byte) bool {
	const longest = 1024 // above two digits for each of 255 bytes and their framing
	return len(data) <= longest && (hasPrefix(data, "60") || hasPrefix(data, "E0")) && data[len(data)-1] == 0x03 && hexRun(data) == len(data)-1
}

// ccidCommand returns the CCID message in a host's frame, or nil if it holds no header.
func ccidCommand(data []byte) []byte {
	if hasPrefix(data, serialSync) {
		data = data[len(serialSync):]
	}
	if len(data) < ccidHeader || !isCCIDType(data[0], decode.FromHost) {
		return nil
	}
	return data
}

// isCutAPDU reports whether data lacks the end of a command or response (ISO/IEC 7816-4, 5.1).
func isCutAPDU(data []byte, dir decode.Direction) bool {
	n := len(data)
	switch {
	case dir == decode.FromReader:
		return n == 1 || n > 1 && data[n-2]>>4 != 6 && data[n-2]>>4 != 9
	case n > 7 && data[4] == 0:
		return n < 7+int(binary.BigEndian.Uint16(data[5:]))
	}
	return n < 4 || n > 5 && n < 5+int(data[4])
}
