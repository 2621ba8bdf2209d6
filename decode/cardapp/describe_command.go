package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// DescribeCommand adds the "apdu" layer for a whole command, well formed or not.
func (c Context) DescribeCommand(v decode.View) { c.describeCommand(v, iso7816.ParseCommand(v.Data())) }

// DescribePartialCommand adds the "apdu" layer for the beginning of a command, which has no Le and no case yet.
func (c Context) DescribePartialCommand(v decode.View) {
	c.describeCommand(v, iso7816.ParseCommandPrefix(v.Data()))
}

func (c *Context) describeCommand(v decode.View, apdu iso7816.Command) {
	if v.Len() < iso7816.HeaderLength {
		v = v.Group("apdu", "part of a command header")
		v.Code("apdu.cla", 0, 1, "")
		v.Code("apdu.ins", 1, 1, "")
		v.Code("apdu.p1", 2, 1, "")
		return
	}
	c.complete(v.Data())
	op := c.sent()
	v = v.Group("apdu", "command")
	c.describeClass(v)
	if ins := v.Code("apdu.ins", 1, 1, op.name); op.name == "" && c.app == noApp {
		describeCandidates(ins, c.header)
	}
	c.describeParameters(v, op)

	end := apdu.DataOffset + len(apdu.Data)
	if apdu.DataOffset > iso7816.HeaderLength {
		v.Slice(iso7816.HeaderLength, apdu.DataOffset).Number("apdu.lc", uint64(apdu.Nc), lcMeaning(apdu))
	}
	c.describeCommandData(v.Slice(apdu.DataOffset, end), apdu)
	if apdu.Ne > 0 {
		meaning := "bytes expected"
		if asksForAll(apdu) {
			meaning = "coded as zero: as many bytes as there are"
		}
		v.From(end).Number("apdu.le", uint64(apdu.Ne), meaning)
	} else {
		v.Rest("fragment", end, "part of a length")
	}
	if apdu.Case != iso7816.Malformed {
		v.Slice(0, 0).Word("apdu.case", apdu.Case.String(), "")
	}
	c.describeSetting(v.Slice(0, 0))
}

func lcMeaning(apdu iso7816.Command) string {
	switch {
	case apdu.Nc == len(apdu.Data) && apdu.Nc > 0:
		return "bytes of data"
	case apdu.Nc > len(apdu.Data):
		return "more bytes than there are here"
	}
	return "fewer bytes than follow"
}

// describeSetting adds what is known from earlier exchanges.
func (c *Context) describeSetting(v decode.View) {
	app := c.application()
	if app.name != "" {
		v.Word("apdu.application", app.name, "")
	}
	how := c.instruction().addressing
	if app.files != nil && c.path != (path{}) && (how == selecting || how == byOffset || how == byRecord) {
		v.Word("apdu.file", string(app.appendPath(nil, c.path)), "")
	}
}

func (c *Context) describeClass(v decode.View) {
	class := iso7816.Class(v.Byte(0))
	meaning := "reserved"
	switch {
	case class == iso7816.ReaderClass:
		meaning = "for the reader, not the card"
	case class.Interindustry():
		meaning = "interindustry"
	case class.Proprietary():
		meaning = "proprietary"
	}
	v = v.Code("apdu.cla", 0, 1, meaning)
	if class.Interindustry() {
		chaining := "last or only command"
		if class.Chained() {
			chaining = "more commands follow"
		}
		v.Bits("apdu.chaining", chainingBit, chaining)
	} else if c.Name() == "" || class == c.application().class {
		return
	}
	v.Number("apdu.sm", uint64(class.SecureMessaging()), class.SecureMessaging().String())
	v.Number("apdu.channel", uint64(class.Channel()), "")
}

// describeCandidates says what a header would be in each application that has it, without choosing one.
func describeCandidates(ins decode.View, h header) {
	for _, app := range applications {
		if row := app.instructions.find(h); row != 0 && app.name != "" && app.class == 0 {
			ins.Word("apdu.candidate", app.instructions.rows[row-1].name, app.name)
		}
	}
}

