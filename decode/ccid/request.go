package ccid

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// SetupSize is the size of the setup packet of a USB control transfer.
const SetupSize = 8

// Transport is the bInterfaceProtocol of a smart-card interface.
type Transport uint8

// CCID uses bulk transfers. The two versions of ICCD use control transfers, with no CCID header.
const (
	BulkTransport Transport = iota
	ICCDVersionA
	ICCDVersionB
)

// String returns "CCID", "ICCD version A" or "ICCD version B".
func (t Transport) String() string {
	return dissect.Pick(t, "unknown transport", "CCID", "ICCD version A", "ICCD version B")
}

// RequestKind is the bRequest of a class request.
type RequestKind uint8

// The class requests of CCID 1.1, 5.3, and those of ICCD.
const (
	RequestAbort            RequestKind = 0x01
	RequestClockFrequencies RequestKind = 0x02
	RequestDataRates        RequestKind = 0x03

	RequestPowerOn   RequestKind = 0x62
	RequestPowerOff  RequestKind = 0x63
	RequestXfrBlock  RequestKind = 0x65
	RequestDataBlock RequestKind = 0x6F
	// RequestSlotStatus is version B's, and RequestICCStatus is version A's.
	RequestSlotStatus RequestKind = 0x81
	RequestICCStatus  RequestKind = 0xA0
)

// The bmRequestType of a class request to an interface.
const (
	classOut = 0x21
	classIn  = 0xA1
)

// Version B's bResponseType is a [Chain], or one of these.
const (
	responseStatus = 0x40
	responseWait   = 0x80
)

// Version A's status byte.
const (
	iccReady      = 0x10
	iccStatusWord = 0x20
	iccBusy       = 0x40
	iccMute       = 0x80
)

var requestKinds = [256]struct {
	name string
	// requestType is the bmRequestType. Version A's power-on differs, as it returns the ATR.
	requestType byte
}{
	RequestAbort:            {"ABORT", classOut},
	RequestClockFrequencies: {"GET_CLOCK_FREQUENCIES", classIn},
	RequestDataRates:        {"GET_DATA_RATES", classIn},
	RequestPowerOn:          {"ICC_POWER_ON", classOut},
	RequestPowerOff:         {"ICC_POWER_OFF", classOut},
	RequestXfrBlock:         {"XFR_BLOCK", classOut},
	RequestDataBlock:        {"DATA_BLOCK", classIn},
	RequestSlotStatus:       {"SLOT_STATUS", classIn},
	RequestICCStatus:        {"GET_ICC_STATUS", classIn},
}

// String returns the specification's name, or "" for an unknown request.
func (k RequestKind) String() string { return requestKinds[k].name }

// Request is a control transfer to a smart-card interface.
type Request struct {
	// Raw is the setup packet followed by the data, in whichever direction that went.
	Raw []byte
	// Payload is the card traffic in it, if any, which begins at PayloadOffset of Raw.
	Payload       []byte
	PayloadOffset int
	// Chain is the level of XFR_BLOCK, or the bResponseType of a version B DATA_BLOCK with a payload.
	Chain Chain
	// Length is wLength.
	Length    uint16
	Kind      RequestKind
	Interface byte
	// Transport is the ICCD version that the request itself shows, or else the one passed to Parse.
	Transport Transport
}

// Parse fills r from a setup packet followed by its data, and reports whether that is a CCID or
// ICCD class request. Other classes use the same numbers, so it is only for a smart-card interface.
// If the transport is not a version of ICCD, DATA_BLOCK has no payload, as its layout is unknown.
func (r *Request) Parse(raw []byte, transport Transport) bool {
	*r = Request{}
	if len(raw) < SetupSize {
		return false
	}
	kind := RequestKind(raw[1])
	returnsATR := kind == RequestPowerOn && raw[0] == classIn
	switch {
	case returnsATR || kind == RequestICCStatus && raw[0] == classIn:
		transport = ICCDVersionA
	case kind.String() == "" || raw[0] != requestKinds[kind].requestType:
		return false
	case kind == RequestPowerOn || kind == RequestSlotStatus:
		transport = ICCDVersionB
	}
	*r = Request{Raw: raw, PayloadOffset: len(raw), Length: binary.LittleEndian.Uint16(raw[6:]), Kind: kind, Interface: raw[4], Transport: transport}
	switch response, typed := r.responseType(); {
	case kind == RequestXfrBlock:
		r.PayloadOffset, r.Chain = SetupSize, Chain(raw[3])
	case returnsATR || kind == RequestDataBlock && transport == ICCDVersionA:
		r.PayloadOffset = SetupSize
	case typed && kind == RequestDataBlock && Chain(response).Valid():
		r.PayloadOffset, r.Chain = SetupSize+1, Chain(response)
	}
	r.Payload = raw[r.PayloadOffset:]
	return true
}

func (r *Request) data() []byte { return from(r.Raw, SetupSize) }

// responseType returns the first byte of what a version B device returned, if there is one.
func (r *Request) responseType() (response byte, ok bool) {
	ok = r.Transport == ICCDVersionB && (r.Kind == RequestDataBlock || r.Kind == RequestSlotStatus) && len(r.data()) > 0
	return dissect.ByteAt(r.data(), 0), ok
}

// Direction returns who sent the data, which is the host if there can be none.
func (r *Request) Direction() decode.Direction {
	if dissect.ByteAt(r.Raw, 0) == classIn {
		return decode.FromReader
	}
	return decode.FromHost
}

// Busy reports whether the device only says that its answer is not ready, so that the host asks again.
func (r *Request) Busy() bool {
	if r.Kind == RequestICCStatus {
		return dissect.ByteAt(r.data(), 0)&iccBusy != 0
	}
	response, typed := r.responseType()
	return typed && r.Kind == RequestDataBlock && response == responseWait
}

// Status returns the slot status that an ICCD device reports, as the CCID answer that says the same.
func (r *Request) Status() (status Message, ok bool) {
	data := r.data()
	response, typed := r.responseType()
	switch {
	case r.Kind == RequestICCStatus && response == iccMute:
		return Message{Type: SlotStatus, Specific: [3]byte{commandFailed | byte(CardInactive), errorMute}}, true
	case typed && len(data) >= 3 && (r.Kind == RequestSlotStatus || response == responseStatus):
		return Message{Type: SlotStatus, Specific: [3]byte{data[1], data[2]}}, true
	}
	return Message{}, false
}

// Check reports what is wrong with a completed request. For a DATA_BLOCK, expected is the size of
// the answer that the APDU asked for, with its status word, or 0 if that is not known.
func (r *Request) Check(expected int, found *decode.Findings) {
	size := len(r.data())
	if (r.Kind == RequestClockFrequencies || r.Kind == RequestDataRates) && size%4 != 0 {
		found.AddAs(decode.Warning, "ccid.length", decode.Reader, "%v returns values of 4 bytes each, but %d bytes came", r.Kind, size)
	}
	switch response, typed := r.responseType(); {
	case !typed || r.Kind != RequestDataBlock:
	case !Chain(response).Valid() && response != responseStatus && response != responseWait:
		found.Add("iccd.framing", decode.Reader, "a version B answer begins with bResponseType 00 to 03, 10, 40 or 80, but this one does not")
	case Chain(response) == ChainWhole && size == int(r.Length) && size == expected:
		found.Add("iccd.framing", decode.Host, "an answer of %d bytes needs wLength %d, with bResponseType, but wLength is %d: its last byte is lost", expected, expected+1, r.Length)
	}
}
