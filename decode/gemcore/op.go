package gemcore

import "github.com/ccidscope/ccidscope/decode/internal/dissect"

// op is a command, whichever of its codes was used.
type op uint8

const (
	opNone op = iota
	opEmpty
	opUnknown

	opConfigureLine
	opSetMode
	opSetDelay
	opVersion
	opRestart
	opRunApplication
	opHalt

	opPowerDown
	opDefineType
	opSelectCard
	opDirectory
	opOperatingMode
	opCardStatus
	opPowerUp
	opPPS
	opIFSD
	opCardParameters
	opBlockParameters

	opISOOutput
	opISOInput
	opExchangeAPDU
	opExchangeBlock
	opTail
	opFetch
	opProgram

	opReadMemory
	opWriteMemory
	opEraseFlash
	opSelectPage
	opReadPort
	opWritePort

	opInitLCD
	opDisplayString
	opDisplayCharacter
	opLCDCommand
	opReadKey
	opBuzzer
	opReadClock
	opSetClock
	op410Timeout
	op410Refresh
	op410PowerDown
	op410LED
	op410Status
)

// area is a chapter of the command set.
type area uint8

const (
	noArea area = iota
	configArea
	cardArea
	exchangeArea
	memoryArea
	deviceArea
)

// varies stands for a size that the command's table row cannot give.
const varies = -1

// format is what the manual fixes about a command.
type format struct {
	name string
	area area
	// least and most bound the bytes after the code.
	least, most int
	// answer counts the bytes after a status of 00.
	answer int
}

var formats = [...]format{
	opNone:    {"Answer", noArea, 0, varies, varies},
	opEmpty:   {"Empty command", noArea, 0, varies, varies},
	opUnknown: {"Unknown command", noArea, 0, varies, varies},

	opConfigureLine:  {"Configure SIO Line", configArea, 1, 1, 0},
	opSetMode:        {"Set Mode", configArea, 1, 2, 1},
	opSetDelay:       {"Set Delay", configArea, 5, 5, 0},
	opVersion:        {"Read Firmware Version", configArea, 4, 4, varies},
	opRestart:        {"Restart", configArea, 3, 3, 0},
	opRunApplication: {"Restart and Run Application", configArea, 3, 3, 0},
	opHalt:           {"Halt", configArea, 3, 3, 0},

	opPowerDown:       {"Power Down", cardArea, 0, 0, 0},
	opDefineType:      {"Define Card Type", cardArea, 1, 3, 0},
	opSelectCard:      {"Select Auxiliary Card", cardArea, 2, 2, 0},
	opDirectory:       {"Directory", cardArea, 1, 1, varies},
	opOperatingMode:   {"Set Operating Mode", cardArea, 2, 2, 1},
	opCardStatus:      {"Card Status", cardArea, 0, 0, 6},
	opPowerUp:         {"Power Up", cardArea, 0, 6, varies},
	opPPS:             {"Manual PPS", cardArea, 2, 6, varies},
	opIFSD:            {"Set IFSD", cardArea, 2, 2, varies},
	opCardParameters:  {"Change Card Parameters", cardArea, 5, 5, 0},
	opBlockParameters: {"Change Transparent Parameters", cardArea, 5, 5, 0},

	opISOOutput:     {"ISO Output", exchangeArea, 5, 5, varies},
	opISOInput:      {"ISO Input", exchangeArea, 5, varies, varies},
	opExchangeAPDU:  {"Exchange APDU", exchangeArea, 4, varies, varies},
	opExchangeBlock: {"Exchange Block", exchangeArea, 0, varies, varies},
	opTail:          {"Send Command Tail", exchangeArea, 1, varies, varies},
	opFetch:         {"Fetch Response", exchangeArea, 0, varies, varies},
	opProgram:       {"Run 8051 Program", exchangeArea, 7, varies, varies},

	opReadMemory:  {"Read Memory", memoryArea, 4, 4, varies},
	opWriteMemory: {"Write Memory", memoryArea, 4, varies, 0},
	opEraseFlash:  {"Erase Flash", memoryArea, 4, 4, 0},
	opSelectPage:  {"Select Memory Page", memoryArea, 1, 2, 0},
	opReadPort:    {"Read CPU Port", memoryArea, 1, 1, 1},
	opWritePort:   {"Write CPU Port", memoryArea, 2, 2, 0},

	opInitLCD:          {"Init LCD", deviceArea, 0, 0, 0},
	opDisplayString:    {"Display String", deviceArea, 1, varies, 0},
	opDisplayCharacter: {"Display Character", deviceArea, 1, 1, 0},
	opLCDCommand:       {"LCD Command", deviceArea, 1, 1, 0},
	// The manual does not say what comes back when no key is pressed.
	opReadKey:      {"Wait for Key", deviceArea, 2, 2, varies},
	opBuzzer:       {"Sound Buzzer", deviceArea, 1, 2, 0},
	opReadClock:    {"Read Date and Time", deviceArea, 0, 0, 6},
	opSetClock:     {"Update Date and Time", deviceArea, 6, 6, 0},
	op410Timeout:   {"GemPC410 Set Timeout", deviceArea, 1, 1, 0},
	op410Refresh:   {"GemPC410 Refresh", deviceArea, 0, 0, 0},
	op410PowerDown: {"GemPC410 Power Down", deviceArea, 0, 0, 0},
	op410LED:       {"GemPC410 LED", deviceArea, 1, 1, 0},
	op410Status:    {"GemPC410 Status", deviceArea, 0, 0, 2},
}

