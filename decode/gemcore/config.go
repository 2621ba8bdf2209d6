package gemcore

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// Line is the framing of the serial line to the host. There is always one stop bit.
type Line struct {
	Baud, DataBits int
	// EvenParity is false for no parity.
	EvenParity bool
}

// The bits of CB, the parameter of Configure SIO Line.
const (
	lineEvenParity = 0x10
	lineSevenBits  = 0x08
	lineSpeedBits  = 0x07
	defaultLine    = 0x04
)

func lineOf(cb byte) Line {
	line := Line{DataBits: 8, EvenParity: cb&lineEvenParity != 0}
	if cb&lineSevenBits != 0 {
		line.DataBits = 7
	}
	// Speed 1 is 76800 baud, and each further one is half the last. Speed 0 is reserved.
	if speed := cb & lineSpeedBits; speed != 0 {
		line.Baud = 76800 >> (speed - 1)
	}
	return line
}

// LineAfter returns the settings that a command puts in force at once, before any answer:
// those of a Configure SIO Line, or the defaults after a Restart.
func LineAfter(command []byte) (Line, bool) {
	switch new(Reader).Identify(command).op {
	case opConfigureLine:
		if len(command) == 2 && command[1]&lineSpeedBits != 0 {
			return lineOf(command[1]), true
		}
	case opRestart:
		return lineOf(defaultLine), true
	}
	return Line{}, false
}

func (l Line) append(dst []byte) []byte {
	dst = appendInt(append(l.appendSpeed(dst), ", "...), l.DataBits)
	if l.EvenParity {
		return append(dst, "E1"...)
	}
	return append(dst, "N1"...)
}

func (l Line) appendSpeed(dst []byte) []byte {
	if l.Baud == 0 {
		return append(dst, "reserved speed"...)
	}
	return append(appendInt(dst, l.Baud), " baud"...)
}

// The bits of Set Mode's option and of its answer.
const (
	modeROS = 0x01
	modeTLP = 0x08
)

// modeHasTLP allows for TLP mode being off whenever the ROS commands are.
func modeHasTLP(mode byte) bool { return mode&modeROS != 0 && mode&modeTLP != 0 }

func modeName(mode byte) string {
	if modeHasTLP(mode) {
		return "native and ROS commands, TLP mode"
	}
	return dissect.Either(mode&modeROS != 0, "native and ROS commands", "native commands only")
}

const applications = 4

// Version returns the firmware version in the answer to Read Firmware Version, as printable text.
func (c Call) Version(answer []byte) (string, bool) {
	text := c.version(answer)
	return string(decode.AppendText(nil, text)), len(text) > 0
}

func (c Call) version(answer []byte) []byte {
	if c.op != opVersion || len(answer) == 0 || answer[0] != statusOK {
		return nil
	}
	return bytes.TrimRight(answer[1:], "\x00 ")
}

func (c Call) checkConfig(params []byte, found *decode.Findings) {
	switch {
	case c.op == opConfigureLine && params[0]&lineSpeedBits == 0:
		c.badParameter(found, "CB", params[0], "a speed of 1 to 7 in its low three bits")
	case c.op == opRunApplication && params[2] > applications:
		c.badParameter(found, "application", params[2], "1 to 4")
	}
}

func (c Call) appendConfig(dst, params []byte) []byte {
	switch {
	case c.op == opConfigureLine && len(params) > 0:
		return lineOf(params[0]).append(append(dst, ": "...))
	case c.op == opSetMode && len(params) == 1:
		return dissect.AppendDetail(dst, "query")
	case c.op == opSetMode && len(params) > 1:
		return dissect.AppendDetail(dst, modeName(params[1]))
	case c.op == opSetDelay && len(params) > 4:
		return append(appendInt(append(dst, ": "...), int(params[4])), " ms"...)
	case c.op == opVersion && c.address == orosVersionAddress:
		return dissect.AppendDetail(dst, "OROS form")
	case c.op == opRunApplication && len(params) > 2:
		return appendInt(append(dst, ' '), int(params[2]))
	}
	return dst
}

func (c Call) appendConfigAnswer(dst, answer []byte) []byte {
	if text := c.version(answer); len(text) > 0 {
		return appendQuoted(dst, text)
	}
	if c.op == opSetMode && len(answer) > 1 {
		return append(dst, modeName(answer[1])...)
	}
	return dst
}

func (c Call) describeConfig(f *fields) {
	switch c.op {
	case opConfigureLine:
		line := lineOf(f.peek())
		cb := f.code("gemcore.cb", string(line.append(nil)))
		flag(cb, "gemcore.parity", lineEvenParity, "no parity", "even parity")
		flag(cb, "gemcore.dataBits", lineSevenBits, "8 data bits", "7 data bits")
		cb.Bits("gemcore.speed", lineSpeedBits, string(line.appendSpeed(nil)))
	case opSetMode:
		f.octets("gemcore.reserved", 1, "")
		describeMode(f)
	case opSetDelay:
		c.describeLocation(f)
		f.count("gemcore.ln", "")
		f.count("gemcore.delay", "ms before each answer")
	case opVersion:
		c.describeLocation(f)
		f.count("gemcore.ln", "")
	case opRestart, opRunApplication:
		f.octets("gemcore.reserved", 2, "")
		f.count("gemcore.application", dissect.Pick(f.peek(), "", "none named: a plain restart"))
	case opHalt:
		f.octets("gemcore.reserved", 3, "")
	}
}

func (c Call) describeConfigAnswer(f *fields) {
	switch c.op {
	case opSetMode:
		describeMode(f)
	case opVersion:
		f.text("gemcore.version", len(c.version(f.v.Data())))
		f.rest("gemcore.reserved", "padding")
	}
}

func describeMode(f *fields) {
	mode := f.code("gemcore.mode", modeName(f.peek()))
	flag(mode, "gemcore.tlp", modeTLP, "ATRs come as the card sent them", "ATRs are padded, if ROS commands are on")
	flag(mode, "gemcore.ros", modeROS, "ROS commands off until a reset", "ROS commands on")
}
