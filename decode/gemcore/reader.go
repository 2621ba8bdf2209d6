package gemcore

import (
	"fmt"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

const auxiliaryCards = 8

func isAuxiliary(number byte) bool { return 1 <= number && number <= auxiliaryCards }

// setting is an option that a trace may not have shown yet.
type setting uint8

const (
	unseen setting = iota
	off
	on
)

func settingOf(set bool) setting {
	if set {
		return on
	}
	return off
}

// Reader is the state of one reader, as far as the trace has shown it. It is a plain value.
// The zero Reader is one that was joined at an unknown moment.
type Reader struct {
	// types is indexed by slot.
	types         [1 + auxiliaryCards]cardType
	auxiliary     uint8
	emv, tlp, ros setting
	// line is the parameter of the last Configure SIO Line, or 0.
	line     byte
	transfer transfer
	// blamed is set when the last command was found faulty, so that its refusal is no second fault.
	blamed bool
}

// Command identifies and checks a command that was captured whole.
// Most commands change the state only when [Reader.Answer] sees them succeed.
func (r *Reader) Command(message []byte, found *decode.Findings) Call {
	// A head that got no answer may come again, and it fills its message.
	if r.transfer.headSent && len(message) <= headerSize+maxInputData {
		r.transfer.dropTail()
	}
	call := r.Identify(message)
	before := len(*found)
	r.transfer.reportLeftovers(call, found)
	r.transfer.command(call, message, found)
	call.checkCommand(message, found)
	r.blamed = (*found)[before:].Worst() > decode.Note

	switch call.op {
	case opRestart:
		r.restart()
	case opConfigureLine:
		// The answer comes at the new speed, so it is often lost.
		if _, ok := LineAfter(message); ok {
			r.line = message[1]
		}
	}
	return call
}

// Answer checks an answer that was captured whole, and applies what it says to the state.
// The call and the command are those it answers, or zero and nil.
func (r *Reader) Answer(call Call, command, answer []byte, found *decode.Findings) {
	r.transfer.answer(call, answer)
	switch {
	case len(answer) == 0:
		found.Add("gemcore.length", decode.Reader, "an answer begins with a status byte, this one is empty")
	case !call.accepted(answer):
		r.reportFailure(call, answer, found)
	default:
		call.checkAnswer(answer, found)
		r.apply(call, command, answer)
	}
	r.blamed = false
}

func (r *Reader) restart() {
	*r = Reader{auxiliary: 1, emv: off, tlp: on, ros: on, line: defaultLine, transfer: transfer{watched: true}}
	for slot := range r.types {
		r.types[slot] = standardCard
	}
}

// apply follows a command that succeeded.
func (r *Reader) apply(call Call, command, answer []byte) {
	if r.conflict(call) != "" {
		// The reader obeyed after all, so it was reset where the trace cannot see.
		*r = Reader{transfer: r.transfer}
	}
	switch call.op {
	case opRunApplication:
		*r = Reader{}
	case opSetMode:
		if len(answer) > 1 {
			r.ros, r.tlp = settingOf(answer[1]&modeROS != 0), settingOf(modeHasTLP(answer[1]))
		}
	case opOperatingMode:
		mode := call.key
		if len(answer) > 1 {
			mode = answer[1]
		}
		if mode == emvMode || mode == genericMode {
			r.emv = settingOf(mode == emvMode)
		}
	case opDefineType:
		r.types[0] = cardType(call.key)
	case opSelectCard:
		if isAuxiliary(dissect.ByteAt(command, 2)) {
			r.auxiliary, r.types[call.slot] = call.slot, cardType(call.key)
		}
	case opCardStatus:
		if len(answer) > 2 {
			slot := call.slot
			if number := answer[1] >> 4; slot != 0 && isAuxiliary(number) {
				slot, r.auxiliary = number, number
			}
			r.types[slot] = cardType(answer[2])
		}
	case opPowerUp:
		if hasROSPrefix(call, answer) {
			r.types[0], r.tlp = cardType(answer[2]), settingOf(answer[1] == prefixTLP)
		}
	}
}

// conflict says why the reader's mode rules a command out, or returns "".
func (r *Reader) conflict(c Call) string {
	switch {
	case r.ros == off && (isROS(c.code) || c.op == opSetMode):
		return "Set Mode turned the ROS commands off"
	case r.emv != on || c.card.memory():
	case c.op == opISOInput, c.op == opISOOutput, c.op == opCardParameters, c.op == opExchangeBlock, c.op == opBlockParameters:
		return "EMV mode does not allow this command"
	}
	return ""
}

// String lists what is known of the state, or returns "" if nothing is.
func (r Reader) String() string {
	var facts []string
	if r.types[0] != 0 {
		facts = append(facts, "main card: "+r.types[0].name())
	}
	if r.auxiliary != 0 {
		facts = append(facts, fmt.Sprintf("auxiliary card %d: %s", r.auxiliary, r.types[r.auxiliary].name()))
	}
	for _, fact := range []string{
		dissect.Pick(byte(r.emv), "", "", "generic mode", "EMV mode"),
		dissect.Pick(byte(r.ros), "", "", "ROS commands off", "ROS commands on"),
		dissect.Pick(byte(r.tlp), "", "", "TLP mode off", "TLP mode on"),
	} {
		if fact != "" {
			facts = append(facts, fact)
		}
	}
	if r.line != 0 {
		facts = append(facts, string(lineOf(r.line).append(nil)))
	}
	return strings.Join(facts, "; ")
}
