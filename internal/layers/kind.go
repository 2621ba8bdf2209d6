package layers

// Kind says what an event is. trace.Kind has the same values, and documents them.
type Kind uint8

const (
	Message Kind = iota
	Echo
	Noise
	USBStatus
	Descriptor
	Note
	APDU
	Partial
	ATR
	PPS
	Secure
	ReaderCommand
	Notice
)

var kindNames = [...]string{
	Message: "message", Echo: "echo", Noise: "noise", USBStatus: "usb", Descriptor: "descriptor", Note: "note",
	APDU: "apdu", Partial: "partial", ATR: "atr", PPS: "pps", Secure: "secure", ReaderCommand: "reader", Notice: "notice",
}

// String returns the kind as JSON output spells it, or "unknown".
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return "unknown"
	}
	return kindNames[k]
}

// IsExchange reports whether such an event has a command and a response, rather than one run of bytes.
func (k Kind) IsExchange() bool { return k >= APDU && k <= ReaderCommand }

// Protocol is the transmission protocol between reader and card.
type Protocol uint8

const (
	UnknownProtocol Protocol = iota
	T0
	T1
)
