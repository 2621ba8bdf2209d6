package gemcore

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// DescribeCommand adds the command's fields to v, a view of the message or of any prefix.
// The bytes of a [Payload] for the ISO 7816 decoders get one field, gemcore.card.
func (c Call) DescribeCommand(v decode.View) {
	f := &fields{v: v.Group("gemcore", c.Name())}
	code := f.code("gemcore.code", formats[c.op].name)
	if isROS(c.code) {
		code.Word("gemcore.form", "ROS", "kept from the older operating system")
	} else {
		code.Word("gemcore.module", moduleID(c.code), moduleNames[c.code>>3])
		code.Bits("gemcore.operation", operationBits, c.operationMeaning())
	}
	switch formats[c.op].area {
	case noArea:
		f.rest("gemcore.data", "")
	case configArea:
		c.describeConfig(f)
	case cardArea:
		c.describeCard(f)
	case exchangeArea:
		c.describeExchange(f)
	case memoryArea:
		c.describeMemory(f)
	case deviceArea:
		c.describeDevice(f)
	}
	f.rest("gemcore.extra", "not part of this command")
}

func (c Call) operationMeaning() string {
	if c.op == opUnknown {
		return operationName(c.code)
	}
	return ""
}

// DescribeAnswer adds the answer's fields to v, a view of the message or of any prefix.
// The command may be nil if it was not captured.
func (c Call) DescribeAnswer(v decode.View, command []byte) {
	f := &fields{v: v.Group("gemcore", c.Name())}
	answer := v.Data()
	if len(answer) == 0 {
		return
	}
	f.code("gemcore.status", c.statusMeaning(answer))
	switch area := formats[c.op].area; {
	case area == noArea:
		f.rest("gemcore.data", "")
	case c.op == opPowerUp || c.op == opPPS:
		c.describeReset(f)
	case c.Failed(answer):
		f.rest("gemcore.data", "not valid after a failure")
	case area == configArea:
		c.describeConfigAnswer(f)
	case area == cardArea:
		c.describeCardAnswer(f)
	case area == exchangeArea:
		c.describeExchangeAnswer(f, command)
	case area == memoryArea:
		c.describeMemoryAnswer(f)
	case area == deviceArea:
		c.describeDeviceAnswer(f)
	}
	f.rest("gemcore.extra", "not part of this answer")
}

// fields adds fields one after another. Once the bytes run out, it adds nothing.
type fields struct {
	v  decode.View
	at int
}

// peek returns the byte that the next field begins with.
func (f *fields) peek() byte { return f.v.Byte(f.at) }

func (f *fields) left() int { return f.v.Len() - f.at }

// take claims size bytes. If fewer are left, it claims them as a field that was cut short.
func (f *fields) take(size int) (at int) {
	at = f.at
	if f.left() < size {
		f.rest("gemcore.extra", "a field that is cut short")
	} else {
		f.at += size
	}
	return at
}

func (f *fields) code(name, meaning string) decode.View { return f.wideCode(name, 1, meaning) }

func (f *fields) wideCode(name string, size int, meaning string) decode.View {
	return f.v.Code(name, f.take(size), size, meaning)
}

func (f *fields) count(name, meaning string) decode.View {
	return f.v.Count(name, f.take(1), 1, meaning)
}

// octets adds size bytes, or as many as are left.
func (f *fields) octets(name string, size int, meaning string) decode.View {
	size = max(min(size, f.left()), 0)
	return f.v.Octets(name, f.take(size), size, meaning)
}

func (f *fields) rest(name, meaning string) decode.View {
	at := f.at
	f.at = f.v.Len()
	return f.v.Rest(name, at, meaning)
}

func (f *fields) text(name string, size int) {
	size = min(size, f.left())
	f.v.Text(name, f.take(size), size, "")
}

// flag adds one bit of the byte that v came from, with the meaning of its value.
func flag(v decode.View, name string, mask byte, unset, set string) {
	v.Bits(name, uint64(mask), dissect.Either(v.Byte(0)&mask != 0, set, unset))
}
