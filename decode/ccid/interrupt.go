package ccid

import (
	"strconv"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

const (
	hardwareErrorSize = 4
	overcurrent       = 0x01
	slotsPerByte      = 4
	// maxSlots is how many slots bSlot can number.
	maxSlots = 256
)

// InterruptSize returns the size of the first message in an interrupt transfer, from a reader with
// that many slots, or 0 slots if that is not known. What follows a message and is no message
// belongs to it, and so the size is 0 only if the transfer is empty.
func InterruptSize(transfer []byte, slots int) int {
	size := len(transfer)
	switch Type(dissect.ByteAt(transfer, 0)) {
	case NotifySlotChange:
		size = 1 + (min(max(slots, 1), maxSlots)+slotsPerByte-1)/slotsPerByte
	case HardwareError:
		size = hardwareErrorSize
	}
	if size+2 <= len(transfer) && Type(transfer[size]).IsInterrupt() {
		return size
	}
	return len(transfer)
}

// SlotChange returns what a NotifySlotChange, or a serial card movement, says about a slot.
func SlotChange(message []byte, slot byte) (present, changed bool) {
	if Type(dissect.ByteAt(message, 0)) != NotifySlotChange {
		return false, false
	}
	state := dissect.ByteAt(message, 1+int(slot/slotsPerByte)) >> (slot % slotsPerByte * 2)
	return state&1 != 0, state&2 != 0
}

// reportedSlots counts the slots up to the last with a card or a change, as those beyond may not exist.
func reportedSlots(message []byte) int {
	slots := min((len(message)-1)*slotsPerByte, maxSlots)
	for ; slots > 1; slots-- {
		if present, changed := SlotChange(message, byte(slots-1)); present || changed {
			break
		}
	}
	return slots
}

func slotState(present, changed bool) string {
	if changed {
		return dissect.Either(present, "card inserted", "card removed")
	}
	return dissect.Either(present, "card present", "no card")
}

func hardwareFault(code byte) string {
	return dissect.Either(code&overcurrent != 0, "overcurrent", "unknown fault")
}

// AppendInterruptSummary appends one line about an interrupt message.
func AppendInterruptSummary(dst, message []byte) []byte {
	t := Type(dissect.ByteAt(message, 0))
	if !t.IsInterrupt() {
		return appendPreview(append(dst, "unknown interrupt message"...), decode.Bytes{Data: message})
	}
	dst = append(dst, t.String()...)
	if t == HardwareError {
		if len(message) < hardwareErrorSize {
			return dst
		}
		dst = append(dissect.AppendDetail(dst, hardwareFault(message[3])), " in slot "...)
		return strconv.AppendUint(dst, uint64(message[1]), 10)
	}
	slots, separator := reportedSlots(message), ": "
	for slot := range slots {
		present, changed := SlotChange(message, byte(slot))
		if slots == 1 {
			return dissect.AppendDetail(dst, slotState(present, changed))
		}
		if present || changed {
			dst = strconv.AppendInt(append(append(dst, separator...), "slot "...), int64(slot), 10)
			dst, separator = append(append(dst, ' '), slotState(present, changed)...), ", "
		}
	}
	return dst
}

// DescribeInterrupt adds the fields of an interrupt message, or of any prefix of one.
func DescribeInterrupt(v decode.View) {
	t := Type(v.Byte(0))
	name := dissect.Either(t.IsInterrupt(), messageTypes[t].name, "unknown interrupt message")
	g := v.Group("ccid", name)
	g.Code("ccid.bMessageType", 0, 1, name)
	switch t {
	case NotifySlotChange:
		states := g.Rest("ccid.bmSlotICCState", 1, "")
		for slot := range reportedSlots(v.Data()) {
			present, changed := SlotChange(v.Data(), byte(slot))
			state := states.Slice(slot/slotsPerByte, slot/slotsPerByte+1)
			bits := uint64(state.Byte(0) >> (slot % slotsPerByte * 2))
			field := state.Number("ccid.slot", uint64(slot), slotState(present, changed))
			field.Number("ccid.present", bits&1, "")
			field.Number("ccid.changed", bits>>1&1, "")
		}
	case HardwareError:
		g.Count("ccid.bSlot", 1, 1, "")
		g.Count("ccid.bSeq", 2, 1, "of the command under way")
		g.Code("ccid.bHardwareErrorCode", 3, 1, hardwareFault(v.Byte(3)))
		g.Rest("ccid.excess", hardwareErrorSize, "beyond the message")
	default:
		g.Rest("ccid.abData", 1, "")
	}
}

// CheckInterrupt reports a hardware error, or an interrupt message that is malformed.
func CheckInterrupt(message []byte, found *decode.Findings) {
	switch t := Type(dissect.ByteAt(message, 0)); {
	case len(message) == 0:
	case !t.IsInterrupt():
		// Drivers log these and go on.
		found.AddAs(decode.Note, "ccid.type", decode.Reader, "expected interrupt message 50 or 51, saw %02X", message[0])
	case len(message) < 2 || t == HardwareError && len(message) < hardwareErrorSize:
		found.AddAs(decode.Warning, "ccid.length", decode.Reader, "%v has at least %s, but this one has %d", t, dissect.Either(t == HardwareError, "4 bytes", "2 bytes"), len(message))
	case t == HardwareError:
		// Too much current may be the card's doing as well as the reader's.
		side := decode.Reader
		if message[3]&overcurrent != 0 {
			side = decode.UnknownSide
		}
		found.Add("ccid.hardware", side, "the reader reports hardware error %02X, %s, in slot %d", message[3], hardwareFault(message[3]), message[1])
	}
}