// A native code is a module in its five high bits and an operation in the rest.
const (
	operationBits   = 0x07
	mainCardModule  = 0x10
	auxiliaryModule = 0x18
)

// The codes kept from ROS, the older operating system. They reach the main card only.
const (
	rosDefineType = 0x02
	rosPowerDown  = 0x4D
	rosPowerUp    = 0x6E
	rosISOInput   = 0xDA
	rosISOOutput  = 0xDB
)

// opsByCode gives the first meaning of each code; identify picks among the others.
var opsByCode = [256]op{
	0x01: opSetMode, 0x0A: opConfigureLine, 0x0C: opRunApplication, 0x0E: opHalt,

	0x11: opPowerDown, 0x12: opPowerUp, 0x13: opISOOutput, 0x14: opISOInput,
	0x15: opExchangeAPDU, 0x16: opProgram, 0x17: opDefineType,
	0x19: opPowerDown, 0x1A: opPowerUp, 0x1B: opISOOutput, 0x1C: opISOInput,
	0x1D: opExchangeAPDU, 0x1E: opProgram, 0x1F: opSelectCard,

	0x22: opReadMemory, 0x23: opWriteMemory, 0x24: opReadPort, 0x25: opWritePort, 0x26: opEraseFlash, 0x27: opSelectPage,
	0x2A: opInitLCD, 0x2B: opDisplayString, 0x2C: opDisplayCharacter, 0x2D: opLCDCommand,
	0x32: opReadKey, 0x33: opBuzzer, 0x3A: opReadClock, 0x3B: opSetClock,
	0x52: op410Timeout, 0x53: op410Refresh, 0x54: op410PowerDown, 0x55: op410LED, 0x56: op410Status,

	rosDefineType: opDefineType, rosPowerDown: opPowerDown, rosPowerUp: opPowerUp,
	rosISOInput: opISOInput, rosISOOutput: opISOOutput,
}

func isROS(code byte) bool {
	switch code {
	case rosDefineType, rosPowerDown, rosPowerUp, rosISOInput, rosISOOutput:
		return true
	}
	return false
}

var moduleNames = [32]string{
	0x08 >> 3: "reader configuration", mainCardModule >> 3: "main card", auxiliaryModule >> 3: "auxiliary card",
	0x20 >> 3: "reader memory", 0x28 >> 3: "LCD", 0x30 >> 3: "keypad and buzzer", 0x38 >> 3: "clock",
	0x50 >> 3: "GemPC410 control",
}

// moduleID spells a code's module as the manual does: in hex, with the operation's bits at zero.
func moduleID(code byte) string {
	const ids = "0008101820283038404850586068707880889098A0A8B0B8C0C8D0D8E0E8F0F8"
	return ids[code>>3*2:][:2]
}

// operationName names the two operations that mean the same in every module.
func operationName(code byte) string {
	return dissect.Pick(code&operationBits, "", "RUN, which only the kernel may call", "CTRL, which starts or stops the module")
}
