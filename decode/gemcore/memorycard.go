package gemcore

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

const (
	maxMemoryData     = 249
	maxMemoryResponse = 251
)

// The instructions that the reader turns into the signals of a memory card (table 3 of the manual).
const (
	insPresentCode  = 0x20
	insAuthenticate = 0x88
	insRead         = 0xB0
	insReadCounter  = 0xB2
	insWrite        = 0xD0
	insWriteCounter = 0xD2
	insFuseOrBackup = 0xD4
	insBlowFuse     = 0xDA
	insEraseWords   = 0xDE
	insCarry        = 0xE0
)

// On a GPM2K or GPM8K, A1 also chooses the area that is read or written.
const (
	protectionArea = 0x80
	securityArea   = 0xC0
)

var (
	tokenCards    = []cardType{gpm276, gpm271, gam226}
	writableCards = []cardType{gpm416, gfm2k, gpm103, gpm8k, gpm2k, gpm276, gpm271, gam226}
	areaCards     = []cardType{gpm8k, gpm2k}
)

// instructions is searched in order. A row matches when A1 has the value a1 under a1Mask.
var instructions = [...]struct {
	cards           []cardType
	ins, a1Mask, a1 byte
	name            string
}{
	{areaCards, insRead, 0xFF, securityArea, "Read Security Area"},
	{areaCards, insWrite, 0xFF, securityArea, "Write Security Area"},
	{areaCards, insRead, 0xC0, protectionArea, "Read Protection Area"},
	{areaCards, insWrite, 0xC0, protectionArea, "Write Protection Area"},
	{writableCards, insRead, 0, 0, "Read Card Memory"},
	{[]cardType{gpm256}, insRead, 0, 0, "Read Card Memory"},
	{writableCards, insWrite, 0, 0, "Write Card Memory"},

	{[]cardType{gpm416}, insPresentCode, 0xFF, 0x04, "Present Card Code"},
	{[]cardType{gpm416}, insPresentCode, 0xFF, 0x40, "Present Erase Code"},
	{[]cardType{gpm416}, insPresentCode, 0xFF, 0x00, "Present Erase Code 1"},
	{[]cardType{gpm416}, insPresentCode, 0xFF, 0x80, "Present Erase Code 2"},
	{[]cardType{gpm416}, insEraseWords, 0, 0, "Erase Words"},
	{[]cardType{gpm416}, insFuseOrBackup, 0, 0, "Change Fuse State"},
	{areaCards, insPresentCode, 0, 0, "Present Card Code"},
	{tokenCards, insPresentCode, 0, 0, "Present Card Code"},

	{[]cardType{gpm103}, insReadCounter, 0, 0, "Read Counter"},
	{[]cardType{gpm103}, insWriteCounter, 0, 0, "Write Counter"},
	{[]cardType{gpm103}, insCarry, 0, 0, "Erase and Write Carry"},
	{tokenCards, insCarry, 0, 0, "Erase and Write Carry"},
	{tokenCards, insAuthenticate, 0, 0, "Authenticate"},
	{tokenCards, insFuseOrBackup, 0, 0, "Restore"},
	{[]cardType{gpm276, gpm271}, insBlowFuse, 0, 0, "Blow Fuse"},
}

func (c Call) a1() byte { return byte(c.address >> 8) }

// instruction names a memory card's instruction, or returns "" if this type of card has no such one.
func (c Call) instruction() string {
	for i := range instructions {
		if row := &instructions[i]; row.ins == c.key && c.a1()&row.a1Mask == row.a1 && slices.Contains(row.cards, c.card) {
			return row.name
		}
	}
	return ""
}

// cardAddress returns the address that an instruction works on, if it has one.
func (c Call) cardAddress() (int, bool) {
	switch {
	case c.instruction() == "":
	case c.key != insRead && c.key != insWrite:
		return int(c.address & 0xFF), c.key == insEraseWords || c.key == insCarry
	case c.card == gfm2k:
		return int(c.address), true
	case c.card == gpm8k:
		return int(c.address & 0x3FFF), true
	default:
		return int(c.address & 0xFF), true
	}
	return 0, false
}

