package ccid

import "github.com/ccidscope/ccidscope/decode"

// Type is a message's bMessageType.
type Type uint8

// Commands, from the host (CCID 1.1, 6.1).
const (
	SetParameters                Type = 0x61
	IccPowerOn                   Type = 0x62
	IccPowerOff                  Type = 0x63
	GetSlotStatus                Type = 0x65
	Secure                       Type = 0x69
	T0APDU                       Type = 0x6A
	Escape                       Type = 0x6B
	GetParameters                Type = 0x6C
	ResetParameters              Type = 0x6D
	IccClock                     Type = 0x6E
	XfrBlock                     Type = 0x6F
	Mechanical                   Type = 0x71
	Abort                        Type = 0x72
	SetDataRateAndClockFrequency Type = 0x73
)

// Answers, from the reader (CCID 1.1, 6.2).
const (
	DataBlock                 Type = 0x80
	SlotStatus                Type = 0x81
	Parameters                Type = 0x82
	EscapeAnswer              Type = 0x83
	DataRateAndClockFrequency Type = 0x84
)

// Interrupt messages, from the reader (CCID 1.1, 6.3). They have no header.
const (
	NotifySlotChange Type = 0x50
	HardwareError    Type = 0x51
)

// directionPrefix is the length of "PC_to_RDR_" and of "RDR_to_PC_".
const directionPrefix = 10

var messageTypes = [256]struct {
	name   string
	answer Type
	// empty is set where dwLength must be 0.
	empty bool
}{
	SetParameters:                {"PC_to_RDR_SetParameters", Parameters, false},
	IccPowerOn:                   {"PC_to_RDR_IccPowerOn", DataBlock, true},
	IccPowerOff:                  {"PC_to_RDR_IccPowerOff", SlotStatus, true},
	GetSlotStatus:                {"PC_to_RDR_GetSlotStatus", SlotStatus, true},
	Secure:                       {"PC_to_RDR_Secure", DataBlock, false},
	T0APDU:                       {"PC_to_RDR_T0APDU", SlotStatus, true},
	Escape:                       {"PC_to_RDR_Escape", EscapeAnswer, false},
	GetParameters:                {"PC_to_RDR_GetParameters", Parameters, true},
	ResetParameters:              {"PC_to_RDR_ResetParameters", Parameters, true},
	IccClock:                     {"PC_to_RDR_IccClock", SlotStatus, true},
	XfrBlock:                     {"PC_to_RDR_XfrBlock", DataBlock, false},
	Mechanical:                   {"PC_to_RDR_Mechanical", SlotStatus, true},
	Abort:                        {"PC_to_RDR_Abort", SlotStatus, true},
	SetDataRateAndClockFrequency: {"PC_to_RDR_SetDataRateAndClockFrequency", DataRateAndClockFrequency, false},

	DataBlock:                 {name: "RDR_to_PC_DataBlock"},
	SlotStatus:                {name: "RDR_to_PC_SlotStatus", empty: true},
	Parameters:                {name: "RDR_to_PC_Parameters"},
	EscapeAnswer:              {name: "RDR_to_PC_Escape"},
	DataRateAndClockFrequency: {name: "RDR_to_PC_DataRateAndClockFrequency"},

	NotifySlotChange: {name: "RDR_to_PC_NotifySlotChange"},
	HardwareError:    {name: "RDR_to_PC_HardwareError"},
}

// String returns the specification's name without its direction, such as "XfrBlock".
func (t Type) String() string {
	switch name := messageTypes[t].name; {
	case t == EscapeAnswer:
		return "Escape answer"
	case name != "":
		return name[directionPrefix:]
	}
	return string(decode.AppendCode([]byte("message type "), uint64(t), 1))
}

// IsCommand reports whether t is one of the 14 commands.
func (t Type) IsCommand() bool { return messageTypes[t].answer != 0 }

// IsAnswer reports whether t is one of the 5 answers.
func (t Type) IsAnswer() bool { return DataBlock <= t && t <= DataRateAndClockFrequency }

// IsInterrupt reports whether t is one of the 2 interrupt messages.
func (t Type) IsInterrupt() bool { return t == NotifySlotChange || t == HardwareError }

// Answer returns the type that answers command t, or 0 if t is no command.
// A reader that does not support a command may refuse it with [SlotStatus] instead.
func (t Type) Answer() Type { return messageTypes[t].answer }

// Direction returns who sends t, or no direction for an unknown type.
func (t Type) Direction() decode.Direction {
	switch {
	case t.IsCommand():
		return decode.FromHost
	case t.IsAnswer() || t.IsInterrupt():
		return decode.FromReader
	}
	return decode.NoDirection
}
