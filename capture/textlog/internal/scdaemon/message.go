package scdaemon

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/framing"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/sink"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// message is a CCID message that is being put together from the lines that the driver prints:
//
//	RDR_to_PC_DataBlock:
//	  dwLength ..........: 2
//	  ...
//	  [0010]  90 00
type message struct {
	at  sink.Place
	dir decode.Direction
	// data is as much as has been printed. It is empty between messages.
	data []byte
	// broken is set if a line of the message is missing, so that nothing more can be added.
	broken bool
	// field is the buffer for the value of a named field.
	field [4]byte
}

// printedTypes are the first lines of messages. Some differ from the names in the specification.
var printedTypes = [...]struct {
	name string
	code ccid.Type
}{
	{"PC_to_RDR_XfrBlock:", ccid.XfrBlock}, {"RDR_to_PC_DataBlock:", ccid.DataBlock},
	{"PC_to_RDR_GetSlotStatus:", ccid.GetSlotStatus}, {"RDR_to_PC_SlotStatus:", ccid.SlotStatus},
	{"PC_to_RDR_IccPowerOn:", ccid.IccPowerOn}, {"PC_to_RDR_IccPowerOff:", ccid.IccPowerOff},
	{"PC_to_RDR_GetParameters:", ccid.GetParameters}, {"PC_to_RDR_ResetParameters:", ccid.ResetParameters},
	{"PC_to_RDR_SetParameters:", ccid.SetParameters}, {"RDR_to_PC_Parameters:", ccid.Parameters},
	{"PC_to_RDR_Escape:", ccid.Escape}, {"RDR_to_PC_Escape:", ccid.EscapeAnswer},
	{"PC_to_RDR_SetDataRate:", ccid.SetDataRateAndClockFrequency}, {"RDR_to_PC_DataRate:", ccid.DataRateAndClockFrequency},
	{"PC_to_RDR_IccClock:", ccid.IccClock}, {"PC_to_RDR_T0APDU:", ccid.T0APDU}, {"PC_to_RDR_Secure:", ccid.Secure},
	{"PC_to_RDR_Mechanical:", ccid.Mechanical}, {"PC_to_RDR_Abort:", ccid.Abort},
}

// printedFields give each named field's offset and size in the message, and the base it is printed in.
var printedFields = [...]struct {
	name     string
	at, size int
	base     uint64
}{
	{"dwLength", 1, 4, 10}, {"bSlot", 5, 1, 10}, {"bSeq", 6, 1, 10},
	{"bStatus", 7, 1, 10}, {"bError", 8, 1, 10},
	{"bBWI", 7, 1, 16}, {"bBMI", 7, 1, 16}, {"wLevelParameter", 8, 2, 16},
	{"bPowerSelect", 7, 1, 16}, {"bProtocolNum", 7, 1, 16}, {"bClockCommand", 7, 1, 16}, {"bFunction", 7, 1, 16},
	{"bmChanges", 7, 1, 16}, {"bClassGetResponse", 8, 1, 16}, {"bClassEnvelope", 9, 1, 16},
	{"bChainParameter", 9, 1, 16}, {"bClockStatus", 9, 1, 16}, {"buffer[9]", 9, 1, 16}, {"protocol", 9, 1, 10},
	{"bmFindexDindex", 10, 1, 16}, {"bmTCCKST1", 11, 1, 16}, {"bGuardTimeT1", 12, 1, 16},
	{"bmWaitingIntegersT1", 13, 1, 16}, {"bClockStop", 14, 1, 16}, {"bIFSC", 15, 1, 10}, {"bNadValue", 16, 1, 10},
	{"dwClockFrequency", 10, 4, 10}, {"dwDataRate", 14, 4, 10},
}

// readPiece reads a named field or a row of bytes, and returns its offset in the message.
// It adds nothing to the message.
func (m *message) readPiece(e *entry.Entry, c scan.Cursor) (at int, d entry.Dump, ok bool) {
	if c.Take("[") {
		at, ok = c.Count()
		if !ok || !c.Take("]") {
			return 0, entry.Dump{}, false
		}
		return at, e.PrintedHex(c.At, entry.AnyLength), true
	}
	first := c.Peek()
	for _, f := range &printedFields {
		if f.name[0] != first || !c.Take(f.name) {
			continue
		}
		for c.Take(".") {
		}
		if !c.Take(":") {
			break // a field of the descriptor, which has no colon
		}
		c.TakeAny("0x", "T=")
		value, ok := c.Number(f.base, 10)
		binary.LittleEndian.PutUint32(m.field[:], uint32(value))
		return f.at, entry.Dump{Data: m.field[:f.size]}, ok
	}
	return 0, entry.Dump{}, false
}

// add puts a piece at its offset, and reports whether it followed on from those before.
func (m *message) add(at int, d *entry.Dump) bool {
	if m.broken || at < len(m.data) || at > m.paddedSize() || at > framing.MaxCCIDLength {
		m.broken = true
		return false
	}
	m.padTo(at)
	m.data = append(m.data, d.Data...)
	m.broken = d.Missing != 0
	return true
}

func (m *message) padTo(size int) { m.data = append(m.data, make([]byte, size-len(m.data))...) }

// length returns the size that dwLength announces for the whole message, or 0.
func (m *message) length() int {
	if length := framing.CCIDLength(m.data); length != entry.MoreNeeded {
		return length
	}
	return 0
}

// paddedSize returns the size so far, counting an answer's bError and bChainParameter once bStatus
// is there. They are printed only if they are not zero.
func (m *message) paddedSize() int {
	const statusEnd = 8
	if m.dir == decode.FromReader && len(m.data) >= statusEnd {
		return max(len(m.data), ccid.HeaderSize)
	}
	return len(m.data)
}

func (m *message) complete() bool { return m.length() > 0 && m.paddedSize() >= m.length() }

// end returns the message's bytes, which are valid until the next begins, and leaves it empty.
func (m *message) end() entry.Dump {
	if !m.broken && m.complete() {
		m.padTo(m.paddedSize())
	}
	d := entry.Dump{Data: m.data, Want: m.length()}
	m.data = m.data[:0]
	// Only a last row that is not full shows that the reader itself stopped short.
	// Otherwise it is the log that has lost the rest.
	if m.broken || m.dir == decode.FromHost || len(d.Data) <= ccid.HeaderSize || len(d.Data)%entry.TableWidth == 0 {
		if d.Want == 0 || m.broken && d.Want <= len(d.Data) {
			d.Want = entry.MoreNeeded
		}
		d.ExpectWhole()
	}
	return d
}
