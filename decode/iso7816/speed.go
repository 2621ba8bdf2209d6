package iso7816

import (
	"fmt"
	"time"
)

// Speed is the byte that codes Fi and Di in TA1, PPS1 and a reader's parameters.
// The methods that take a clock return 0 if it is 0 or the code is reserved.
type Speed byte

// DefaultSpeed is Fi 372 and Di 1, at which every card starts.
const DefaultSpeed Speed = 0x11

// ISO/IEC 7816-3 tables 7 and 8. Zero marks a reserved code.
var (
	fiByCode       = [16]int{372, 372, 558, 744, 1116, 1488, 1860, 0, 0, 512, 768, 1024, 1536, 2048}
	maxClockByCode = [16]int{4000, 5000, 6000, 8000, 12000, 16000, 20000, 0, 0, 5000, 7500, 10000, 15000, 20000}
	diByCode       = [16]int{0, 1, 2, 4, 8, 16, 32, 64, 12, 20}
)

// usualClock is the clock, in kHz, for which descriptions work out rates and times.
const usualClock = 4000

// Fi returns the clock rate conversion integer, or 0 if its code is reserved.
func (s Speed) Fi() int { return fiByCode[s>>4] }

// Di returns the baud rate adjustment integer, or 0 if its code is reserved.
func (s Speed) Di() int { return diByCode[s&15] }

// MaxClock returns f(max) in kHz, or 0 if the code of Fi is reserved.
func (s Speed) MaxClock() int { return maxClockByCode[s>>4] }

// Valid reports whether neither code is reserved.
func (s Speed) Valid() bool { return s.Fi() != 0 && s.Di() != 0 }

// BitRate returns bits a second.
func (s Speed) BitRate(clockKHz int) int {
	if !s.Valid() {
		return 0
	}
	return int(int64(clockKHz) * 1000 * int64(s.Di()) / int64(s.Fi()))
}

// WWT returns the waiting time of T=0 (ISO/IEC 7816-3 clause 10.2).
func (s Speed) WWT(wi, clockKHz int) time.Duration {
	return s.duration(float64(wi)*960*float64(s.Fi()), clockKHz)
}

// BWT returns the block waiting time of T=1 (ISO/IEC 7816-3 clause 11.4.3).
func (s Speed) BWT(bwi, clockKHz int) time.Duration {
	return s.duration(s.cycles(11)+float64(int(1)<<(bwi&15))*960*float64(DefaultSpeed.Fi()), clockKHz)
}

// CWT returns the character waiting time of T=1 (ISO/IEC 7816-3 clause 11.4.3).
func (s Speed) CWT(cwi, clockKHz int) time.Duration {
	return s.duration(s.cycles(11+1<<(cwi&15)), clockKHz)
}

// String returns words such as "Fi 372, Di 4".
func (s Speed) String() string {
	return fmt.Sprintf("Fi %s, Di %s", numberOrReserved(s.Fi()), numberOrReserved(s.Di()))
}

func (s Speed) cycles(etu int) float64 { return float64(etu*s.Fi()) / float64(s.Di()) }

func (s Speed) duration(cycles float64, clockKHz int) time.Duration {
	if !s.Valid() || clockKHz <= 0 {
		return 0
	}
	return time.Duration(cycles * float64(time.Millisecond) / float64(clockKHz))
}

// meaning spells the speed out for a field.
func (s Speed) meaning() string {
	if !s.Valid() {
		return s.String()
	}
	return fmt.Sprintf("%v: %.5g cycles an etu, %d bit/s at %s", s, s.cycles(1), s.BitRate(usualClock), megahertz(usualClock))
}

func numberOrReserved(n int) string {
	if n == 0 {
		return "reserved"
	}
	return fmt.Sprint(n)
}

func megahertz(kHz int) string { return fmt.Sprintf("%g MHz", float64(kHz)/1000) }
