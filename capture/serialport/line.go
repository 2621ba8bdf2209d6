package serialport

import (
	"fmt"

	"go.bug.st/serial"
)

// Parity is the parity bit of each character.
type Parity uint8

const (
	NoParity Parity = iota
	EvenParity
	OddParity
)

// Line holds the settings of a serial line. Zero members mean 9600 baud, 8 data bits, no parity
// and 1 stop bit.
type Line struct {
	Baud     int
	DataBits int
	Parity   Parity
	StopBits int
}

// String returns the usual short form, such as "9600 8N1".
func (l Line) String() string {
	l = l.withDefaults()
	return fmt.Sprintf("%d %d%c%d", l.Baud, l.DataBits, "NEO?"[min(l.Parity, OddParity+1)], l.StopBits)
}

func (l Line) withDefaults() Line {
	if l.Baud == 0 {
		l.Baud = 9600
	}
	if l.DataBits == 0 {
		l.DataBits = 8
	}
	if l.StopBits == 0 {
		l.StopBits = 1
	}
	return l
}

func (l Line) mode() (*serial.Mode, error) {
	l = l.withDefaults()
	if l.Baud < 0 || l.DataBits < 5 || l.DataBits > 8 || l.Parity > OddParity || l.StopBits < 1 || l.StopBits > 2 {
		return nil, fmt.Errorf("no serial line is %v: it needs a positive speed, 5 to 8 data bits and 1 or 2 stop bits", l)
	}
	return &serial.Mode{
		BaudRate: l.Baud,
		DataBits: l.DataBits,
		Parity:   [...]serial.Parity{serial.NoParity, serial.EvenParity, serial.OddParity}[l.Parity],
		StopBits: [...]serial.StopBits{serial.OneStopBit, serial.TwoStopBits}[l.StopBits-1],
	}, nil
}
