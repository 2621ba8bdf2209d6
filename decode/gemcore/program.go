package gemcore

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// program locates the parts of a command 16 or 1E (appendix B of the manual):
// CLA INS A1 A2 Lin, the input, Lout, Lcode, the code. Both spans are cut to the message.
type program struct{ input, code decode.Span }

func parseProgram(message []byte) program {
	counted := func(lengthAt int) decode.Span {
		start := min(lengthAt+1, len(message))
		return decode.Span{Start: start, End: min(start+int(dissect.ByteAt(message, lengthAt)), len(message))}
	}
	input := counted(headerSize)
	return program{input, counted(input.End + 1)}
}

func (p program) codeIn(message []byte) []byte { return message[p.code.Start:p.code.End] }

// exits is a set of the ways in which a program can end.
type exits uint8

const (
	exitWithData exits = 1 << iota
	exitWithWord
	exitWithRegisters
	exitWithATR
)

func (e exits) resultMeaning() string {
	switch e {
	case exitWithRegisters:
		return "the registers: PC, A, R0 to R7, C"
	case exitWithATR:
		return "the card's answer to reset"
	}
	return ""
}

func programExits(command []byte) exits {
	ways, _ := explore(parseProgram(command).codeIn(command))
	return ways
}

// flaw is the first place where a program cannot go on. The zero flaw is none.
type flaw struct {
	at   int
	what string
}

// explore follows every path through code, which Lcode keeps under 256 bytes.
func explore(code []byte) (ways exits, first flaw) {
	var seen [256]bool
	var stack [256]uint8
	depth := 0
	fail := func(at int, what string) {
		if first.what == "" || at < first.at {
			first = flaw{at, what}
		}
	}
	visit := func(from, to int, what string) {
		if to < 0 || to >= len(code) {
			fail(from, what)
		} else if !seen[to] {
			seen[to], stack[depth] = true, uint8(to)
			depth++
		}
	}
	visit(0, 0, "")
	for depth > 0 {
		depth--
		at := int(stack[depth])
		in := lookupOpcode(code[at])
		next := at + in.size()
		switch {
		case in.mnemonic == "":
			fail(at, "is not one that the interpreter has")
		case next > len(code):
			fail(at, "lacks an operand")
		case in.exit != 0:
			ways |= in.exit
		default:
			if in.jumps {
				visit(at, jumpTarget(code, next), "jumps out of the code")
			}
			if code[at] != opcodeSJMP {
				visit(at, next, "is the last one and does not end the program")
			}
		}
	}
	return ways, first
}

// jumpTarget resolves the relative jump that ends just before next.
func jumpTarget(code []byte, next int) int { return next + int(int8(code[next-1])) }

// checkProgram takes the whole message, which is at least as long as an empty program.
func (c Call) checkProgram(message []byte, found *decode.Findings) {
	p := parseProgram(message)
	if lin := message[headerSize]; len(message) < 1+headerSize+int(lin)+2 {
		found.Add("gemcore.length", decode.Host, "%s announces %s in Lin, which leaves no room for Lout and Lcode", c.Name(), countBytes(int(lin)))
		return
	}
	if lcode, size := message[p.code.Start-1], len(message)-p.code.Start; int(lcode) != size {
		c.badLength(found, "Lcode", lcode, size)
		return
	}
	if _, first := explore(p.codeIn(message)); first.what != "" {
		found.Add("gemcore.program", decode.Host, "the instruction at offset %02X %s", first.at, first.what)
	}
}

func appendProgram(dst []byte, message decode.Bytes) []byte {
	if len(public(message)) <= headerSize {
		return dst
	}
	p := parseProgram(message.Data)
	dst = message.Slice(1, headerSize).AppendHex(append(dst, ' '), decode.UpperHex)
	dst = decode.AppendCount(append(dst, ": "...), p.code.End-p.code.Start, "code byte")
	dst = appendInt(append(dst, ", "...), p.input.End-p.input.Start)
	return append(appendInt(append(dst, " in, "...), int(dissect.ByteAt(message.Data, p.input.End))), " out"...)
}

func describeProgram(f *fields) {
	f.code("gemcore.cla", "")
	f.code("gemcore.ins", "")
	f.code("gemcore.a1", "")
	f.code("gemcore.a2", "")
	size := int(f.peek())
	f.count("gemcore.lin", "bytes of input")
	f.octets("gemcore.data", size, "input for the program")
	f.count("gemcore.lout", "bytes expected back")
	size = int(f.peek())
	f.count("gemcore.lcode", "bytes of code")
	code := f.octets("gemcore.program", size, "8051 code")
	for at := 0; at < code.Len(); {
		text, size := disassemble(code.Data(), at)
		code.Octets("gemcore.instruction", at, size, text)
		at += size
	}
}
