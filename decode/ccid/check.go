package ccid

import "github.com/ccidscope/ccidscope/decode"

// bulkPacketSize is the size of a full-speed bulk packet, where a transfer tends to be cut.
const bulkPacketSize = 64

// smallTransfer is the size of a full T=1 block, which every reader takes.
const smallTransfer = 259

// Check reports what is wrong with m alone. It is not for a message that the capture cut short.
func (m *Message) Check(vendor Vendor, found *decode.Findings) {
	// Nearly every message is a transfer that is in order, and far from any reader's limit.
	if (m.Type == XfrBlock || m.Type == DataBlock && m.Specific[0]|m.Specific[2] == 0) &&
		len(m.Raw) == HeaderSize+int(m.Length) && m.Length <= smallTransfer {
		return
	}
	if !m.Type.IsCommand() && !m.Type.IsAnswer() {
		found.Add("ccid.type", decode.UnknownSide, "expected a command (61 to 73) or an answer (80 to 84), saw message type %02X", byte(m.Type))
		return
	}
	if uint64(len(m.Raw)-HeaderSize) != uint64(m.Length) {
		m.reportTransferSize(found)
		if !m.Whole() {
			return
		}
	}
	if m.Length != 0 && messageTypes[m.Type].empty {
		found.AddAs(decode.Warning, "ccid.length", m.sender(), "%v carries no data, but dwLength is %d", m.Type, m.Length)
	}
	before := len(*found)
	if m.Type.IsAnswer() {
		m.checkAnswer(found)
	} else {
		m.checkCommand(found)
	}
	// What breaks the standard breaks the reader's limits too, and is reported once.
	if vendor != GenericVendor && len(*found) == before {
		vendor.checkLimits(m, found)
	}
}

func (m *Message) sender() decode.Side { return m.Type.Direction().Side() }

func (m *Message) reportTransferSize(found *decode.Findings) {
	size, excess := len(m.Raw)-HeaderSize, m.Raw[HeaderSize+len(m.Data):]
	switch {
	case len(excess) > 0 && allZero(excess):
		found.AddAs(decode.Warning, "ccid.length", m.sender(), "dwLength is %d, but the transfer is padded with %s", m.Length, counted(len(excess), "more zero byte"))
	case len(excess) > 0:
		found.Add("ccid.length", m.sender(), "dwLength is %d, but the header is followed by %s", m.Length, counted(size, "byte"))
	case len(m.Raw)%bulkPacketSize == 0:
		found.Add("ccid.length", m.sender(), "dwLength is %d, but only %d bytes follow the header: the transfer stops on a packet boundary, after %d bytes", m.Length, size, len(m.Raw))
	default:
		found.Add("ccid.length", m.sender(), "dwLength is %d, but the header is followed by only %s", m.Length, counted(size, "byte"))
	}
}

func (m *Message) checkCommand(found *decode.Findings) {
	first, unused := m.Specific[0], m.Raw[8:HeaderSize]
	switch m.Type {
	case XfrBlock:
		return
	case Secure:
		m.checkSecure(found)
		return
	case T0APDU:
		m.checkValue(found, first <= 3, "bmChanges", first, "00 to 03")
		return
	case IccPowerOn:
		m.checkValue(found, m.Voltage() <= Voltage1V8, "bPowerSelect", first, "00 to 03")
	case IccClock:
		m.checkValue(found, first <= 1, "bClockCommand", first, "00 or 01")
	case Mechanical:
		m.checkValue(found, 1 <= first && first <= 5, "bFunction", first, "01 to 05")
	case SetParameters:
		m.checkProtocolData(found)
	case GetParameters:
		// The PC-Link manual has a protocol number in the first reserved byte.
	case SetDataRateAndClockFrequency:
		m.checkRatesSize(found)
		fallthrough
	default:
		unused = m.Raw[7:HeaderSize]
	}
	if unused[0]|unused[1]|unused[len(unused)-1] != 0 {
		found.AddAs(decode.Note, "ccid.reserved", decode.Host, "abRFU of %v should be zero, but is %X", m.Type, unused)
	}
}

func (m *Message) checkAnswer(found *decode.Findings) {
	status, last := m.Specific[0], m.Specific[2]
	m.checkValue(found, status&commandStatusMask != commandStatusMask, "bmCommandStatus", status>>6, "00 to 02")
	m.checkValue(found, m.Card() <= CardAbsent, "bmICCStatus", byte(m.Card()), "00 to 02")
	if status&reservedStatus != 0 {
		found.AddAs(decode.Note, "ccid.reserved", decode.Reader, "bits 2 to 5 of bStatus should be zero, but bStatus is %02X", status)
	}
	if status&commandStatusMask != 0 {
		return
	}
	// Drivers ignore the last byte where it is not a chain value, so a stray one is only a note.
	switch {
	case m.Type == Parameters:
		m.checkProtocolData(found)
	case m.Type == DataRateAndClockFrequency:
		m.checkRatesSize(found)
	case m.Type == DataBlock && !m.Chain().Valid():
		found.AddAs(decode.Note, "ccid.reserved", decode.Reader, "bChainParameter should be 00 to 03 or 10, but is %02X", last)
	case m.Type == SlotStatus && last > 3:
		found.AddAs(decode.Note, "ccid.reserved", decode.Reader, "bClockStatus should be 00 to 03, but is %02X", last)
	}
}

func (m *Message) checkValue(found *decode.Findings, valid bool, field string, value byte, expected string) {
	if !valid {
		found.Add("ccid.reserved", m.sender(), "%s of %v should be %s, but is %02X", field, m.Type, expected, value)
	}
}

func (m *Message) checkRatesSize(found *decode.Findings) {
	if m.Length != ratesSize {
		found.Add("ccid.length", m.sender(), "%v carries %d bytes of data, but dwLength is %d", m.Type, ratesSize, m.Length)
	}
}
