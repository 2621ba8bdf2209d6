package gemcore

import (
	"fmt"
	"strings"

	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// opcode is an instruction of the reader's 8051 interpreter (table 4 of the manual).
type opcode struct {
	// mnemonic has "?" for the register that the low bits choose, and "#" for each byte of data.
	mnemonic string
	// effect explains a macro, or an instruction that differs from a real 8051's.
	effect string
	jumps  bool
	exit   exits
}

const opcodeSJMP = 0x80

func (o opcode) size() int {
	size := 1 + strings.Count(o.mnemonic, "#")
	if o.jumps {
		size++
	}
	return size
}

// registerOpcodes is indexed by the high nibble. A low nibble of 6 or 7 is @R0 or @R1, and 8 to F is R0 to R7.
var registerOpcodes = [16]opcode{
	0x0: {mnemonic: "INC ?"}, 0x1: {mnemonic: "DEC ?"}, 0x2: {mnemonic: "ADD A,?"}, 0x3: {mnemonic: "ADDC A,?"},
	0x4: {mnemonic: "ORL A,?"}, 0x5: {mnemonic: "ANL A,?"}, 0x6: {mnemonic: "XRL A,?"},
	// Table 4 gives MOV @Ri,#data one byte, which leaves no room for the data.
	0x7: {mnemonic: "MOV ?,#"},
	0x9: {mnemonic: "SUBB A,?"}, 0xB: {mnemonic: "CJNE ?,#,", jumps: true}, 0xC: {mnemonic: "XCH A,?"},
	0xD: {mnemonic: "DJNZ ?,", jumps: true}, 0xE: {mnemonic: "MOV A,?"}, 0xF: {mnemonic: "MOV ?,A"},
}

// plainOpcodes holds the rest. The macros, marked with %, take the place of instructions that the interpreter lacks.
var plainOpcodes = [256]opcode{
	0x00: {mnemonic: "NOP"},
	0x40: {mnemonic: "JC ", jumps: true}, 0x50: {mnemonic: "JNC ", jumps: true},
	0x60: {mnemonic: "JZ ", jumps: true}, 0x70: {mnemonic: "JNZ ", jumps: true},
	opcodeSJMP: {mnemonic: "SJMP ", jumps: true},
	0x03:       {mnemonic: "RR A"}, 0x13: {mnemonic: "RRC A"}, 0x23: {mnemonic: "RL A"}, 0x33: {mnemonic: "RLC A"},
	0xB3: {mnemonic: "CPL C"}, 0xC3: {mnemonic: "CLR C"}, 0xD3: {mnemonic: "SETB C"},
	0x04: {mnemonic: "INC A"}, 0x14: {mnemonic: "DEC A"}, 0x24: {mnemonic: "ADD A,#"}, 0x34: {mnemonic: "ADDC A,#"},
	0x44: {mnemonic: "ORL A,#"}, 0x54: {mnemonic: "ANL A,#"}, 0x64: {mnemonic: "XRL A,#"}, 0x74: {mnemonic: "MOV A,#"},
	0x94: {mnemonic: "SUBB A,#"}, 0xB4: {mnemonic: "CJNE A,#,", jumps: true},
	0xC4: {mnemonic: "SWAP A"}, 0xE4: {mnemonic: "CLR A"}, 0xF4: {mnemonic: "CPL A"},
	0xD6: {mnemonic: "XCHD A,@R0"}, 0xD7: {mnemonic: "XCHD A,@R1"},

	0x12: {mnemonic: "%RESET", effect: "reset a GPM2K or GPM8K, and end with its 32-bit ATR", exit: exitWithATR},
	0x22: {mnemonic: "RET", effect: "end with the bytes from R4 up to R0", exit: exitWithData},
	0x32: {mnemonic: "RETI", effect: "end with the registers", exit: exitWithRegisters},
	0x42: {mnemonic: "%RET_OK", effect: "end with the bytes from R4 up to R0, and 9000", exit: exitWithWord},
	0x52: {mnemonic: "%RET_NOK #", effect: "end with SW1 92 and this SW2", exit: exitWithWord},
	0x62: {mnemonic: "%RET_ERR #,#", effect: "end with this status word", exit: exitWithWord},

	0x01: {mnemonic: "%VCC_OFF", effect: "power the card down"},
	0x11: {mnemonic: "%VCC_ON", effect: "power the card at 5 V"},
	0x21: {mnemonic: "%CLR_RST", effect: "RST low"}, 0x31: {mnemonic: "%SET_RST", effect: "RST high"},
	0x41: {mnemonic: "%CLR_IO", effect: "I/O low"}, 0x51: {mnemonic: "%SET_IO", effect: "I/O high"},
	0x61: {mnemonic: "%CLR_CLK", effect: "CLK low"}, 0x71: {mnemonic: "%SET_CLK", effect: "CLK high"},
	0x81: {mnemonic: "%CLR_C4", effect: "C4 low"}, 0x91: {mnemonic: "%SET_C4", effect: "C4 high"},
	0xA1: {mnemonic: "%CLR_C8", effect: "C8 low"}, 0xB1: {mnemonic: "%SET_C8", effect: "C8 high"},
	0xE1: {mnemonic: "%IO_TO_C", effect: "copy I/O to the carry"},
	0xF1: {mnemonic: "%C_TO_IO", effect: "copy the carry to I/O"},

	0x72: {mnemonic: "%CLK_INC", effect: "pulse CLK A times"},
	0x73: {mnemonic: "%CLK_INC8", effect: "pulse CLK 8 × A times"},
	0xA2: {mnemonic: "%RST_PUL", effect: "pulse RST for 10 µs"},
	0xB2: {mnemonic: "%CLK_PUL", effect: "pulse CLK for 10 µs"},
	0xC2: {mnemonic: "%WAIT_US #", effect: "wait that many times 10 µs"},
	0xD2: {mnemonic: "%WAIT_MS #", effect: "wait that many ms"},

	0x82: {mnemonic: "%RDL_R", effect: "read A while CLK is low, bit 0 first"},
	0x83: {mnemonic: "%RDL_L", effect: "read A while CLK is low, bit 7 first"},
	0x53: {mnemonic: "%RDH_R", effect: "read A while CLK is high, bit 0 first"},
	0x43: {mnemonic: "%RDH_L", effect: "read A while CLK is high, bit 7 first"},
	0x93: {mnemonic: "%WRH_R", effect: "write A before CLK rises, bit 0 first"},
	0x92: {mnemonic: "%WRH_L", effect: "write A before CLK rises, bit 7 first"},
	0xA3: {mnemonic: "%WRL_R", effect: "write A before CLK falls, bit 0 first"},
	0x63: {mnemonic: "%WRL_L", effect: "write A before CLK falls, bit 7 first"},
	0xE2: {mnemonic: "%GET_D", effect: "receive A at 9600 baud, direct convention"},
	0xE3: {mnemonic: "%GET_I", effect: "receive A at 9600 baud, inverse convention"},
	0xF2: {mnemonic: "%SEND_D", effect: "send A at 9600 baud, direct convention"},
	0xF3: {mnemonic: "%SEND_I", effect: "send A at 9600 baud, inverse convention"},
}

// lookupOpcode returns the zero opcode for a byte that is no instruction.
func lookupOpcode(first byte) opcode {
	if plain := plainOpcodes[first]; plain.mnemonic != "" || first&0x0F < 6 {
		return plain
	}
	return registerOpcodes[first>>4]
}

// disassemble spells the instruction at an offset, after that offset, and returns its size.
func disassemble(code []byte, at int) (text string, size int) {
	in := lookupOpcode(code[at])
	size = in.size()
	switch {
	case in.mnemonic == "":
		return fmt.Sprintf("%02X: not an instruction", at), 1
	case at+size > len(code):
		name, _, _ := strings.Cut(in.mnemonic, " ")
		return fmt.Sprintf("%02X: %s, cut short", at, name), len(code) - at
	}
	line, operand := fmt.Appendf(nil, "%02X: ", at), at+1
	for _, c := range []byte(in.mnemonic) {
		switch c {
		case '#':
			line = fmt.Appendf(line, "#%02Xh", code[operand])
			operand++
		case '?':
			line = append(line, dissect.Pick(code[at]&0x0F-6, "", "@R0", "@R1", "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7")...)
		default:
			line = append(line, c)
		}
	}
	if in.jumps {
		line = fmt.Appendf(line, "%02Xh", jumpTarget(code, at+size))
	}
	if in.effect != "" {
		line = append(append(line, " ; "...), in.effect...)
	}
	return string(line), size
}
