package pcscd

import (
	"fmt"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/fault"
	"github.com/ccidscope/ccidscope/decode"
)

// hiddenErrors are the driver's words for faults that no frame shows.
var hiddenErrors = fault.NewPhrases([]fault.Phrase{
	{Words: "overrun by", Fault: fault.SmallBuffer},
	{Words: "buffer overrun by", Fault: fault.SmallBuffer},
	{Words: "buffer too small", Fault: fault.SmallBuffer},
	{Words: "Command too long", Fault: fault.Refused.New("the command is longer than the reader can take")},
	{Words: "ifd exchange (Escape command) not allowed", Fault: fault.Refused.New("the driver's options do not allow escape commands")},
	{Words: "Specific mode in", Fault: fault.Refused.New("the card is in specific mode, and another protocol was asked for")},
	{Words: "Protocol T=0 not supported by reader", Fault: fault.Refused.New("the reader does not support T=0")},
	{Words: "Protocol T=1 not supported by reader", Fault: fault.Refused.New("the reader does not support T=1")},
	{Words: "Protocol T=", Fault: fault.Refused.New("the card does not offer the protocol asked for")},
	{Words: "Command too short", Fault: fault.Refused.New("the PIN structure is too short")},
	{Words: "Wrong lengths", Fault: fault.Refused.New("the PIN structure's ulDataLength does not match its size")},
	{Words: "Wrong bNumberMessage", Fault: fault.Refused.New("the PIN structure's bNumberMessage is out of range")},
	{Words: "libusb_init failed", Fault: fault.Open.On(decode.Host, "the driver could not start libusb")},
	{Words: "Can't get config descriptor", Fault: badDescriptor},
	{Words: "Extra field has a wrong length", Fault: badDescriptor},
	{Words: "Unable to find the device descriptor", Fault: badDescriptor},
	{Words: "read error:", Fault: fault.Link.New("a read from the serial port failed")},
	{Words: "write error:", Fault: fault.Link.New("a write to the serial port failed")},
})

var (
	powerUpFailed = fault.Failed.New("the card could not be powered up")
	ppsFailed     = fault.Failed.New("the PPS exchange failed")
	badDescriptor = fault.Open.On(decode.Reader, "the driver could not get a valid CCID descriptor from the reader")
)

// visibleErrors are the words for faults that the frames show, if they are logged.
var visibleErrors = fault.NewPhrases([]fault.Phrase{
	{Words: "Not enough data received", Fault: fault.ShortHeader},
	{Words: "Can't read all data", Fault: fault.BadAnswer.New("the answer was shorter than its dwLength")},
	{Words: "Invalid frame detected", Fault: fault.WrongSeq},
	{Words: "Duplicate frame detected", Fault: fault.WrongSeq},
	{Words: "Wrong LRC", Fault: fault.Link.New("a serial frame had a wrong LRC")},
	{Words: "wrong EDC", Fault: fault.Link.New("a GBP block had a wrong EDC")},
	{Words: "checksum failed", Fault: fault.Card.On(decode.Line, "a T=1 block had a wrong checksum")},
	{Words: "PowerUp failed", Fault: powerUpFailed},
	{Words: "Error powering up card", Fault: powerUpFailed},
	{Words: "PPS_Exchange Failed", Fault: ppsFailed},
})

// readerErrors are libccid's words for values of bError.
var readerErrors = fault.NewPhrases([]fault.Phrase{
	{Words: "Card absent or mute", Fault: fault.MuteCard},
	{Words: "Parity error during exchange", Fault: fault.Card.On(decode.Line, "the reader reported a parity error on the card's line")},
	{Words: "Overrun error", Fault: fault.Card.On(decode.Reader, "the reader reported an overrun on the card's line")},
	{Words: "Procedure byte conflict", Fault: fault.Card.On(decode.Card, "the reader reported a wrong procedure byte")},
	{Words: "Slot busy", Fault: fault.Card.On(decode.Host, "the reader was still busy with another command")},
	{Words: "Invalid ATR", Fault: fault.Card.On(decode.Card, "the reader reported a bad ATR")},
	{Words: "ATR too long", Fault: fault.Card.On(decode.Card, "the reader reported a bad ATR")},
	{Words: "Card short-circuiting", Fault: fault.Card.On(decode.Card, "the reader reported a short circuit")},
	{Words: "Hardware error", Fault: fault.Card.On(decode.Reader, "the reader reported a hardware error")},
	{Words: "Protocol not supported", Fault: fault.Card.New("the reader reported that it does not support the protocol")},
	{Words: "Protocol error in EMV mode", Fault: fault.Card.On(decode.Card, "the reader is in EMV mode and refused the card")},
	{Words: "PIN cancelled", Fault: fault.Card.New("the user cancelled PIN entry").AsNote()},
	{Words: "PIN timeout", Fault: fault.Card.New("no PIN was entered in time").AsNote()},
})

// driverResult explains the result of a driver's entry point (pcsc-lite's ifdhandler.h).
func driverResult(code int) fault.Fault {
	var f fault.Fault
	switch code {
	case 605:
		f = ppsFailed
	case 607:
		f = fault.Refused.New("the protocol is not supported")
	case 608:
		f = fault.Failed.New("the card's power could not be switched")
	case 612:
		f = fault.Failed.New("the driver gave up with a communication error")
	case 613:
		f = fault.Timeout.New("the driver stopped waiting for an answer")
	case 614:
		f = fault.Refused.New("the driver does not support the call")
	case 616:
		f = fault.NoCard
	case 617:
		f = fault.ReaderGone
	case 618:
		f = fault.SmallBuffer
	default:
		f = fault.Failed.New("the driver reported a failure")
	}
	f.Message += fmt.Sprintf(" (driver result %d)", code)
	return f
}
