package trace

import "github.com/ccidscope/ccidscope/decode/ccid"

// Transport is what carries the messages between host and reader.
type Transport uint8

const (
	// UnknownTransport is also for a log that holds card traffic only.
	UnknownTransport Transport = iota
	// CCID is CCID messages with nothing around them, as on USB.
	CCID
	// ICCD is CCID's variant over USB control transfers.
	ICCD
	// SerialCCID is CCID messages between 03 06 and a check byte.
	SerialCCID
	// GBP is GemCore in the Gemplus Block Protocol.
	GBP
	// TLP224 is GemCore in ASCII hex.
	TLP224
	// GemPC430 is GemCore behind a length byte, on USB.
	GemPC430
)

// String returns the transport's name in lower case, or "" if it is unknown.
func (t Transport) String() string {
	return [...]string{"", "ccid", "iccd", "serial-ccid", "gbp", "tlp224", "gempc430"}[t]
}

// Evidence says how an exchange level is known.
type Evidence uint8

// What an exchange level can be learnt from.
const (
	NoEvidence Evidence = iota
	FromTraffic
	FromFraming
	FromReaderID
	FromDriverLog
	FromDescriptor
	FromEscape
	FromOption
)

// String returns words such as "from the descriptor", or "" for NoEvidence.
func (e Evidence) String() string {
	return [...]string{"", "inferred from traffic", "usual with serial framing", "from the reader's id", "from the driver's log",
		"from the descriptor", "set by an escape", "set by the user"}[e]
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
