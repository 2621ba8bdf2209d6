package usbserial

import (
	"encoding/binary"
	"math"

	"github.com/ccidscope/ccidscope/capture"
)

// The requests that set a speed, as bmRequestType and bRequest.
const (
	ftdiSetBaudRate   = 0x40_03 // Linux, ftdi_sio.h
	cdcSetLineCoding  = 0x21_20 // USB CDC PSTN 1.2, 6.3.10
	cp210xSetDivisor  = 0x41_01 // Silicon Labs AN571, SET_BAUDDIV
	cp210xSetBaudRate = 0x41_1E // Silicon Labs AN571, SET_BAUDRATE
	ch340Write        = 0x40_9A // Linux, ch341.c
	ch340Init         = 0x40_A1

	// ch340SpeedRegisters is the wValue that writes the divisor and the prescaler.
	ch340SpeedRegisters = 0x1312
)

// BaudRate returns the speed that a successful control transfer sets, and false for any other
// record. Where the request holds a divisor, a result within 3% of a standard speed is given as
// that speed, since that is what the driver was asked for.
func (a Adapter) BaudRate(r *capture.Record) (int, bool) {
	if r.Kind != capture.Control || r.USB.Status != capture.OK {
		return 0, false
	}
	request := binary.BigEndian.Uint16(r.USB.Setup[:])
	value, index := binary.LittleEndian.Uint16(r.USB.Setup[2:]), binary.LittleEndian.Uint16(r.USB.Setup[4:])
	var baud int
	switch {
	case a == FTDI && request == ftdiSetBaudRate:
		baud = ftdiBaud(value, index)
	case a == PL2303 && request == cdcSetLineCoding && len(r.Data) >= 4 && r.Data[3] == 0x80:
		baud = pl2303Baud(r.Data)
	case (a == CDCACM || a == PL2303) && request == cdcSetLineCoding && len(r.Data) >= 4,
		a == CP210x && request == cp210xSetBaudRate && len(r.Data) >= 4:
		baud = int(int32(binary.LittleEndian.Uint32(r.Data)))
	case a == CP210x && request == cp210xSetDivisor && value != 0:
		baud = likeliest(3686400 / float64(value))
	case a == CH340 && (request == ch340Write && value == ch340SpeedRegisters || request == ch340Init && index != 0):
		baud = ch340Baud(index)
	}
	return max(baud, 0), baud > 0
}

// ftdiBaud reads an 18-bit divisor. Its top two bits are in the low byte of wIndex, or in the high
// byte on chips that have a port number in the low one, so a wIndex of 1 can be read both ways.
func ftdiBaud(value, index uint16) int {
	if index == 1 {
		return likeliest(ftdiRate(value, 1), ftdiRate(value, 0))
	}
	return likeliest(ftdiRate(value, index>>8))
}

// ftdiRate follows FTDI's AN232B-05 and AN120.
func ftdiRate(value, top uint16) float64 {
	clock := 3e6
	if top&2 != 0 {
		clock = 12e6
	}
	eighths := [...]float64{0, 4, 2, 1, 3, 5, 6, 7}[top&1<<2|value>>14]
	switch divisor := float64(value&0x3FFF) + eighths/8; divisor {
	case 0:
		return clock
	case 1:
		return clock / 1.5
	default:
		return clock / divisor
	}
}

// pl2303Baud reads a divisor, which the TA and TB chips pack differently from the rest (Linux, pl2303.c).
func pl2303Baud(coding []byte) int {
	const clock = 12e6 * 32
	packed := binary.LittleEndian.Uint16(coding)
	usual := clock / math.Ldexp(float64(packed&0x1FF), 2*int(packed>>9&7))
	newer := clock / math.Ldexp(float64(packed&0x7FF), int(packed>>13)<<1|int(coding[2]&1))
	if packed>>12 != 0 || coding[2] != 0 {
		return likeliest(newer)
	}
	return likeliest(usual, newer)
}

// ch340Baud reads the divisor register, in the high byte, and the prescaler (Linux, ch341.c).
func ch340Baud(registers uint16) int {
	prescaler, double := int(registers&3), int(registers>>2&1)
	return likeliest(48e6 / math.Ldexp(float64(0x100-registers>>8), 12-3*prescaler-double))
}

var standardRates = [...]float64{
	110, 300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 76800,
	115200, 230400, 460800, 921600,
}

// likeliest returns the standard speed nearest to any reading of a divisor, if one is within 3%,
// and otherwise the first reading. A divisor of 0 gives 0.
func likeliest(readings ...float64) int {
	best, bestError := readings[0], 0.03
	for _, reading := range readings {
		for _, standard := range standardRates {
			if off := math.Abs(reading/standard - 1); off < bestError {
				best, bestError = standard, off
			}
		}
	}
	if math.IsInf(best, 0) {
		return 0
	}
	return int(math.Round(best))
}
