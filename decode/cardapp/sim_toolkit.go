package cardapp

import "github.com/ccidscope/ccidscope/decode"

// toolkitInstructions are the same for a SIM and a UICC.
var toolkitInstructions = []instruction{
	{ins: 0x10, class: proprietary, name: "TERMINAL PROFILE", command: opaqueBody},
	{ins: 0x12, class: proprietary, name: "FETCH", response: objectsBody},
	{ins: 0x14, class: proprietary, name: "TERMINAL RESPONSE", command: body{format: opaque, detail: describeToolkitObjects}},
	{ins: 0x32, class: proprietary, name: "INCREASE", command: opaqueBody, response: opaqueBody},
	{ins: 0xC2, class: proprietary, name: "ENVELOPE", command: objectsBody},
}

const (
	// comprehensionRequired is the bit of a toolkit tag that is no part of its number.
	comprehensionRequired = 0x80
	toolkitCommandDetails = 0x01
	toolkitResult         = 0x03
	toolkitLongTag        = 0x7F
)

// ETSI TS 102 223 clauses 9.3, 9.4 and 8.12.
var (
	toolkitTags = codes{
		{toolkitCommandDetails, "command details"}, {0x02, "device identities"}, {toolkitResult, "result"}, {0x04, "duration"},
		{0x05, "alpha identifier"}, {0x06, "address"}, {0x0B, "SMS TPDU"}, {0x0D, "text string"}, {0x0E, "tone"}, {0x0F, "item"},
		{0x10, "item identifier"}, {0x11, "response length"}, {0x12, "file list"}, {0x13, "location information"}, {0x14, "IMEI"},
		{0x19, "event list"}, {0x1B, "location status"}, {0x24, "timer identifier"}, {0x25, "timer value"},
	}
	proactiveCommands = codes{
		{0x01, "REFRESH"}, {0x02, "MORE TIME"}, {0x03, "POLL INTERVAL"}, {0x04, "POLLING OFF"}, {0x05, "SET UP EVENT LIST"},
		{0x10, "SET UP CALL"}, {0x11, "SEND SS"}, {0x12, "SEND USSD"}, {0x13, "SEND SHORT MESSAGE"}, {0x14, "SEND DTMF"},
		{0x15, "LAUNCH BROWSER"}, {0x20, "PLAY TONE"}, {0x21, "DISPLAY TEXT"}, {0x22, "GET INKEY"}, {0x23, "GET INPUT"},
		{0x24, "SELECT ITEM"}, {0x25, "SET UP MENU"}, {0x26, "PROVIDE LOCAL INFORMATION"}, {0x27, "TIMER MANAGEMENT"},
		{0x28, "SET UP IDLE MODE TEXT"}, {0x34, "RUN AT COMMAND"}, {0x35, "LANGUAGE NOTIFICATION"}, {0x40, "OPEN CHANNEL"},
		{0x41, "CLOSE CHANNEL"}, {0x42, "RECEIVE DATA"}, {0x43, "SEND DATA"}, {0x44, "GET CHANNEL STATUS"},
	}
	toolkitResults = codes{
		{0x00, "done"}, {0x01, "done, partly understood"}, {0x02, "done, with information missing"},
		{0x03, "refreshed, with more files read"}, {0x04, "done, without the icon"}, {0x07, "done, with changes"}, {0x10, "ended by the user"},
		{0x11, "the user went back"}, {0x12, "no response from the user"}, {0x20, "the terminal cannot do it now"},
		{0x21, "the network cannot do it now"}, {0x22, "refused by the user"},
		{0x30, "beyond the terminal's abilities"}, {0x31, "type of command not understood"},
		{0x32, "data not understood"}, {0x36, "required values are missing"}, {0x3A, "error of the data channel"},
	}
)

// describeToolkitObjects reads COMPREHENSION-TLV (ETSI TS 101 220 clause 7.1.1) as far as it is whole and has one-byte tags.
func describeToolkitObjects(v decode.View) {
	for v.Len() >= 2 && v.Byte(0) != toolkitLongTag && v.Byte(1) <= 0x81 {
		headerSize := 2
		if v.Byte(1) == 0x81 {
			headerSize = 3
		}
		size, tag := headerSize+int(v.Byte(headerSize-1)), v.Byte(0)&^comprehensionRequired
		object := v.Octets("sim.object", 0, size, "")
		object.Code("sim.tag", 0, 1, toolkitTags.name(tag))
		switch value := object.From(headerSize); tag {
		case toolkitCommandDetails:
			value.Code("sim.command", 1, 1, proactiveCommands.name(value.Byte(1)))
		case toolkitResult:
			value.Code("sim.result", 0, 1, toolkitResults.name(value.Byte(0)))
		}
		v = v.From(size)
	}
}
