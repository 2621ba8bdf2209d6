package trace

import (
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

// Transport is what carries the messages between host and reader.
type Transport uint8

const (
	// UnknownTransport is also for a log that holds card traffic only.
	UnknownTransport = Transport(msg.UnknownTransport)
	// CCID is CCID messages with nothing around them, as on USB.
	CCID = Transport(msg.CCID)
	// ICCD is CCID's variant over USB control transfers.
	ICCD = Transport(msg.ICCD)
	// SerialCCID is CCID messages between 03 06 and a check byte.
	SerialCCID = Transport(msg.SerialCCID)
	// GBP is GemCore in the Gemplus Block Protocol.
	GBP = Transport(msg.GBP)
	// TLP224 is GemCore in ASCII hex.
	TLP224 = Transport(msg.TLP224)
	// GemPC430 is GemCore behind a length byte, on USB.
	GemPC430 = Transport(msg.GemPC430)
)

// String returns the transport's name in lower case, or "" if it is unknown.
func (t Transport) String() string {
	return nameOf(t, "", "ccid", "iccd", "serial-ccid", "gbp", "tlp224", "gempc430")
}

// Evidence says how an exchange level is known.
type Evidence uint8

// What an exchange level can be learnt from.
const (
	NoEvidence     = Evidence(msg.NoEvidence)
	FromTraffic    = Evidence(msg.FromTraffic)
	FromFraming    = Evidence(msg.FromFraming)
	FromReaderID   = Evidence(msg.FromReaderID)
	FromDriverLog  = Evidence(msg.FromDriverLog)
	FromDescriptor = Evidence(msg.FromDescriptor)
	FromEscape     = Evidence(msg.FromEscape)
	FromOption     = Evidence(msg.FromOption)
)

// String returns words such as "from the descriptor", or "" for NoEvidence.
func (e Evidence) String() string {
	return nameOf(e, "", "inferred from traffic", "usual with serial framing", "from the reader's id", "from the driver's log",
		"from the descriptor", "set by an escape", "set by the user")
}

// Link is what is known of a reader and its connection at one moment. All its text is printable.
type Link struct {
	// Name tells the readers of one input apart, as "usb1.5" or "serial" do.
	Name string
	// Reader is the reader's make and model, and Firmware its version, or "".
	Reader, Firmware string
	// Adapter is the kind of USB-to-serial adapter in between, or "".
	Adapter string
	// Vendor, Product and Release are the reader's USB ids and bcdDevice, or 0.
	Vendor, Product, Release uint16
	// Bus and Device are the USB address, or 0.
	Bus, Device uint16
	Transport   Transport
	// Exchange is the CCID exchange level.
	Exchange ccid.Level
	Evidence Evidence
}
