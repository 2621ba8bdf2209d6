package gemcore

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// The bits of Type, the first parameter of a command on the reader's memory.
const (
	memoryFlash = 0x80
	memoryPaged = 0x40
	memoryBits  = 0x0F

	internalMemory = 0x01
	dataMemory     = 0x02
	codeMemory     = 0x05
	atmelMemory    = 0x06
)

// Read Firmware Version and Set Delay are a read and a write at these addresses.
const (
	versionAddress     = 0x3FE0
	orosVersionAddress = 0x3FF0
	versionSize        = 0x10
	delayAddress       = 0x0067
)

// Each protection code has eight bytes, and is followed by its complement.
const (
	dataCodeAddress    = 0xFFA0
	programCodeAddress = 0xFFB0
	protectionCodeSize = 8
)

var protectionCodeArea = decode.Mask{{Start: dataCodeAddress, End: programCodeAddress + 2*protectionCodeSize}}

const (
	maxMemoryWrite = 250
	eraseChip      = 0x10
	eraseSector    = 0x30
	lastPort       = 3
)

func memoryName(kind byte) string {
	switch kind & memoryBits {
	case internalMemory:
		return "IDATA"
	case dataMemory:
		return "XDATA"
	case codeMemory:
		return "CODE"
	case atmelMemory:
		return "XDATA (Atmel flash)"
	}
	return ""
}

func eraseName(code byte) string {
	switch code {
	case eraseChip:
		return "the whole chip"
	case eraseSector:
		return "one sector"
	}
	return ""
}

func portName(port byte) string { return dissect.Pick(port, "", "P0", "P1", "P2", "P3") }

// hasLocation reports whether the parameters begin with Type, an optional Page, and an address.
func (c Call) hasLocation() bool {
	return c.op == opReadMemory || c.op == opWriteMemory || c.op == opEraseFlash
}

func (c Call) hasPage() bool { return c.hasLocation() && c.key&memoryPaged != 0 }

func (c Call) locationSize() int {
	if c.hasPage() {
		return 4
	}
	return 3
}

func (c *Call) identifyMemory(params []byte) {
	if !c.hasLocation() {
		return
	}
	c.key = dissect.ByteAt(params, 0)
	end := c.locationSize()
	c.address, c.count = uint16(dissect.ByteAt(params, end-2))<<8|uint16(dissect.ByteAt(params, end-1)), dissect.ByteAt(params, end)
	switch {
	case c.op == opReadMemory && c.key == codeMemory && c.count == versionSize && (c.address == versionAddress || c.address == orosVersionAddress):
		c.op = opVersion
	case c.op == opWriteMemory && c.key == internalMemory && c.count == 1 && c.address == delayAddress:
		c.op = opSetDelay
	}
}

// presentsProtectionCode reports a write that unlocks the memory, to which the answer is always 1F.
func (c Call) presentsProtectionCode() bool {
	kind := c.key & memoryBits
	return c.op == opWriteMemory && c.count == protectionCodeSize &&
		(kind == codeMemory && c.address == programCodeAddress || kind == dataMemory && c.address == dataCodeAddress)
}

// protectionCodes marks the addresses of the command's memory that hold protection codes.
func (c Call) protectionCodes() decode.Mask {
	if c.key&memoryBits == internalMemory {
		return nil
	}
	return protectionCodeArea
}

func (c Call) checkMemory(params []byte, found *decode.Findings) {
	data := len(params) - c.locationSize() - 1
	switch {
	case c.hasLocation() && memoryName(c.key) == "":
		c.badParameter(found, "memory type", c.key, "1, 2, 5 or 6 in its low four bits")
	case c.op == opWriteMemory && data != int(c.count):
		c.badLength(found, "LN", c.count, data)
	case c.op == opWriteMemory && data > maxMemoryWrite:
		c.overLimit(found, data, maxMemoryWrite)
	case c.op == opReadMemory && c.count > maxPart:
		c.overLimit(found, int(c.count), maxPart)
	case c.op == opEraseFlash && eraseName(c.count) == "":
		c.badParameter(found, "erase code", c.count, "10 (chip) or 30 (sector)")
	case (c.op == opReadPort || c.op == opWritePort) && params[0] > lastPort:
		c.badParameter(found, "port", params[0], "0 to 3")
	}
}

func (c Call) appendMemory(dst, params []byte) []byte {
	if len(params) == 0 || c.hasLocation() && len(params) <= c.locationSize() {
		return dst
	}
	dst = append(dst, ": "...)
	switch c.op {
	case opSelectPage:
		dst = appendInt(append(dst, "CODE page "...), int(params[0]>>4&7))
		return appendInt(append(dst, ", XDATA page "...), int(params[0]&7))
	case opReadPort, opWritePort:
		dst = appendNamed(dst, portName(params[0]), params[0])
		if c.op == opWritePort && len(params) > 1 {
			dst = appendByte(append(dst, " = "...), params[1])
		}
		return dst
	}
	dst = decode.AppendCode(append(appendNamed(dst, memoryName(c.key), c.key), ' '), uint64(c.address), 2)
	dst = append(dst, ", "...)
	switch {
	case c.op == opEraseFlash:
		return appendNamed(dst, eraseName(c.count), c.count)
	case c.presentsProtectionCode():
		return append(dst, "protection code"...)
	}
	return decode.AppendCount(dst, int(c.count), "byte")
}

func (c Call) describeMemory(f *fields) {
	if c.hasLocation() {
		c.describeLocation(f)
	}
	switch c.op {
	case opReadMemory:
		f.count("gemcore.ln", "bytes to read")
	case opWriteMemory:
		f.count("gemcore.ln", "bytes that follow")
		f.octets("gemcore.data", int(c.count), "")
	case opEraseFlash:
		f.code("gemcore.erase", eraseName(f.peek()))
	case opSelectPage:
		describePage(f)
		f.count("gemcore.application", "")
	case opReadPort:
		f.count("gemcore.port", portName(f.peek()))
	case opWritePort:
		f.count("gemcore.port", portName(f.peek()))
		f.code("gemcore.portValue", "")
	}
}

func (c Call) describeLocation(f *fields) {
	kind := f.code("gemcore.memoryType", memoryName(c.key))
	if c.op == opWriteMemory || c.op == opEraseFlash {
		flag(kind, "gemcore.flash", memoryFlash, "not flash memory", "flash memory")
	}
	flag(kind, "gemcore.paged", memoryPaged, "in the current page", "a page number follows")
	kind.Bits("gemcore.memory", memoryBits, memoryName(c.key))
	if c.hasPage() {
		describePage(f)
	}
	f.wideCode("gemcore.address", 2, c.addressMeaning())
}

func (c Call) addressMeaning() string {
	switch {
	case c.op == opSetDelay:
		return "the answer delay"
	case c.op == opVersion && c.address == orosVersionAddress:
		return "the version, in OROS form"
	case c.op == opVersion:
		return "the version"
	case c.presentsProtectionCode() && c.address == dataCodeAddress:
		return "the code that protects data memory"
	case c.presentsProtectionCode():
		return "the code that protects program memory"
	}
	return ""
}

func describePage(f *fields) {
	page := f.code("gemcore.page", "")
	page.Bits("gemcore.codePage", 0x70, "")
	page.Bits("gemcore.dataPage", 0x07, "")
}

func (c Call) describeMemoryAnswer(f *fields) {
	switch c.op {
	case opReadMemory:
		f.rest("gemcore.data", "")
	case opReadPort:
		f.code("gemcore.portValue", "")
	}
}