func (c Call) appendMemoryCard(dst []byte, message decode.Bytes) []byte {
	header := public(message.Slice(1, 1+headerSize))
	if c.instruction() == "" || len(header) < 4 {
		return message.Slice(1, len(message.Data)).AppendPreview(append(dst, ": memory card "...), previewBytes)
	}
	if address, ok := c.cardAddress(); ok {
		dst = decode.AppendCode(append(dst, " at "...), uint64(address), 2)
	}
	switch data := message.Slice(1+headerSize, 1+headerSize+int(dissect.ByteAt(header, 4))); {
	case len(data.Data) > 0:
		dst = data.AppendPreview(append(dst, ": "...), previewBytes)
	case c.key == insEraseWords:
		dst = decode.AppendCount(append(dst, ": "...), int(c.a1()), "word")
	case dissect.ByteAt(header, 4) > 0:
		dst = decode.AppendCount(append(dst, ": "...), int(header[4]), "byte")
	}
	return dst
}

func (c Call) describeMemoryCard(f *fields) {
	f.code("gemcore.cla", "")
	f.code("gemcore.ins", cmp.Or(c.instruction(), "not an instruction that the manual lists for this card type"))
	a1, a2 := c.addressMeanings()
	f.code("gemcore.a1", a1)
	f.code("gemcore.a2", a2)
	if c.op == opISOOutput || c.op == opExchangeAPDU && f.left() == 1 {
		f.count("gemcore.ln", "bytes to read")
		return
	}
	size := int(f.peek())
	f.count("gemcore.ln", "bytes that follow")
	f.octets("gemcore.data", size, c.dataMeaning())
	if c.op == opExchangeAPDU {
		f.count("gemcore.le", "bytes to read")
	}
}

func (c Call) addressMeanings() (a1, a2 string) {
	if _, ok := c.cardAddress(); !ok {
		return "", ""
	}
	hasAreas := slices.Contains(areaCards, c.card)
	switch {
	case c.key == insEraseWords:
		return "number of words", "address"
	case hasAreas && c.a1() == securityArea:
		return "security area", "address"
	case hasAreas && c.a1()&0xC0 == protectionArea:
		return "protection area", "address"
	case c.card == gfm2k || c.card == gpm8k:
		return "address, high byte", "address, low byte"
	}
	return "", "address"
}

func (c Call) dataMeaning() string {
	switch {
	case c.instruction() == "":
	case c.key == insPresentCode:
		return "the code"
	case c.key == insAuthenticate:
		return "the challenge"
	case c.key == insWriteCounter, c.key == insReadCounter:
		return "the counter, high byte first"
	}
	return ""
}

// resultEnd returns where the data of a memory card's answer ends and its status word begins.
// An 8051 program adds a status word only if it ends in one of the macros that do.
func (c Call) resultEnd(command, answer []byte) int {
	hasWord := c.memoryCard() || answer[0] == statusNot9000
	if c.op == opProgram && !hasWord {
		exits := programExits(command)
		hasWord = exits&exitWithWord != 0 && (exits == exitWithWord || bytes.HasSuffix(answer, success))
	}
	if hasWord && len(answer) > len(success) {
		return len(answer) - len(success)
	}
	return len(answer)
}

// wordMeaning explains a status word that the reader made up, for which ISO 7816-4 does not hold.
func wordMeaning(word []byte) string {
	if bytes.Equal(word, success) {
		return "OK"
	}
	return "failed"
}

func (c Call) appendMemoryCardAnswer(dst, command []byte, answer decode.Bytes) []byte {
	end := c.resultEnd(command, answer.Data)
	word, data := answer.Slice(end, len(answer.Data)), answer.Slice(1, end)
	switch {
	case len(word.Data) == 0:
		dst = append(dst, c.statusMeaning(answer.Data)...)
	case word.Mask != nil:
		dst = word.AppendHex(dst, decode.UpperHex)
	default:
		dst = append(append(word.AppendHex(dst, decode.UpperHex), ' '), wordMeaning(word.Data)...)
	}
	if len(data.Data) > 0 {
		dst = data.AppendPreview(append(dst, ", "...), previewBytes)
	}
	return dst
}

func (c Call) describeMemoryCardAnswer(f *fields, command []byte) {
	answer := f.v.Data()
	end, meaning := c.resultEnd(command, answer), c.dataMeaning()
	switch {
	case c.op == opProgram:
		meaning = programExits(command).resultMeaning()
	case c.key == insAuthenticate:
		meaning = ""
	}
	f.octets("gemcore.data", end-1, meaning)
	f.wideCode("gemcore.sw", len(success), wordMeaning(answer[end:]))
}
