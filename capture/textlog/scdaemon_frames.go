package textlog

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// printedMessage is a CCID message that is being put together from the fields that scdaemon prints.
type printedMessage struct {
	at  place
	dir decode.Direction
	// data is as much as has been printed, and broken is set if a line of it is missing.
	data   []byte
	broken bool
}

var printedTypes = [...]struct {
	name string
	code byte
}{
	{"PC_to_RDR_XfrBlock:", 0x6F}, {"RDR_to_PC_DataBlock:", 0x80},
	{"PC_to_RDR_GetSlotStatus:", 0x65}, {"RDR_to_PC_SlotStatus:", 0x81},
	{"PC_to_RDR_IccPowerOn:", 0x62}, {"PC_to_RDR_IccPowerOff:", 0x63},
	{"PC_to_RDR_GetParameters:", 0x6C}, {"PC_to_RDR_ResetParameters:", 0x6D},
	{"PC_to_RDR_SetParameters:", 0x61}, {"RDR_to_PC_Parameters:", 0x82},
	{"PC_to_RDR_Escape:", 0x6B}, {"RDR_to_PC_Escape:", 0x83},
	{"PC_to_RDR_SetDataRate:", 0x73}, {"RDR_to_PC_DataRate:", 0x84},
	{"PC_to_RDR_IccClock:", 0x6E}, {"PC_to_RDR_T0APDU:", 0x6A}, {"PC_to_RDR_Secure:", 0x69},
	{"PC_to_RDR_Mechanical:", 0x71}, {"PC_to_RDR_Abort:", 0x72},
}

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
func readPiece(e *entry, c cursor) (at int, d dump, ok bool) {
	if c.take("[") {
		if at, ok = c.count(); ok && c.take("]") {
			return at, e.dump(c.at, printed, anyLength), true
		}
		return 0, dump{}, false
	}
	for _, f := range printedFields {
		if !c.take(f.name) {
			continue
		}
		for c.take(".") {
		}
		if !c.take(":") {
			break // a field of the descriptor, which has no colon
		}
		_ = c.take("0x") || c.take("T=")
		value, ok := c.number(f.base, 10)
		e.data = binary.LittleEndian.AppendUint32(e.data[:0], uint32(value))
		return f.at, dump{data: e.data[:f.size]}, ok
	}
	return 0, dump{}, false
}

// length returns what dwLength announces, or 0.
func (m *printedMessage) length() int {
	if len(m.data) < 5 {
		return 0
	}
	return ccidLength(m.data)
}

// padded returns the message's length so far. An answer's bError and bChainParameter are printed only if not zero.
func (m *printedMessage) padded() int {
	if m.dir == decode.FromReader && len(m.data) >= 8 {
		return max(len(m.data), ccidHeader)
	}
	return len(m.data)
}

func (m *printedMessage) complete() bool { return m.length() > 0 && m.padded() >= m.length() }

// endedBy reports whether an entry is the last piece that dwLength calls for.
func (m *printedMessage) endedBy(e *entry, c cursor) bool {
	at, d, ok := readPiece(e, c)
	return ok && m.length() > 0 && at+len(d.data) == m.length()
}

// readPrinted reads a line of a printed message, and reports whether it was one.
func (s *scdaemon) readPrinted(e *entry, c cursor) bool {
	for _, t := range printedTypes {
		if c.take(t.name) {
			s.endMessage()
			dir := decode.FromHost
			if t.code >= 0x80 {
				dir = decode.FromReader
			}
			s.message = printedMessage{at: s.place(e), dir: dir, data: append(s.message.data[:0], t.code)}
			return true
		}
	}
	at, d, ok := readPiece(e, c)
	m := &s.message
	switch {
	case !ok:
		return s.readOldForm(e, c)
	case len(m.data) == 0:
		// The message's first line is gone, or it is of a type that scdaemon does not know.
		if at >= ccidHeader {
			s.out.skip(e.line())
		}
	case m.broken || at < len(m.data) || at > m.padded() || at > ccidHeader+ccidMaxData:
		m.broken = true
	default:
		m.data = append(append(m.data, make([]byte, at-len(m.data))...), d.data...)
		m.broken = d.missing != 0
		// After a full row, bytes beyond dwLength may follow.
		if len(m.data) == m.length() && (len(m.data)%tableWidth != 0 || e.early) {
			s.endMessage()
		}
	}
	return true
}

func (s *scdaemon) endMessage() {
	m := &s.message
	if len(m.data) == 0 {
		return
	}
	d := dump{data: m.data, want: m.length()}
	if !m.broken && (m.complete() || len(m.data) >= ccidHeader) {
		d.data = append(d.data, make([]byte, m.padded()-len(m.data))...)
	}
	// Only a last row that is not full shows that the reader itself stopped short.
	if m.broken || m.dir == decode.FromHost || len(d.data) <= ccidHeader || len(d.data)%tableWidth == 0 {
		if d.want == 0 || m.broken && d.want <= len(d.data) {
			d.want = moreNeeded
		}
		d.expectWhole()
	}
	s.sendFrame(m.at, m.dir, &d)
	m.data = d.data[:0]
}

func (s *scdaemon) sendFrame(at place, dir decode.Direction, d *dump) {
	if dir == decode.FromReader {
		s.reported = fault{}
	} else if copy(s.lastCommand[:], d.data); len(d.data) > 0 && d.data[0] != ccidSlotStatus {
		s.framed = true
		s.atrShown = s.atrShown || d.data[0] == ccidPowerOn
		s.coverStep()
	}
	s.out.send(at, capture.Frame, dir, d)
}

// readOldForm reads the form of 2007: a command as plain bytes, and an answer from bStatus on.
// The driver prints an answer only after checking its type, slot and bSeq against the command.
func (s *scdaemon) readOldForm(e *entry, c cursor) bool {
	if c.take("sending") {
		if d := e.dump(c.at, printed, hostFrameLength); len(d.data) > 0 {
			d.expectWhole()
			s.sendFrame(s.place(e), decode.FromHost, &d)
		}
		return true
	}
	header := s.lastCommand
	for i, name := range [...]string{"status:", "error:", "octet[9]:"} {
		if !c.take(name) {
			return false
		}
		value, _ := c.number(16, 2)
		header[7+i] = byte(value)
	}
	if !c.take("data:") {
		return false
	}
	d := e.dump(c.at, printed, anyLength)
	if header[0] = answerType(header[0]); header[0] == 0 || d.missing != 0 {
		s.out.skip(e.line())
		return true
	}
	binary.LittleEndian.PutUint32(header[1:], uint32(len(d.data)))
	d.data, s.lastCommand[0] = append(header[:], d.data...), 0
	s.sendFrame(s.place(e), decode.FromReader, &d)
	return true
}

// answerType returns the type that answers one of the old driver's commands, or 0 (CCID 1.1, table 6.1-1).
func answerType(command byte) byte {
	switch command {
	case ccidPowerOn, ccidXfrBlock, ccidSecure:
		return 0x80
	case ccidSlotStatus, 0x63:
		return 0x81
	case 0x61, 0x6C:
		return 0x82
	case ccidEscape:
		return 0x83
	}
	return 0
}