func (c *Context) describeParameters(v decode.View, op *instruction) {
	switch op.addressing {
	case selecting:
		v.Code("apdu.p1", 2, 1, selectMethod.name(c.p1))
		c.describeSelectOptions(v)
	case byOffset, byBufferOffset:
		if sfi := c.shortIdentifier(op.addressing); sfi != 0 {
			v.Code("apdu.p1", 2, 1, "short EF identifier").Number("apdu.sfi", uint64(sfi), "")
			v.Code("apdu.p2", 3, 1, "offset")
		} else {
			v.Code("apdu.p1", 2, 1, "offset, high byte")
			v.Code("apdu.p2", 3, 1, "offset, low byte")
		}
		v.Slice(2, 4).Number("apdu.offset", uint64(c.offset(op.addressing)), "")
	case byRecord:
		c.describeRecord(v)
	case byTag:
		v.Code("apdu.p1", 2, 1, "")
		v.Code("apdu.p2", 3, 1, "")
		v.Code("apdu.tag", 2, 2, c.objectName())
	default:
		v.Code("apdu.p1", 2, 1, op.p1.meaning(v.Byte(2)))
		v.Code("apdu.p2", 3, 1, op.p2.meaning(v.Byte(3)))
	}
}

func (c *Context) describeSelectOptions(v decode.View) {
	p2 := v.Code("apdu.p2", 3, 1, "")
	if c.class != gsmClass {
		p2.Bits("apdu.select.answer", selectAnswer, selectAnswers[c.p2&selectAnswer>>2])
		p2.Bits("apdu.select.occurrence", selectOccurrence, selectOccurrences[c.p2&selectOccurrence])
	}
}

const recordMode = 0x07

// recordModes are by the low bits of P2 (ISO/IEC 7816-4:2005 table 49).
var recordModes = [8]string{"first", "last", "next", "previous", "the record in P1", "from P1 to the last", "from the last to P1", ""}

// relativeRecord names a record that P1 does not give by number.
func (c *Context) relativeRecord() string {
	switch mode := c.p2 & recordMode; {
	case c.ins == insAppendRecord:
		return ""
	case mode < 4:
		return recordModes[mode]
	case c.p1 == 0:
		return "current"
	}
	return ""
}

func (c *Context) describeRecord(v decode.View) {
	mode := c.p2 & recordMode
	if mode >= 4 && c.p1 != 0 {
		v.Code("apdu.p1", 2, 1, "record number").Bits("apdu.record", 0xFF, "")
	} else {
		v.Code("apdu.p1", 2, 1, "")
	}
	p2 := v.Code("apdu.p2", 3, 1, "")
	if sfi := c.shortIdentifier(byRecord); sfi != 0 {
		p2.Number("apdu.sfi", uint64(sfi), "")
	}
	if c.ins != insAppendRecord {
		p2.Bits("apdu.recordMode", recordMode, recordModes[mode])
	}
}

func (c *Context) describeCommandData(v decode.View, apdu iso7816.Command) {
	op := c.sent()
	switch protection := c.protection(); {
	case c.is(fetches):
		v.Rest("apdu.data", 0, "")
	case c.is(continuesCommand):
		v.Rest("apdu.data", 0, "continues the previous command's data")
	case protection == iso7816.ProprietarySM:
		v.Rest("apdu.data", 0, "under secure messaging")
	case protection != iso7816.NoSM:
		c.describeBody(v, "apdu.data", &protectedBody, apdu.Chained() || len(apdu.Data) < apdu.Nc)
	case op.addressing == selecting && c.p1 == selectByName:
		describeAID(v.Rest("apdu.data", 0, "DF name"))
	default:
		c.describeBody(v, "apdu.data", &op.command, apdu.Chained() || len(apdu.Data) < apdu.Nc)
	}
}
