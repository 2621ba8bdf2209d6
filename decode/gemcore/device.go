package gemcore

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// The position that may open a Display String is an HD44780 address command.
const (
	positionFlag = 0x80
	secondLine   = 0x40
)

var lcdCommands = [...]string{
	0x01: "clear the display", 0x02: "cursor to the start",
	0x04: "after each character, cursor left", 0x05: "after each character, text right",
	0x06: "after each character, cursor right", 0x07: "after each character, text left",
	0x08: "display off", 0x0C: "display on, no cursor", 0x0D: "display on, blinking character",
	0x0E: "display on, steady cursor", 0x0F: "display on, blinking cursor",
	0x10: "cursor left", 0x14: "cursor right", 0x18: "text left", 0x1C: "text right",
}

// keyNames is indexed by a key's code: its column, then its row.
var keyNames = [...]string{
	0x11: "1", 0x21: "2", 0x31: "3", 0x41: "F1",
	0x12: "4", 0x22: "5", 0x32: "6", 0x42: "F2",
	0x13: "7", 0x23: "8", 0x33: "9", 0x43: "F3",
	0x14: "<", 0x24: "0", 0x34: ">", 0x44: "F4",
}

const keyTimeUnit = 100 // ms

func ledName(mode byte) string {
	return dissect.Pick(mode, "", "off", "on", "following the card's power")
}

// buzzer inverts the manual's approximations: FREQ = 307200/Hz - 4, and TIME = ms × Hz / 36000.
func buzzer(params []byte) (ms, hertz int) {
	hertz = 3600
	if len(params) > 1 {
		hertz = 307200 / (int(params[1]) + 4)
	}
	return int(dissect.ByteAt(params, 0)) * 36000 / hertz, hertz
}

// clockParts are the six BCD bytes of a date and time, each with the text that precedes it in a summary.
var clockParts = [...]struct {
	field, before string
	least, most   byte
}{
	{"gemcore.year", "", 0, 0x99}, {"gemcore.month", "-", 1, 0x12}, {"gemcore.day", "-", 1, 0x31},
	{"gemcore.hour", " ", 0, 0x23}, {"gemcore.minute", ":", 0, 0x59}, {"gemcore.second", ":", 0, 0x59},
}

func appendClock(dst, clock []byte) []byte {
	for i, value := range clock[:min(len(clock), len(clockParts))] {
		dst = appendByte(append(dst, clockParts[i].before...), value)
	}
	return dst
}

func describeClock(f *fields) {
	for i := range clockParts {
		f.code(clockParts[i].field, "")
	}
}

func (c Call) checkDevice(params []byte, found *decode.Findings) {
	switch {
	case c.op == opReadKey && params[1] > 1:
		c.badParameter(found, "BEEP", params[1], "00 or 01")
	case c.op == op410LED && ledName(params[0]) == "":
		c.badParameter(found, "LED", params[0], "00, 01 or 02")
	case c.op == opSetClock:
		for i, part := range clockParts {
			if value := params[i]; value&0x0F > 9 || value < part.least || value > part.most {
				c.badParameter(found, part.field[len("gemcore."):], value, fmt.Sprintf("%02X to %02X in BCD", part.least, part.most))
				return
			}
		}
	}
}

func (c Call) appendDevice(dst, params []byte) []byte {
	if len(params) == 0 {
		return dst
	}
	switch c.op {
	case opDisplayString:
		if params[0]&positionFlag == 0 {
			return appendQuoted(append(dst, ' '), params)
		}
		return appendPosition(append(appendQuoted(append(dst, ' '), params[1:]), " at "...), params[0])
	case opDisplayCharacter:
		return appendQuoted(append(dst, ' '), params[:1])
	case opLCDCommand:
		return appendNamed(append(dst, ": "...), dissect.Pick(params[0], "", lcdCommands[:]...), params[0])
	case opReadKey:
		return append(appendInt(append(dst, ": up to "...), int(params[0])*keyTimeUnit), " ms"...)
	case opBuzzer:
		ms, hertz := buzzer(params)
		return append(appendInt(append(appendInt(append(dst, ": about "...), ms), " ms at "...), hertz), " Hz"...)
	case opSetClock:
		return appendClock(append(dst, ": "...), params)
	case op410LED:
		return appendNamed(append(dst, ": "...), ledName(params[0]), params[0])
	}
	return dst
}

func appendPosition(dst []byte, position byte) []byte {
	dst = append(dst, dissect.Either(position&secondLine != 0, "line 2, column ", "line 1, column ")...)
	return appendInt(dst, int(position&^(positionFlag|secondLine))+1)
}

func (c Call) appendDeviceAnswer(dst []byte, data decode.Bytes) []byte {
	visible := public(data)
	switch {
	case c.op == opReadKey && len(visible) == 0 && len(data.Data) > 0:
		return append(dst, "key xx"...)
	case len(visible) == 0:
	case c.op == opReadKey:
		return appendNamed(append(dst, "key "...), dissect.Pick(visible[0], "", keyNames[:]...), visible[0])
	case c.op == opReadClock:
		return appendClock(dst, visible)
	case c.op == op410Status:
		return appendNamed(append(dst, "LED "...), ledName(visible[0]&3), visible[0]&3)
	}
	return dst
}

func (c Call) describeDevice(f *fields) {
	switch c.op {
	case opDisplayString:
		if f.peek()&positionFlag != 0 {
			f.code("gemcore.position", string(appendPosition(nil, f.peek())))
		}
		f.text("gemcore.text", f.left())
	case opDisplayCharacter:
		f.text("gemcore.text", 1)
	case opLCDCommand:
		f.code("gemcore.lcdCommand", dissect.Pick(f.peek(), "", lcdCommands[:]...))
	case opReadKey:
		f.count("gemcore.time", fmt.Sprintf("%d ms", int(f.peek())*keyTimeUnit))
		f.count("gemcore.beep", dissect.Pick(f.peek(), "", "no key tone", "key tone"))
	case opBuzzer:
		ms, hertz := buzzer(f.v.From(f.at).Data())
		f.count("gemcore.time", fmt.Sprintf("about %d ms", ms))
		f.count("gemcore.frequency", fmt.Sprintf("about %d Hz", hertz))
	case opSetClock:
		describeClock(f)
	case op410Timeout:
		f.count("gemcore.time", "has no effect")
	case op410LED:
		f.count("gemcore.led", ledName(f.peek()))
	}
}

func (c Call) describeDeviceAnswer(f *fields) {
	switch c.op {
	case opReadKey:
		f.code("gemcore.key", dissect.Pick(f.peek(), "", keyNames[:]...))
	case opReadClock:
		describeClock(f)
	case op410Status:
		led := f.peek() & 3
		f.code("gemcore.readerStatus", "").Bits("gemcore.led", 3, ledName(led))
		f.octets("gemcore.reserved", 1, "")
	}
}
